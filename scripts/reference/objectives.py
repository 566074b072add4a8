"""The scores in PyTorch."""

import math
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import max_pool2d


def score(
    objective: dict[str, Any], data: Tensor, generated: Tensor, classes: Tensor | None = None
) -> Tensor:
    """Takes a row of logits for each image. For `chi-squared`, `data` is already weighted."""
    eps: float = objective.get("eps", 0)
    if objective["kind"] == "hinge":
        losses = (1 - data).relu().mean(1)[data.mean(1).argsort()]
        return 2 - mean_of_first(losses, 1 - eps) - (1 + generated).relu().mean()
    data, generated = data.mean(1), generated.mean(1)
    match objective["kind"]:
        case "one-sided":
            return data.mean() - (1 - eps) * generated.mean() - eps * data.max(0).values
        case "two-sided":
            spread = data.max(0).values - lowest(generated, classes)
            return data.mean() - generated.mean() - eps * spread
        case "trimmed":
            return mean_of_first(data.sort().values, 1 - eps) - generated.mean()
        case "median-of-means":
            blocks = objective["blocks"]
            cuts = pairwise(block * len(data) // blocks for block in range(blocks + 1))
            means = torch.stack([data[start:end].mean() for start, end in cuts])
            return means.quantile(0.5) - generated.mean()
        case "chi-squared":
            return data.mean() - generated.mean()
    raise ValueError(f"unknown objective {objective['kind']}")


def lowest(scores: Tensor, classes: Tensor | None) -> Tensor:
    """The least score, or the mean over the samples of the least score in their class."""
    if classes is None:
        return scores.min(0).values
    own = classes.argmax(1)
    return torch.stack([scores[own == it].min(0).values for it in own]).mean()


def mean_of_first(values: Tensor, share: float) -> Tensor:
    kept = share * len(values)
    whole = math.ceil(kept) - 1
    return (values[:whole].sum() + (kept - whole) * values[whole]) / kept


class Reweighter(nn.Module):
    def __init__(self, width: int, size: int, channels: int) -> None:
        super().__init__()
        widths = [channels, width, 2 * width, 4 * width]
        self.hidden = nn.ModuleList(nn.Conv2d(a, b, 3, padding=1) for a, b in pairwise(widths))
        self.output = nn.Conv2d(4 * width, 1, size // 8)
        assert self.output.bias is not None
        nn.init.ones_(self.output.bias)

    def forward(self, x: Tensor) -> Tensor:
        for conv in self.hidden:
            x = max_pool2d(conv(x).relu(), 2)
        weights: Tensor = self.output(x).relu().flatten() + 1e-4
        return weights / weights.mean()


def weight_loss(data: Tensor, weights: Tensor, rho: float) -> Tensor:
    return (weights * data).mean() + 100 * ((weights - 1).square().mean() / 2 - rho).relu()
