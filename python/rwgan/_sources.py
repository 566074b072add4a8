"""Arrays as files, which are all that the library reads."""

import hashlib
import os
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from . import _native

StrPath = str | os.PathLike[str]
Source = StrPath | ArrayLike
"""A path, the name of a dataset, or an array of images such as uint8 `[N, H, W, C]`."""


def path_of(source: Source, labels: ArrayLike | None = None) -> StrPath:
    """An array is kept in the cache under its hash, where a run finds it again when it resumes."""
    if isinstance(source, str | os.PathLike):
        if labels is not None:
            raise TypeError("a path has its own labels; pass labels=True")
        return source
    given = {"images": source} | ({} if labels is None else {"labels": labels})
    arrays = {name: np.ascontiguousarray(array) for name, array in given.items()}
    digest = hashlib.sha256()
    for name, array in arrays.items():
        if array.dtype.kind not in "biuf":
            raise TypeError(f"{name} must be an array of numbers, not of {array.dtype}")
        digest.update(f"{array.dtype.str}{array.shape}".encode())
        digest.update(array.data)
    folder = _native.cache_folder() / "images" / f"array-{digest.hexdigest()[:32]}"
    folder.mkdir(parents=True, exist_ok=True)
    for name, array in arrays.items():
        if not (file := folder / f"{name}.npy").exists():
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                np.save(draft := Path(scratch) / file.name, array)
                draft.replace(file)
    return folder / "images.npy"
