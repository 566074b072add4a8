"""Time the import of a folder of CelebA-sized JPEGs, against Pillow and as the folder grows.

    pip install numpy pillow
    python -m scripts.bench.importing make FOLDER --photo PHOTO.jpg
    python -m scripts.bench.importing versus FOLDER
    python -m scripts.bench.importing scale FOLDER

Linux only, as memory is read from /proc.
"""

import argparse
import io
import os
import random
import re
import statistics
import subprocess
import tempfile
import time
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from PIL import Image

WIDTH, HEIGHT = 178, 218
# Each folder holds the one before it.
FOLDERS = {
    "200k/100k/50k/10k": 10_000,
    "200k/100k/50k": 50_000,
    "200k/100k": 100_000,
    "200k": 200_000,
}
DISTINCT = 1000


def make(root: Path, photo: Path) -> None:
    """Crops of one photograph, at CelebA's size and JPEG quality."""
    draw = random.Random(0)
    whole = Image.open(photo).convert("RGB")
    crops = []
    for _ in range(DISTINCT):
        scale = draw.uniform(0.4, 0.9) * min(whole.width / WIDTH, whole.height / HEIGHT)
        left = draw.uniform(0, whole.width - scale * WIDTH)
        top = draw.uniform(0, whole.height - scale * HEIGHT)
        box = (left, top, left + scale * WIDTH, top + scale * HEIGHT)
        crop = io.BytesIO()
        whole.resize((WIDTH, HEIGHT), box=box).save(crop, "JPEG", quality=75)
        crops.append(crop.getvalue())
    first = 0
    for folder, count in FOLDERS.items():
        (root / folder).mkdir(parents=True, exist_ok=True)
        for index in range(first, count):
            (root / folder / f"{index:06}.jpg").write_bytes(crops[index % DISTINCT])
        first = count
    print(f"{first} files of {statistics.mean(map(len, crops)):.0f} bytes on average")


def fit(path: Path, size: int) -> bytes:
    """Resize and crop in one call, so that Pillow computes no pixel that is cropped away."""
    with Image.open(path) as image:
        rows = size * image.height // image.width
        top, step = round((rows - size) / 2), image.height / rows
        box = (0, top * step, image.width, (top + size) * step)
        return image.resize((size, size), Image.Resampling.BICUBIC, box).tobytes()


def pillow(folder: Path, size: int, out: Path) -> float:
    start = time.perf_counter()
    with Pool(len(os.sched_getaffinity(0))) as pool, out.open("wb") as file:
        file.writelines(pool.imap(partial(fit, size=size), sorted(folder.iterdir()), 128))
        file.flush()
        os.fsync(file.fileno())
    return time.perf_counter() - start


def rwgan(binary: Path, cache: str, size: int, *arguments: str | Path) -> tuple[float, float]:
    """Seconds, and the peak of resident memory that is not a mapped file, in MB."""
    command = [binary, "data", *arguments, f"--size={size}", "--channels=3"]
    start, heap = time.perf_counter(), 0
    environment = os.environ | {"RWGAN_CACHE": cache}
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, env=environment, stdout=quiet, stderr=quiet) as process:
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text()
            heap = max([heap, *map(int, re.findall(r"RssAnon:\s+(\d+)", status))])
            time.sleep(0.005)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, heap * 1024 / 1e6


def versus(root: Path, binary: Path, size: int) -> None:
    folder = root / next(iter(FOLDERS))
    ours, theirs = [], []
    for _ in range(5):
        with tempfile.TemporaryDirectory(dir=root) as scratch:
            raw, exported = Path(scratch, "pillow.raw"), Path(scratch, "rwgan.npy")
            theirs.append(pillow(folder, size, raw))
            ours.append(rwgan(binary, scratch, size, "inspect", folder)[0])
            rwgan(binary, scratch, size, "export", folder, "--out", exported)
            a, b = np.fromfile(raw, np.uint8), np.load(exported).ravel()
            difference = (np.maximum(a, b) - np.minimum(a, b)).max()
    for name, seconds in [("Pillow", theirs), ("rwgan", ours)]:
        print(
            f"{name}: {statistics.median(seconds):.2f} s ({min(seconds):.2f} to {max(seconds):.2f})"
        )
    ratio = statistics.median(theirs) / statistics.median(ours)
    print(f"ratio {ratio:.2f}; pixels differ by at most {difference}")


def scale(root: Path, binary: Path, size: int) -> None:
    for folder, count in list(FOLDERS.items())[1:]:
        with tempfile.TemporaryDirectory(dir=root) as cache:
            first, heap = rwgan(binary, cache, size, "inspect", root / folder)
            second, _ = rwgan(binary, cache, size, "inspect", root / folder)
        print(f"{count} files: {first:.1f} s, heap {heap:.0f} MB, second start {second:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["make", "versus", "scale"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--photo", type=Path, help="any photograph, for `make`")
    parser.add_argument("--rwgan", type=Path, default=Path("target/release/rwgan"))
    parser.add_argument("--size", type=int, default=64)
    arguments = parser.parse_args()
    if arguments.action != "make":
        action = versus if arguments.action == "versus" else scale
        action(arguments.folder, arguments.rwgan, arguments.size)
    elif arguments.photo:
        make(arguments.folder, arguments.photo)
    else:
        parser.error("`make` needs --photo")


if __name__ == "__main__":
    main()
