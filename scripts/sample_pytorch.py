"""Makes the images of `rwgan sample` in PyTorch. Needs only torch, numpy and safetensors.

rwgan sample runs/quickstart --out images.npy --latents latents.npy
python sample_pytorch.py runs/quickstart/generator.safetensors latents.npy --compare images.npy
"""

import argparse
import json
import math
import sys
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from safetensors import safe_open
from safetensors.torch import load_file
from torch import Tensor


class Generator:
    """Turns rows of latents into NCHW images in [-1, 1]."""

    def __init__(self, path: Path | str) -> None:
        self.weights = load_file(path)
        with safe_open(path, "pt") as file:
            about = json.loads(file.metadata()["rwgan"])
        if about["format"] != "generator" or about["version"] > 4:
            raise ValueError(f"{path} is not a generator of version 1 to 4")
        header = about["header"]
        self.model, self.size, self.channels = header["model"], header["size"], header["channels"]
        self.levels = self.size.bit_length() - 2  # the sides 4, 8, ... size
        width, height = map(int, header.get("aspect", "1:1").split(":"))
        self.shares = [side / max(width, height) for side in (height, width)]

    def __call__(self, latents: Tensor, truncation: float = 1) -> Tensor:
        name = self.model.get("generator", "paper")
        name = self.model["kind"] if name == "paper" else name
        if "classes.weight" in self.weights:
            latents, truncation = self.embed(latents, truncation, 1 + (name == "stylegan2")), 1
        return getattr(self, name)(latents, truncation)

    def embed(self, latents: Tensor, truncation: float, vectors: int) -> Tensor:
        """Adds the vector of the class, which ends each row as a one-hot, to each latent vector."""
        classes, latent = self.weights["classes.weight"].shape
        z, rest, one_hot = latents.tensor_split([vectors * latent, -classes], 1)
        centres = (one_hot @ self.weights["classes.weight"]).repeat(1, vectors)
        return torch.cat([(truncation * z + centres) / math.sqrt(2), rest], 1)

    def layer(self, name: str) -> tuple[Tensor, Tensor | None]:
        """Weight and bias. The file has [..., inputs, outputs]; PyTorch, [outputs, inputs, ...]."""
        weight = self.weights[f"{name}.weight"]
        return weight.movedim((-1, -2), (0, 1)), self.weights.get(f"{name}.bias")

    def norm(self, name: str, x: Tensor) -> Tensor:
        parts = ["running_mean", "running_var", "weight", "bias"]
        mean, variance, scale, shift = (self.weights[f"{name}.{part}"] for part in parts)
        return F.batch_norm(x, mean, variance, scale, shift, eps=self.model["batch_norm_epsilon"])

    def mlp(self, latents: Tensor, truncation: float) -> Tensor:
        x = F.leaky_relu(F.linear(truncation * latents, *self.layer("input")), 0.2)
        for n in range(3):
            x = F.leaky_relu(self.norm(f"norm.{n}", F.linear(x, *self.layer(f"hidden.{n}"))), 0.2)
        x = F.linear(x, *self.layer("output")).tanh()
        return x.view(-1, self.size, self.size, self.channels).permute(0, 3, 1, 2)

    def dcgan(self, latents: Tensor, truncation: float) -> Tensor:
        x = truncation * latents[:, :, None, None]
        for n in range(self.levels, 0, -1):
            stride, padding = (1, 0) if n == self.levels else (2, 1)
            x = F.conv_transpose2d(x, *self.layer(f"conv.{n}"), stride, padding)
            x = self.norm(f"norm.{n - 1}", x).relu()
        return F.conv_transpose2d(x, *self.layer("conv.0"), padding=1).tanh()

    def pixel_norm(self, name: str, x: Tensor) -> Tensor:
        scale, shift = (
            self.weights[f"{name}.norm.{it}"][:, None, None] for it in ["weight", "bias"]
        )
        return F.leaky_relu(x * (x.square().mean(1, True) + 1e-5).rsqrt() * scale + shift, 0.2)

    def convolve(self, name: str, x: Tensor) -> Tensor:
        return F.conv_transpose2d(x, *self.layer(name), padding=1)

    def modulated(self, name: str, x: Tensor, z: Tensor) -> Tensor:
        gains = 1 + F.linear(z, *self.layer(f"{name}.modulation"))
        return self.pixel_norm(name, self.convolve(name, x)) * gains[:, :, None, None]

    def light(self, latents: Tensor, truncation: float) -> Tensor:
        z = truncation * latents
        sides = [[math.ceil(it * (4 << n)) for it in self.shares] for n in range(self.levels)]
        x = F.linear(z, *self.layer("input")).unflatten(1, (*sides[0], -1)).permute(0, 3, 1, 2)
        x, image = self.pixel_norm("input", x), None
        for n, (rows, columns) in enumerate(sides[1:]):
            name, before = f"blocks.{n}", x
            x = self.modulated(name, F.interpolate(x, scale_factor=2), z)[..., :rows, :columns]
            if f"{name}.branch.weight" in self.weights:
                x = x + self.convolve(f"{name}.branch", self.modulated(f"{name}.residual", x, z))
            if f"{name}.detail.weight" in self.weights:
                image = self.convolve("output", before) if image is None else image
                image = enlarge(image) + self.convolve(f"{name}.detail", x)
        return (self.convolve("output", x) if image is None else image).tanh()

    def equalized(self, name: str, x: Tensor, gain: float = 1) -> Tensor:
        weight, bias = self.layer(name)
        weight = weight * gain / math.sqrt(weight[0].numel())
        return F.linear(x, weight, bias) if x.ndim == 2 else F.conv2d(x, weight, bias)

    def styled(self, name: str, x: Tensor, w: Tensor, noise: Tensor) -> Tensor:
        style = self.equalized(f"{name}.style", w)
        weight, _ = self.layer(f"{name}.conv")
        weight = weight * math.sqrt(2 / weight[0].numel())
        gains = (2 / (style.square() @ weight.square().sum((2, 3)).T + 1e-8)).sqrt()
        x = F.conv2d(x * style[:, :, None, None], weight, padding=1) * gains[:, :, None, None]
        x = x + self.weights[f"{name}.noise_strength"] * noise.reshape(-1, 1, *x.shape[2:])
        return F.leaky_relu(x + self.weights[f"{name}.conv.bias"][:, None, None], 0.2)

    def stylegan2(self, latents: Tensor, truncation: float) -> Tensor:
        # A row goes on with a second vector and a flag a level, which only style mixing uses.
        z = latents[:, : self.model["latent"]]
        sides = [4, *(4 << level for level in range(1, self.levels) for _ in range(2))]
        noise = torch.split(
            latents[:, 2 * z.shape[1] + self.levels :], [side**2 for side in sides], 1
        )
        w = z * torch.rsqrt(z.square().mean(1, keepdim=True) + 1e-8)
        for n in range(self.model["mapping_layers"]):
            w = F.leaky_relu(self.equalized(f"mapping.{n}", w, math.sqrt(2)), 0.2)
        w = self.weights["mean_style"].lerp(w, truncation)

        x, image = self.weights["constant"].permute(0, 3, 1, 2), torch.zeros(1)
        for level in range(self.levels):
            if level > 0:
                x, image = upsample(x), upsample(image)
            for n, pixels in enumerate(noise[max(0, 2 * level - 1) : 2 * level + 1]):
                x = self.styled(f"blocks.{level}.layers.{n}", x, w, pixels)
            style = self.equalized(f"blocks.{level}.rgb_style", w)
            image = image + self.equalized(f"blocks.{level}.to_rgb", x * style[:, :, None, None])
        return image


def enlarge(x: Tensor) -> Tensor:
    """Each pixel becomes four, which follow the slope between its neighbours."""
    for _ in range(2):
        padded = F.pad(x, [1, 1, 0, 0], "replicate")
        lean = (padded[..., 2:] - padded[..., :-2]) / 8
        x = torch.stack([x - lean, x + lean], 4).flatten(3).mT
    return x


def upsample(x: Tensor) -> Tensor:
    x = F.pad(F.interpolate(x, scale_factor=2, mode="bilinear"), [1] * 4, "replicate")
    taps = torch.tensor([0.25, 0.5, 0.25])
    return F.conv2d(x, taps.outer(taps).expand(x.shape[1], 1, 3, 3), groups=x.shape[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("generator", type=Path, help="a generator.safetensors")
    parser.add_argument("latents", type=Path, help="from rwgan sample --latents")
    parser.add_argument("--truncation", type=float, default=1)
    goal = parser.add_mutually_exclusive_group(required=True)
    goal.add_argument("--out", type=Path, help="a new .npy for the images, as uint8 [N, H, W, C]")
    goal.add_argument("--compare", type=Path, help="the .npy that rwgan sample wrote")
    arguments = parser.parse_args()

    generator = Generator(arguments.generator)
    latents = torch.from_numpy(np.load(arguments.latents))
    batches = torch.split(latents, 64)
    floats = torch.cat([generator(rows, arguments.truncation) for rows in batches])
    images = (floats * 127.5 + 128).clamp(0, 255).byte().permute(0, 2, 3, 1).numpy()
    if arguments.out:
        with arguments.out.open("xb") as file:
            np.save(file, images)
    else:
        errors = np.abs(images.astype(int) - np.load(arguments.compare))
        print(
            f"{np.count_nonzero(errors)} of {errors.size} values differ, by {errors.max()} at most"
        )
        sys.exit(int(errors.max() > 1))  # a value on the edge may round to either level


if __name__ == "__main__":
    main()
