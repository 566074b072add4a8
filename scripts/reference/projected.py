"""The `projected` critic in PyTorch: timm's ResNet-18, the random mixing, and the heads."""

from typing import Any

import timm
import torch
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn.functional import conv2d, interpolate, leaky_relu
from torch.nn.utils.fusion import fuse_conv_bn_eval
from torch.nn.utils.parametrizations import spectral_norm

from .augment import augment
from .streams import normals, uniforms

STAGES = [(64, 2.4, 2.6), (128, 1.7, 2.1), (256, 1.4, 2.2)]
"""The channels of each stage, and the mean and deviation that it is standardised by."""


def seen_size(model: dict[str, Any], size: int) -> int:
    seen: int = model.get("critic_size", 64)
    return seen if model["critic"] == "ensemble" else max(size, seen)


def frozen_resnet(file: str | None) -> Any:
    """With its batch normalisation folded in, which is faster."""
    resnet: Any = timm.create_model("resnet18.a1_in1k", pretrained=not file).eval()
    if file:
        resnet.load_state_dict(load_file(file), strict=False)
    for module in list(resnet.modules()):
        for conv, norm in [("conv1", "bn1"), ("conv2", "bn2"), ("0", "1")]:
            if isinstance(getattr(module, norm, None), nn.BatchNorm2d):
                setattr(
                    module, conv, fuse_conv_bn_eval(getattr(module, conv), getattr(module, norm))
                )
                setattr(module, norm, nn.Identity())
    del resnet.layer4, resnet.fc
    return resnet.requires_grad_(False)


class Projection(nn.Module):
    """From images to `[batch, channels, 1, pixels of all stages]`."""

    def __init__(self, config: dict[str, Any]) -> None:
        super().__init__()
        self.size = seen_size(config["model"], config["data"]["size"])
        self.resnet = frozen_resnet(config.get("projection", {}).get("weights"))
        self.stream = uniforms(config.get("seed", 0), "mixer", 0)
        self.mixing = self.mixers(
            [inputs for inputs, *_ in STAGES], config["model"]["critic_width"]
        )

    def mixers(self, channels: list[int], width: int) -> nn.ParameterList:
        return nn.ParameterList(
            torch.tensor(normals(self.stream, inputs * width)).view(inputs, width).T / inputs**0.5
            for inputs in channels
        ).requires_grad_(False)

    def standardised(self, images: Tensor, size: int) -> Tensor:
        settings = self.resnet.pretrained_cfg
        mean, std = (images.new_tensor(settings[name]).view(3, 1, 1) for name in ["mean", "std"])
        shrinks = max(images.shape[2:]) > size
        x = interpolate(((images + 1) / 2 - mean) / std, size, mode="bilinear", antialias=shrinks)
        return x.contiguous(memory_format=torch.channels_last)

    def see(self, images: Tensor, settings: dict[str, Any], draws: Tensor) -> Tensor:
        return self.stages(augment(images, settings, draws))

    def stages(self, images: Tensor) -> Tensor:
        resnet = self.resnet
        x = resnet.maxpool(resnet.conv1(self.standardised(images, self.size)).relu_())
        maps = []
        for stage, (_, centre, deviation) in enumerate(STAGES):
            x = getattr(resnet, f"layer{stage + 1}")(x)
            maps.append(conv2d((x - centre) / deviation, self.mixing[stage][..., None, None]))
        for stage in [1, 0]:
            maps[stage] = (maps[stage] + interpolate(maps[stage + 1], scale_factor=2)) / 2**0.5
        return torch.cat([x.movedim(1, 3).flatten(1, 2) for x in maps], 1)[:, None].movedim(3, 1)


class Critic(nn.Module):
    """Gives a row of logits for each image."""

    independent_samples = True

    def __init__(self, model: dict[str, Any], size: int, _channels: int) -> None:
        super().__init__()
        width = model["critic_width"]
        self.sides = [seen_size(model, size) // shrinking for shrinking in [4, 8, 16]]
        self.heads = nn.ModuleList(head(side, width) for side in self.sides)

    def named_heads(self) -> dict[str, Any]:
        return {f"heads.{stage}": head for stage, head in enumerate(self.heads)}

    def forward(self, features: Tensor) -> Tensor:
        parts = features[:, :, 0].split([side * side for side in self.sides], 2)
        maps = (
            part.unflatten(2, (side, side)) for part, side in zip(parts, self.sides, strict=True)
        )
        return 5 * torch.cat(list(map(logits, self.heads, maps)), 1)


def head(side: int, width: int) -> nn.ModuleList:
    layers = [nn.Conv2d(width, width, 4, 2, 1) for _ in range(side.bit_length() - 3)]
    layers += [nn.Conv2d(width, width, 3, 1, 1), nn.Conv2d(width, 1, 3, 1, 1, bias=False)]
    return nn.ModuleList(map(spectral_norm, layers))


def logits(head: nn.Module, x: Tensor) -> Tensor:
    *hidden, output = head.children()
    x = x.contiguous(memory_format=torch.channels_last)
    for conv in hidden:
        x = leaky_relu(conv(x), 0.2, inplace=True)
    rows: Tensor = output(x).flatten(1)
    return rows
