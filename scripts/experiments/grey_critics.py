"""Compares `auto`'s two recipes on small grey images.

    python -m scripts.experiments.grey_critics runs/grey

The projected critic is slower for each step, so it takes fewer. Finished runs are not repeated.
"""

import argparse
from pathlib import Path

from scripts.experiments.photos import PROJECTED
from scripts.runs import Rwgan, Settings, table

DIGITS = {"data.source": "mnist-10k", "screen.enabled": False, "evaluation.every": 0}
RECIPES: dict[str, Settings] = {
    "mlp": DIGITS | {"train.steps": 20_000},
    "projected": {**DIGITS, **PROJECTED, "train.steps": 1875},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the runs")
    parser.add_argument("--seed", type=int, default=2)
    Rwgan.add_arguments(parser)
    args = parser.parse_args()

    rwgan, rows = Rwgan.from_arguments(args), []
    for name, settings in RECIPES.items():
        run = args.folder / f"{name}-{args.seed}"
        model = rwgan.train(run, "auto", {**settings, "seed": args.seed})
        score = rwgan.score("mnist-10k", model, "--features=digits", "--prdc")
        rows.append([name, *(f"{score[key]:.2f}" for key in ["fid", "precision", "recall"])])
    print(table(["critic", "distance", "precision", "recall"], rows))


if __name__ == "__main__":
    main()
