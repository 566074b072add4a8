"""Measures of samples in DINOv2-small, which trains no critic. Computed in PyTorch, not by rwgan."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]
"""Images, as `[count, height, width, 3]`."""
Features = NDArray[np.float64]

SIDE = 98
NEIGHBOURS = 3
DARK = 64


@cache
def dinov2() -> Any:
    from transformers import AutoModel

    return AutoModel.from_pretrained("facebook/dinov2-small").eval()


def features(images: Pixels, folder: Path) -> Features:
    """The class tokens of `images`, resized bicubically to 98 pixels. `folder` remembers them."""
    file = folder / f"{hashlib.sha256(images.tobytes()).hexdigest()[:16]}.npy"
    if not file.exists():
        import torch

        mean, deviation = torch.tensor([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]])
        tokens = []
        for batch in (torch.tensor(images) / 255).movedim(3, 1).split(50):
            shrinks = batch.shape[-1] > SIDE
            x = torch.nn.functional.interpolate(batch, SIDE, mode="bicubic", antialias=shrinks)
            with torch.no_grad():
                x = (x.clamp(0, 1) - mean.view(3, 1, 1)) / deviation.view(3, 1, 1)
                tokens.append(dinov2()(x).pooler_output)
        folder.mkdir(parents=True, exist_ok=True)
        np.save(file, torch.cat(tokens).numpy())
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


def dark_share(images: Pixels) -> float:
    """The share whose central quarter is dark, as in the portrait of a black cat."""
    middle = slice(images.shape[1] // 4, 3 * images.shape[1] // 4)
    return float((images[:, middle, middle].mean((1, 2, 3)) < DARK).mean())
