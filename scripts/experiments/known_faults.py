"""Passes off real images with known faults as samples, and lists what `rwgan judge` says of them.

    python -m scripts.experiments.known_faults runs/faults DATA

One half of each set chose the judge's settings, and the other is for reporting.
"""

import argparse
import csv
import gzip
import io
import json
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps

from scripts.experiments import photo_metrics, photo_sets
from scripts.experiments.photo_sets import Photo
from scripts.runs import Rwgan, table

SHIFT = 0.06
"""The most that a copy is shifted by, as a share of each side."""
QUALITIES = (40, 80)


def garments(data: Path) -> list[Photo]:
    with zipfile.ZipFile(data / "clothing-128.zip") as archive:
        rows = csv.DictReader(io.StringIO(archive.read("images.csv").decode()))
        labels = {row["image"]: row["label"] for row in rows}
    photos = photo_sets.unzip(data / "clothing-128.zip")
    return [(labels[stem], it) for name, it in photos if (stem := Path(name).stem) in labels]


def in_folders(archive: str) -> Callable[[Path], list[Photo]]:
    return lambda data: [
        (Path(name).parent.name, image) for name, image in photo_sets.unzip(data / archive)
    ]


def digits(data: Path) -> list[Photo]:
    labels = gzip.decompress((data / "mnist/train-labels-idx1-ubyte.gz").read_bytes())[8:6008]
    pairs = zip(labels, photo_sets.digits(data), strict=False)
    return photo_sets.shuffled([(str(label), image) for label, (_, image) in pairs])


@dataclass(frozen=True)
class Subject:
    load: Callable[[Path], list[Photo]]
    size: tuple[int, int]
    absent: Sequence[str] = ()
    """The labels or colours that are taken from the samples, one at a time."""
    options: Sequence[str] = ()


SUBJECTS = {
    "garments": Subject(garments, (96, 128), ["Pants", "Shoes", "Dress", "T-Shirt", "red", "blue"]),
    "flowers": Subject(in_folders("flowers-128.zip"), (64, 64), ["sunflowers", "daisy"]),
    "cats": Subject(in_folders("cats-128.zip"), (32, 32)),
    "digits": Subject(digits, (28, 28), ["7"], ["--features=digits"]),
}


def disguised(image: Image.Image, random: np.random.Generator) -> Image.Image:
    """Shifted and compressed, and mirrored half of the time."""
    pixels, (width, height) = np.array(image), image.size
    right, down = (round(side * random.uniform(-SHIFT, SHIFT)) for side in image.size)
    columns = np.clip(np.arange(width) - right, 0, width - 1)
    rows = np.clip(np.arange(height) - down, 0, height - 1)
    shifted, jpeg = Image.fromarray(pixels[rows][:, columns]), io.BytesIO()
    moved = ImageOps.mirror(shifted) if random.random() < 0.5 else shifted
    moved.save(jpeg, "JPEG", quality=int(random.integers(*QUALITIES)))
    return Image.open(jpeg)


def is_of(photo: Photo, kind: str) -> bool:
    label, image = photo
    return kind == label or photo_metrics.colour_shares(np.array(image)[None]).get(kind) == 1


def faults(
    data: Sequence[Photo], unseen: Sequence[Photo], absent: Sequence[str]
) -> Iterator[tuple[str, list[Image.Image]]]:
    images, half, random = [it for _, it in unseen], len(unseen) // 2, np.random.default_rng(0)
    yield "none", images
    yield "half copies", [*images[:half], *(disguised(it, random) for _, it in data[:half])]
    for kind in absent:
        yield f"no {kind}", [photo[1] for photo in unseen if not is_of(photo, kind)]


def describe(kind: dict[str, Any], data: Sequence[Photo]) -> str:
    """A subject goes by the commonest label among its examples."""
    labels = Counter(data[int(Path(name).stem)][0] for name in kind["examples"])
    name = kind["name"] if kind["by"] == "colour" else labels.most_common(1)[0][0]
    return f"{name} ({kind['data']:.0%} to {kind['samples']:.1%})"


def save(images: Sequence[Image.Image], folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for number, image in enumerate(images):
        image.save(folder / f"{number:04}.png", compress_level=1)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=["tune", "report"], default="report")
    parser.add_argument("--only", nargs="+", choices=SUBJECTS, default=list(SUBJECTS))
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan, rows = Rwgan.from_arguments(args), []

    for name in args.only:
        subject, folder = SUBJECTS[name], args.folder / f"{args.part}-{name}"
        part = subject.load(args.data)[args.part == "report" :: 2]
        photos = [(label, ImageOps.fit(it.convert("RGB"), subject.size)) for label, it in part]
        data, unseen = photos[len(photos) // 3 :], photos[: len(photos) // 3]
        source = save([image for _, image in data], folder / "data")
        for fault, images in faults(data, unseen, subject.absent):
            samples = save(images, folder / fault)
            said = json.loads(rwgan.call("judge", source, samples, "--json", *subject.options))
            missing = ", ".join(describe(kind, data) for kind in said["kinds"] if kind["missing"])
            rows.append([name, fault, str(len(images)), f"{said['copies']:.1%}", missing])
    print(table(["images", "fault", "samples", "copies", "missing"], rows))


if __name__ == "__main__":
    main()
