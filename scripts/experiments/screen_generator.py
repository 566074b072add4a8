"""Measures what `auto` draws from digits with and without 20% clothes.

    python -m scripts.experiments.screen_generator runs/screen

Its rows go with those of compare.py. Stop it at any time: the same command continues.
"""

import argparse
from pathlib import Path

from scripts.experiments.compare import COLUMNS, STEPS, Comparison, cells
from scripts.runs import Rwgan, Settings, table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--fashion", default="fashion-mnist", help="where Fashion-MNIST is")
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan = Rwgan.from_arguments(args)
    comparison = Comparison(rwgan, args.folder, args.fashion)

    def train(data: str, seed: int) -> Path:
        dirt: Settings = {"contamination.source": args.fashion, "contamination.fraction": 0.2}
        settings = {"data.source": "mnist-10k", "train.steps": STEPS, "seed": seed}
        run = args.folder / f"{data}-auto-{seed}"
        return rwgan.train(run, "auto", {**settings, **(dirt if data == "fashion" else {})})

    rows = []
    for data in ("fashion", "clean"):
        models = [train(data, seed) for seed in args.seeds]
        rows.append([data, *cells([comparison.measure(model, "fashion") for model in models])])
    print(table(["data", *COLUMNS], rows))


if __name__ == "__main__":
    main()
