"""Runs every command against the stand-in for NVIDIA's driver, and assembles every kernel it gets.

    python -m scripts.checks.cuda_stand_in RWGAN TOOLKIT FOLDER

`scripts/checks/cuda.sh` builds and installs what this needs. It shows that the kernels compile, and
what a step asks of the driver. It shows neither results nor speed.
"""

import argparse
import math
import os
import random
import re
import shutil
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from scripts.checks import seeded_weights
from scripts.runs import table

Settings = dict[str, object]

ARCHITECTURES = [70, 80, 90]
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
PHOTOS = {"few": 40, "photos": 64}
"""Training gets too few to be judged, which takes minutes in an unoptimised build."""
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
FOREIGN = ("matmul", "conv", "im2col", "shared_sum")
"""Burn's products, and its sum by atomic additions, whose order changes from run to run."""
EXTRAS = {
    "celeba": {"penalty.path_length_after": 0, "penalty.path_length_every": 4},
    "auto": {"data.size": 128},
}
MOST_SPILLED = 4
"""One register, which ptxas may give up to fit another block. CubeCL cannot tell it not to."""
MOST_BYTES = {"auto": 1_000_000}
VARIANTS: dict[str, Settings] = {
    **{it: {"objective.kind": it} for it in ["trimmed", "median-of-means", "chi-squared", "hinge"]},
    "micro-batches": {"train.micro_batch": 24},
    "dropping": {"objective.drop_every": 5},
    "f32": {"gpu_precision": "f32"},
    "bf16": {"gpu_precision": "bf16"},
}
"""Of `cifar10`."""


@dataclass(frozen=True)
class Machine:
    rwgan: Path
    toolkit: Path
    folder: Path
    architecture: int

    def prepare(self) -> None:
        # Features are cached, so each architecture has its own cache. Only the downloads are shared.
        downloads = self.folder.parents[1] / "downloads"
        for folder in [downloads, *(self.folder / it for it in ["kernels", "cache", *PHOTOS])]:
            folder.mkdir(parents=True, exist_ok=True)
        if not (link := self.folder / "cache/downloads").is_symlink():
            link.symlink_to(downloads)
        source, library = Path(__file__).with_name("driver.c"), self.folder / "libcuda.so"
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", library], check=True)
        # As a file it is not fitted, and so takes no steps to forecast its time.
        auto = subprocess.check_output([self.rwgan, "config", "auto"])
        (self.folder / "auto.toml").write_bytes(auto)
        draw = random.Random(0)
        for name, count in PHOTOS.items():
            for number in range(count):
                image = b"P6 128 128 255\n" + draw.randbytes(128 * 128 * 3)
                (self.folder / name / f"{number}.ppm").write_bytes(image)

    def run(self, *arguments: str, **variables: str) -> subprocess.CompletedProcess[str]:
        libraries = f"{self.folder}:{os.environ.get('LD_LIBRARY_PATH', '')}"
        environment = os.environ | {
            "LD_LIBRARY_PATH": libraries,
            "CUDA_PATH": str(self.toolkit),
            "STAND_IN_FOLDER": str(self.folder / "kernels"),
            "STAND_IN_SM": str(self.architecture),
            "RWGAN_GPU_TEST": "unproven",
            "RWGAN_CACHE": str(self.folder / "cache"),
        }
        environment.pop("RUST_BACKTRACE", None)
        device = [] if any(it.startswith("--device") for it in arguments) else ["--device=cuda"]
        return subprocess.run(
            [self.rwgan, *arguments, *device],
            cwd=self.folder,
            env=environment | variables,
            capture_output=True,
            text=True,
            check=False,
        )

    def train(
        self, preset: str, settings: Settings, *options: str, **variables: str
    ) -> subprocess.CompletedProcess[str]:
        if "--resume" not in options:
            shutil.rmtree(self.folder / "run", ignore_errors=True)
        settings = QUIET | {"data.source": "few", "train.steps": STEPS} | settings
        overrides = [f"--set={key}={value}" for key, value in settings.items()]
        config = "auto.toml" if preset == "auto" else preset
        return self.run("train", config, "--out=run", *overrides, *options, **variables)

    def calls(self) -> list[list[str]]:
        return [line.split() for line in (self.folder / "kernels/calls").read_text().splitlines()]

    def count(self, preset: str, settings: Settings) -> Counter[str]:
        self.require_replays(preset, self.train(preset, settings))
        counts, seen = Counter[str](), set()
        for kind, *facts in self.calls():
            counts[kind] += 1
            if kind == "upload":
                counts["bytes"] += int(facts[0])
                counts["repeated"] += facts[1] in seen
                seen.add(facts[1])
            elif kind == "launch":
                counts["plain"] += "replayed" not in facts
        return counts

    def require_replays(self, what: str, result: subprocess.CompletedProcess[str]) -> None:
        require(result.returncode == 0, f"{what} failed:\n{result.stderr}")
        calls = self.calls()
        refused = {facts[0] for kind, *facts in calls if kind == "refused"}
        require(not refused, f"{what} asks for this while it records: {refused}")
        is_replayed = ["replay"] in calls and "without replay" not in result.stderr
        require(is_replayed, f"{what} is not replayed:\n{result.stderr}")
        kernels = {facts[0] for kind, *facts in calls if kind == "launch" and "replayed" in facts}
        foreign = {it for it in kernels if any(name in it for name in FOREIGN)}
        require(not foreign, f"{what} launches {foreign}")


def require(holds: bool, problem: str) -> None:
    if not holds:
        sys.exit(problem)


def measure(machine: Machine, preset: str) -> dict[str, float]:
    """What a step adds: the difference between two runs, after one that fills the cache."""
    # Its steps are all alike, and slow.
    cycle = 4 if preset == "auto" else STEPS
    _, short, long = (
        machine.count(preset, {**EXTRAS.get(preset, {}), "train.steps": steps})
        for steps in (cycle, cycle, 2 * cycle)
    )
    keys = ["launch", "plain", "replay", "bytes", "repeated", "wait", "fence"]
    return {key: (long[key] - short[key]) / cycle for key in keys}


def run_commands(machine: Machine, presets: list[str]) -> None:
    """Everything that uses a device. The commands get the last run, which is the largest."""

    def launches(what: str, result: subprocess.CompletedProcess[str]) -> None:
        where = f"{what}, for sm_{machine.architecture}"
        require(result.returncode == 0, f"{where}, failed:\n{result.stderr}")
        kernels = [facts[0] for kind, *facts in machine.calls() if kind == "launch"]
        require(bool(kernels), f"{where}, launched nothing")
        print(f"{where}: {len(kernels):,} launches", file=sys.stderr)

    # Four such steps meet every update and penalty.
    for preset in presets:
        brief: Settings = {"train.steps": 4, "train.critic_steps": 1, "penalty.every": 2}
        machine.require_replays(preset, machine.train(preset, {**EXTRAS.get(preset, {}), **brief}))
    for name, variant in VARIANTS.items() if "cifar10" in presets else []:
        result = machine.train("cifar10", {"train.steps": 10, **variant})
        machine.require_replays(f"cifar10 with {name}", result)
    if "auto" not in presets:
        return
    for size, aspect in [(32, "1:1"), (64, "1:1"), (256, "3:4")]:
        settings: Settings = {"data.size": size, "data.aspect": aspect, "train.steps": 2}
        machine.require_replays(f"auto at {size} px", machine.train("auto", settings))

    for name in ["out", "cache/features"]:
        shutil.rmtree(machine.folder / name, ignore_errors=True)
    (machine.folder / "out").mkdir()
    inception = seeded_weights.write("inception", machine.folder)
    fid = ["fid", "photos", "run", "--count=64", "--no-cache"]
    for command in [
        ["sample", "run", "--out=out/samples.png"],
        ["project", "run", "photos", "--count=8", "--steps=2", "--out=out/projected.png"],
        ["outliers", "run", "--out=out/ranked.csv"],
        ["outliers", "photos", "--about=a cat", "--out=out/screened.csv"],
        ["judge", "photos", "run", "--count=64"],
        [*fid, f"--weights={inception}", "--kid"],
        *([*fid, f"--features={network}"] for network in ["dinov2", "siglip", "digits"]),
    ]:
        launches(" ".join(command), machine.run(*command))


def check_failures(machine: Machine) -> None:
    def fails(words: str, *options: str, **variables: str) -> None:
        result = machine.train("quickstart", {"train.steps": 2 * STEPS}, *options, **variables)
        is_clear = result.returncode == 1 and words in result.stderr
        require(is_clear, f"with {variables}, expected '{words}', but got:\n{result.stderr}")

    fails("driver was not found", LD_LIBRARY_PATH=os.environ.get("LD_LIBRARY_PATH", ""))
    fails("driver 525 or newer", STAND_IN_VERSION="11040")
    fails("set CUDA_PATH", CUDA_PATH="/nowhere")
    fails("update the GPU's driver", RWGAN_GPU_TEST="")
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


def assemble(machine: Machine) -> str:
    def spilled_bytes(kernel: Path) -> int:
        # An H100's own instructions need the target `sm_90a`.
        target = re.search(
            rf"^\.target (sm_{machine.architecture}a?)\b", kernel.read_text(), re.MULTILINE
        )
        if not target:
            sys.exit(f"{kernel} is not for sm_{machine.architecture}")
        ptxas = [
            machine.toolkit / "bin/ptxas",
            f"-arch={target[1]}",
            "-v",
            kernel,
            "-o",
            os.devnull,
        ]
        report = subprocess.run(
            [*map(str, ptxas)], check=True, capture_output=True, text=True
        ).stderr
        spilled = max(map(int, re.findall(r"(\d+) bytes spill stores", report)))
        require(spilled <= MOST_SPILLED, f"{kernel} spills {spilled} bytes")
        return spilled

    kernels = sorted((machine.folder / "kernels").glob("*.ptx"))
    require(bool(kernels), "the driver received no kernel")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        spilling = sum(map(bool, pool.map(spilled_bytes, kernels)))
    return f"sm_{machine.architecture}: {len(kernels)} kernels assembled, {spilling} with a spill"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ["rwgan", "toolkit", "folder"]:
        parser.add_argument(name, type=lambda text: Path(text).resolve())
    parser.add_argument("--only", nargs="+", choices=PRESETS, default=PRESETS)
    parser.add_argument("--sm", nargs="+", type=int, choices=ARCHITECTURES, default=ARCHITECTURES)
    parser.add_argument("--count-only", action="store_true", help="stop after the table")
    args = parser.parse_args()
    machines = [Machine(args.rwgan, args.toolkit, args.folder / f"sm_{sm}", sm) for sm in args.sm]
    for machine in machines:
        machine.prepare()

    steps = {}
    for preset in args.only:
        steps[preset] = measure(machines[0], preset)
        print(preset, steps[preset], file=sys.stderr)
    rows = [[name, *(f"{value:,.2f}" for value in it.values())] for name, it in steps.items()]
    columns = ["launches", "not replayed", "replays", "bytes up", "repeats", "waits", "fences"]
    print(table(["a step", *columns], rows))
    if args.count_only:
        return
    for preset, step in steps.items():
        require(step["replay"] == 1, f"not every step of {preset} is a replay")
        require(step["repeated"] == 0, f"{preset} uploads the same values twice")
        require(step["wait"] == 0, f"{preset} waits for the device between log lines")
        require(step["bytes"] < MOST_BYTES.get(preset, math.inf), f"{preset} uploads too much")
    check_failures(machines[0])
    for machine in machines:
        run_commands(machine, args.only)
    print(*map(assemble, machines), sep="\n")


if __name__ == "__main__":
    main()
