"""Measures of samples, computed in PyTorch and not by rwgan.

SigLIP trains no critic, so it is the judge. DINOv2 trains the ensemble, and flatters its samples.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Pixels = NDArray[np.uint8]
"""Images, as `[count, height, width, 3]`."""
Features = NDArray[np.float64]

NEIGHBOURS = 3
DARK = 64
HUES = {"red": (-40, 20), "yellow": (20, 70), "green": (70, 170), "blue": (170, 260)}
"""In degrees. Red takes in pink, and yellow orange."""


@cache
def pretrained(name: str) -> Any:
    from transformers import AutoModel

    return AutoModel.from_pretrained(name).eval()


def dinov2(images: Any) -> Any:
    """The class tokens at 98 pixels."""
    mean, deviation = images.new_tensor([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]])
    x = (stretched(images, 98) - mean.view(3, 1, 1)) / deviation.view(3, 1, 1)
    return pretrained("facebook/dinov2-small")(x).pooler_output


def siglip(images: Any) -> Any:
    """The pooled features."""
    tower = pretrained("google/siglip-base-patch16-224").vision_model
    return tower(2 * stretched(images, 224) - 1).pooler_output


def stretched(images: Any, side: int) -> Any:
    from torch.nn.functional import interpolate

    shrinks = max(images.shape[2:]) > side
    return interpolate(images, side, mode="bicubic", antialias=shrinks).clamp(0, 1)


def features(images: Pixels, network: Callable[[Any], Any], folder: Path) -> Features:
    """What `network` makes of `images`. `folder` remembers it."""
    file = folder / f"{network.__name__}-{hashlib.sha256(images.tobytes()).hexdigest()[:16]}.npy"
    if not file.exists():
        import torch

        with torch.no_grad():
            batches = (torch.tensor(images) / 255).movedim(3, 1).split(10)
            values = torch.cat([network(batch) for batch in batches])
        folder.mkdir(parents=True, exist_ok=True)
        np.save(file, values.numpy())
    return np.asarray(np.load(file), np.float64)


def frechet_distance(a: Features, b: Features) -> float:
    """Exact for sets of fewer images than features, too."""
    x, y = ((side - side.mean(0)) / np.sqrt(len(side) - 1) for side in (a, b))
    spread = (x**2).sum() + (y**2).sum() - 2 * np.linalg.svd(x @ y.T, compute_uv=False).sum()
    return float(((a.mean(0) - b.mean(0)) ** 2).sum() + spread)


def distances(a: Features, b: Features) -> Features:
    """From each of `a` to each of `b`."""
    return np.sqrt(((a**2).sum(1)[:, None] + (b**2).sum(1) - 2 * a @ b.T).clip(0))


def covered(points: Features, by: Features) -> float:
    """The share of `points` that are nearer to one of `by` than its third neighbour is.

    Of real images by samples, that is the recall of Kynkäänniemi et al. (2019).
    """
    radii = np.sort(distances(by, by), axis=1)[:, NEIGHBOURS]
    return float((distances(points, by) <= radii).any(1).mean())


def coverage(real: Features, samples: Features) -> float:
    """The share of `real` that has a sample nearer than its third neighbour (Naeem et al. 2020)."""
    radii = np.sort(distances(real, real), axis=1)[:, NEIGHBOURS]
    return float((distances(real, samples).min(1) <= radii).mean())


def centres(images: Pixels) -> Pixels:
    """The central quarter of each."""
    rows, columns = (slice(side // 4, 3 * side // 4) for side in images.shape[1:3])
    return images[:, rows, columns]


def dark_share(images: Pixels) -> float:
    """The share whose centre is dark, as in the portrait of a black cat."""
    return float((centres(images).mean((1, 2, 3)) < DARK).mean())


def colour_shares(images: Pixels) -> dict[str, float]:
    """The share of each hue, among the median colours of the centres. The rest are dull."""
    medians = np.median(centres(images), (1, 2)).astype(np.uint8)
    hue, saturation, value = np.array(Image.fromarray(medians[None]).convert("HSV"))[0].T / 255
    is_vivid = (saturation > 0.35) & (value > 0.25)
    return {
        name: round(float((is_vivid & ((360 * hue - low) % 360 < high - low)).mean()), 3)
        for name, (low, high) in HUES.items()
    }
