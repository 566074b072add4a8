"""Takes a small folder through train, a kill, resume, sample and judge, on a device and on the CPU.

    python -m scripts.checks.whole_job PHOTOS runs/whole-job --device wgpu

PHOTOS should hold 60 or so. The run is tiny, so that a software adapter can do it, but the pretrained
networks are the real ones.
"""

import argparse
import csv
import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from scripts.runs import Rwgan, table

SIZE, SAMPLES = 32, 16
KILLED_AT, STOPPED_AT = 2, 4
SETTINGS = {
    "precision": "f32",
    "data.size": SIZE,
    "model.width": 8,
    "model.critic_width": 8,
    "train.batch_size": 4,
    "train.steps": 100,
    "train.log_every": 1,
    "train.checkpoint_every": 2,
    "evaluation.every": 0,
}


def whole_job(rwgan: Rwgan, photos: Path, folder: Path) -> dict[str, Any]:
    run, device = folder / "run", f"--device={rwgan.device}"

    def train_until(step: int, *arguments: str | Path) -> Path:
        """A run that finished would judge 1,000 samples, which takes a software adapter too long."""
        checkpoint = run / f"checkpoints/step-{step:08}.safetensors"
        with subprocess.Popen(
            rwgan.command("train", *arguments, f"--out={run}", device)
        ) as process:
            while not checkpoint.exists():
                if process.poll() is not None:
                    sys.exit(f"training on {rwgan.device} ended before step {step}")
                time.sleep(0.01)
            process.kill()
        return checkpoint

    train_until(KILLED_AT, photos, *(f"--set={key}={it}" for key, it in SETTINGS.items()))
    model = train_until(STOPPED_AT, "--resume")
    rwgan.call("sample", model, f"--count={SAMPLES}", f"--out={folder / 'samples.npy'}", device)
    judgement = json.loads(rwgan.call("judge", model, "--count=50", "--json", device))
    log = map(json.loads, (run / "metrics.jsonl").read_text().splitlines()[:STOPPED_AT])
    verdicts = csv.DictReader((run / "screen.csv").read_text().splitlines())
    return {
        "scores of the screen": [float(it["score"]) for it in sorted(verdicts, key=name_of)],
        "losses": [line[key] for line in log for key in ["critic_loss", "generator_loss"]],
        "levels of the samples": (folder / "samples.npy").read_bytes()[
            -SAMPLES * SIZE * SIZE * 3 :
        ],
        "distance": [judgement["distance"]["value"]],
    }


def name_of(verdict: dict[str, str]) -> str:
    return verdict["name"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("photos", type=Path)
    parser.add_argument("folder", type=Path, help="a new one, for the runs")
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    args.folder.mkdir(parents=True)

    results = []
    for device in ["cpu", args.device]:
        # Cached features would spare the second device its work. Kernels and downloads may stay.
        os.environ["RWGAN_CACHE"] = str(args.folder / "cache")
        shutil.rmtree(args.folder / "cache/features", ignore_errors=True)
        rwgan = replace(Rwgan.from_arguments(args), device=device)
        results.append(whole_job(rwgan, args.photos, args.folder / device.replace(":", "")))
    cpu, other = results
    rows = []
    for name in cpu:
        difference = max(abs(a - b) for a, b in zip(cpu[name], other[name], strict=True))
        rows.append([name, f"{max(map(abs, cpu[name])):.4g}", f"{difference:.2g}"])
    print(table(["", "largest on the CPU", "largest difference"], rows))


if __name__ == "__main__":
    main()
