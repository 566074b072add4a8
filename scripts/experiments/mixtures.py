"""Mixtures of real images with known outliers, for measuring the screen.

Every kind of image is split once. The screen's limits were chosen on the `tune` part alone.
"""

import argparse
import gzip
import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

Images = NDArray[np.uint8]
"""`[count, side, side, 3]`."""

TRUSTED = 100
VEHICLES = ("airplane/", "automobile/", "ship/", "truck/")


@dataclass(frozen=True)
class Mixture:
    """Images of one kind, with a `share` of the whole divided evenly among the kinds of dirt."""

    clean: str
    side: int
    dirt: tuple[str, ...] = ()
    share: float = 0.0
    trusted: bool = False

    def __str__(self) -> str:
        dirt = f" + {', '.join(self.dirt)}" if self.dirt else ""
        return f"{self.clean}{dirt}{', 100 trusted' if self.trusted else ''}"

    def at(self, share: float) -> "Mixture":
        return replace(self, share=share, dirt=self.dirt if share else ())


@dataclass(frozen=True)
class Library:
    """The images that mixtures are drawn from."""

    data: Path
    fashion: Path
    part: str
    clean_count: int

    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        names = "cats-128.zip, flowers-128.zip, cifar10-jpeg-20k.zip and mnist/"
        parser.add_argument("data", type=Path, help=f"a folder with {names}")
        parser.add_argument("fashion", type=Path, help="Fashion-MNIST's gzipped training images")
        parser.add_argument("--part", choices=["tune", "report"], default="report")
        parser.add_argument("--count", type=int, default=1400, help="clean images in a mixture")

    @classmethod
    def from_arguments(cls, args: argparse.Namespace) -> "Library":
        return cls(args.data, args.fashion, args.part, args.count)

    def mix(self, mixture: Mixture) -> tuple[Images, NDArray[np.bool_], Images]:
        """The images in random order, which of them are dirt, and other clean ones to trust."""
        pool = self.images(mixture.clean, mixture.side, TRUSTED + self.clean_count)
        trusted, clean = pool[:TRUSTED], pool[TRUSTED:]
        total = len(clean) * mixture.share / (1 - mixture.share)
        each = round(total / max(len(mixture.dirt), 1))
        images = np.concatenate(
            [clean, *(self.images(d, mixture.side, each) for d in mixture.dirt)]
        )
        order = np.random.default_rng(0).permutation(len(images))
        return images[order], order >= len(clean), trusted

    def images(self, kind: str, side: int, count: int) -> Images:
        """The first `count` of this part's images of a kind, or all that it has."""
        if kind == "noise":
            random = np.random.default_rng(self.part == "tune")
            return random.integers(0, 256, (count, side, side, 3), np.uint8)
        total, picture = self._open(kind)
        chosen = [index for index in range(total) if (index % 4 == 0) == (self.part == "tune")]
        order = np.random.default_rng(0).permutation(chosen)[:count]
        pictures = (picture(index).convert("RGB") for index in order)
        return np.stack([np.asarray(ImageOps.fit(image, (side, side))) for image in pictures])

    def _open(self, kind: str) -> tuple[int, Callable[[int], Image.Image]]:
        if kind in ("digits", "clothes"):
            digits = self.data / "mnist/train-images-idx3-ubyte.gz"
            array = _idx(digits if kind == "digits" else self.fashion)
            return len(array), lambda index: Image.fromarray(array[index])
        cifar = "cifar10-jpeg-20k.zip"
        sources: dict[str, tuple[str, Callable[[str], bool]]] = {
            "cats": ("cats-128.zip", bool),
            "flowers": ("flowers-128.zip", bool),
            "CIFAR-10": (cifar, bool),
            "vehicles": (cifar, lambda name: name.startswith(VEHICLES)),
            "horses": (cifar, lambda name: name.startswith("horse/")),
            "other CIFAR-10": (cifar, lambda name: not name.startswith("horse/")),
        }
        file, wanted = sources[kind]
        archive = zipfile.ZipFile(self.data / file)
        names = sorted(it for it in archive.namelist() if it.endswith(".jpg") and wanted(it))
        return len(names), lambda index: Image.open(io.BytesIO(archive.read(names[index])))


@cache
def _idx(path: Path) -> NDArray[Any]:
    values = np.frombuffer(gzip.decompress(path.read_bytes()), np.uint8, offset=16)
    return values.reshape(-1, 28, 28)


# The limits were chosen on these kinds of mixture.
TUNED = [
    Mixture("cats", 128, ("digits",), 0.2),
    Mixture("cats", 128, ("flowers",), 0.2),
    Mixture("CIFAR-10", 32, ("digits",), 0.2),
    Mixture("CIFAR-10", 32, ("noise",), 0.05),
    Mixture("digits", 28, ("clothes",), 0.2),
    Mixture("flowers", 128, ("cats",), 0.1),
    Mixture("CIFAR-10", 32, ("clothes",), 0.2),
    Mixture("cats", 32, ("flowers",), 0.2),
    Mixture("flowers", 128, ("digits", "vehicles", "clothes"), 0.2),
    Mixture("clothes", 28, ("digits",), 0.2, trusted=True),
]
UNTUNED = [
    Mixture("cats", 128, ("digits", "flowers", "vehicles", "clothes", "noise"), 0.2),
    Mixture("cats", 64, ("vehicles",), 0.2),
    Mixture("CIFAR-10", 32, ("digits", "clothes", "noise"), 0.2),
    Mixture("digits", 28, ("CIFAR-10", "noise"), 0.2),
    Mixture("clothes", 28, ("flowers",), 0.2),
    Mixture("flowers", 64, ("horses", "cats", "noise"), 0.2),
    Mixture("vehicles", 32, ("digits", "flowers"), 0.2),
]
# The dirt is as near to the clean images as those are to each other.
LOOK_ALIKE = [
    Mixture("clothes", 28, ("digits",), 0.2),
    Mixture("horses", 32, ("other CIFAR-10",), 0.2),
    Mixture("horses", 32, ("other CIFAR-10",), 0.2, trusted=True),
]
