"""Measures what `rwgan outliers` finds and loses in mixtures with known outliers.

    python -m scripts.experiments.screen_accuracy DATA FASHION

rwgan caches features, so a second run takes a few minutes. See docs/results.md.
"""

import argparse
import csv
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from scripts.experiments.mixtures import LOOK_ALIKE, TUNED, UNTUNED, Library, Mixture
from scripts.runs import Rwgan, table

SHARES = (0.01, 0.05, 0.2, 0.3)


@dataclass(frozen=True)
class Result:
    """Verdicts beside the truth."""

    scores: NDArray[np.float64]
    marked: NDArray[np.bool_]
    is_dirt: NDArray[np.bool_]

    @property
    def found(self) -> float:
        return float(self.marked[self.is_dirt].mean())

    @property
    def lost(self) -> float:
        return float(self.marked[~self.is_dirt].mean())

    @property
    def auroc(self) -> float:
        dirt = int(self.is_dirt.sum())
        wins = rankdata(self.scores)[self.is_dirt].sum() - dirt * (dirt + 1) / 2
        return float(wins / dirt / (len(self.scores) - dirt))

    def __str__(self) -> str:
        lost = f"{100 * self.lost:.1f}"
        return f"{100 * self.found:.1f} / {lost}" if self.is_dirt.any() else lost


def screen(rwgan: Rwgan, source: Path, *options: str) -> list[dict[str, str]]:
    """The rows of the table, in the order of the images."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "outliers.csv"
        rwgan.call("outliers", source, f"--out={out}", f"--device={rwgan.device}", *options)
        with out.open(encoding="utf-8") as file:
            return sorted(csv.DictReader(file), key=lambda row: int(row["index"]))


def result_of(rows: list[dict[str, str]], is_dirt: NDArray[np.bool_]) -> Result:
    scores = np.array([float(row["score"]) for row in rows])
    return Result(scores, np.array([row["outlier"] == "1" for row in rows]), is_dirt)


@cache
def measure(rwgan: Rwgan, library: Library, mixture: Mixture) -> Result:
    images, is_dirt, trusted = library.mix(mixture)
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/images.npy", images)
        np.save(f"{folder}/trusted.npy", trusted)
        options = [f"--trusted={folder}/trusted.npy"] if mixture.trusted else []
        return result_of(screen(rwgan, Path(folder) / "images.npy", *options), is_dirt)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    Library.add_arguments(parser)
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan, library = Rwgan.from_arguments(args), Library.from_arguments(args)

    tables = {"tuned": TUNED, "look-alike": LOOK_ALIKE}
    if library.part == "report":
        tables["untuned"] = UNTUNED
    header = ["mixture", "px", "no dirt", *(f"{share:.0%}" for share in SHARES), "lowest AUROC"]
    for name, mixtures in tables.items():
        rows = []
        for mixture in mixtures:
            results = [measure(rwgan, library, mixture.at(share)) for share in (0, *SHARES)]
            auroc = min(result.auroc for result in results[1:])
            rows.append([str(mixture), str(mixture.side), *map(str, results), f"{auroc:.3f}"])
        print(f"{name}: % found / % lost\n\n{table(header, rows)}\n", flush=True)


if __name__ == "__main__":
    main()
