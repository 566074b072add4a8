"""Shows what 8-bit integers would do to the features of the frozen transformers, in PyTorch.

    python -m scripts.experiments.eight_bits DATA

Each row of activations and each column of weights gets its own scale. A Hadamard rotation, which
leaves the product as it is, can first spread their few large values over 128 channels.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import torch
from numpy.typing import NDArray
from scipy.linalg import hadamard
from torch import Tensor, nn
from transformers import SiglipModel

from scripts.experiments import photo_sets
from scripts.reference import screen, siglip
from scripts.runs import table

BLOCK = 128
SIGNS = torch.randn(BLOCK, 1, generator=torch.Generator().manual_seed(0)).sign()
ROTATION = SIGNS * torch.tensor(hadamard(BLOCK)) / BLOCK**0.5
Rounding = Callable[[Tensor], Tensor]


def rounded(rows: Tensor) -> Tensor:
    unit = rows.abs().amax(-1, keepdim=True) / 127 + 1e-30
    return (rows / unit).round() * unit


def rotated_and_rounded(rows: Tensor) -> Tensor:
    return rounded((rows.unflatten(-1, (-1, BLOCK)) @ ROTATION).flatten(-2))


def rounding_with(rounding: Rounding, model: Any) -> Any:
    for name, layer in model.named_modules():
        if isinstance(layer, nn.Linear) and "encoder" in name and "text" not in name:
            layer.weight.data = rounding(layer.weight.data)
            layer.register_forward_pre_hook(lambda _, inputs: rounding(inputs[0]))
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="a folder with flowers-128.zip and mnist/")
    args = parser.parse_args()
    torch.set_grad_enabled(False)
    photos = [image for _, image in photo_sets.load("dirty-flowers", args.data).trained_on()]
    load_siglip = partial(SiglipModel.from_pretrained, siglip.REPOSITORY)
    networks: dict[str, tuple[Callable[[], Any], Callable[[Any], NDArray[Any]]]] = {
        "DINOv2": (screen.dinov2, partial(screen.class_tokens, pictures=photos[:100])),
        "SigLIP": (load_siglip, partial(siglip.image_features, pictures=photos[:10])),
    }
    rows = []
    for name, (load, features) in networks.items():
        exact = torch.tensor(features(load()))
        for way, rounding in {"plain": rounded, "rotated": rotated_and_rounded}.items():
            found = torch.tensor(features(rounding_with(rounding, load())))
            cosines = torch.cosine_similarity(exact, found)
            rows.append([name, way, f"{cosines.mean():.4f}", f"{cosines.min():.4f}"])
    print(table(["network", "rounding", "mean cosine", "lowest"], rows))


if __name__ == "__main__":
    main()
