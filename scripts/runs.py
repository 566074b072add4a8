"""Drives the rwgan binary for experiments that may be stopped and started again.

Only the standard library is needed. A command that fails ends the script with its exit status.
"""

import argparse
import hashlib
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

Settings = Mapping[str, object]
"""Config keys and their values, as for `--set`."""


@dataclass(frozen=True)
class Rwgan:
    """The binary, and where it computes."""

    binary: str = "target/release/rwgan"
    device: str = "auto"
    threads: int | None = None

    @classmethod
    def add_arguments(cls, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--rwgan", default=cls.binary, help="the binary (default: %(default)s)")
        parser.add_argument("--device", default=cls.device, help="auto, cpu, wgpu[:N] or cuda[:N]")
        parser.add_argument("--threads", type=int, help="CPU threads (default: one for each core)")

    @classmethod
    def from_arguments(cls, args: argparse.Namespace) -> "Rwgan":
        return cls(args.rwgan, args.device, args.threads)

    def call(self, *arguments: str | Path) -> str:
        """Runs a command and returns its output. Its progress and errors go to the terminal."""
        return _output_of(self.command(*arguments))

    def command(self, *arguments: str | Path) -> list[str]:
        threads = [] if self.threads is None else [f"--threads={self.threads}"]
        return [self.binary, *threads, *map(str, arguments)]

    def check(self, config: str, settings: Settings) -> None:
        """Fails now if a config is wrong or its data is missing, and fetches what it needs."""
        with tempfile.TemporaryDirectory() as folder:
            out = f"--out={Path(folder) / 'image.npy'}"
            self.call("data", "mix", config, *_overrides(settings), "--count=1", out)

    def train(self, run: Path, config: str, settings: Settings, *options: str) -> Path:
        """Starts or continues a run, and returns its model. One with other settings is refused."""
        options = (*options, f"--out={run}", "--resume", self._device)
        self.call("train", config, *_overrides(settings), *options)
        return run / "generator.safetensors"

    def train_in_stages(
        self, run: Path, config: str, settings: Settings, steps: Sequence[int], *options: str
    ) -> Iterator[Path]:
        """Trains to each of the rising `steps` in turn, and yields a lasting copy of its model."""
        for step in steps:
            copy = run / "models" / f"step-{step:08}.safetensors"
            # The last stage is never skipped, so that a finished run's settings are checked too.
            if not copy.exists() or step == steps[-1]:
                model = self.train(run, config, {**settings, "train.steps": step}, *options)
                _replace(copy, model.read_bytes())
            yield copy

    def fid(self, reference: str | Path, samples: str | Path, *options: str) -> dict[str, Any]:
        """The fields of `rwgan fid --json`."""
        return json.loads(self.call("fid", reference, samples, *options, "--json", self._device))

    def score(self, reference: str | Path, model: Path, *options: str) -> dict[str, Any]:
        """`fid` of a model file, remembered. The reference is known by its name alone."""
        question = ["fid", str(reference), *options]
        return remember(model, question, lambda: self.fid(reference, model, *options))

    def auroc(self, model: Path) -> float | None:
        """How well the run of a model ranks its injected outliers, if it has any. Remembered."""

        def rank() -> float | None:
            with tempfile.TemporaryDirectory() as folder:
                out = f"--out={Path(folder) / 'outliers.csv'}"
                said = self.call("outliers", model.parent, out, self._device)
            found = re.search(r"AUROC (\d\.\d+)", said)
            return float(found[1]) if found else None

        return remember(model, ["auroc"], rank)

    @property
    def _device(self) -> str:
        return f"--device={self.device}"


def remember(model: Path, question: Sequence[str], answer: Callable[[], T]) -> T:
    """Calls `answer` once for each question and content of `model`, and keeps its JSON beside it.

    Each answer has its own file, so several scripts can work in one folder at once.
    """
    key = {"model": hashlib.sha256(model.read_bytes()).hexdigest(), "question": list(question)}
    name = hashlib.sha256(json.dumps(key).encode()).hexdigest()[:16]
    file = model.parent / "results" / f"{name}.json"
    if not file.exists():
        _replace(file, json.dumps({**key, "answer": answer()}, indent=2).encode())
    return json.loads(file.read_bytes())["answer"]


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A Markdown table whose columns also line up in a terminal."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _overrides(settings: Settings) -> Iterator[str]:
    for key, value in settings.items():
        yield f"--set={key}={json.dumps(value) if isinstance(value, bool | list) else value}"


def _replace(path: Path, content: bytes) -> None:
    """Writes a file that is whole or absent, whenever the script is killed."""
    path.parent.mkdir(exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def _output_of(command: list[str]) -> str:
    """Passes Ctrl-C and SIGTERM on and waits, where `subprocess.run` would lose the checkpoint."""
    try:
        child = subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8")
    except OSError as error:
        sys.exit(f"cannot run {command[0]}: {error.strerror}; build it, or name it with --rwgan")
    received: list[int] = []

    def stop(number: int, _frame: object) -> None:
        received.append(number)
        # The terminal has sent it the Ctrl-C too, and a second one would end it at once.
        child.terminate()

    handlers = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    output, _ = child.communicate()
    for number, handler in handlers.items():
        signal.signal(number, handler)

    if received:
        print("Run this script again with the same arguments to continue.", file=sys.stderr)
        sys.exit(128 + received[0])
    if child.returncode != 0:
        print(f"This command failed: {shlex.join(command)}", file=sys.stderr)
        sys.exit(max(child.returncode, 1))
    return output
