"""Screens a small and a large set from nothing, and gives the time and the peak memory of each.

    python -m scripts.bench.scale runs/scale DATA --counts 10000 100000

The images are random crops of the flowers and garments, at 64 px, in ten classes. Each set is then
screened again with labels and words, whose own features are all that is not cached by then.
"""

import argparse
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from PIL import Image

from scripts.experiments.photo_sets import unzip
from scripts.runs import Rwgan, table

SIDE = 64
CLASSES = 10


def write_crops(folder: Path, data: Path, count: int) -> Path:
    photos = [it for name in ["flowers", "clothing"] for _, it in unzip(data / f"{name}-128.zip")]
    random, crops = np.random.default_rng(count), np.empty((count, SIDE, SIDE, 3), np.uint8)
    for crop, number in zip(crops, random.integers(len(photos), size=count), strict=True):
        photo = photos[number]
        side = random.uniform(0.5, 1) * min(photo.size)
        left, top = (random.uniform(0, length - side) for length in photo.size)
        box = (left, top, left + side, top + side)
        crop[:] = photo.convert("RGB").resize((SIDE, SIDE), Image.Resampling.BICUBIC, box)
    folder.mkdir(parents=True)
    np.save(folder / "images.npy", crops)
    brightness = crops.reshape(count, -1).mean(1, np.float32)
    np.save(folder / "labels.npy", brightness.argsort().argsort() * CLASSES // count)
    return folder / "images.npy"


def cost(command: list[str]) -> list[str]:
    """Its seconds on the processor, and its peak memory without and with the mapped images.

    The peak that `wait4` reports would include this script's own.
    """
    peaks = {"RssAnon": 0, "VmHWM": 0}
    with subprocess.Popen(command, stdout=sys.stderr) as process:
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            status = Path(f"/proc/{process.pid}/status").read_text()
            for name, kilobytes in re.findall(r"(RssAnon|VmHWM):\s+(\d+)", status):
                peaks[name] = max(peaks[name], 1024 * int(kilobytes))
            time.sleep(0.1)
    if ended[1]:
        sys.exit(f"{' '.join(command)} failed")
    seconds = ended[2].ru_utime + ended[2].ru_stime
    return [f"{seconds:.0f}", *(f"{it / 1e9:.2f}" for it in peaks.values())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a new one")
    parser.add_argument("data", type=Path)
    parser.add_argument("--counts", nargs="+", type=int, default=[10_000, 100_000])
    parser.add_argument("--most-described", type=int, default=10_000)
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan = Rwgan.from_arguments(args)
    guided = [
        "--labels",
        "--about=a flower or a garment",
        f"--most-described={args.most_described}",
    ]

    rows = []
    for count in args.counts:
        source = write_crops(folder := args.folder / str(count), args.data, count)
        os.environ["RWGAN_CACHE"] = str(folder / "cache")
        for name, options in {"plain": [], "again": guided}.items():
            command = rwgan.command("outliers", source, f"--out={folder / name}.csv", *options)
            rows.append([f"{count:,}", name, *cost(command)])
            print(rows[-1], file=sys.stderr)
    print(table(["images", "", "CPU seconds", "peak GB", "with the mapped images"], rows))


if __name__ == "__main__":
    main()
