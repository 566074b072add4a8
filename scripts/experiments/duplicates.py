"""Measures which altered copies of photos the screen finds, and lists its other finds.

    python -m scripts.experiments.duplicates runs/duplicates DATA

Look at the other finds in the `Near duplicates` of each page: the sets have real copies too.
"""

import argparse
import csv
import io
import shutil
from collections.abc import Callable
from pathlib import Path

from PIL import Image, ImageEnhance, ImageOps

from scripts.experiments.look_alikes import photos
from scripts.runs import Rwgan, table

COPIES = 20
SETS = {"garments": ("T-Shirt", "Longsleeve", "Pants"), "flowers": ("tulips", "daisy")}


def cropped(image: Image.Image, *shares: float) -> Image.Image:
    """Without these shares of its left, top, right and bottom."""
    left, top, right, bottom = (round(a * b) for a, b in zip(shares, image.size * 2, strict=True))
    return ImageOps.crop(image, (left, top, right, bottom))


CHANGES: dict[str, Callable[[Image.Image], Image.Image]] = {
    "mirrored": ImageOps.mirror,
    "turned by 90°": lambda it: it.rotate(90, expand=True),
    "turned by 180°": lambda it: it.rotate(180),
    "turned by 5°": lambda it: it.rotate(5, Image.Resampling.BICUBIC),
    "5% cut from each side": lambda it: cropped(it, 0.05, 0.05, 0.05, 0.05),
    "10% cut from each side": lambda it: cropped(it, 0.1, 0.1, 0.1, 0.1),
    "10% cut from two sides": lambda it: cropped(it, 0.1, 0.1, 0, 0),
    "mirrored, cut and brighter": lambda it: ImageEnhance.Brightness(
        ImageOps.mirror(cropped(it, 0.04, 0.02, 0.02, 0.04))
    ).enhance(1.05),
}


def measure(rwgan: Rwgan, originals: list[bytes], folder: Path) -> list[str]:
    shutil.rmtree(folder, ignore_errors=True)
    (source := folder / "photos").mkdir(parents=True)
    for number, photo in enumerate(originals):
        (source / f"{number:04}.jpg").write_bytes(photo)
    count = COPIES * len(CHANGES)
    chosen = range(len(originals))[:: len(originals) // count][:count]
    for place, number in enumerate(chosen):
        change = [*CHANGES.values()][place % len(CHANGES)]
        change(Image.open(io.BytesIO(originals[number]))).save(source / f"{number:04}x.jpg")

    rwgan.call("outliers", source, f"--out={folder / 'table.csv'}")
    rows = csv.DictReader((folder / "table.csv").read_text().splitlines())
    near = {row["name"]: row["duplicate_of"] for row in rows if row["duplicate"] == "near"}
    found = [near.get(f"{number:04}x.jpg") == f"{number:04}.jpg" for number in chosen]
    others = sum(copy[:4] != original[:4] for copy, original in near.items())
    each = [f"{sum(found[at :: len(CHANGES)])} of {COPIES}" for at in range(len(CHANGES))]
    return [*each, f"{others} among {len(originals):,}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=["tune", "report"], default="report")
    Rwgan.add_arguments(parser)
    args = parser.parse_args()

    columns = [[*CHANGES, "other finds"]]
    for name, kinds in SETS.items():
        members = (it for kind in kinds for it in photos(args.data, args.part)[kind])
        originals = [archive.read(member) for archive, member in members]
        folder = args.folder / f"{args.part}-{name}"
        columns.append(measure(Rwgan.from_arguments(args), originals, folder))
    print(table(["copy", *SETS], list(zip(*columns, strict=True))))


if __name__ == "__main__":
    main()
