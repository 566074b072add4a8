"""The `projected` critic in PyTorch: timm's ResNet-18, the random mixing, and the heads."""

from typing import Any

import timm
import torch
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn.functional import conv2d, interpolate, leaky_relu
from torch.nn.utils.fusion import fuse_conv_bn_eval
from torch.nn.utils.parametrizations import spectral_norm

from .streams import normals, uniforms

STAGES = [(64, 2.4, 2.6), (128, 1.7, 2.1), (256, 1.4, 2.2)]
"""The channels of each stage, and the mean and deviation that it is standardised by."""


def seen_size(model: dict[str, Any], size: int) -> int:
    return max(size, model.get("critic_size", 64))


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
        stream, width = uniforms(config.get("seed", 0), "mixer", 0), config["model"]["critic_width"]
        self.mixing = nn.ParameterList(
            torch.tensor(normals(stream, inputs * width)).view(inputs, width, 1, 1).transpose(0, 1)
            / inputs**0.5
            for inputs, *_ in STAGES
        ).requires_grad_(False)

    def forward(self, images: Tensor) -> Tensor:
        resnet, names = self.resnet, ["mean", "std"]
        mean, std = (images.new_tensor(resnet.pretrained_cfg[n]).view(3, 1, 1) for n in names)
        x = interpolate(((images + 1) / 2 - mean) / std, self.size, mode="bilinear")
        x = resnet.maxpool(resnet.conv1(x.contiguous(memory_format=torch.channels_last)).relu_())
        maps = []
        for stage, (_, centre, deviation) in enumerate(STAGES):
            x = getattr(resnet, f"layer{stage + 1}")(x)
            maps.append(conv2d((x - centre) / deviation, self.mixing[stage]))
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
        self.heads = nn.ModuleList()
        for side in self.sides:
            layers = [nn.Conv2d(width, width, 4, 2, 1) for _ in range(side.bit_length() - 3)]
            layers += [nn.Conv2d(width, width, 3, 1, 1), nn.Conv2d(width, 1, 3, 1, 1, bias=False)]
            self.heads.append(nn.ModuleList(map(spectral_norm, layers)))

    def forward(self, features: Tensor) -> Tensor:
        logits = []
        parts = features[:, :, 0].split([side * side for side in self.sides], 2)
        for head, side, part in zip(self.heads, self.sides, parts, strict=True):
            *hidden, output = head.children()
            x = part.unflatten(2, (side, side)).contiguous(memory_format=torch.channels_last)
            for conv in hidden:
                x = leaky_relu(conv(x), 0.2, inplace=True)
            logits.append(output(x).flatten(1))
        return 5 * torch.cat(logits, 1)
