"""Trains the presets on noisy MNIST, and counts the noisy samples and the rarest digit.

    python -m scripts.experiments.robustness runs/robustness

Stop it at any time: the same command continues.
"""

import argparse
from pathlib import Path

from scripts.experiments.digit_samples import images_from, is_noisy, rarest_digit
from scripts.runs import Rwgan, Settings, table

PAPER = {"data.source": "mnist-10k", "contamination.fraction": 0.2, "train.steps": 20_000}
RUNS: dict[str, tuple[str, Settings]] = {
    "mnist": ("mnist", PAPER),
    "control": ("mnist", {**PAPER, "objective.eps": 0}),
    "quickstart": ("quickstart", {}),
}


def measure(rwgan: Rwgan, model: Path) -> tuple[str, str]:
    """The shares of noisy samples and of the rarest digit."""
    images = images_from(rwgan, "sample", model, "--count=20000")
    noisy = is_noisy(images)
    share, rarest = noisy.float().mean().item(), rarest_digit(images, noisy)
    return f"{share:.1%}", f"{rarest:.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan, rows = Rwgan.from_arguments(args), []
    for name in args.runs:
        preset, settings = RUNS[name]
        models = (
            rwgan.train(args.folder / f"{name}-{seed}", preset, {**settings, "seed": seed})
            for seed in args.seeds
        )
        columns = zip(*(measure(rwgan, model) for model in models), strict=True)
        rows.append([name, *map(" / ".join, columns)])
    print(table(["run", "noisy samples", "rarest digit"], rows))


if __name__ == "__main__":
    main()
