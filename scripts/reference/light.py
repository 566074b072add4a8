"""The `light` generator in PyTorch."""

import math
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
    def __init__(self, latent: int, pixels: int, channels: int) -> None:
        super().__init__(latent, pixels * channels, bias=False)
        self.norm = Norm(channels)


def convolution(inputs: int, outputs: int, bias: bool = False) -> nn.ConvTranspose2d:
    return nn.ConvTranspose2d(inputs, outputs, 3, padding=1, bias=bias)


class Layer(nn.ConvTranspose2d):
    def __init__(self, inputs: int, outputs: int, latent: int) -> None:
        super().__init__(inputs, outputs, 3, padding=1, bias=False)
        self.norm = Norm(outputs)
        self.modulation = nn.Linear(latent, outputs, bias=False)
        nn.init.normal_(self.modulation.weight, 0, 0.4 / latent**0.5)

    def modulated(self, x: Tensor, z: Tensor) -> Tensor:
        y: Tensor = self.norm(self(x)) * (1 + self.modulation(z))[..., None, None]
        return y


def enlarge(x: Tensor) -> Tensor:
    """Each pixel becomes four, which follow the slope between its neighbours."""
    for _ in range(2):
        padded = functional.pad(x, [1, 1, 0, 0], "replicate")
        lean = (padded[..., 2:] - padded[..., :-2]) / 8
        x = torch.stack([x - lean, x + lean], 4).flatten(3).mT
    return x


class Generator(nn.Module):
    def __init__(
        self, model: dict[str, Any], size: int, channels: int, aspect: str = "1:1"
    ) -> None:
        super().__init__()
        self.latent: int = model["latent"]
        levels = range(size.bit_length() - 2)
        self.sides = [sides(4 << level, aspect) for level in levels]
        widths = [max(1, 8 * model["width"] >> min(level, 4)) for level in levels]
        self.base = min(size, model.get("base_size") or size).bit_length() - 3
        self.input = Input(self.latent, math.prod(self.sides[0]), widths[0])
        blocks = [Layer(*pair, self.latent) for pair in pairwise(widths)]
        self.blocks = nn.ModuleList(blocks)
        self.output = convolution(widths[self.base], channels, bias=True)
        for block in blocks[: model.get("residual_blocks", 0)]:
            width = block.out_channels
            block.residual, block.branch = (
                Layer(width, width, self.latent),
                convolution(width, width),
            )
        for layer in self.modules():
            if isinstance(layer, Input | nn.ConvTranspose2d):
                nn.init.normal_(layer.weight, 0, 0.02)
        for block in blocks[self.base :]:
            block.detail = convolution(block.out_channels, channels)
            nn.init.zeros_(block.detail.weight)

    def hidden(self) -> list[Tensor]:
        """The weights that Muon is for."""
        named = self.blocks.named_parameters()
        return [weight for name, weight in named if weight.ndim == 4 and "detail" not in name]

    def draw(self, count: int) -> Tensor:
        return torch.randn(count, self.latent)

    def forward(self, latents: Tensor, truncation: float = 1) -> Tensor:
        z = truncation * latents
        x = self.input.norm(self.input(z).unflatten(1, (*self.sides[0], -1)).movedim(3, 1))
        block: Any
        for level, block in enumerate(self.blocks, 1):
            rows, columns = self.sides[level]
            x = block.modulated(functional.interpolate(x, scale_factor=2), z)[..., :rows, :columns]
            if hasattr(block, "residual"):
                x = x + block.branch(block.residual.modulated(x, z))
            if level == self.base:
                image = self.output(x)
            elif level > self.base:
                image = enlarge(image) + block.detail(x)
        return torch.tanh(image)


def sides(size: int, aspect: str) -> list[int]:
    """The height and width of an image or a map whose longer side is `size`."""
    width, height = map(int, aspect.split(":"))
    return [math.ceil(size * side / max(width, height)) for side in (height, width)]
