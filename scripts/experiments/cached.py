"""The screen's features of some images, read from rwgan's cache as `docs/formats.md` describes."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xxhash
from numpy.typing import NDArray
from PIL import Image

Features = NDArray[np.float32]

KEY_BYTES = 16
WIDTHS = {"dinov2": 384, "resnet18": 960, "siglip": 768}


def cached_features(images: Iterable[Image.Image], network: str) -> Features:
    """The `images` must have been screened, as the squares that they are."""
    cache, width = (
        Path(os.environ.get("RWGAN_CACHE", Path.home() / ".cache/rwgan")),
        WIDTHS[network],
    )
    known = {}
    for file in cache.glob(f"features/each-v1-{network}*/*.f32"):
        raw = file.read_bytes()
        count = len(raw) // (KEY_BYTES + 4 * width)
        rows = np.frombuffer(raw, np.float32, offset=KEY_BYTES * count).reshape(count, width)
        for at, row in enumerate(rows):
            known[int.from_bytes(raw[at * KEY_BYTES :][:KEY_BYTES], "little")] = row
    keys = (
        xxhash.xxh3_128_intdigest(image.convert("RGB").tobytes()) ^ (image.width << 64 | 3)
        for image in images
    )
    return np.array([known[key] for key in keys])
