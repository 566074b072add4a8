"""Folders of photos to train on, and held-out photos to compare samples with."""

import gzip
import io
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from scripts.experiments.photo_metrics import Pixels

HELD_OUT = 600
"""The first half is for choosing settings, and the second for reporting."""
DIRT = 0.2
FEW = 300

Photo = tuple[str, Image.Image]
"""The folder that it came from, and the image."""


@dataclass(frozen=True)
class PhotoSet:
    """What belongs, what does not, and more of the former that no run sees."""

    clean: Sequence[Photo]
    dirt: Sequence[Photo]
    held_out: Sequence[Photo]

    def save(self, folder: Path) -> Path:
        """Writes the images to train on, in an order and under names that give nothing away."""
        if not folder.exists():
            partial = folder.with_suffix(".partial")
            partial.mkdir(parents=True, exist_ok=True)
            for index, (_, image) in enumerate(shuffled([*self.clean, *self.dirt])):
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
            (Path(name).parent.name, Image.open(io.BytesIO(archive.read(name))))
            for name in names
            if folder in name
        ]
    return shuffled(photos)


def digits(data: Path) -> Iterator[Photo]:
    pixels = gzip.decompress((data / "mnist/train-images-idx3-ubyte.gz").read_bytes())[16:]
    for digit in np.frombuffer(pixels, np.uint8).reshape(-1, 28, 28):
        yield "digits", Image.fromarray(digit)


def load(name: str, data: Path) -> PhotoSet:
    """`cats`, `dirty-cats`, `few-cats`, `flowers` or `horses`, from the folder `data`."""
    if name == "horses":
        photos = unzip(data / "cifar10-jpeg-20k.zip", "horse")
    else:
        photos = unzip(data / f"{name.rpartition('-')[2]}-128.zip")
    held_out, clean = photos[:HELD_OUT], photos[HELD_OUT:]
    if name == "dirty-cats":
        each = round(len(clean) * DIRT / (1 - DIRT) / 2)
        pairs = zip(unzip(data / "flowers-128.zip")[:each], digits(data), strict=False)
        return PhotoSet(clean, [photo for pair in pairs for photo in pair], held_out)
    return PhotoSet(clean[:FEW] if name == "few-cats" else clean, [], held_out)


def pixels(photos: Sequence[Photo], size: int) -> Pixels:
    """The central squares, as rwgan fits them."""
    return np.stack([ImageOps.fit(image.convert("RGB"), (size, size)) for _, image in photos])
