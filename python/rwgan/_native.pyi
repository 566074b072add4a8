from pathlib import Path
from typing import final

from ._sources import StrPath

__all__ = [
    "VERSION",
    "Generator",
    "cache_folder",
    "distance",
    "grid_png",
    "judge",
    "main",
    "report_to_python",
    "screen",
    "train",
]

VERSION: str

@final
class Generator:
    def __new__(cls, path: StrPath, device: str) -> Generator: ...
    @property
    def shape(self) -> tuple[int, int, int]: ...
    @property
    def classes(self) -> list[str]: ...
    @property
    def latent_width(self) -> int: ...
    @property
    def step(self) -> int: ...
    def sample(
        self, count: int | None, seed: int, class_name: str | None, truncation: float
    ) -> bytearray: ...
    def export(self, out: StrPath, truncation: float) -> None: ...
    def generate(self, latents: bytes, truncation: float) -> bytearray: ...

def screen(source: StrPath, hints: dict[str, object], device: str) -> str: ...
def train(
    config: StrPath | None,
    overrides: list[str],
    out: StrPath | None,
    resume: bool,
    start: StrPath | None,
    device: str,
) -> Path: ...
def judge(
    data: StrPath | None,
    samples: StrPath,
    measure: dict[str, object],
    models: list[tuple[Path, Generator]],
    device: str,
) -> tuple[str, str]: ...
def distance(
    sides: tuple[StrPath, StrPath],
    options: list[tuple[str, str]],
    models: list[tuple[Path, Generator]],
    device: str,
) -> float: ...
def grid_png(pixels: bytes, shape: tuple[int, int, int], columns: int) -> bytes: ...
def cache_folder() -> Path: ...
def report_to_python() -> None: ...
def main(arguments: list[str]) -> int: ...
