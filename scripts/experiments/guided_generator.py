"""Measures how often a generator draws the other garments that were among its T-shirts.

    python -m scripts.experiments.guided_generator runs/guided DATA

The judge is a logistic regression on DINOv2's features, which train no critic, of photos that no run
sees. Stop it at any time: the same command continues.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import normalize

from scripts.experiments.cached import Features, cached_features
from scripts.experiments.guided_screen import rounds
from scripts.experiments.look_alikes import T_SHIRTS
from scripts.experiments.photos import PROJECTED
from scripts.review import review
from scripts.runs import Rwgan, table

SIZE = 64
ANSWERS = 20
SAMPLES = 1000


def features(rwgan: Rwgan, *command: str | Path) -> Features:
    """Of the images that `command` writes."""
    with tempfile.TemporaryDirectory() as folder:
        rwgan.call(*command, f"--out={folder}/images.npy")
        rwgan.call("outliers", f"{folder}/images.npy", f"--out={folder}/outliers.csv")
        images = map(Image.fromarray, np.load(f"{folder}/images.npy"))
        return normalize(cached_features(images, "dinov2"))


def photo_features(rwgan: Rwgan, folder: Path) -> Features:
    return features(rwgan, "data", "export", folder, f"--size={SIZE}", "--channels=3")


def answer(rwgan: Rwgan, folder: Path, dirt: set[str], file: Path, about: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        answers = Path(scratch) / "answers.csv"
        with review(rwgan, folder, answers, about) as served:
            is_dirt = np.array([name in dirt for name in served.names()])
            for count, _ in rounds(served, is_dirt, ANSWERS):
                if count == ANSWERS:
                    file.write_bytes(answers.read_bytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--steps", type=int, default=1500)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan, folder = Rwgan.from_arguments(args), args.folder

    dirty, clean, unseen = (folder / it for it in ["report-0/dirty", "report-0/clean", "judge"])
    dirt = T_SHIRTS.save(args.data, "report", dirty)
    T_SHIRTS.save(args.data, "report", clean, share=0)
    others = T_SHIRTS.save(args.data, "tune", unseen, share=0.4)
    is_other = [file.name in others for file in sorted(unseen.iterdir())]
    judge = LogisticRegression(C=30).fit(photo_features(rwgan, unseen), is_other)

    about, answers = f"--about={T_SHIRTS.about}", folder / "answers.csv"
    if not answers.exists():
        answer(rwgan, dirty, dirt, answers, about)
    runs = {
        "clean": (clean, []),
        "control": (dirty, []),
        "guided": (dirty, [about, f"--answers={answers}"]),
    }
    rows = []
    for name, (source, options) in runs.items():
        shares = [judge.predict(photo_features(rwgan, source)).mean()]
        for seed in args.seeds:
            settings = {"data.size": SIZE, "train.steps": args.steps, "evaluation.every": 0}
            run = folder / f"{name}-{seed}"
            model = rwgan.train(run, str(source), {**PROJECTED, **settings, "seed": seed}, *options)
            shares.append(
                judge.predict(features(rwgan, "sample", model, f"--count={SAMPLES}")).mean()
            )
        rows.append([name, *(f"{share:.1%}" for share in shares)])
    print(table(["run", "in its folder", *(f"drawn, seed {it}" for it in args.seeds)], rows))


if __name__ == "__main__":
    main()
