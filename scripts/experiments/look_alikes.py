"""Folders of real photos in which a fifth are look-alikes, such as jackets among T-shirts.

Every kind of photo is split in two by a hash of its name. The learner's settings were chosen on the
`tune` half of the garments alone. The garments' labels are their contributors', mistakes included.
"""

import csv
import io
import zipfile
import zlib
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

SHARE = 0.2
OTHER_GARMENTS = ("Pants", "Shoes", "Outwear", "Shorts", "Dress", "Hat", "Skirt")
OTHER_TOPS = ("Longsleeve", "Shirt", "Polo", "Undershirt", "Hoodie", "Blazer")
ARCHIVES = ("clothing-128.zip", "flowers-128.zip", "cifar10-jpeg-20k.zip")

Photo = tuple[zipfile.ZipFile, str]


@cache
def photos(data: Path, part: str) -> dict[str, list[Photo]]:
    """Each kind's photos in one part, in the order of their names."""
    kinds = defaultdict(list)
    for archive in (zipfile.ZipFile(data / name) for name in ARCHIVES):
        labels = {}
        for table in (name for name in archive.namelist() if name.endswith(".csv")):
            rows = csv.DictReader(io.TextIOWrapper(archive.open(table), "utf-8"))
            labels = {row["image"]: row["label"] for row in rows}
        for path in sorted(Path(name) for name in archive.namelist() if name.endswith(".jpg")):
            if zlib.crc32(path.name.encode()) % 2 == (part == "report"):
                kinds[labels.get(path.stem, path.parent.name)].append((archive, path.as_posix()))
    return kinds


@dataclass(frozen=True)
class Mixture:
    """At most `count` photos of the kind `clean`, which `about` describes, and others of `dirt`."""

    name: str
    clean: str
    about: str
    count: int
    dirt: tuple[str, ...]

    def save(self, data: Path, part: str, folder: Path, share: float = SHARE) -> set[str]:
        """Fills `folder` under names that do not give the kinds away, and returns the dirt's."""
        kinds = photos(data, part)
        clean = kinds[self.clean][: self.count]
        each = round(len(clean) * share / (1 - share) / len(self.dirt))
        chosen = clean + [photo for kind in self.dirt for photo in kinds[kind][:each]]
        names = [f"{it:04}.jpg" for it in np.random.default_rng(0).permutation(len(chosen))]
        folder.mkdir(parents=True, exist_ok=True)
        for (archive, member), name in zip(chosen, names, strict=True):
            if not (folder / name).exists():
                (folder / name).write_bytes(archive.read(member))
        return set(names[len(clean) :])


T_SHIRTS = Mixture("T-shirts + other garments", "T-Shirt", "a t-shirt", 500, OTHER_GARMENTS)
MIXTURES = [
    T_SHIRTS,
    Mixture("T-shirts + other tops", "T-Shirt", "a t-shirt", 500, OTHER_TOPS),
    Mixture("trousers + shorts, skirts", "Pants", "trousers", 320, ("Shorts", "Skirt")),
    # No photo of these kinds of mixture had a part in choosing the settings.
    Mixture("shoes + hats", "Shoes", "shoes", 200, ("Hat",)),
    Mixture("tulips + other flowers", "tulips", "tulips", 300, ("roses", "daisy", "sunflowers")),
    Mixture(
        "horses + other animals, 32 px", "horse", "a horse", 320, ("deer", "dog", "cat", "bird")
    ),
]
