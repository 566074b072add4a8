"""Differentiable augmentation in PyTorch, one change after another."""

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad


def augment(images: Tensor, settings: dict[str, Any], draws: Tensor) -> Tensor:
    """`draws` has eight uniform numbers for each image."""
    sides = images.shape[2:]
    brightness, saturation, contrast, *_, mirror = draws.to(images).T[..., None, None, None]
    if settings.get("mirror"):
        images = torch.where(mirror < 0.5, images.flip(3), images)
    if strength := settings.get("color"):
        images = images + strength * (brightness - 0.5)
        grey = images.mean(1, keepdim=True)
        images = grey + (images - grey) * (1 + strength * (2 * saturation - 1))
        mean = images.mean((1, 2, 3), keepdim=True)
        images = mean + (images - mean) * (1 + strength * (contrast - 0.5))
    if share := settings.get("shift"):
        most = [int(share * side + 0.5) for side in sides]
        corners = [(draws[:, 3 + axis].double() * (2 * most[axis] + 1)).long() for axis in (0, 1)]
        images = windows(pad(images, 2 * most[1:] + 2 * most[:1]), corners, *sides)
    if share := settings.get("cutout"):
        rows, columns = (hole(share, side, draws[:, 5 + axis]) for axis, side in enumerate(sides))
        images = images.masked_fill(rows[:, None, :, None] & columns[:, None, None, :], 0)
    return images


def hole(share: float, side: int, draws: Tensor) -> Tensor:
    length = int(share * side + 0.5)
    offsets = torch.arange(side) - (draws[:, None].double() * side).long() + length // 2
    return (offsets >= 0) & (offsets < length)


def windows(images: Tensor, corners: list[Tensor], height: int, width: int) -> Tensor:
    """`corners` has the rows and the columns. Slices are faster, but would wait for a GPU."""
    if images.is_cpu:
        places = zip(images, *(it.tolist() for it in corners), strict=True)
        return torch.stack([image[:, y : y + height, x : x + width] for image, y, x in places])
    rows = corners[0][:, None, None] + torch.arange(height)[:, None]
    columns = corners[1][:, None, None] + torch.arange(width)
    return images[torch.arange(len(images))[:, None, None], :, rows, columns].movedim(3, 1)


def crop(images: Tensor, settings: dict[str, Any], draws: Tensor, side: int) -> Tensor:
    """A square of each mirrored image, recoloured."""
    rooms = [length - side for length in images.shape[2:]]
    corners = [
        ((draws[:, 3 + axis].double() * (room + side // 2)).long() - side // 4).clamp(0, room)
        for axis, room in enumerate(rooms)
    ]
    images = augment(images, {"mirror": settings.get("mirror")}, draws)
    return augment(windows(images, corners, side, side), {"color": settings.get("color")}, draws)
