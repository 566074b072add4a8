"""The screening networks in PyTorch, channels last, as timm and transformers define them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import timm
import torch
from numpy.typing import NDArray
from PIL import Image
from torch import Tensor
from torchvision.transforms.functional import normalize, to_tensor
from transformers import Dinov2Model

Pictures = Sequence[Image.Image]


def resnet18() -> Any:
    stages = (1, 2, 3, 4)
    model = timm.create_model("resnet18.a1_in1k", True, features_only=True, out_indices=stages)
    return model.eval().requires_grad_(False).to(memory_format=torch.channels_last)


def dinov2() -> Any:
    model: Any = Dinov2Model.from_pretrained("facebook/dinov2-small")
    return model.requires_grad_(False).to(memory_format=torch.channels_last)


def stage_means(model: Any, pictures: Pictures, batch: int = 32) -> NDArray[np.float32]:
    """The mean of each channel in each stage of ResNet-18, at 96 pixels."""
    stages = (model(part) for part in _inputs(pictures, 96).split(batch))
    return torch.cat([torch.cat([maps.mean((2, 3)) for maps in it], 1) for it in stages]).numpy()


def class_tokens(model: Any, pictures: Pictures, batch: int = 32) -> NDArray[np.float32]:
    """The class token of DINOv2, at 98 pixels."""
    parts = _inputs(pictures, 98).split(batch)
    return torch.cat([model(part).pooler_output for part in parts]).numpy()


def _inputs(pictures: Pictures, side: int) -> Tensor:
    resized = (it.convert("RGB").resize((side, side), Image.Resampling.BICUBIC) for it in pictures)
    images = torch.stack([to_tensor(image) for image in resized])
    images = normalize(images, [0.485, 0.456, 0.406], [0.229, 0.224, 0.225])
    return torch.as_tensor(images).contiguous(memory_format=torch.channels_last)
