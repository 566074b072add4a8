"""Seeded weights and images for the metrics' reference tools.

crates/features/tests/features/seeded.rs computes the same numbers, so only recipes are stored.
"""

import math
import tempfile
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import torch
from numpy.typing import NDArray
from PIL import Image
from pytorch_fid import inception
from safetensors.torch import load_file, save_file
from torch import Tensor
from torchvision.transforms.functional import normalize, to_tensor


class Recipe(NamedTuple):
    """A tensor whose values are uniform within `spread` of `centre`."""

    name: str
    centre: float
    spread: float
    shape: tuple[int, ...]


def uniform(seed: int, count: int) -> NDArray[np.float32]:
    """Values in [-1, 1), each an integer hash of the seed and its index."""
    bits = np.arange(count, dtype=np.uint32) + np.uint32(seed * 0x9E3779B9 % 2**32)
    for shift, factor in ((16, 0x7FEB352D), (15, 0x846CA68B)):
        bits = (bits ^ (bits >> shift)) * np.uint32(factor)
    return ((bits >> 8) / 2**23 - 1).astype(np.float32)


def recipes(state: dict[str, Tensor]) -> list[Recipe]:
    """Ranges that keep a deep network's signal alive, with no tensor at a neutral value."""
    found = []
    for name, tensor in state.items():
        if not tensor.is_floating_point():
            continue
        if tensor.dim() > 1 and name.endswith("weight"):
            centre, spread = 0.0, round(math.sqrt(6 / tensor[0].numel()), 4)
        elif name.endswith(("weight", "running_var", "lambda1")):
            centre, spread = 1.0, 0.25
        else:
            centre, spread = 0.0, 0.125
        found.append(Recipe(name, centre, spread, tuple(tensor.shape)))
    return found


def cook(book: list[Recipe]) -> dict[str, Tensor]:
    """The tensors of the recipes, each seeded by its position."""
    return {
        name: torch.from_numpy(centre + spread * uniform(seed, math.prod(shape))).view(shape)
        for seed, (name, centre, spread, shape) in enumerate(book)
    }


def write_recipes(file: Path, book: list[Recipe]) -> None:
    lines = [" ".join(map(str, [name, *range_, *shape])) for name, *range_, shape in book]
    file.write_text("\n".join(lines) + "\n")


def read_recipes(file: Path) -> list[Recipe]:
    lines = map(str.split, file.read_text().splitlines())
    return [
        Recipe(name, float(a), float(b), tuple(map(int, shape))) for name, a, b, *shape in lines
    ]


def seeded_dinov2(recipe_file: Path, **settings: Any) -> Any:
    """A model that `transformers` reads from a file laid out like the published ones."""
    from transformers import Dinov2Config, Dinov2Model

    with tempfile.TemporaryDirectory() as folder:
        Dinov2Model(Dinov2Config(**settings, image_size=518, patch_size=14)).save_pretrained(folder)
        book = recipes(load_file(f"{folder}/model.safetensors"))
        write_recipes(recipe_file, book)
        save_file(cook(book), f"{folder}/model.safetensors", {"format": "pt"})
        return Dinov2Model.from_pretrained(folder)


def inception_recipes() -> list[Recipe]:
    """A recipe for each tensor in pytorch-fid's weights file."""
    with torch.device("meta"):
        network = inception._inception_v3(num_classes=1008, aux_logits=False, weights=None)
    return recipes(network.state_dict())


def pytorch_fid_network(weights: dict[str, Tensor]) -> Any:
    """pytorch-fid's network, given `weights` in place of those that it would download."""
    with mock.patch.object(inception, "load_state_dict_from_url", return_value=weights):
        return inception.InceptionV3().eval()


def dinov2_input(image: Image.Image) -> Tensor:
    """Stretched to 224 x 224 and standardised with ImageNet's statistics."""
    resized = to_tensor(image.convert("RGB").resize((224, 224), Image.Resampling.BICUBIC))
    return torch.as_tensor(normalize(resized, [0.485, 0.456, 0.406], [0.229, 0.224, 0.225]))


def picture(seed: int, width: int, height: int, channels: int) -> Image.Image:
    """Slanted stripes with sharp edges, under noise."""
    y, x, channel = np.indices((height, width, channels))
    stripes = 256 * (x * (seed + 1) * height + y * (channel + 1) * width) // (width * height)
    noise = (uniform(seed, x.size).reshape(x.shape) + 1) * 32
    pixels = ((stripes + noise.astype(np.int64)) % 256).astype(np.uint8)
    return Image.fromarray(pixels[..., 0] if channels == 1 else pixels)


SHAPES = [(32, 32, 3), (400, 310, 3), (28, 28, 1), (299, 299, 3), (17, 64, 3), (178, 218, 3)]
PICTURES = [picture(seed, *shape) for seed, shape in enumerate(SHAPES)]
