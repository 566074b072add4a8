"""Trains `auto` on the dirty flowers in each precision, and judges the samples in SigLIP.

python -m scripts.experiments.precisions runs/precisions DATA
"""

import argparse
import json
from functools import partial
from pathlib import Path
from typing import Any

from scripts.experiments import photo_sets
from scripts.runs import Rwgan, remember, table

SETTINGS = {"data.size": 64, "train.steps": 1000, "evaluation.every": 0}
MEASURE = ["--features=siglip", "--precision=int16", "--count=200"]


def judge(rwgan: Rwgan, clean: Path, model: Path) -> Any:
    return json.loads(rwgan.call("judge", clean, model, *MEASURE, "--json"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the runs")
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", nargs="+", type=int, default=[3, 4])
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan, photos = Rwgan.from_arguments(args), photo_sets.load("dirty-flowers", args.data)
    source, unseen = photos.save(args.folder / "dirty-flowers"), args.folder / "unseen"
    if not unseen.exists():
        unseen.mkdir()
        for number, (_, image) in enumerate(photos.held_out):
            image.save(unseen / f"{number}.png")

    rows = []
    for seed in args.seeds:
        for precision in ["f32", "int16"]:
            settings = SETTINGS | {"precision": precision, "seed": seed}
            model = rwgan.train(args.folder / f"{precision}-{seed}", str(source), settings)
            found = remember(model, MEASURE, partial(judge, rwgan, unseen, model))
            figures = [found[name] for name in ["distance", "precision", "coverage"]]
            cells = [f"{it['value']:.3g} ± {it['spread']:.2g}" for it in figures]
            rows.append([str(seed), precision, *cells])
    print(table(["seed", "trained in", "distance", "precision", "coverage"], rows))


if __name__ == "__main__":
    main()
