"""rwgan's random streams: ChaCha8, keyed by a seed, a purpose and an index."""

import itertools
import math
import struct
from collections.abc import Iterator

import numpy as np

MASK = 0xFFFF_FFFF
COLUMNS = [(0, 4, 8, 12), (1, 5, 9, 13), (2, 6, 10, 14), (3, 7, 11, 15)]
DIAGONALS = [(0, 5, 10, 15), (1, 6, 11, 12), (2, 7, 8, 13), (3, 4, 9, 14)]


def block(start: list[int]) -> list[int]:
    state = start.copy()
    for a, b, c, d in 4 * (COLUMNS + DIAGONALS):
        for x, y, z, turn in [(a, b, d, 16), (c, d, b, 12), (a, b, d, 8), (c, d, b, 7)]:
            state[x] = (state[x] + state[y]) & MASK
            mixed = state[z] ^ state[x]
            state[z] = (mixed << turn | mixed >> 32 - turn) & MASK
    return [(a + b) & MASK for a, b in zip(state, start, strict=True)]


def uniforms(seed: int, purpose: str, index: int) -> Iterator[float]:
    key = b"expand 32-byte k" + struct.pack("<QQ16s", seed, index, purpose.encode())
    for counter in itertools.count():
        for word in block([*struct.unpack("<12I", key), counter, 0, 0, 0]):
            yield (word >> 8) / 2**24


def normals(stream: Iterator[float], count: int) -> list[float]:
    """By Marsaglia's polar method, which accepts or rejects a point in single precision."""
    values: list[float] = []
    while len(values) < count:
        x, y = (np.float32(2 * next(stream) - 1) for _ in range(2))
        if 0 < (square := float(x * x + y * y)) < 1:
            scale = math.sqrt(-2 * math.log(square) / square)
            values += [float(x) * scale, float(y) * scale]
    return values[:count]
