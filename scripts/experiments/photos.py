"""Trains `auto` on folders of photos, clean and dirty, and measures the samples.

    python -m scripts.experiments.photos runs/photos DATA

DATA holds `cats-128.zip`, `flowers-128.zip`, `cifar10-jpeg-20k.zip` and `mnist/`. Every run is
`rwgan train FOLDER`, with the settings below. Finished runs are not repeated.
"""

import argparse
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from scripts.experiments import photo_metrics as metrics
from scripts.experiments import photo_sets
from scripts.runs import Rwgan, Settings, remember, table

SIDE_COUNT = 300
"""The images on each side of a distance."""
SAMPLES = 900
"""The distance is the mean over three sets of samples."""
LANDMARKS = 1000
"""The training images among which a sample's nearest is sought."""
NEAREST_SHOWN = 10

SHORT = {"data.size": 32, "train.steps": 1875, "evaluation.every": 0}
UNSCREENED = SHORT | {"screen.enabled": False}
PLAIN = {"objective.eps": 0}
ROBUST = UNSCREENED | {"objective.eps": 0.25}


@dataclass(frozen=True)
class Case:
    photos: str
    settings: Settings = field(default_factory=dict)


CASES = {
    "clean": Case("cats", UNSCREENED | PLAIN),
    "neither": Case("dirty-cats", UNSCREENED | PLAIN),
    "screen": Case("dirty-cats", SHORT | PLAIN),
    "hinge": Case("dirty-cats", ROBUST),
    "one-sided": Case("dirty-cats", ROBUST | {"objective.kind": "one-sided"}),
    "trimmed": Case("dirty-cats", ROBUST | {"objective.kind": "trimmed"}),
    "both": Case("dirty-cats", SHORT),
    "horses": Case("horses", UNSCREENED),
    "few-128": Case("few-cats", UNSCREENED | {"data.size": 128, "train.steps": 750}),
    "cats-64": Case("dirty-cats"),
    "flowers": Case("dirty-flowers"),
}


def kind(photo: photo_sets.Photo) -> str:
    return Path(photo[0]).parent.name or "other"


def measure(samples: metrics.Pixels, photos: photo_sets.PhotoSet, run: Path) -> dict[str, Any]:
    def features(images: metrics.Pixels) -> metrics.Features:
        return metrics.features(images, run.parent / "features")

    size = samples.shape[1]
    drawn = features(samples)
    unseen = photo_sets.pixels(photos.held_out[SIDE_COUNT:], size)
    reference, sets = features(unseen), np.split(drawn, len(drawn) // SIDE_COUNT)
    result = {
        "distance": np.mean([metrics.frechet_distance(reference, part) for part in sets]),
        "recall": np.mean([metrics.covered(reference, part) for part in sets]),
        "coverage": np.mean([metrics.coverage(reference, part) for part in sets]),
        "dark": metrics.dark_share(samples),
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
    if len(photos.clean) <= LANDMARKS - len(dirt):
        result |= copying(
            samples, images, apart, metrics.distances(reference, features(images)), run
        )
    return result


def copying(
    samples: metrics.Pixels,
    training: metrics.Pixels,
    apart: metrics.Features,
    unseen_apart: metrics.Features,
    run: Path,
) -> dict[str, Any]:
    """Lists each sample's nearest training image, and shows the first and the nearest pairs."""
    nearest, gaps = apart.argmin(1), apart.min(1)
    rows = np.column_stack([np.arange(len(gaps)), nearest, gaps])
    np.savetxt(run / "nearest.csv", rows, "%g", ",", header="sample,image,distance", comments="")
    choices = [np.arange(NEAREST_SHOWN), gaps.argsort()[:NEAREST_SHOWN]]
    strips = [
        np.hstack(list(side)) for at in choices for side in (samples[at], training[nearest[at]])
    ]
    Image.fromarray(np.vstack(strips)).save(run / "nearest.png")
    return {
        name: np.quantile(values, [0, 0.5]).round(1).tolist()
        for name, values in [("samples' gaps", gaps), ("unseen gaps", unseen_apart.min(1))]
    }


def run_case(rwgan: Rwgan, name: str, seed: int, folder: Path, data: Path) -> dict[str, Any]:
    case, run = CASES[name], folder / f"{name}-{seed}"
    photos = photo_sets.load(case.photos, data)
    source = photos.save(folder / case.photos)
    model = rwgan.train(run, str(source), {**case.settings, "seed": seed})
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
        "--seeds", nargs="+", type=int, default=[2, 3], help="0 and 1 chose the settings"
    )
    Rwgan.add_arguments(parser)
    args = parser.parse_args()

    rows = []
    formats = {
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
