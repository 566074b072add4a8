"""Finds wrong labels with `rwgan outliers --labels`, and with cleanlab on the same features.

    python -m scripts.experiments.wrong_labels runs/labels DATA

DATA holds `mnist/` and `cifar10-jpeg-20k.zip`. cleanlab reads the features from rwgan's cache.
"""

import argparse
import csv
import tempfile
from pathlib import Path

import numpy as np
from cleanlab.filter import find_label_issues
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict
from sklearn.preprocessing import StandardScaler, normalize

from scripts.experiments import labelled_sets
from scripts.experiments.cached import Features, cached_features
from scripts.experiments.labelled_sets import LabelledSet, Labels
from scripts.runs import Rwgan, table

Flags = NDArray[np.bool_]

CARELESSNESS = 3
CROWD_SHARE = 0.17
"""About as many as one worker of CIFAR-10N gets wrong."""
PENALTIES = [1e-3, 1e-2]
"""Values of scikit-learn's C, of which cleanlab is given the best."""


def views(images: LabelledSet) -> Features:
    """The screen's three views, side by side."""
    stages = cached_features(images.images, "resnet18")
    parts = [cached_features(images.images, "dinov2"), stages[:, 448:], stages[:, 64:192]]
    return np.hstack([normalize(part) for part in parts])


def resemblance(images: LabelledSet) -> NDArray[np.float64]:
    """Each class's logit in ResNet's third stage, which the screen does not use, blurred."""
    features = StandardScaler().fit_transform(
        cached_features(images.images, "resnet18")[:, 192:448]
    )
    model = LogisticRegression(C=1e-2, max_iter=200)
    return (
        cross_val_predict(model, features, images.true, method="predict_log_proba") / CARELESSNESS
    )


def with_rwgan(rwgan: Rwgan, images: LabelledSet, folder: Path) -> tuple[Flags, Labels, Flags]:
    """Which labels are called wrong, which are suggested, and which images are left out at all."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "verdicts.csv"
        rwgan.call("outliers", images.save(folder), "--labels", f"--out={out}")
        by_name = {row["name"]: row for row in csv.DictReader(out.read_text().splitlines())}
    rows = [by_name[images.name(index)] for index in range(len(images.true))]
    return (
        np.array([row["reason"] == "wrong-label" for row in rows]),
        np.array([[*images.classes, ""].index(row["suggested_label"]) for row in rows]),
        np.array([row["outlier"] == "1" for row in rows]),
    )


def with_cleanlab(images: LabelledSet, penalty: float) -> tuple[Flags, Labels]:
    """Confident learning on the five-fold predictions of a logistic regression."""
    features = StandardScaler().fit_transform(views(images))
    model = LogisticRegression(C=penalty, max_iter=200)
    chances = cross_val_predict(model, features, images.given, cv=5, method="predict_proba")
    return find_label_issues(images.given, chances, n_jobs=1), chances.argmax(1)


def f_score(images: LabelledSet, flags: Flags) -> float:
    """With no wrong labels, the fewer flags the better."""
    is_wrong = images.given != images.true
    return float((2 * (flags & is_wrong).sum() + 1) / (flags.sum() + is_wrong.sum() + 1))


def cells(images: LabelledSet, flags: Flags, suggested: Labels) -> list[str]:
    is_wrong = images.given != images.true
    if not is_wrong.any():
        return [f"marks {flags.mean():.1%}", "", ""]
    found = flags & is_wrong
    mended = (suggested == images.true)[found].mean()
    return [f"{it:.1%}" for it in (found.sum() / flags.sum(), found.sum() / is_wrong.sum(), mended)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the images")
    parser.add_argument("data", type=Path)
    parser.add_argument("--seed", type=int, default=1, help="0 chose the settings")
    parser.add_argument("--no-peer", action="store_true", help="leave cleanlab out")
    Rwgan.add_arguments(parser)
    args = parser.parse_args()

    rows = []
    for load in (labelled_sets.digits, labelled_sets.photos):
        right = load(args.data, args.seed)
        # This fills the cache.
        with_rwgan(
            Rwgan.from_arguments(args), right, args.folder / f"right-{load.__name__}-{args.seed}"
        )
        sets = {
            "ambiguous": right.mistaken(CROWD_SHARE, args.seed, resemblance(right)),
            "wrong": right.mislabelled(0.2, args.seed),
            "paired": right.mislabelled(0.2, args.seed, in_pairs=True),
            "right": right,
            "rare": right.with_rare_class(),
        }
        for kind, images in sets.items():
            name = f"{kind}-{load.__name__}-{args.seed}"
            flags, suggested, out = with_rwgan(
                Rwgan.from_arguments(args), images, args.folder / name
            )
            is_right = images.given == images.true
            lost = [out[is_right & (images.true == it)].mean() for it in range(10)]
            loss = f"{out[is_right].mean():.1%}, at most {max(lost):.1%} of a class"
            rows.append([name, "rwgan", *cells(images, flags, suggested), loss])
            if not args.no_peer and kind != "rare":
                tries = [with_cleanlab(images, penalty) for penalty in PENALTIES]
                best = max(tries, key=lambda it: f_score(images, it[0]))
                rows.append([name, "cleanlab", *cells(images, *best), ""])
    print(
        table(["set", "tool", "precision", "recall", "suggested rightly", "right ones lost"], rows)
    )


if __name__ == "__main__":
    main()
