"""Trains on 300 photos, afresh and from a model of cats, and measures both along the way.

    python -m scripts.experiments.fine_tuning runs/fine-tuning DATA

DATA is as for `photos.py`. Finished runs are not repeated.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from scripts.experiments import photo_metrics as metrics
from scripts.experiments import photo_sets
from scripts.experiments.photos import PROJECTED, SIDE_COUNT
from scripts.runs import Rwgan, remember, table

SIZE = 64
BATCH = 16
SETTINGS = PROJECTED | {"data.size": SIZE, "screen.enabled": False, "evaluation.every": 0}
FRESH_STEPS = [250, 500, 1000, 1333, 2000, 3000, 4000]
TUNED_STEPS = FRESH_STEPS[:4]
SAMPLES = 2 * SIDE_COUNT


def cats_model(rwgan: Rwgan, folder: Path, data: Path) -> Path:
    """The run of `auto` on clean cats."""
    source = photo_sets.load("cats", data).save(folder / "cats")
    return rwgan.train(folder / "cats-run", str(source), SETTINGS).parent


def distance(rwgan: Rwgan, model: Path, photos: photo_sets.PhotoSet, cache: Path) -> float:
    """From the samples to held-out photos, as in `photos.py`."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "samples.npy"
        rwgan.call("sample", model, f"--count={SAMPLES}", f"--out={file}")
        drawn = metrics.features(np.load(file), metrics.dinov2, cache)
    unseen = metrics.features(
        photo_sets.pixels(photos.held_out[SIDE_COUNT:], SIZE), metrics.dinov2, cache
    )
    sets = np.split(drawn, SAMPLES // SIDE_COUNT)
    return float(np.mean([metrics.frechet_distance(unseen, part) for part in sets]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the runs")
    parser.add_argument("data", type=Path)
    parser.add_argument("--subjects", nargs="*", default=["flowers"], help="or tops")
    parser.add_argument("--seed", type=int, default=0, help="of the fresh runs")
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan, rows = Rwgan.from_arguments(args), []

    cats = cats_model(rwgan, args.folder, args.data)
    for subject in args.subjects:
        photos = photo_sets.load(f"few-{subject}", args.data)
        source = str(photos.save(args.folder / subject))
        starts = {
            "cats": (SETTINGS, TUNED_STEPS, [f"--from={cats}"]),
            f"fresh-{args.seed}": (SETTINGS | {"seed": args.seed}, FRESH_STEPS, []),
        }
        for start, (settings, steps, options) in starts.items():
            run, cells = args.folder / f"{subject}-{start}", []
            for model in rwgan.train_in_stages(run, source, settings, steps, *options):
                measure = partial(distance, rwgan, model, photos, args.folder / "features")
                cells.append(f"{remember(model, ['distance'], measure):.0f}")
            rows.append([subject, start, *cells, *[""] * (len(FRESH_STEPS) - len(cells))])
    print(table(["subject", "start", *(f"{BATCH * steps:,}" for steps in FRESH_STEPS)], rows))


if __name__ == "__main__":
    main()
