"""What pulls each sample towards the colours of its partner, in PyTorch."""

import torch
from torch import Tensor

SATURATION = 3


def palette(images: Tensor) -> Tensor:
    """The mean colour of the centre, and that of the rest."""
    height, width = images.shape[2:]
    vivid = images.mean(1, keepdim=True).lerp(images, SATURATION)
    centre = vivid[..., height // 4 : height - height // 4, width // 4 : width - width // 4]
    rest = (vivid.sum((2, 3)) - centre.sum((2, 3))) / (height * width - centre[0, 0].numel())
    return torch.cat([centre.mean((2, 3)), rest], 1)


def pull(samples: Tensor, partners: Tensor, scores: Tensor, eps: float) -> Tensor:
    """The share `eps` of the partners with the highest `scores` do not pull."""
    kept = ((1 - eps) * len(scores) - scores.argsort().argsort()).clamp(0, 1)
    return (kept * (palette(samples) - palette(partners)).square().mean(1)).mean()
