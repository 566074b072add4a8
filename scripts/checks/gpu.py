"""Shows whether rwgan works on your GPU, and how fast. It needs no download and no Python package.

    python -m scripts.checks.gpu target/release/rwgan

It goes on after a failure, stops within ten minutes, and writes one file to attach to a report.
"""

import argparse
import importlib.util
import json
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from scripts.checks import seeded_weights
from scripts.runs import table

ROOT = Path(__file__).parents[2]
PRESETS = sorted(file.stem for file in (ROOT / "configs").glob("*.toml"))
TIMED = {"mnist": 1000, "cifar10": 100, "celeba": 48, "auto": 50}
"""With the steps to time."""
QUICKSTART_STEPS = 44_000
MOST_NOISY, FARTHEST = 0.03, 30.0
"""On a CPU up to 1% of its samples are noisy. With `eps = 0` a quarter are."""
TINY = ["train.batch_size=4", "model.width=4", "model.critic_width=4", "data.size=16"]


class Failure(Exception):
    """What went wrong, in a line."""


class Skipped(Exception):
    """Why there is nothing to say."""


@dataclass
class Rig:
    rwgan: Path
    device: str
    folder: Path
    deadline: float
    is_tiny: bool
    log: list[str] = field(default_factory=list)

    def call(self, *command: object) -> str:
        """The output of a command, which the report keeps."""
        words = list(map(str, command))
        if (seconds := self.deadline - time.monotonic()) <= 0:
            raise Skipped("out of time; kernels are cached now, so a second run gets further")
        self.log.append(f"$ {shlex.join(words)}")
        environment = os.environ | {"HF_HUB_OFFLINE": "1"}
        try:
            done = subprocess.run(
                words,
                cwd=ROOT,
                env=environment,
                capture_output=True,
                text=True,
                timeout=seconds,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise Failure("it was still running at the time limit") from None
        self.log += [done.stdout[-6000:], done.stderr[-3000:]]
        if fallback := next((it for it in done.stderr.splitlines() if "going on" in it), None):
            raise Failure(fallback)
        if done.returncode:
            lines = done.stderr.strip().splitlines() or [f"exit status {done.returncode}"]
            raise Failure(next((it for it in lines if it.startswith("error")), lines[-1]))
        return done.stdout

    def ask(self, *arguments: object) -> Any:
        command = [self.rwgan, *arguments, "--json", f"--device={self.device}"]
        return json.loads(self.call(*command))

    def settings(self, preset: str) -> list[str]:
        """With images and weights that are at hand. A step costs the same on any."""
        settings = ["data.source=mnist-10k", "contamination=[]"]
        if self.is_tiny:
            settings += [it for it in TINY if preset == "auto" or "critic" not in it]
        if preset == "auto":
            keys = {"weights": "resnet18", "dinov2": "dinov2-small"}
            files = {key: self.folder / name / "model.safetensors" for key, name in keys.items()}
            for key, name in keys.items():
                if not files[key].exists():
                    seeded_weights.write(name, self.folder)
            settings += [f"projection.{key}={file}" for key, file in files.items()]
            settings += ["evaluation.every=0", "screen.enabled=false"]
            settings += [] if self.is_tiny else ["data.size=128"]
        return [f"--set={setting}" for setting in settings]


def check(rig: Rig, preset: str | None) -> str:
    config = [preset, *rig.settings(preset)] if preset else []
    devices = rig.ask("devices", "--check", *config)["devices"]
    difference = next(it["difference"] for it in devices if it["difference"] is not None)
    return f"differs from the CPU by {difference:.1e}"


def quickstart(rig: Rig) -> str:
    run, device = rig.folder / "quickstart", f"--device={rig.device}"
    steps = 16 if rig.is_tiny else QUICKSTART_STEPS
    train = [rig.rwgan, "train", "quickstart", f"--out={run}"]
    rig.call(*train, device, f"--set=train.steps={steps // 2}")
    rig.call(*train, device, f"--set=train.steps={steps}", "--resume")
    if json.loads((run / "metrics.jsonl").read_text().splitlines()[-1])["step"] != steps:
        raise Failure("the resumed run did not reach its last step")

    count, samples = 50 if rig.is_tiny else 5000, rig.folder / "samples.npy"
    rig.call(rig.rwgan, "sample", run, f"--count={count}", f"--out={samples}", device)
    noisy = noisy_share(samples.read_bytes()[-count * 28 * 28 :])
    distance = rig.ask("fid", "mnist-10k", samples, "--features=digits", f"--count={count}")["fid"]
    result = f"{noisy:.1%} noisy samples, Fréchet distance {distance:.1f}"
    if rig.is_tiny:
        raise Skipped(f"trained and resumed, but too briefly to judge: {result}")
    if not (noisy <= MOST_NOISY and distance <= FARTHEST):
        raise Failure(f"{result}; expected at most {MOST_NOISY:.0%} and {FARTHEST:.0f}")
    return result


def noisy_share(pixels: bytes) -> float:
    """Of digits whose border is not dark, as `experiments.digit_samples` counts them."""
    border = [at for at in range(28 * 28) if not (2 <= at // 28 < 27 and 2 <= at % 28 < 26)]
    starts = range(0, len(pixels), 28 * 28)
    sums = (sum(pixels[start + at] for at in border) for start in starts)
    return sum(total > 25.5 * len(border) for total in sums) / len(starts)


def time_rwgan(rig: Rig, preset: str, *settings: str) -> str:
    steps = f"--steps={1 if rig.is_tiny else TIMED[preset]}"
    timing = rig.ask("bench", preset, *rig.settings(preset), *settings, steps)
    return f"{timing['ms_per_step']:.2f} ms a step"


def time_pytorch(rig: Rig, preset: str, device: str, peer: str, *settings: str) -> str:
    needed = ["torch", *(["timm", "transformers"] if preset == "auto" else [])]
    if missing := [name for name in needed if not importlib.util.find_spec(name)]:
        raise Skipped(f"{missing[0]} is not installed")
    if peer == "torch-graph" and not device.startswith("cuda"):
        raise Skipped("only CUDA has graphs")
    options = [f"--rwgan={rig.rwgan}", f"--peer={peer}", f"--on={device}", *rig.settings(preset)]
    options += [*settings, f"--steps={1 if rig.is_tiny else TIMED[preset]}"]
    printed = rig.call(sys.executable, "-m", "scripts.bench.step", preset, *options)
    return f"{json.loads(printed)['ms_per_step']:.2f} ms a step, on {device}"


def tasks(rig: Rig, peer_device: str) -> Iterator[tuple[str, Callable[[], str]]]:
    """The most telling come first, in case time runs out."""
    yield "check the small steps", partial(check, rig, None)
    for preset in PRESETS:
        yield f"check {preset}", partial(check, rig, preset)
    yield "train and resume quickstart", partial(quickstart, rig)
    for precision, preset in product(["bf16", "tf32"], TIMED):
        name, setting = f"time {preset} in {precision}", f"--set=gpu_precision={precision}"
        yield name, partial(time_rwgan, rig, preset, setting)
        for way, peer in [("graph", "torch-graph"), ("eager", "torch-channels-last")]:
            task = partial(time_pytorch, rig, preset, peer_device, peer, setting)
            yield f"{name}, PyTorch {way}", task
    for preset in TIMED:
        yield f"time {preset} in f32", partial(time_rwgan, rig, preset, "--set=gpu_precision=f32")


def outcome(task: Callable[[], str]) -> list[str]:
    try:
        return ["passed", task()]
    except Skipped as reason:
        return ["skipped", str(reason)]
    except (Failure, OSError, ValueError, LookupError, StopIteration) as error:
        return ["FAILED", str(error).replace("|", "/")]


def find_device(rig: Rig) -> dict[str, Any]:
    listed = json.loads(rig.call(rig.rwgan, "devices", "--json"))
    names = {rig.device, f"{rig.device}:0"}
    for device in listed["devices"]:
        is_best_gpu = device["default"] and device["name"] != "cpu"
        if device["name"] in names or (rig.device == "auto" and is_best_gpu):
            return dict(device)
    raise Failure("; ".join(listed["unavailable"].values()) or f"there is no GPU for {rig.device}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rwgan", type=Path, help="a binary with the feature cuda or wgpu")
    parser.add_argument("--device", default="auto", help="cuda[:N] or wgpu[:N] (default: the best)")
    parser.add_argument("--out", type=Path, default=Path("gpu-report.md"))
    parser.add_argument("--minutes", type=float, default=9.5, help="the time limit")
    parser.add_argument("--only", metavar="WORD", help="just the tasks whose names contain it")
    parser.add_argument("--tiny", action="store_true", help="for a software adapter")
    args = parser.parse_args()
    if args.out.exists():
        sys.exit(f"{args.out} exists; remove it, or choose another with --out")

    with tempfile.TemporaryDirectory() as folder:
        deadline = time.monotonic() + 60 * args.minutes
        rig = Rig(args.rwgan.resolve(), args.device, Path(folder), deadline, args.tiny)
        rows: list[list[str]] = []

        def record(name: str, task: Callable[[], str]) -> None:
            start = time.monotonic()
            rows.append([name, *outcome(task), f"{time.monotonic() - start:.0f}"])
            print(f"{name}: {rows[-1][1]}: {rows[-1][2]}", flush=True)
            summary = table(["task", "outcome", "result", "seconds"], rows)
            log = "\n".join(filter(None, map(str.strip, rig.log))).replace("```", "'''")
            title = f"# rwgan on {rig.device}, {platform.platform()}"
            args.out.write_text(f"{title}\n\n{summary}\n\n```\n{log}\n```\n", encoding="utf-8")

        def describe() -> str:
            if shutil.which("nvidia-smi"):
                outcome(partial(rig.call, "nvidia-smi"))
            device = find_device(rig)
            rig.device, found["software"] = device["name"], device["software"]
            return f"{device['name']}, {device['description']}"

        found: dict[str, bool] = {}
        record("find the device", describe)
        if found:
            is_processor = found["software"] or rig.device == "cpu"
            peer = "cpu" if is_processor else rig.device.replace("wgpu", "cuda")
            for name, task in tasks(rig, "mps" if sys.platform == "darwin" else peer):
                if not args.only or args.only in name:
                    record(name, task)

    failures = sum(row[1] == "FAILED" for row in rows)
    print(f"{failures} of {len(rows)} failed. Attach {args.out} to your report.")
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
