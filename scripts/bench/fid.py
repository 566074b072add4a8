"""Times `rwgan fid` beside pytorch-fid and transformers, in turns, and checks that they agree.

    python -m scripts.bench.fid inception|dinov2|distance [--rwgan BINARY] [--images N]

Inception runs on seeded weights, saved in PyTorch's legacy format like the published ones.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from PIL import Image
from pytorch_fid import fid_score

from scripts.reference.metrics import (
    cook,
    dinov2_input,
    inception_recipes,
    picture,
    pytorch_fid_network,
    uniform,
)

Job = Callable[[], Any]


def rwgan(binary: Path, *arguments: object) -> Any:
    command = [str(binary), "fid", *map(str, arguments), "--device", "cpu", "--no-cache", "--json"]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def race(jobs: dict[str, Job], rounds: int) -> tuple[dict[str, float], dict[str, Any]]:
    """The median seconds of each job, and its last result."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    results = {}
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            results[name] = job()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(each) for name, each in times.items()}, results


def race_extraction(
    options: argparse.Namespace,
    folder: Path,
    arguments: list[object],
    peers: dict[str, Callable[[list[Path]], Any]],
) -> None:
    """Features of 32 x 32 PNGs, decoding included. Loading the weights counts for nobody."""
    images = folder / "images"
    images.mkdir()
    files = [images / f"{seed:05}.png" for seed in range(options.images)]
    for seed, file in enumerate(files):
        picture(seed, 32, 32, 3).save(file)

    def ours(count: int) -> Any:
        saved = folder / "ours.npz"
        saved.unlink(missing_ok=True)
        rwgan(options.rwgan, images, *arguments, "--count", count, "--save-stats", saved)

    jobs: dict[str, Job] = {"start-up": lambda: ours(2), "rwgan": lambda: ours(len(files))}
    jobs |= {name: partial(peer, files) for name, peer in peers.items()}
    seconds, results = race(jobs, options.rounds)
    rate = (len(files) - 2) / (seconds["rwgan"] - seconds["start-up"])
    print(f"rwgan: {rate:.1f} images/s, after {seconds['start-up']:.1f} s to start and save")

    # pytorch-fid's own reader, so that this also tests the file.
    mu, sigma = fid_score.compute_statistics_of_path(str(folder / "ours.npz"), None, 0, 0, "cpu")
    for name in peers:
        features = np.asarray(results[name], np.float64)
        error = max(abs(mu - features.mean(0)).max(), abs(sigma - np.cov(features.T)).max())
        print(f"{name}: {len(files) / seconds[name]:.1f} images/s; statistics within {error:.0e}")
        if not error < 1e-4:
            raise SystemExit("the statistics differ")


def inception(options: argparse.Namespace, folder: Path) -> None:
    weights = cook(inception_recipes())
    torch.save(weights, folder / "weights.pth", _use_new_zipfile_serialization=False)
    shipped = pytorch_fid_network(weights)
    tuned = pytorch_fid_network(weights).to(memory_format=torch.channels_last)
    race_extraction(
        options,
        folder,
        ["--weights", folder / "weights.pth"],
        {
            "pytorch-fid": lambda files: fid_score.get_activations(files, shipped, num_workers=0),
            "pytorch-fid, channels last, batches of 8": lambda files: fid_score.get_activations(
                files, tuned, batch_size=8, num_workers=0
            ),
        },
    )


def dinov2(options: argparse.Namespace, folder: Path) -> None:
    from transformers import Dinov2Model

    model = Dinov2Model.from_pretrained("facebook/dinov2-small")

    def extract(files: list[Path]) -> Any:
        inputs = torch.stack([dinov2_input(Image.open(file)) for file in files])
        return torch.cat([model(batch).pooler_output for batch in torch.split(inputs, 8)]).numpy()

    race_extraction(options, folder, ["--features", "dinov2"], {"transformers": extract})


def distance(options: argparse.Namespace, folder: Path) -> None:
    """Two files of 2048 full-rank features. rwgan's time is that of its whole process."""
    files = [folder / "a.npz", folder / "b.npz"]
    for seed, file in enumerate(files):
        values = uniform(seed, 3000 * 2048).reshape(3000, 2048).astype(np.float64)
        features = np.maximum(values + values[:, :1] + np.roll(values, 1 + seed, axis=1), 0)
        np.savez_compressed(file, mu=features.mean(0), sigma=np.cov(features.T))

    def theirs() -> float:
        a, b = (np.load(file) for file in files)
        return float(fid_score.calculate_frechet_distance(a["mu"], a["sigma"], b["mu"], b["sigma"]))

    jobs: dict[str, Job] = {"rwgan": lambda: rwgan(options.rwgan, *files)["fid"]}
    seconds, results = race(jobs | {"pytorch-fid": theirs}, options.rounds)
    for name, result in results.items():
        print(f"{name}: {seconds[name]:.2f} s for a distance of {result:.9f}")
    if not np.isclose(results["rwgan"], results["pytorch-fid"], rtol=1e-6):
        raise SystemExit("the distances differ")


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (inception, dinov2, distance)}
    parser = argparse.ArgumentParser(description="Time `rwgan fid` beside its peers.")
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("--rwgan", type=Path, default=Path("target/release/rwgan"))
    parser.add_argument("--images", type=int, default=64)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    torch.set_grad_enabled(False)
    with tempfile.TemporaryDirectory() as folder:
        benchmarks[options.benchmark](options, Path(folder))


if __name__ == "__main__":
    main()
