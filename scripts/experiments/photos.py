"""Trains `auto` on folders of photos, clean and dirty, and measures the samples.

    python -m scripts.experiments.photos runs/photos DATA

DATA holds `cats-128.zip`, `flowers-128.zip`, `clothing-128.zip` and `mnist/`. Every run is
`rwgan train FOLDER`, with the settings below. Finished runs are not repeated.
"""

import argparse
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from scripts.experiments import photo_metrics as metrics
from scripts.experiments import photo_sets
from scripts.runs import Rwgan, Settings, remember, table

SIDE_COUNT = 300
"""The images on each side of a distance."""
SAMPLES = 900
"""The distance in DINOv2 is the mean over three sets of samples. SigLIP sees the first."""
LANDMARKS = 1000
"""The training images among which a sample's nearest is sought."""

PROJECTED: dict[str, object] = {
    "model.critic": "projected",
    "model.width": 32,
    "model.residual_blocks": 0,
    "model.base_size": 0,
    "optimizer.muon_rate": 0,
    "train.pairing": 0,
    "train.average": 0.995,
    "train.batch_size": 16,
    "train.steps": 4000,
}
"""The projected critic alone, which is quicker than `auto` and leaves DINOv2 free to judge."""
SMALL = {"data.size": 32, "evaluation.every": 0}
SHORT = PROJECTED | SMALL | {"train.steps": 1875}
UNSCREENED = SHORT | {"screen.enabled": False}
PLAIN = {"objective.eps": 0}
ROBUST = {"screen.enabled": False, "objective.eps": 0.25}


@dataclass(frozen=True)
class Case:
    photos: str
    settings: Settings = field(default_factory=dict)


CASES = {
    "clean": Case("cats", UNSCREENED | PLAIN),
    "neither": Case("dirty-cats", UNSCREENED | PLAIN),
    "screen": Case("dirty-cats", SHORT | PLAIN),
    "hinge": Case("dirty-cats", SHORT | ROBUST),
    "one-sided": Case("dirty-cats", SHORT | ROBUST | {"objective.kind": "one-sided"}),
    "trimmed": Case("dirty-cats", SHORT | ROBUST | {"objective.kind": "trimmed"}),
    "both": Case("dirty-cats", SHORT),
    "auto-hinge": Case("dirty-cats", SMALL | ROBUST),
    "flowers": Case("dirty-flowers", {"data.size": 64}),
    "flowers-int16": Case("dirty-flowers", {"data.size": 64, "precision": "int16"}),
    "tops": Case("tops", {"data.size": 64, "train.steps": 3000}),
    "cats-128": Case("cats", {"data.size": 128, "train.steps": 4000}),
}


def kind(photo: photo_sets.Photo) -> str:
    return Path(photo[0]).parent.name or "other"


def measure(samples: metrics.Pixels, photos: photo_sets.PhotoSet, run: Path) -> dict[str, Any]:
    def features(images: metrics.Pixels, network: Any = metrics.dinov2) -> metrics.Features:
        return metrics.features(images, network, run.parent / "features")

    size = samples.shape[1]
    drawn = features(samples)
    unseen = photo_sets.pixels(photos.held_out[SIDE_COUNT:], size)
    reference, sets = features(unseen), np.split(drawn, len(drawn) // SIDE_COUNT)
    judged = [features(images, metrics.siglip) for images in (unseen, samples[:SIDE_COUNT])]
    result: dict[str, Any] = {
        "siglip": metrics.frechet_distance(*judged),
        "distance": np.mean([metrics.frechet_distance(reference, part) for part in sets]),
        "recall": np.mean([metrics.covered(reference, part) for part in sets]),
        "coverage": np.mean([metrics.coverage(reference, part) for part in sets]),
        "dark": metrics.dark_share(samples),
        "colours": metrics.colour_shares(samples),
        "real colours": metrics.colour_shares(photo_sets.pixels(photos.clean, size)),
    }

    # Clean runs are held against the same dirt, to show what the measure reads without any.
    dirt = photos.stray[: round(LANDMARKS * photo_sets.DIRT)]
    known = [*photos.clean[: LANDMARKS - len(dirt)], *dirt]
    images = photo_sets.pixels(known, size)
    apart = metrics.distances(drawn, features(images))
    nearest = apart.argmin(1)
    result["outliers"] = np.mean(nearest >= len(known) - len(dirt))
    real = features(photo_sets.pixels(photos.held_out[:SIDE_COUNT], size))
    result["real"] = [
        round(compare(reference, real), 2)
        for compare in (metrics.frechet_distance, metrics.covered, metrics.coverage)
    ]
    result["real dark"] = round(metrics.dark_share(photo_sets.pixels(photos.held_out, size)), 3)
    if len({kind(photo) for photo in photos.held_out}) > 1:
        result["kinds"] = Counter(kind(known[index]) for index in nearest)
        result["real kinds"] = Counter(map(kind, photos.held_out))
    return result


def run_case(rwgan: Rwgan, name: str, seed: int, folder: Path, data: Path) -> dict[str, Any]:
    case, run = CASES[name], folder / f"{name}-{seed}"
    photos = photo_sets.load(case.photos, data)
    source = photos.save(folder / case.photos)
    model = rwgan.train(run, str(source), {"precision": "f32", **case.settings, "seed": seed})
    model = best if (best := run / "best.safetensors").exists() else model

    def sample_and_measure() -> dict[str, Any]:
        file = run / "samples.npy"
        file.unlink(missing_ok=True)
        rwgan.call("sample", model, f"--count={SAMPLES}", f"--out={file}")
        return measure(np.load(file), photos, run)

    return remember(model, ["photos"], sample_and_measure)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the runs")
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument(
        "--seeds", nargs="+", type=int, default=[2], help="0 and 1 chose the settings"
    )
    Rwgan.add_arguments(parser)
    args = parser.parse_args()

    rows = []
    formats = {
        "siglip": ".1f",
        "distance": ".0f",
        "recall": ".2f",
        "coverage": ".2f",
        "outliers": ".1%",
        "dark": ".1%",
    }
    for name in args.only:
        for seed in args.seeds:
            result = run_case(Rwgan.from_arguments(args), name, seed, args.folder, args.data)
            cells = [format(result.pop(measure), spec) for measure, spec in formats.items()]
            rows.append([name, str(seed), *cells, str(result)])
    print(table(["case", "seed", *formats, "more"], rows))


if __name__ == "__main__":
    main()
