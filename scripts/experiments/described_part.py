"""Measures what words find when SigLIP sees only a part of the set.

python -m scripts.experiments.described_part runs/described DATA
"""

import argparse
from pathlib import Path

from scripts.experiments.guided_screen import Trial
from scripts.experiments.look_alikes import MIXTURES
from scripts.runs import Rwgan, table

PARTS = [1, 2, 4]
"""It sees one in so many images."""
ROWS = {0: "words", 20: "words, 20 answers"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the images")
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=["tune", "report"], default="report")
    parser.add_argument("--mixtures", nargs="+", type=int, default=[0, 2, 4], help="by number")
    Rwgan.add_arguments(parser)
    args = parser.parse_args()

    rows = []
    for number in args.mixtures:
        mixture, folder = MIXTURES[number], args.folder / f"{args.part}-{number}"
        dirt = mixture.save(args.data, args.part, folder)
        count = len(list(folder.iterdir()))
        for seen in (count // part for part in PARTS):
            trial = Trial(Rwgan.from_arguments(args), folder, dirt)
            trial.run(ROWS, f"--about={mixture.about}", f"--most-described={seen}")
            cells = ["{:.0f} / {:.1f}".format(*trial.mean(row)) for row in ROWS.values()]
            rows.append([mixture.name, f"{seen} of {count}", *cells])
    print(table(["% found / % lost", "SigLIP sees", *ROWS.values()], rows))


if __name__ == "__main__":
    main()
