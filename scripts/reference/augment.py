"""Differentiable augmentation in PyTorch, one change after another."""

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad


def augment(images: Tensor, settings: dict[str, Any], draws: Tensor) -> Tensor:
    """`draws` has eight uniform numbers for each image."""
    side = images.shape[-1]
    brightness, saturation, contrast, *_, mirror = draws.to(images).T[..., None, None, None]
    if settings.get("mirror"):
        images = torch.where(mirror < 0.5, images.flip(3), images)
    if strength := settings.get("color"):
        images = images + strength * (brightness - 0.5)
        grey = images.mean(1, keepdim=True)
        images = grey + (images - grey) * (1 + strength * (2 * saturation - 1))
        mean = images.mean((1, 2, 3), keepdim=True)
        images = mean + (images - mean) * (1 + strength * (contrast - 0.5))
    if most := int(settings.get("shift", 0) * side + 0.5):
        corners = (draws[:, 3:5].double() * (2 * most + 1)).long().tolist()
        pairs = zip(pad(images, [most] * 4), corners, strict=True)
        images = torch.stack([image[:, y : y + side, x : x + side] for image, (y, x) in pairs])
    if hole := int(settings.get("cutout", 0) * side + 0.5):
        offsets = torch.arange(side) - (draws[:, 5:7, None].double() * side).long() + hole // 2
        rows, columns = ((offsets >= 0) & (offsets < hole)).unbind(1)
        images = images.masked_fill(rows[:, None, :, None] & columns[:, None, None, :], 0)
    return images
