"""Folders of photos to train on, and held-out photos to compare samples with."""

import csv
import gzip
import io
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, islice
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from scripts.experiments.photo_metrics import Pixels

HELD_OUT = 600
"""The first half is for choosing settings, and the second for reporting."""
DIRT = 0.2
FEW = 300
TOPS = {"T-Shirt", "Shirt", "Polo", "Longsleeve"}

Photo = tuple[str, Image.Image]
"""Its path in its archive, or the kind of dirt that it is, and the image."""


@dataclass(frozen=True)
class PhotoSet:
    """What belongs, more of it that no run sees, and what does not belong."""

    clean: Sequence[Photo]
    held_out: Sequence[Photo]
    stray: Sequence[Photo]
    is_dirty: bool

    def trained_on(self) -> list[Photo]:
        return shuffled([*self.clean, *self.stray] if self.is_dirty else self.clean)

    def save(self, folder: Path) -> Path:
        """Writes the images to train on, in an order and under names that give nothing away."""
        if not folder.exists():
            partial = folder.with_suffix(".partial")
            partial.mkdir(parents=True, exist_ok=True)
            for index, (_, image) in enumerate(self.trained_on()):
                image.save(partial / f"{index:04}.png", compress_level=1)
            partial.rename(folder)
        return folder


def shuffled(photos: Sequence[Photo]) -> list[Photo]:
    return [photos[index] for index in np.random.default_rng(0).permutation(len(photos))]


@cache
def unzip(path: Path, folder: str = "") -> list[Photo]:
    with zipfile.ZipFile(path) as archive:
        names = sorted(name for name in archive.namelist() if name.endswith((".jpg", ".png")))
        photos = [
            (name, Image.open(io.BytesIO(archive.read(name)))) for name in names if folder in name
        ]
    return shuffled(photos)


def tops(path: Path) -> list[Photo]:
    with zipfile.ZipFile(path) as archive:
        rows = csv.DictReader(io.StringIO(archive.read("images.csv").decode()))
        names = {row["image"] for row in rows if row["label"] in TOPS}
    return [photo for photo in unzip(path) if Path(photo[0]).stem in names]


def digits(data: Path) -> Iterator[Photo]:
    pixels = gzip.decompress((data / "mnist/train-images-idx3-ubyte.gz").read_bytes())[16:]
    for digit in np.frombuffer(pixels, np.uint8).reshape(-1, 28, 28):
        yield "digits", Image.fromarray(digit)


def noise() -> Iterator[Photo]:
    random = np.random.default_rng(0)
    while True:
        yield "noise", Image.fromarray(random.integers(256, size=(32, 32, 3), dtype=np.uint8))


def load(name: str, data: Path) -> PhotoSet:
    """`cats`, `flowers` or `tops` from `data`, alone or after `dirty-` or `few-`."""
    variant, _, subject = name.rpartition("-")
    if subject == "tops":
        photos = tops(data / "clothing-128.zip")
    else:
        photos = unzip(data / f"{subject}-128.zip")
    held_out, clean = photos[:HELD_OUT], photos[HELD_OUT:]
    if variant == "few" or subject == "tops":
        return PhotoSet(clean[:FEW] if variant else clean, held_out, [], is_dirty=False)
    # The flowers make a figure that may be published, so their dirt is not the cats.
    others = unzip(data / "flowers-128.zip") if subject == "cats" else noise()
    pairs = islice(
        zip(others, digits(data), strict=False), round(len(clean) * DIRT / (1 - DIRT) / 2)
    )
    return PhotoSet(clean, held_out, list(chain(*pairs)), is_dirty=variant == "dirty")


def pixels(photos: Sequence[Photo], size: int) -> Pixels:
    """The central squares, as rwgan fits them."""
    return np.array([ImageOps.fit(image.convert("RGB"), (size, size)) for _, image in photos])
