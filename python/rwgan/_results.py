"""What the jobs return."""

import io
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._sources import StrPath

MOST_SHOWN = 100


class Error(Exception):
    """A job failed. The message is the command's."""

    __module__ = "rwgan"


class UsageError(Error, ValueError):
    """A job was asked for something impossible. The command would exit with status 2."""

    __module__ = "rwgan"


class Images(np.ndarray[Any, np.dtype[np.uint8]]):
    """An array of uint8 `[N, H, W, C]`, of which a notebook shows the first 100 as a grid."""

    def _repr_png_(self) -> bytes | None:
        is_picture = self.ndim in (3, 4) and self.shape[-1] in (1, 3) and self.dtype == np.uint8
        if not is_picture or not self.size:
            return None
        height, width, channels = self.shape[-3:]
        shown = self.reshape(-1, height, width, channels)[:MOST_SHOWN]
        columns = math.isqrt(len(shown) - 1) + 1
        return _native.grid_png(shown.tobytes(), (height, width, channels), columns)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        # Arithmetic gives plain arrays and numbers.
        return array.view(np.ndarray)[()]


class Model:
    """A trained generator. It keeps its weights, even if its run trains on."""

    def __init__(self, path: StrPath, device: str = "auto") -> None:
        self._generator = _native.Generator(path, device)
        self.path = Path(path).absolute()
        """The run, checkpoint or file that it was loaded from."""
        self.shape = self._generator.shape
        """The height, width and channels of its images."""
        self.classes = self._generator.classes
        """The names of its classes, if it has any."""
        self.latent_width = self._generator.latent_width
        """The length of a row for `generate`."""
        self.step = self._generator.step
        """The step of training that it comes from."""

    def __repr__(self) -> str:
        return f"<rwgan.Model of {str(self.path)!r}, step {self.step}, shape {self.shape}>"

    def sample(
        self,
        count: int | None = None,
        seed: int = 0,
        *,
        class_name: str | None = None,
        truncation: float = 1.0,
    ) -> Images:
        """What `rwgan sample` draws: by default 64 images, with any classes in turns."""
        return self._images(self._generator.sample(count, seed, class_name, truncation))

    def generate(self, latents: ArrayLike, *, truncation: float = 1.0) -> Images:
        """The images of `[N, latent_width]` normal numbers. With classes, each row ends one-hot."""
        np.save(file := io.BytesIO(), np.ascontiguousarray(latents, np.float32))
        return self._images(self._generator.generate(file.getvalue(), truncation))

    def export(self, out: StrPath, *, truncation: float = 1.0) -> None:
        """Writes an ONNX file, as `rwgan export` does."""
        self._generator.export(out, truncation)

    def _images(self, pixels: bytearray) -> Images:
        return np.frombuffer(pixels, np.uint8).reshape(-1, *self.shape).view(Images)


@dataclass(frozen=True, eq=False, repr=False)
class Screening:
    """A verdict on each image, in the order of the source."""

    name: NDArray[np.str_]
    score: NDArray[np.float32]
    """How suspect it is. Above 1, it is left out."""
    outlier: NDArray[np.bool_]
    reason: NDArray[np.str_]
    suggested_label: NDArray[np.object_]
    """With labels, the class that fits better than its own, or else None."""
    questions: NDArray[np.intp]
    """The indices of the images whose answers would help most."""

    def __len__(self) -> int:
        return len(self.name)

    def __repr__(self) -> str:
        return f"<rwgan.Screening: {self.outlier.sum():,} of {len(self):,} images are outliers>"

    def to_pandas(self) -> Any:
        """A `DataFrame` with a row for each image."""
        import pandas

        return pandas.DataFrame({key: it for key, it in vars(self).items() if key != "questions"})


class Judgement(dict[str, Any]):
    """The fields of `rwgan judge --json`. It prints as the command does."""

    def __init__(self, fields: dict[str, Any], words: str) -> None:
        super().__init__(fields)
        self._words = words

    def __repr__(self) -> str:
        return self._words

    def to_pandas(self) -> Any:
        """A `DataFrame` with a row for each kind of image."""
        import pandas

        return pandas.DataFrame(self["kinds"])
