"""The `light` generator in PyTorch."""

from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional


class Norm(nn.Module):
    """Pixel normalisation, a bias and the activation."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.ones(channels))
        self.bias = nn.Parameter(torch.zeros(channels))

    def forward(self, x: Tensor) -> Tensor:
        x = functional.rms_norm(x.movedim(1, 3), self.weight.shape, self.weight, 1e-5) + self.bias
        return functional.leaky_relu(x, 0.2, inplace=True).movedim(3, 1)


class Input(nn.Linear):
    def __init__(self, latent: int, channels: int) -> None:
        super().__init__(latent, 16 * channels, bias=False)
        self.norm = Norm(channels)


class Block(nn.ConvTranspose2d):
    def __init__(self, inputs: int, outputs: int, latent: int) -> None:
        super().__init__(inputs, outputs, 3, padding=1, bias=False)
        self.norm = Norm(outputs)
        self.modulation = nn.Linear(latent, outputs, bias=False)
        nn.init.normal_(self.modulation.weight, 0, 0.4 / latent**0.5)


class Generator(nn.Module):
    def __init__(self, model: dict[str, Any], size: int, channels: int) -> None:
        super().__init__()
        self.latent: int = model["latent"]
        levels = range(size.bit_length() - 2)
        widths = [max(1, 8 * model["width"] >> min(level, 4)) for level in levels]
        self.input = Input(self.latent, widths[0])
        self.blocks = nn.ModuleList(Block(*pair, self.latent) for pair in pairwise(widths))
        self.output = nn.ConvTranspose2d(widths[-1], channels, 3, padding=1)
        for layer in self.modules():
            if isinstance(layer, Input | nn.ConvTranspose2d):
                nn.init.normal_(layer.weight, 0, 0.02)

    def draw(self, count: int) -> Tensor:
        return torch.randn(count, self.latent)

    def forward(self, latents: Tensor, truncation: float = 1) -> Tensor:
        z = truncation * latents
        x = self.input.norm(self.input(z).unflatten(1, (4, 4, -1)).movedim(3, 1))
        for block in self.blocks:
            assert isinstance(block, Block)
            x = block.norm(block(functional.interpolate(x, scale_factor=2)))
            x = x * (1 + block.modulation(z))[..., None, None]
        return torch.tanh(self.output(x))
