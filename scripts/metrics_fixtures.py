"""Writes the expected values of the metrics' tests, each from an independent tool.

    python scripts/metrics_fixtures.py MNIST_FOLDER

It downloads facebook/dinov2-small from Hugging Face.
"""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import torch
import train_digits
from metrics_reference import (
    PICTURES,
    cook,
    dinov2_input,
    inception_recipes,
    pytorch_fid_network,
    seeded_dinov2,
    uniform,
    write_recipes,
)
from numpy.typing import NDArray
from PIL import Image
from prdc import compute_prdc
from pytorch_fid import fid_score
from torch_fidelity.metric_kid import kid_features_to_metric
from torchvision.transforms.functional import to_tensor
from transformers import Dinov2Model

FIXTURES = Path(__file__).resolve().parents[1] / "crates/metrics/tests/fixtures"

Array = NDArray[Any]


def moments(features: Array) -> tuple[Array, Array]:
    features = features.astype(np.float64)
    return features.mean(0), np.cov(features, rowvar=False)


def frechet(a: Array, b: Array) -> float:
    return float(fid_score.calculate_frechet_distance(*moments(a), *moments(b)))


def frechet_without_covariances(a: Array, b: Array) -> float:
    """Exact for singular covariances too, where a matrix square root loses half its digits."""
    a, b = a.astype(np.float64), b.astype(np.float64)
    x, y = [(each - each.mean(0)) / np.sqrt(len(each) - 1) for each in (a, b)]
    spread = np.sum(x**2) + np.sum(y**2) - 2 * np.linalg.norm(x @ y.T, "nuc")
    return float(np.sum((a.mean(0) - b.mean(0)) ** 2) + spread)


def inception_features() -> Array:
    book = inception_recipes()
    write_recipes(FIXTURES / "inception.txt", book)
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{index}.png" for index in range(len(PICTURES))]
        for image, file in zip(PICTURES, files, strict=True):
            image.save(file)
        network = pytorch_fid_network(cook(book))
        features = fid_score.get_activations(files, network, batch_size=1, num_workers=0)
    return np.asarray(features, np.float32)


def dinov2_features(model: Any) -> Array:
    return np.asarray(model(torch.stack([dinov2_input(image) for image in PICTURES])).pooler_output)


def tiny_dinov2(name: str, gated: bool) -> Any:
    sizes = {"hidden_size": 128, "num_hidden_layers": 2, "num_attention_heads": 2}
    return seeded_dinov2(FIXTURES / f"{name}.txt", **sizes, use_swiglu_ffn=gated)


def digits_features() -> Array:
    resized = [image.convert("L").resize((28, 28), Image.Resampling.BICUBIC) for image in PICTURES]
    images = torch.stack([to_tensor(image) for image in resized])
    return np.asarray(train_digits.load().features(images))


def cloud(seed: int, count: int, dimensions: int) -> Array:
    """Points with correlated axes, whose centre and shape depend on the seed."""
    points = uniform(seed, count * dimensions).reshape(count, dimensions)
    return np.asarray(points + points[:, :1] * (seed / 4) + seed / 8, np.float32)


def distances() -> dict[str, Any]:
    a, b = cloud(1, 700, 8), cloud(2, 600, 8)
    pair = torch.from_numpy(a), torch.from_numpy(b)
    kid = kid_features_to_metric(*pair, kid_subsets=7, kid_subset_size=50, verbose=False)
    full, other, thin = cloud(1, 300, 24), cloud(2, 200, 24), cloud(3, 10, 24)
    mu, sigma = moments(full)
    np.savez_compressed(FIXTURES / "statistics.npz", mu=mu, sigma=sigma)
    mu, sigma = (moment.astype(np.float32) for moment in moments(thin))
    np.savez(FIXTURES / "singular-float32.npz", mu=mu, sigma=sigma)
    return {
        "frechet": frechet(full, other),
        "frechet_one_singular": frechet_without_covariances(thin, other),
        "frechet_both_singular": frechet_without_covariances(thin, cloud(4, 15, 24)),
        "kid": [kid[f"kernel_inception_distance_{part}"] for part in ("mean", "std")],
        "prdc": compute_prdc(a, b, nearest_k=5),
        "prdc_of_itself": compute_prdc(a, a.copy(), nearest_k=3),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the metrics' expected values.")
    parser.add_argument("mnist", type=Path, help="folder with the gzipped IDX files")
    labels = train_digits.read_mnist(parser.parse_args().mnist, "t10k")[1]
    torch.set_grad_enabled(False)

    features: dict[str, Any] = {
        "inception": inception_features(),
        "dinov2-gelu": dinov2_features(tiny_dinov2("dinov2-gelu", gated=False)),
        "dinov2-swiglu": dinov2_features(tiny_dinov2("dinov2-swiglu", gated=True)),
        "dinov2-small": dinov2_features(Dinov2Model.from_pretrained("facebook/dinov2-small")),
        "digits": digits_features(),
    }
    np.savez_compressed(FIXTURES / "arrays.npz", **features, mnist_labels=labels.byte().numpy())
    fid = frechet(features["inception"][:3], features["inception"][3:])
    expected = json.dumps({"fid": fid, **distances()}, indent=2)
    (FIXTURES / "expected.json").write_text(expected + "\n")


if __name__ == "__main__":
    main()
