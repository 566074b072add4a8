"""Checks that ONNX Runtime draws what `rwgan sample` draws, from every kind of generator.

python -m scripts.checks.onnx_export target/debug/rwgan
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import onnxruntime

from scripts.checks import seeded_weights

COUNT = 7
TRUNCATION = "--truncation=0.8"
# Large steps take every weight far from where it starts, which for some is zero.
CONFIG = """
data = { source = "images.npz", size = 16, channels = 3 }
model = { latent = 6, width = 6 }
optimizer = { learning_rate = 0.05 }
train = { steps = 3, batch_size = 4, critic_steps = 1 }
"""
LIGHT = "model.generator=light model.critic=projected model.critic_width=2"
MODELS = [
    "model.kind=mlp data.size=5",
    "model.kind=dcgan data.channels=1",
    "model.kind=stylegan2 model.mapping_layers=2",
    f"{LIGHT} data.size=64 data.aspect=11:16 model.base_size=16 model.residual_blocks=1",
]


def difference(rwgan: Path, folder: Path, settings: list[str]) -> float:
    """The largest between the two, in levels."""
    out = Path(tempfile.mkdtemp(dir=folder))
    run, file, samples, rows = (out / it for it in ["run", "g.onnx", "samples.npy", "rows.npy"])
    for command in [
        ["train", folder / "config.toml", f"--out={run}", *(f"--set={it}" for it in settings)],
        ["sample", run, f"--out={samples}", f"--latents={rows}", f"--count={COUNT}", TRUNCATION],
        ["export", run, f"--out={file}", TRUNCATION],
    ]:
        done = subprocess.run([rwgan, *map(str, command)], capture_output=True, check=False)
        if done.returncode:
            sys.exit(done.stderr.decode())

    session = onnxruntime.InferenceSession(file)
    latents, one_hots = np.split(np.load(rows), [session.get_inputs()[0].shape[1]], axis=1)
    names = json.loads(session.get_modelmeta().custom_metadata_map["classes"])
    if len(names) != one_hots.shape[1]:
        sys.exit(f"{settings}: the file's classes are {names}")
    inputs = {"latents": latents} | ({"classes": one_hots.argmax(1)} if names else {})
    batches = [{key: it[part] for key, it in inputs.items()} for part in (slice(1), slice(1, None))]
    images = np.concatenate([session.run(["images"], batch)[0] for batch in batches])
    levels, expected = (images.transpose(0, 2, 3, 1) + 1) * 127.5, np.load(samples)
    if expected.std(0).max() < 2:
        sys.exit(f"{settings}: the samples are too alike to show anything")
    return float(np.abs(levels - expected.reshape(levels.shape)).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rwgan", type=Path)
    rwgan = parser.parse_args().rwgan
    with tempfile.TemporaryDirectory() as name:
        folder, random = Path(name), np.random.default_rng(0)
        (folder / "config.toml").write_text(CONFIG)
        images = random.integers(256, size=(12, 16, 16, 3), dtype=np.uint8)
        np.savez(folder / "images.npz", images=images, labels=np.arange(12) % 3)
        resnet = f"projection.weights={seeded_weights.write('resnet18', folder)}"
        for model in MODELS:
            for labels in ["data.labels=false", "data.labels=true"]:
                settings = [*model.split(), labels, *([resnet] if LIGHT in model else [])]
                levels = difference(rwgan, folder, settings)
                print(f"{model.split()[0]} {labels}: off by {levels:.3f} levels")
                # Rounding to bytes accounts for half a level.
                if not levels < 0.6:
                    sys.exit("ONNX Runtime draws other images")


if __name__ == "__main__":
    main()
