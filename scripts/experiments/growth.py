"""Compares growing a small model with training at the full size throughout, in equal time.

    python -m scripts.experiments.growth runs/growth DATA/t-shirts-256.zip

The distance is in SigLIP, from the training photos. Finished runs are not repeated.
"""

import argparse
from pathlib import Path

from scripts.runs import Rwgan, table

SMALL = 64
SMALL_STEPS = 1000
GROWN_STEPS = 500
STEP_COST = {128: 1.3, 256: 2.0}
"""The time of a step at each size, over that of one at the small size."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the runs")
    parser.add_argument("source")
    parser.add_argument("--aspect", default="3:4")
    parser.add_argument("--sizes", nargs="+", type=int, choices=STEP_COST, default=list(STEP_COST))
    parser.add_argument("--seed", type=int, default=0)
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan = Rwgan.from_arguments(args)

    def train(name: str, size: int, steps: int, *options: str) -> Path:
        settings = {"data.size": size, "data.aspect": args.aspect}
        run = args.folder / f"{name}-{size}-{args.seed}"
        return rwgan.train(
            run, args.source, settings | {"train.steps": steps, "seed": args.seed}, *options
        )

    small, rows = train("small", SMALL, SMALL_STEPS).parent, []
    for size in args.sizes:
        grown = train("grown", size, GROWN_STEPS, f"--from={small}")
        full = train("full", size, GROWN_STEPS + round(SMALL_STEPS / STEP_COST[size]))
        options = ["--features=siglip", "--count=300", f"--size={size}"]
        scores = [rwgan.score(args.source, model, *options) for model in (grown, full)]
        rows.append([str(size), *(f"{score['fid']:.1f}" for score in scores)])
    print(table(["size", "grown", "full size throughout"], rows))


if __name__ == "__main__":
    main()
