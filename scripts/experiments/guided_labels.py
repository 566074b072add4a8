"""Measures what words and answers add to `--labels`, when the mistakes are on ambiguous images.

    python -m scripts.experiments.guided_labels runs/labels DATA

An image counts as found if it is left out for any reason.
"""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from scripts.experiments import labelled_sets
from scripts.experiments.guided_screen import rounds
from scripts.experiments.wrong_labels import CROWD_SHARE, resemblance, with_rwgan
from scripts.review import review
from scripts.runs import Rwgan, table

SEEDS = (1, 2, 3)
ANSWERS = 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the images")
    parser.add_argument("data", type=Path)
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan, right = Rwgan.from_arguments(args), labelled_sets.garments(args.data, 1)
    # This fills the cache.
    with_rwgan(rwgan, right, args.folder / "right-garments")

    results = defaultdict(list)
    for seed in SEEDS:
        images = right.mistaken(CROWD_SHARE, seed, resemblance(right))
        source = images.save(args.folder / f"ambiguous-garments-{seed}")
        for options in (["--labels"], ["--labels", "--about=clothing"]):
            with (
                tempfile.TemporaryDirectory() as scratch,
                review(rwgan, source, Path(scratch) / "answers.csv", *options) as served,
            ):
                order = [int(Path(name).stem) for name in served.names()]
                is_wrong = (images.given != images.true)[order]
                for count, last in rounds(served, is_wrong, ANSWERS):
                    if count in (0, ANSWERS // 2, ANSWERS):
                        hits = is_wrong[last["marked"]]
                        scores = [hits.mean(), hits.sum() / is_wrong.sum()]
                        results[" ".join(options), str(count)].append(scores)
    rows = [[*key, *(f"{it:.0%}" for it in np.mean(each, axis=0))] for key, each in results.items()]
    print(table(["options", "answers", "precision", "recall"], rows))


if __name__ == "__main__":
    main()
