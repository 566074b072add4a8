"""Writes the expected features of the screening networks, from timm and transformers.

    python scripts/features_fixtures.py

It downloads timm/resnet18.a1_in1k and facebook/dinov2-small from Hugging Face.
"""

from pathlib import Path
from typing import Any

import numpy as np
import timm
import torch
from metrics_reference import PICTURES, cook, recipes, seeded_dinov2, write_recipes
from safetensors.torch import save_file
from screen_reference import class_tokens, dinov2, resnet18, stage_means

FIXTURES = Path(__file__).resolve().parents[1] / "crates/features/tests/fixtures"


def seeded_resnet18() -> Any:
    model = timm.create_model("resnet18", features_only=True, out_indices=(1, 2, 3, 4)).eval()
    # Residual sums grow with depth, and an absolute tolerance needs features near 1.
    book = [
        recipe._replace(centre=0.25, spread=0.125) if recipe.name.endswith("bn2.weight") else recipe
        for recipe in recipes(model.state_dict())
    ]
    write_recipes(FIXTURES / "resnet18.txt", book)
    model.load_state_dict(cook(book), strict=False)
    return model


def write_weight_formats() -> None:
    floats = ("float32", "float64", "float16", "bfloat16")
    tensors = {name: torch.tensor([0.5, -2, 3], dtype=getattr(torch, name)) for name in floats}
    tensors |= {"integers": torch.arange(3), "transposed": torch.arange(4.0).view(2, 2).T}
    torch.save(tensors, FIXTURES / "zip.pth")
    torch.save(tensors, FIXTURES / "legacy.pth", _use_new_zipfile_serialization=False)
    dense = {name: tensor.contiguous() for name, tensor in tensors.items()}
    save_file(dense, FIXTURES / "tiny.safetensors")


def main() -> None:
    torch.set_grad_enabled(False)
    sizes = {"hidden_size": 64, "num_hidden_layers": 1, "num_attention_heads": 1}
    narrow = seeded_dinov2(FIXTURES / "dinov2-small.txt", **sizes)
    features: dict[str, Any] = {
        "seeded-resnet18": stage_means(seeded_resnet18(), PICTURES),
        "published-resnet18": stage_means(resnet18(), PICTURES),
        "seeded-dinov2-small": class_tokens(narrow, PICTURES),
        "published-dinov2-small": class_tokens(dinov2(), PICTURES),
    }
    np.savez_compressed(FIXTURES / "features.npz", **features)
    write_weight_formats()


if __name__ == "__main__":
    main()
