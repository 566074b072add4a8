"""Classes for any of the networks: a vector added to the latent, and a projection in the critic."""

from functools import partial
from typing import Any

import torch
from torch import Tensor, nn


class Conditioning:
    """Adds the weights of `count` classes to two networks. Latents then end in a one-hot class."""

    def __init__(self, count: int, generator: Any, critic: Any) -> None:
        self.count, self.generator = count, generator
        self.given: Tensor | None = None
        if count == 0:
            return
        generator.classes = nn.Linear(count, generator.latent, bias=False)
        if hasattr(critic, "heads"):
            outputs = [(head[-1], head[-1].in_channels) for head in critic.named_heads().values()]
        else:
            last = critic.output if hasattr(critic, "output") else critic.conv[-1]
            outputs = [(last, last.weight.numel())]
        critic.classes = nn.ModuleList(nn.Linear(count, width, bias=False) for _, width in outputs)
        for (layer, _), vectors in zip(outputs, critic.classes, strict=True):
            layer.register_forward_hook(partial(self.project, vectors))

    def draw(self, size: int) -> Tensor:
        return torch.eye(self.count)[torch.randint(self.count, [size])]

    def embed(self, latents: Tensor, truncation: float = 1) -> Tensor:
        """The plain generator's latents. From now on the critic is given these classes."""
        if self.count == 0:
            return latents
        vectors = 2 if hasattr(self.generator, "mapping") else 1
        normals = vectors * self.generator.latent
        z, rest, self.given = latents.tensor_split([normals, -self.count], 1)
        centres = self.generator.classes(self.given).repeat(1, vectors)
        return torch.cat([(truncation * z + centres) / 2**0.5, rest], 1)

    def project(self, vectors: nn.Module, layer: Any, inputs: Any, logits: Tensor) -> Tensor:
        """Adds to each logit the product of its features with the vector of its class."""
        assert self.given is not None
        own = vectors(self.given).repeat(len(logits) // len(self.given), 1)
        features = inputs[0].movedim(1, -1).reshape(len(own), -1, own.shape[1])
        terms = torch.einsum("bpf,bf->bp", features, own).view_as(logits)
        gain: float = getattr(layer, "scale", 1)
        return logits + gain * terms
