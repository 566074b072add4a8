"""Trains on digits in class folders, and asks a classifier which digit each sample shows.

    python -m scripts.experiments.classes runs/classes DATA

DATA holds `mnist/`. Each seed has its own 10,000 digits. Finished runs are not repeated.
"""

import argparse
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

from scripts.experiments import labelled_sets
from scripts.experiments.digit_samples import images_from, is_noisy
from scripts.experiments.labelled_sets import RARE_DIGIT
from scripts.fixtures import train_digits
from scripts.runs import Rwgan, Settings, remember, table

SAMPLES = 10_000
NO_NOISE = {"contamination.fraction": 0}
NOISE = {"contamination.source": "uniform-noise", "contamination.fraction": 0.2}
PLAIN = {"objective.eps": 0, "objective.drop_every": 0}


@dataclass(frozen=True)
class Case:
    digits: str
    preset: str
    settings: Settings


CASES = {
    "auto": Case("wrong", "auto", {}),
    "recommended": Case("wrong", "recommended", NO_NOISE),
    "eps-0": Case("wrong", "recommended", NO_NOISE | PLAIN),
    "right-labels": Case("right", "recommended", NO_NOISE | PLAIN),
    "rare-auto": Case("rare", "auto", NOISE),
    "rare-recommended": Case("rare", "recommended", NOISE),
    "rare-one-sided": Case("rare", "quickstart", NOISE),
}


def source_of(kind: str, seed: int, folder: Path, data: Path) -> Path:
    digits = labelled_sets.digits(data, seed)
    sets = {
        "right": digits,
        "wrong": digits.mislabelled(0.2, seed),
        "rare": digits.with_rare_class(),
    }
    return sets[kind].save(folder / f"{kind}-digits-{seed}")


def measure(rwgan: Rwgan, model: Path, held_out: labelled_sets.LabelledSet) -> dict[str, Any]:
    """For each class: the share of its samples that show its digit, and their spread in pixels
    over that of real ones."""
    images = images_from(rwgan, "sample", model, f"--count={SAMPLES}")
    classifier = train_digits.load()
    with torch.no_grad():
        shown = torch.cat([classifier(part).argmax(1) for part in images.split(500)])
    is_right = (shown == torch.arange(SAMPLES) % 10) & ~is_noisy(images)
    real = np.array([np.asarray(image) for image in held_out.images]) / 255
    spreads = [
        (float(images[digit::10].var(0).sum()) / real[held_out.true == digit].var(0).sum()) ** 0.5
        for digit in range(10)
    ]
    return {"right": is_right.view(-1, 10).float().mean(0).tolist(), "spread": spreads}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the runs")
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1], help="0 chose the settings")
    Rwgan.add_arguments(parser)
    args = parser.parse_args()
    rwgan, held_out, rows = Rwgan.from_arguments(args), labelled_sets.digits(args.data, 5), []

    for name in args.only:
        for seed in args.seeds:
            case = CASES[name]
            source = source_of(case.digits, seed, args.folder, args.data)
            settings = {"data.source": source, "data.labels": True, "seed": seed, **case.settings}
            model = rwgan.train(args.folder / f"{name}-{seed}", case.preset, settings)
            result = remember(model, ["classes"], partial(measure, rwgan, model, held_out))
            right, spread = np.array(result["right"]), np.array(result["spread"])
            shares = [f"{it:.1%}" for it in (right.mean(), right.min(), right[RARE_DIGIT])]
            spreads = [f"{it:.2f}" for it in (spread.mean(), spread[RARE_DIGIT])]
            rows.append([name, str(seed), *shares, *spreads])
    titles = ["right", "worst class", f"the {RARE_DIGIT}s", "spread", f"of the {RARE_DIGIT}s"]
    print(table(["case", "seed", *titles], rows))


if __name__ == "__main__":
    main()
