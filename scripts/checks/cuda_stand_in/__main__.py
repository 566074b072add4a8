"""Trains each preset against the stand-in for NVIDIA's driver, and assembles every kernel it gets.

    python -m scripts.checks.cuda_stand_in RWGAN TOOLKIT FOLDER

`scripts/checks/cuda.sh` builds and installs what this needs. It shows that the kernels compile, and
what a step asks of the driver. It shows neither results nor speed.
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from scripts.runs import table

PRESETS = [
    "quickstart",
    "mnist",
    "recommended",
    "auto-grey",
    "cifar10",
    "folder",
    "auto-pixels",
    "celeba",
    "auto",
]
STEPS = 20
"""A whole number of every preset's cycles."""
NEVER = 10**6
QUIET = {
    "screen.enabled": "false",
    "evaluation.every": 0,
    "train.log_every": NEVER,
    "train.sample_every": NEVER,
    "train.checkpoint_every": NEVER,
    "data.reuse_outliers": "true",
    "contamination.source": "uniform-noise",
    "contamination.fraction": 0.1,
}
UNTILED = ("direct_conv", "conv_transpose2d_direct")
"""Burn's convolutions without a matrix product."""
EXTRAS = {"celeba": {"penalty.path_length_after": 0, "penalty.path_length_every": 4}}

Settings = dict[str, object]


@dataclass(frozen=True)
class Machine:
    rwgan: Path
    toolkit: Path
    folder: Path

    def prepare(self) -> None:
        for name in ["kernels", "photos"]:
            (self.folder / name).mkdir(parents=True, exist_ok=True)
        source, library = Path(__file__).with_name("driver.c"), self.folder / "libcuda.so"
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", library], check=True)
        draw = random.Random(0)
        for number in range(500):
            image = b"P6 128 128 255\n" + draw.randbytes(128 * 128 * 3)
            (self.folder / "photos" / f"{number}.ppm").write_bytes(image)

    def train(
        self, preset: str, settings: Settings, *options: str, **variables: str
    ) -> subprocess.CompletedProcess[str]:
        if "--resume" not in options:
            shutil.rmtree(self.folder / "run", ignore_errors=True)
        libraries = f"{self.folder}:{os.environ.get('LD_LIBRARY_PATH', '')}"
        environment = os.environ | {
            "LD_LIBRARY_PATH": libraries,
            "CUDA_PATH": str(self.toolkit),
            "STAND_IN_FOLDER": str(self.folder / "kernels"),
            "RWGAN_CACHE": str(self.folder / "cache"),
        }
        environment.pop("RUST_BACKTRACE", None)
        settings = QUIET | {"data.source": "photos", "train.steps": STEPS} | settings
        overrides = [f"--set={key}={value}" for key, value in settings.items()]
        device = [] if any(it.startswith("--device") for it in options) else ["--device=cuda"]
        return subprocess.run(
            [self.rwgan, "train", preset, "--out=run", *device, *overrides, *options],
            cwd=self.folder,
            env=environment | variables,
            capture_output=True,
            text=True,
            check=False,
        )

    def calls(self) -> list[list[str]]:
        return [line.split() for line in (self.folder / "kernels/calls").read_text().splitlines()]

    def count(self, preset: str, settings: Settings) -> Counter[str]:
        result = self.train(preset, settings)
        require(result.returncode == 0, f"{preset} failed:\n{result.stderr}")
        counts, seen = Counter[str](), set()
        for kind, *facts in self.calls():
            counts[kind] += 1
            if kind == "upload":
                counts["bytes"] += int(facts[0])
                counts["repeated"] += facts[1] in seen
                seen.add(facts[1])
            elif kind == "launch":
                counts["untiled"] += facts[0].startswith(UNTILED)
        return counts


def require(holds: bool, problem: str) -> None:
    if not holds:
        sys.exit(problem)


def measure(machine: Machine, preset: str) -> dict[str, float]:
    """What a step adds: the difference between two runs, after one that fills the cache."""
    _, short, long = (
        machine.count(preset, {**EXTRAS.get(preset, {}), "train.steps": steps})
        for steps in (STEPS, STEPS, 2 * STEPS)
    )
    keys = ["launch", "untiled", "bytes", "repeated", "wait", "fence"]
    return {key: (long[key] - short[key]) / STEPS for key in keys}


def check_failures(machine: Machine) -> None:
    def fails(words: str, *options: str, **variables: str) -> None:
        result = machine.train("quickstart", {"train.steps": 2 * STEPS}, *options, **variables)
        is_clear = result.returncode == 1 and words in result.stderr
        require(is_clear, f"with {variables}, expected '{words}', but got:\n{result.stderr}")

    fails("driver was not found", LD_LIBRARY_PATH=os.environ.get("LD_LIBRARY_PATH", ""))
    fails("driver 525 or newer", STAND_IN_VERSION="11040")
    fails("set CUDA_PATH", CUDA_PATH="/nowhere")
    fails("busy", STAND_IN_BUSY="0")
    other = machine.train("quickstart", {}, "--device=cuda:1", STAND_IN_BUSY="0")
    require(other.returncode == 0 and ["open", "0"] not in machine.calls(), "cuda:0 was opened")

    def checkpoints() -> dict[str, bytes]:
        return {it.name: it.read_bytes() for it in (machine.folder / "run/checkpoints").iterdir()}

    before = checkpoints()
    for megabytes in (0, 10, 25):
        fails("train.micro_batch", "--resume", STAND_IN_MEMORY=str(megabytes << 20))
        require(checkpoints() == before, "running out of memory changed the checkpoints")

    streams = [machine.count("quickstart", {"objective.drop_every": it})["stream"] for it in (0, 5)]
    require(streams[0] == streams[1], "each period between drops opens a stream")


def assemble(machine: Machine) -> int:
    def ptxas(kernel: Path) -> None:
        command = [machine.toolkit / "bin/ptxas", "-arch=sm_70", kernel, "-o"]
        if not (cubin := kernel.with_suffix(".cubin")).exists():
            subprocess.run([*map(str, command), str(cubin)], check=True)

    kernels = sorted((machine.folder / "kernels").glob("*.ptx"))
    require(bool(kernels), "the driver received no kernel")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return len(list(pool.map(ptxas, kernels)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ["rwgan", "toolkit", "folder"]:
        parser.add_argument(name, type=lambda text: Path(text).resolve())
    parser.add_argument("--only", nargs="+", choices=PRESETS, default=PRESETS)
    parser.add_argument("--count-only", action="store_true", help="for a build of another commit")
    args = parser.parse_args()
    machine = Machine(args.rwgan, args.toolkit, args.folder)
    machine.prepare()

    steps = {}
    for preset in args.only:
        steps[preset] = measure(machine, preset)
        print(preset, steps[preset], file=sys.stderr)
    rows = [[name, *(f"{value:,.2f}" for value in it.values())] for name, it in steps.items()]
    print(table(["a step", "launches", "untiled", "bytes up", "repeats", "waits", "fences"], rows))
    if args.count_only:
        return
    for preset, step in steps.items():
        require(step["untiled"] == 0, f"{preset} launches an untiled convolution")
        require(step["repeated"] == 0, f"{preset} uploads the same values twice")
        require(step["wait"] == 0, f"{preset} waits for the device between log lines")
    check_failures(machine)
    print(f"{assemble(machine)} kernels assembled for sm_70")


if __name__ == "__main__":
    main()
