"""Compares the objectives on MNIST with outliers, at a size for two cores.

    python -m scripts.experiments.compare runs/compare

Stop it at any time: the same command continues. See docs/results.md.
"""

import argparse
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import mean

from torch import Tensor

from scripts.experiments.digit_samples import images_from, is_nearer, is_noisy, rarest_digit
from scripts.runs import Rwgan, Settings, remember, table

STEPS = 20_000
SAMPLES = 10_000

# What sets each method apart from the quickstart, whose objective is one-sided with eps = 0.25.
RIVALS: dict[str, Settings] = {
    "control": {"objective.eps": 0},
    "one-sided": {},
    "two-sided": {"objective.kind": "two-sided"},
    "trimmed": {"objective.kind": "trimmed"},
    # This rho just allows a weight of 0 on a quarter of the images.
    "chi-squared": {
        "objective.kind": "chi-squared",
        "objective.rho": 0.167,
        "objective.weight_width": 8,
    },
    "median-of-means": {"objective.kind": "median-of-means"},
    # A preset of its own.
    "recommended": {},
}
WRONG_EPS: dict[str, Settings] = {
    f"{method}-{eps}": {"objective.eps": eps}
    for method in ("one-sided", "recommended")
    for eps in (0.1, 0.4)
}
METHODS = RIVALS | WRONG_EPS
CEILING = ("clean", "control")

# The outliers that each table looks for in the samples, and its rows as data and method.
TABLES: dict[str, tuple[str, list[tuple[str, str]]]] = {
    "noise": ("noise", [CEILING, *(("noise", method) for method in RIVALS)]),
    "fashion": ("fashion", [CEILING, *(("fashion", method) for method in RIVALS)]),
    "eps": ("noise", [("noise", method) for method in WRONG_EPS]),
    "clean": ("noise", [("clean", "one-sided"), ("clean", "recommended")]),
}
# The measure under each heading, and how it is printed.
COLUMNS = {
    "distance": ("fid", ".1f"),
    "outliers": ("outliers", ".1%"),
    "recall": ("recall", ".2f"),
    "rarest digit": ("rarest", ".1%"),
    "AUROC": ("auroc", ".4f"),
}


@dataclass(frozen=True)
class Comparison:
    rwgan: Rwgan
    folder: Path
    fashion: str

    def train(self, data: str, method: str, seed: int) -> Path:
        contamination: dict[str, Settings] = {
            "clean": {"contamination.fraction": 0},
            "noise": {},
            "fashion": {"contamination.source": self.fashion},
        }
        settings = {**contamination[data], **METHODS[method], "train.steps": STEPS, "seed": seed}
        preset = "recommended" if method.startswith("recommended") else "quickstart"
        return self.rwgan.train(self.folder / f"{data}-{method}-{seed}", preset, settings)

    def measure(self, model: Path, outliers: str) -> dict[str, float]:
        def count() -> dict[str, float]:
            images = images_from(self.rwgan, "sample", model, f"--count={SAMPLES}")
            found = is_noisy(images) if outliers == "noise" else is_nearer(images, *self.landmarks)
            return {"outliers": found.float().mean().item(), "rarest": rarest_digit(images, found)}

        options = ["--features=digits", "--prdc", f"--count={SAMPLES}"]
        scores = self.rwgan.score("mnist-10k", model, *options)
        counts = remember(model, ["count", outliers, str(SAMPLES)], count)
        auroc = self.rwgan.auroc(model)
        return scores | counts | ({} if auroc is None else {"auroc": auroc})

    @cached_property
    def landmarks(self) -> tuple[Tensor, Tensor]:
        """Clothes and digits, in the proportions of the training data."""
        export = ["data", "export", "--size=28", "--channels=1"]
        clothes = images_from(self.rwgan, *export, self.fashion)[:2500]
        return clothes, images_from(self.rwgan, *export, "mnist-10k")


def cells(seeds: list[dict[str, float]]) -> list[str]:
    """The mean of each column over the seeds, and in brackets its range."""

    def cell(key: str, style: str) -> str:
        values = [seed[key] for seed in seeds if key in seed]
        if not values:
            return ""
        return f"{mean(values):{style}} ({min(values):{style}} to {max(values):{style}})"

    return [cell(*column) for column in COLUMNS.values()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--fashion", default="fashion-mnist", help="where Fashion-MNIST is")
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    comparison = Comparison(Rwgan.from_arguments(args), args.folder, args.fashion)
    for name in args.tables:
        outliers, runs = TABLES[name]
        rows = []
        for data, method in runs:
            models = [comparison.train(data, method, seed) for seed in args.seeds]
            rows.append([data, method, *cells([comparison.measure(m, outliers) for m in models])])
        print(f"{name}\n\n{table(['data', 'method', *COLUMNS], rows)}\n", flush=True)


if __name__ == "__main__":
    main()
