"""The `stylegan2` networks in PyTorch.

By default each piece is written as Karras et al. define it, which is slow: per-sample weights, and
interpolation apart from the blur. With `model["fast"]` it is the tuned peer, of equal maths.
"""

import math
from functools import cache
from itertools import pairwise
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

GAIN = math.sqrt(2)


def leaky(x: Tensor) -> Tensor:
    return F.leaky_relu(x, 0.2, inplace=True)


@cache
def blur(taps: tuple[float, ...], dtype: torch.dtype) -> Tensor:
    """Made once, since a CUDA graph cannot upload it."""
    line = torch.tensor(taps, dtype=dtype) / sum(taps)
    return torch.outer(line, line)


def smooth(x: Tensor, taps: list[float], stride: int = 1) -> Tensor:
    kernel = blur(tuple(taps), x.dtype).expand(x.shape[1], 1, -1, -1)
    return F.conv2d(F.pad(x, [1] * 4, "replicate"), kernel, stride=stride, groups=x.shape[1])


def up(x: Tensor) -> Tensor:
    return smooth(F.interpolate(x, scale_factor=2, mode="bilinear"), [1, 2, 1])


def down(x: Tensor, fast: bool) -> Tensor:
    if fast:
        return smooth(x, [1, 3, 3, 1], stride=2)
    halved: Tensor = F.interpolate(smooth(x, [1, 2, 1]), scale_factor=0.5, mode="bilinear")
    return halved


class Equalized(nn.Module):
    """A dense layer, or with a kernel a convolution, whose weight is scaled in use."""

    def __init__(
        self, inputs: int, outputs: int, kernel: int = 0, bias: float | None = 0, gain: float = 1
    ) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(outputs, inputs, *[kernel] * (2 if kernel else 0)))
        self.bias = None if bias is None else nn.Parameter(torch.full([outputs], float(bias)))
        self.scale = gain / math.sqrt(self.weight[0].numel())
        self.padding = kernel // 2

    def forward(self, x: Tensor) -> Tensor:
        if x.ndim == 2:
            return F.linear(x, self.scale * self.weight, self.bias)
        return F.conv2d(x, self.scale * self.weight, self.bias, padding=self.padding)


class StyledConv(nn.Module):
    def __init__(self, model: dict[str, Any], inputs: int, outputs: int) -> None:
        super().__init__()
        self.fast = model.get("fast", False)
        self.style = Equalized(model["latent"], inputs, bias=1)
        self.conv = Equalized(inputs, outputs, 3, gain=GAIN)
        self.noise_strength = nn.Parameter(torch.zeros(1))

    def forward(self, x: Tensor, w: Tensor, noise: Tensor) -> Tensor:
        (batch, _, side, _), style = x.shape, self.style(w)
        weight = self.conv.scale * self.conv.weight
        if self.fast:
            gains = GAIN * torch.rsqrt(style.square() @ weight.square().sum((2, 3)).T + 1e-8)
            y = F.conv2d(x * style[:, :, None, None], weight, padding=1) * gains[:, :, None, None]
        else:
            own = weight * style[:, None, :, None, None]
            own = GAIN * own * torch.rsqrt(own.square().sum((2, 3, 4), keepdim=True) + 1e-8)
            y = F.conv2d(x.reshape(1, -1, side, side), own.flatten(0, 1), padding=1, groups=batch)
            y = y.view(batch, -1, side, side)
        assert self.conv.bias is not None
        noise = self.noise_strength * noise.reshape(batch, 1, side, side)
        return leaky(y + noise + self.conv.bias[:, None, None])


class SynthesisBlock(nn.Module):
    def __init__(self, model: dict[str, Any], widths: list[int], colours: int) -> None:
        super().__init__()
        self.layers = nn.ModuleList(StyledConv(model, a, b) for a, b in pairwise(widths))
        self.rgb_style = Equalized(model["latent"], widths[-1], bias=1)
        self.to_rgb = Equalized(widths[-1], colours, 1)

    def forward(self, x: Tensor, w: Tensor, noise: list[Tensor]) -> tuple[Tensor, Tensor]:
        for layer in self.layers:
            x = layer(x, w, noise.pop(0))
        return x, self.to_rgb(x * self.rgb_style(w)[:, :, None, None])


class Generator(nn.Module):
    """A row of latents is two latent vectors, a flag for each style, and each layer's noise."""

    mean_style: Tensor

    def __init__(self, model: dict[str, Any], size: int, channels: int) -> None:
        super().__init__()
        self.latent: int = model["latent"]
        self.mixing: float = model["style_mixing"]
        layers = range(model["mapping_layers"])
        self.mapping = nn.ModuleList(Equalized(self.latent, self.latent, gain=GAIN) for _ in layers)
        self.register_buffer("mean_style", torch.zeros(self.latent))
        widths = [model["width"] * min(16, 2**n) for n in reversed(range(size.bit_length() - 2))]
        self.constant = nn.Parameter(torch.randn(1, widths[0], 4, 4))
        shapes = [[widths[0]] * 2, *([a, b, b] for a, b in pairwise(widths))]
        self.blocks = nn.ModuleList(SynthesisBlock(model, shape, channels) for shape in shapes)
        self.noise = [16 * 4**level for level, shape in enumerate(shapes) for _ in shape[1:]]

    def draw(self, count: int) -> Tensor:
        styles = len(self.blocks)
        crossover = torch.randint(1, styles, (count, 1))
        flags = (torch.arange(styles) >= crossover) & (torch.rand(count, 1) < self.mixing)
        z, noise = torch.randn(count, 2 * self.latent), torch.randn(count, sum(self.noise))
        return torch.cat([z, flags, noise], 1)

    def styles(self, latents: Tensor, truncation: float = 1) -> Tensor:
        z = latents[:, : 2 * self.latent].reshape(-1, 2, self.latent)
        flags = latents[:, 2 * self.latent :][:, : len(self.blocks), None]
        w = (z * torch.rsqrt(z.square().mean(2, keepdim=True) + 1e-8)).flatten(0, 1)
        for layer in self.mapping:
            w = leaky(layer(w))
        if self.training:
            self.mean_style.lerp_(w.detach().mean(0).to(self.mean_style), 0.01)
        else:
            w = self.mean_style.lerp(w, truncation)
        return torch.where(flags > 0, w[1::2, None], w[::2, None])

    def synthesize(self, styles: Tensor, latents: Tensor) -> Tensor:
        noise = list(latents[:, -sum(self.noise) :].split(self.noise, 1))
        constant = self.constant.expand(len(styles), -1, -1, -1)
        x, image = self.blocks[0](constant, styles[:, 0], noise)
        for index, block in enumerate(self.blocks[1:], 1):
            x, share = block(up(x), styles[:, index], noise)
            image = up(image) + share
        return image

    def forward(self, latents: Tensor, truncation: float = 1) -> Tensor:
        return self.synthesize(self.styles(latents, truncation), latents)


class ResidualBlock(nn.Module):
    def __init__(self, inputs: int, outputs: int, fast: bool) -> None:
        super().__init__()
        self.fast = fast
        self.convs = nn.ModuleList(Equalized(n, outputs, 3, gain=GAIN) for n in (inputs, outputs))
        self.skip = Equalized(inputs, outputs, 1, bias=None)

    def forward(self, x: Tensor) -> Tensor:
        deep = leaky(self.convs[1](leaky(self.convs[0](x))))
        total: Tensor = down(deep, self.fast) + self.skip(down(x, self.fast))
        return total / math.sqrt(2)


class Critic(nn.Module):
    independent_samples = False

    def __init__(self, model: dict[str, Any], size: int, channels: int) -> None:
        super().__init__()
        widths = [model["width"] * min(16, 2 << level) for level in range(size.bit_length() - 2)]
        fast = model.get("fast", False)
        self.from_rgb = Equalized(channels, widths[0], 1, gain=GAIN)
        self.blocks = nn.Sequential(*(ResidualBlock(a, b, fast) for a, b in pairwise(widths)))
        self.last = Equalized(widths[-1] + 1, widths[-1], 3, gain=GAIN)
        self.last.padding = 0
        self.output = Equalized(4 * widths[-1], 1, bias=None)

    def forward(self, images: Tensor) -> Tensor:
        x = self.blocks(leaky(self.from_rgb(images)))
        groups = x.tensor_split(list(range(4, len(x) - 3, 4)))
        deviations = [(g.var(0, correction=0) + 1e-8).sqrt().mean().expand(len(g)) for g in groups]
        x = torch.cat([x, torch.cat(deviations).view(-1, 1, 1, 1).expand(-1, 1, 4, 4)], 1)
        scores: Tensor = self.output(leaky(self.last(x)).permute(0, 2, 3, 1).flatten(1))
        return scores.squeeze(1)
