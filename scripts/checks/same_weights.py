"""Checks that two builds train every model and objective to the same bytes.

    python -m scripts.checks.same_weights OLD_BINARY NEW_BINARY

The new one must also get there from a run that the old one began.
"""

import argparse
import json
import shlex
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

# Long enough for lazy penalties, dropping, and updates of the chi-squared weights.
STEPS = 12
CONFIG = """
data = { source = "digits.npy", size = 16, channels = 1 }
contamination = { source = "uniform-noise", fraction = 0.2 }
model = { latent = 8, width = 4, mapping_layers = 2 }
objective = { weight_width = 2, drop_above = 1 }
penalty = { path_length_every = 2, path_length_after = 0 }
train = { batch_size = 28, critic_steps = 2, average = 0.9, log_every = 4 }
"""
MODELS = ["mlp", "dcgan", "stylegan2"]
OBJECTIVES = ["one-sided", "two-sided", "trimmed", "median-of-means", "chi-squared", "hinge"]
VARIANTS = [
    "train.micro_batch=0",
    "train.micro_batch=12",
    "penalty.kind=r1 penalty.every=2 train.micro_batch=12",
    "penalty.kind=gradient penalty.every=1",
]
# Both updates share their samples. The last is the recipe for photos, which downloads ResNet-18.
REUSING = [
    "model.kind=mlp train.reuse_samples=true",
    "model.kind=stylegan2 train.reuse_samples=true penalty.path_length=0",
    (
        "model.generator=light model.critic=projected model.critic_width=4 train.critic_steps=1 "
        "augment.color=0.5 augment.shift=0.125 augment.mirror=true"
    ),
]
# What `auto` adds to that: DINOv2, crops, Muon and pairing.
AUTO = (
    f"{REUSING[-1]} model.critic=ensemble model.residual_blocks=1 model.base_size=64 data.size=128 "
    "train.batch_size=4 optimizer.muon_rate=1e-3 train.pairing=8 objective.kind=hinge"
)


def cases() -> list[str]:
    """The settings of each run."""
    plain = [f"model.kind={m} objective.kind={o}" for m, o in product(MODELS, OBJECTIVES)]
    dropping = [f"model.kind={m} objective.kind=trimmed objective.drop_every=5" for m in MODELS]
    uneven = "model.kind=stylegan2 penalty.path_length=0.7"
    others = [f"{case} {extra}" for case in REUSING for extra in ["", "data.labels=true"]]
    every = [*plain, *dropping, uneven, *others]
    return [*(f"{case} {variant}" for case in every for variant in VARIANTS), AUTO]


def call(command: list[str], folder: Path) -> None:
    done = subprocess.run(command, check=False, cwd=folder, capture_output=True, encoding="utf-8")
    if done.returncode != 0:
        sys.exit(f"{shlex.join(command)} failed:\n{done.stderr}")


def tensors(file: Path) -> bytes:
    """Without the header, which holds the config, to which a release may add keys."""
    content = file.read_bytes()
    return content[8 + int.from_bytes(content[:8], "little") :]


def result(run: Path) -> tuple[bytes, bytes, list[object]]:
    """The generator, the weights and moments of all the networks, and the logged losses."""
    checkpoint = run / f"checkpoints/step-{STEPS:08}.safetensors"
    lines = (run / "metrics.jsonl").read_text().splitlines()
    log: list[object] = [json.loads(line) | {"images_per_second": None} for line in lines]
    return tensors(run / "generator.safetensors"), tensors(checkpoint), log


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("old", type=Path)
    parser.add_argument("new", type=Path)
    args = parser.parse_args()
    old, new = str(args.old.resolve()), str(args.new.resolve())
    histories = {
        "old": [(old, STEPS)],
        "new": [(new, STEPS)],
        "resumed": [(old, STEPS // 2 + 1), (new, STEPS)],
    }

    differing = 0
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "small.toml").write_text(CONFIG)
        digits = "mnist-10k --size 16 --channels 1 --count 100 --out digits.npy"
        call([old, "data", "export", *digits.split()], folder)
        header = b"{'descr': '|u1', 'fortran_order': False, 'shape': (100,), }".ljust(117) + b"\n"
        labels = bytes(index % 3 for index in range(100))
        (folder / "labels.npy").write_bytes(b"\x93NUMPY\x01\x00\x76\x00" + header + labels)
        for number, case in enumerate(cases()):
            results = {}
            for name, stages in histories.items():
                run = folder / f"{name}-{number}"
                for binary, steps in stages:
                    settings = [f"--set={it}" for it in [*case.split(), f"train.steps={steps}"]]
                    train = ["train", "small.toml", f"--out={run}", "--resume", "--device=cpu"]
                    call([binary, "--threads=1", *train, *settings], folder)
                results[name] = result(run)
            if names := [name for name in results if results[name] != results["old"]]:
                print(f"{case}: not as in the old run: {', '.join(names)}")
                differing += 1
    print(f"{len(cases()) - differing} of {len(cases())} cases are the same to the bit.")
    sys.exit(differing > 0)


if __name__ == "__main__":
    main()
