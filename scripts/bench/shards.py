"""Time the import of Parquet files and tar shards, against Hugging Face `datasets`.

    pip install datasets numpy pillow pyarrow
    python -m scripts.bench.shards FOLDER PHOTOS.zip

It writes sets of 10,000 and 100,000 JPEGs into FOLDER, by repeating those of the zip. Linux only.
"""

import argparse
import io
import itertools
import os
import statistics
import tarfile
import tempfile
import time
import zipfile
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import datasets
import pyarrow as pa
import pyarrow.parquet as pq
from PIL import Image, ImageOps

from scripts.bench.importing import rwgan

SIZE = 64
ROWS = 10_000
SHARDS = 4
ROW_GROUP = 100
"""What `push_to_hub` gives a set of images."""


def make(folder: Path, kind: str, rows: int, photos: list[bytes]) -> None:
    folder.mkdir(parents=True)
    files = itertools.cycle(photos)
    for number in range(SHARDS):
        part = list(itertools.islice(files, rows // SHARDS))
        if kind == "parquet":
            images = pa.table({"image": [{"bytes": file, "path": ""} for file in part]})
            schema = datasets.Features({"image": datasets.Image()}).arrow_schema
            pq.write_table(images.cast(schema), folder / f"train-{number}.parquet", ROW_GROUP)
            continue
        with tarfile.open(folder / f"{number}.tar", "w") as shard:
            for key, file in enumerate(part):
                header = tarfile.TarInfo(f"{number}{key:06}.jpg")
                header.size = len(file)
                shard.addfile(header, io.BytesIO(file))


def stream(kind: str, shard: Path) -> bytes:
    rows = datasets.load_dataset(kind, data_files=str(shard), split="train", streaming=True)
    images = (row["image" if kind == "parquet" else "jpg"].convert("RGB") for row in rows)
    fit = partial(ImageOps.fit, size=(SIZE, SIZE), method=Image.Resampling.BICUBIC)
    return b"".join(fit(image).tobytes() for image in images)


def peer(folder: Path, kind: str) -> float:
    """One process a core streams the shards, which is faster than `map`. Nothing is written."""
    start = time.perf_counter()
    with Pool(len(os.sched_getaffinity(0))) as pool:
        parts = pool.map(partial(stream, kind), sorted(folder.iterdir()), 1)
    if sum(map(len, parts)) != ROWS * SIZE * SIZE * 3:
        raise RuntimeError("`datasets` did not read every image")
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("photos", type=Path)
    parser.add_argument("--rwgan", type=Path, default=Path("target/release/rwgan"))
    args = parser.parse_args()
    with zipfile.ZipFile(args.photos) as archive:
        photos = [archive.read(name) for name in archive.namelist() if name.endswith(".jpg")]

    def ours(folder: Path) -> tuple[float, float]:
        with tempfile.TemporaryDirectory(dir=args.folder) as cache:
            return rwgan(args.rwgan, cache, SIZE, "inspect", folder)

    for kind in ["parquet", "webdataset"]:
        sets = {rows: args.folder / f"{kind}-{rows}" for rows in [ROWS, 10 * ROWS]}
        for rows, folder in sets.items():
            if not folder.exists():
                make(folder, kind, rows, photos)
        turns = [(peer(sets[ROWS], kind), *ours(sets[ROWS])) for _ in range(3)]
        theirs, seconds, heap = map(statistics.median, zip(*turns, strict=True))
        print(f"{kind}: datasets {theirs:.2f} s, rwgan {seconds:.2f} s in {heap:.0f} MB")
        print("  ten times the rows: {:.1f} s in {:.0f} MB".format(*ours(sets[10 * ROWS])))


if __name__ == "__main__":
    main()
