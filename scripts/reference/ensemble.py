"""The `ensemble` critic in PyTorch: the projected one, and heads on crops and on tokens."""

import math
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import linear
from torch.nn.utils.parametrizations import spectral_norm
from transformers import AutoModel

from . import projected
from .augment import augment, crop

TOKEN_SIZE = 70
TOKEN_GAIN = 0.3
TOKEN_VOTES = 2


class Projection(projected.Projection):
    """From images to a row of all their views."""

    def __init__(self, config: dict[str, Any]) -> None:
        super().__init__(config)
        file = config.get("projection", {}).get("dinov2")
        model = AutoModel.from_pretrained(Path(file).parent if file else "facebook/dinov2-small")
        self.dinov2: Any = model.eval().requires_grad_(False)
        width = 4 * config["model"]["critic_width"]
        self.token_mixing = self.mixers(3 * [self.dinov2.config.hidden_size], width)

    def see(self, images: Tensor, settings: dict[str, Any], draws: Tensor) -> Tensor:
        changed = augment(images, settings, draws)
        squares = [changed]
        if max(images.shape[2:]) > self.size:
            squares.append(crop(images, settings, draws, self.size))
        views = [self.stages(x).movedim(1, 3) for x in squares]
        x = self.standardised(changed, TOKEN_SIZE)
        _, *layers = self.dinov2(x, output_hidden_states=True).hidden_states
        for third, mixing in enumerate(self.token_mixing, 1):
            tokens = layers[math.ceil(third * len(layers) / 3) - 1]
            views.append(TOKEN_GAIN * linear(self.dinov2.layernorm(tokens), mixing))
        return torch.cat([view.flatten(1) for view in views], 1)[:, None, None]


class Critic(projected.Critic):
    def __init__(self, model: dict[str, Any], size: int, channels: int) -> None:
        super().__init__(model, size, channels)
        width = model["critic_width"]
        cropped = self.sides if size > projected.seen_size(model, size) else []
        self.crops = nn.ModuleList(projected.head(side, width) for side in cropped)
        self.tokens = nn.ModuleList(dense_head(4 * width) for _ in range(3))
        self.views = [(side, side, width) for side in self.sides + cropped]
        self.views += 3 * [(1, 1 + (TOKEN_SIZE // 14) ** 2, 4 * width)]

    def named_heads(self) -> dict[str, Any]:
        groups = {"heads": self.heads, "crops": self.crops, "tokens": self.tokens}
        return {f"{name}.{at}": it for name, group in groups.items() for at, it in enumerate(group)}

    def forward(self, features: Tensor) -> Tensor:
        parts = features.flatten(1).split(list(map(math.prod, self.views)), 1)
        maps = (
            x.unflatten(1, view).movedim(3, 1) for x, view in zip(parts, self.views, strict=True)
        )
        logits = list(map(projected.logits, self.named_heads().values(), maps))
        return 5 * torch.cat(logits[:-3] + TOKEN_VOTES * logits[-3:], 1)


def dense_head(width: int) -> nn.ModuleList:
    layers = [
        nn.Conv2d(width, width, 1),
        nn.Conv2d(width, width, 1),
        nn.Conv2d(width, 1, 1, bias=False),
    ]
    return nn.ModuleList(map(spectral_norm, layers))
