"""Measures what words, answers and trusted images find among look-alikes.

    python -m scripts.experiments.guided_screen runs/guided DATA

Questions are answered from the photos' labels. rwgan caches features, so a second run is quick.
"""

import argparse
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scripts.experiments.look_alikes import MIXTURES, Mixture
from scripts.review import Review, review
from scripts.runs import Rwgan, table

Flags = NDArray[np.bool_]

WRONG_SHARE = 0.05
SEEDS = range(3)
TRUSTED = 100


def rounds(served: Review, said: Flags, most: int) -> Iterator[tuple[int, dict[str, Any]]]:
    """The count of answers and the verdicts after each round, if the user answers as in `said`."""
    answers: dict[int, bool] = {}
    while True:
        yield len(answers), (last := served.round())
        if len(answers) >= most:
            break
        answers |= {image: bool(said[image]) for image in last["questions"]}
        served.answer(answers)
    served.answer(dict.fromkeys(answers))


class Trial:
    """One mixture's results, as the percentages found and lost for each kind of help."""

    def __init__(self, rwgan: Rwgan, folder: Path, dirt: set[str]) -> None:
        self.rwgan, self.folder, self.dirt = rwgan, folder, dirt
        self.results: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self.estimates_held: list[tuple[bool, bool]] = []

    def run(self, rows: dict[int, str], *options: str, wrong: float = 0) -> None:
        """Records each of the `rows` after its count of answers."""
        with (
            tempfile.TemporaryDirectory() as scratch,
            review(self.rwgan, self.folder, Path(scratch) / "answers.csv", *options) as served,
        ):
            is_dirt = np.array([name in self.dirt for name in served.names()])
            for seed in SEEDS if wrong else [0]:
                said = is_dirt ^ (np.random.default_rng(seed).random(len(is_dirt)) < wrong)
                for count, last in rounds(served, said, max(rows)):
                    marked = np.isin(np.arange(len(is_dirt)), last["marked"])
                    if count in rows:
                        found = marked[is_dirt].mean() if self.dirt else 0
                        self.results[rows[count]].append((found, marked[~is_dirt].mean()))
                    if not wrong:
                        self.check_estimate(last["estimate"], marked, is_dirt)

    def check_estimate(self, estimate: str, marked: Flags, is_dirt: Flags) -> None:
        if ranges := re.findall(r"(\d+) to (\d+)", estimate):
            truths = [(is_dirt & ~marked).sum(), (marked & ~is_dirt).sum()]
            missed, lost = (
                int(a) <= it <= int(b) for it, (a, b) in zip(truths, ranges, strict=True)
            )
            self.estimates_held.append((missed, lost))

    def mean(self, row: str) -> NDArray[np.float64]:
        return 100 * np.mean(self.results[row], axis=0)


def measure(rwgan: Rwgan, mixture: Mixture, data: Path, part: str, folder: Path) -> list[Trial]:
    """With the dirt, and without it."""
    about = f"--about={mixture.about}"
    dirty = Trial(rwgan, folder / "dirty", mixture.save(data, part, folder / "dirty"))
    dirty.run({0: "no help", 50: "50 answers", 100: "100 answers"})
    dirty.run({100: "100 answers, 5% wrong"}, wrong=WRONG_SHARE)
    dirty.run({0: "words", 20: "words, 20 answers", 50: "words, 50 answers"}, about)
    other = "tune" if part == "report" else "report"
    replace(mixture, count=TRUSTED).save(data, other, folder / "trusted", share=0)
    dirty.run({0: f"{TRUSTED} trusted"}, f"--trusted={folder / 'trusted'}")

    clean = Trial(rwgan, folder / "clean", mixture.save(data, part, folder / "clean", share=0))
    clean.run({0: "no help", 20: "20 answers"})
    clean.run({0: "words", 20: "words, 20 answers"}, about)
    return [dirty, clean]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the images")
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=["tune", "report"], default="report")
    parser.add_argument("--first", type=int, help="only so many of the mixtures")
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan, mixtures = Rwgan.from_arguments(args), MIXTURES[: args.first]

    trials = [
        measure(rwgan, it, args.data, args.part, args.folder / f"{args.part}-{number}")
        for number, it in enumerate(mixtures)
    ]
    header = ["", *(it.name for it in mixtures), "mean"]
    for side, cell in zip(zip(*trials, strict=True), ["{0:.0f} / {1:.1f}", "{1:.1f}"], strict=True):
        means = {row: [trial.mean(row) for trial in side] for row in side[0].results}
        rows = [
            [row, *(cell.format(*it) for it in [*each, np.mean(each, axis=0)])]
            for row, each in means.items()
        ]
        print(table(header, rows), end="\n\n")
    held = [it for dirty, _ in trials for it in dirty.estimates_held]
    missed, lost = np.mean(held, axis=0)
    print(f"Of {len(held)} estimates, {missed:.0%} held for the missed, {lost:.0%} for the lost.")


if __name__ == "__main__":
    main()
