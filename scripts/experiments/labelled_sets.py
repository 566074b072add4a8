"""Folders with a subfolder for each class, in which some images are in the wrong one."""

import gzip
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from scripts.experiments import look_alikes
from scripts.experiments.photo_sets import unzip

DIGITS = 10_000
PHOTOS = 4_000
GARMENTS = 40
RARE_DIGIT = 8
RARE_SHARE = 0.03

Labels = NDArray[np.int64]


@dataclass(frozen=True)
class LabelledSet:
    """Images, their true classes, and the classes that they are filed under."""

    images: Sequence[Image.Image]
    true: Labels
    given: Labels
    classes: Sequence[str] = "0123456789"

    def name(self, index: int) -> str:
        return f"{self.classes[self.given[index]]}/{index:05}.png"

    def save(self, folder: Path) -> Path:
        if not folder.exists():
            partial = folder.with_name(f"{folder.name}.partial")
            for index, image in enumerate(self.images):
                (partial / self.name(index)).parent.mkdir(parents=True, exist_ok=True)
                image.save(partial / self.name(index), compress_level=1)
            partial.rename(folder)
        return folder

    def mislabelled(self, share: float, seed: int, *, in_pairs: bool = False) -> "LabelledSet":
        """Moves `share` of the images, each to a random other class or else to the next one."""
        random, count = np.random.default_rng(seed), len(self.true)
        is_moved = random.permutation(count) < share * count
        shifts = 1 if in_pairs else random.integers(1, 10, count)
        return LabelledSet(self.images, self.true, (self.true + is_moved * shifts) % 10)

    def mistaken(self, share: float, seed: int, resemblance: NDArray[np.float64]) -> "LabelledSet":
        """Moves the `share` on which a careless reader of each class's `resemblance` errs most."""
        seen = resemblance + np.random.default_rng(seed).gumbel(size=resemblance.shape)
        is_own = np.eye(10, dtype=bool)[self.true]
        rivals = np.where(is_own, -np.inf, seen)
        lead = rivals.max(1) - seen[is_own]
        is_moved = lead > np.quantile(lead, 1 - share)
        return replace(self, given=np.where(is_moved, rivals.argmax(1), self.true))

    def with_rare_class(self) -> "LabelledSet":
        is_rare = self.true == RARE_DIGIT
        most = (~is_rare).sum() * RARE_SHARE / (1 - RARE_SHARE)
        kept = np.flatnonzero(~is_rare | (is_rare.cumsum() <= most))
        return LabelledSet(
            [self.images[it] for it in kept.tolist()], self.true[kept], self.given[kept]
        )


def digits(data: Path, part: int) -> LabelledSet:
    """One of six parts of MNIST's training set. Part 0 is for choosing settings."""

    def read(name: str, header: int) -> NDArray[np.uint8]:
        raw = gzip.decompress((data / "mnist" / name).read_bytes())
        return np.frombuffer(raw, np.uint8, offset=header)

    chosen = slice(part * DIGITS, (part + 1) * DIGITS)
    pixels = read("train-images-idx3-ubyte.gz", 16).reshape(-1, 28, 28)[chosen]
    labels = read("train-labels-idx1-ubyte.gz", 8)[chosen].astype(np.int64)
    return LabelledSet([Image.fromarray(digit) for digit in pixels], labels, labels)


def photos(data: Path, part: int) -> LabelledSet:
    """The same for five parts of 20,000 photos from CIFAR-10."""
    chosen = unzip(data / "cifar10-jpeg-20k.zip")[part * PHOTOS : (part + 1) * PHOTOS]
    _, labels = np.unique([Path(name).parent.name for name, _ in chosen], return_inverse=True)
    return LabelledSet([image for _, image in chosen], labels, labels)


def garments(data: Path, part: int) -> LabelledSet:
    """Ten small classes under their names, in two parts. Their contributors made mistakes too."""
    kinds = look_alikes.photos(data, ["tune", "report"][part])
    classes = ["T-Shirt", "Longsleeve", "Shirt", *look_alikes.OTHER_GARMENTS]
    chosen = (archive.open(name) for it in classes for archive, name in kinds[it][:GARMENTS])
    images = [ImageOps.fit(Image.open(file).convert("RGB"), (96, 96)) for file in chosen]
    labels = np.arange(len(classes)).repeat(GARMENTS)
    return LabelledSet(images, labels, labels, classes)
