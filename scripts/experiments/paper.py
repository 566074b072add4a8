"""Runs the paper's three experiments, and prints its FID table beside the one measured.

    python3 -m scripts.experiments.paper runs/paper --celeba celeba-hq.zip    # needs a GPU, and days
    python3 -m scripts.experiments.paper runs/paper --tiny                    # checks the script in seconds

Stop it at any time: the same command continues. See docs/results.md.
"""

import argparse
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from scripts.runs import Rwgan, Settings, table

# What sets each method apart from its experiment's preset.
METHODS: dict[str, Settings] = {
    "robust": {},
    "chi-squared": {"objective.kind": "chi-squared"},
    "median-of-means": {"objective.kind": "median-of-means"},
    "control": {"objective.eps": 0},
}

# Each is named after its preset. The paper has its rivals in one of them.
EXPERIMENTS = {
    "cifar10": list(METHODS),
    "mnist": ["robust", "control"],
    "celeba": ["robust", "control"],
}

# Nietert, Cummings and Goldfeld's FID against clean CIFAR-10, at 20k, 60k and 100k steps.
PUBLISHED = {
    "robust": (38.61, 22.08, 18.87),
    "chi-squared": (60.92, 35.49, 30.44),
    "median-of-means": (58.19, 49.64, 40.81),
    "control": (59.19, 39.08, 31.40),
}


@dataclass(frozen=True)
class Scale:
    """How large the runs are, and how CIFAR-10's are measured."""

    name: str
    steps: tuple[int, int, int]
    features: str
    count: int
    cifar10: str
    settings: Mapping[str, Settings]
    """Each experiment's changes to its preset."""


def full(celeba: str | None) -> Scale:
    # Naming the preset's own fraction tells rwgan that the outliers are meant.
    faces: Settings = {"data.source": celeba, "contamination.fraction": 0.2}
    settings = {"cifar10": {}, "mnist": {}, "celeba": faces}
    return Scale("full", (20_000, 60_000, 100_000), "inception", 50_000, "cifar10", settings)


def tiny(cifar10: str | None, celeba: str | None) -> Scale:
    """The built-in digits stand in for any data that is not given."""
    digits = "mnist-10k"
    small = {"model.width": 4, "train.batch_size": 8, "train.steps": 100}
    rare, common = ({**small, "contamination.fraction": share} for share in (0.05, 0.2))
    settings = {
        "cifar10": {**rare, "data.source": cifar10 or digits, "objective.weight_width": 4},
        "mnist": {**common, "data.source": digits},
        "celeba": {
            **common,
            "data.source": celeba or digits,
            "data.reuse_outliers": True,
            "contamination.source": digits,
            "model.latent": 16,
            "penalty.path_length_after": 50,
        },
    }
    return Scale("tiny", (20, 60, 100), "digits", 500, cifar10 or digits, settings)


def fid_table(scale: Scale, measured: Mapping[str, Sequence[float]]) -> str:
    """The paper's figures appear only beside ones that can be compared with them."""
    is_full = scale.name == "full"

    def cell(method: str, stage: int) -> str:
        published = f" ({PUBLISHED[method][stage]:.2f})" if is_full else ""
        return f"{measured[method][stage]:.2f}{published}"

    title = (
        f"FID of {scale.count:,} samples against clean CIFAR-10, with the paper's in brackets"
        if is_full
        else f"FD-{scale.features}, not FID, of {scale.count:,} samples against {scale.cifar10}"
    )
    rows = [
        [f"{step:,}", *(cell(method, stage) for method in measured)]
        for stage, step in enumerate(scale.steps)
    ]
    return f"{title}:\n\n{table([f'steps ({scale.name})', *measured], rows)}\n"


def parse_arguments() -> tuple[argparse.Namespace, list[tuple[str, str]]]:
    """The arguments, and the experiment and method of each run that they choose."""
    runs = {
        f"{name}-{method}": (name, method) for name in EXPERIMENTS for method in EXPERIMENTS[name]
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="where the runs go")
    parser.add_argument("--celeba", metavar="PATH", help="your copy of CelebA-HQ or CelebA")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=[*EXPERIMENTS, *runs],
        default=list(EXPERIMENTS),
        metavar="NAME",
        help="some experiments or runs: %(choices)s",
    )
    parser.add_argument("--seed", type=int, default=0, help="the seed of every run (default: 0)")
    parser.add_argument("--tiny", action="store_true", help="only check that the script works")
    parser.add_argument("--cifar10", metavar="PATH", help="with --tiny: images for that experiment")
    Rwgan.add_arguments(parser)
    args = parser.parse_args()

    chosen = [run for name, run in runs.items() if name in args.only or run[0] in args.only]
    if args.cifar10 and not args.tiny:
        parser.error("--cifar10 needs --tiny: the paper's table is of the official files alone")
    if not (args.tiny or args.celeba) and any(name == "celeba" for name, _ in chosen):
        parser.error("give your copy of CelebA with --celeba, or pass --only cifar10 mnist")
    return args, chosen


def main() -> None:
    args, chosen = parse_arguments()
    rwgan = Rwgan.from_arguments(args)
    scale = tiny(args.cifar10, args.celeba) if args.tiny else full(args.celeba)
    scoring = [f"--features={scale.features}", f"--count={scale.count}"]

    # A wrong path or a failed download should show now, and not after days of training.
    experiments = {experiment for experiment, _ in chosen}
    for experiment in sorted(experiments):
        rwgan.check(experiment, scale.settings[experiment])
    if "cifar10" in experiments:
        rwgan.fid(scale.cifar10, scale.cifar10, *scoring)

    measured, pictures = {}, []
    for number, (experiment, method) in enumerate(chosen, 1):
        run = args.folder / f"{scale.name}-{experiment}-{method}-{args.seed}"
        print(f"\n== {run.name} ({number} of {len(chosen)})", file=sys.stderr)
        settings = {**scale.settings[experiment], **METHODS[method], "seed": args.seed}
        if experiment == "cifar10":
            models = rwgan.train_in_stages(run, experiment, settings, scale.steps)
            measured[method] = [rwgan.score(scale.cifar10, m, *scoring)["fid"] for m in models]
        else:
            rwgan.train(run, experiment, settings)
        pictures.append([experiment, method, str(max(run.glob("samples/step-*.png")))])

    print()
    if args.tiny:
        print("TINY RUNS. They check the script, and say nothing about the paper or the methods.\n")
    if measured:
        print(fid_table(scale, measured))
    print(table(["experiment", "method", "last samples"], pictures))


if __name__ == "__main__":
    main()
