"""What a model that was trained on MNIST draws: outliers, and how much of each digit.

Images are `[count, 1, 28, 28]` on a scale of 0 to 1. All labels here are model-labelled.
"""

import tempfile
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from scripts.fixtures import train_digits
from scripts.runs import Rwgan


def images_from(rwgan: Rwgan, *command: str | Path) -> Tensor:
    """The images that a command of rwgan writes to its `--out`."""
    with tempfile.TemporaryDirectory() as folder:
        array = Path(folder) / "images.npy"
        rwgan.call(*command, f"--out={array}")
        return torch.from_numpy(np.load(array)).permute(0, 3, 1, 2) / 255


def is_noisy(images: Tensor) -> Tensor:
    """Whether the border, two pixels wide and one at the bottom, averages above 0.1."""
    border = torch.ones(28, 28, dtype=torch.bool)
    border[2:-1, 2:-2] = False
    return images[:, 0, border].mean(1) > 0.1


def is_nearer(images: Tensor, outliers: Tensor, digits: Tensor) -> Tensor:
    """Whether an image is nearer, in pixels, to one of `outliers` than to any of `digits`."""

    def distance(others: Tensor) -> Tensor:
        parts = images.flatten(1).split(1000)
        return torch.cat([torch.cdist(part, others.flatten(1)).amin(1) for part in parts])

    return distance(outliers) < distance(digits)


def rarest_digit(images: Tensor, is_outlier: Tensor) -> float:
    """The rarest digit's share of all the images, with the outliers left unlabelled."""
    classifier = train_digits.load()
    digits = torch.cat([classifier(part).argmax(1) for part in images[~is_outlier].split(500)])
    return digits.bincount(minlength=10).min().item() / len(images)
