"""Random weights in the shapes of the pretrained networks, for checks that must work offline.

They take as long as the published ones, and a device must agree with the CPU on them too.
"""

import json
import math
import random
import struct
from array import array
from collections.abc import Iterator
from pathlib import Path

CRATES = Path(__file__).parents[2] / "crates"
RECIPES = {
    "resnet18": CRATES / "features/tests/fixtures/resnet18.txt",
    "inception": CRATES / "metrics/tests/fixtures/inception.txt",
}
"""A line for each tensor: its name, the centre and spread of its values, and its shape."""
DINOV2 = {"model_type": "dinov2", "hidden_size": 384, "num_attention_heads": 6, "image_size": 518}
PERIOD = 65_521
"""A large tensor repeats so many values. It is a prime, so that no two rows are the same."""


def dinov2_recipe(width: int = 384) -> Iterator[str]:
    def layer(name: str, *shape: int) -> Iterator[str]:
        is_norm = len(shape) == 1
        spread = 0.1 if is_norm else math.prod(shape[1:]) ** -0.5
        yield f"{name}.weight {int(is_norm)} {spread} {' '.join(map(str, shape))}"
        yield f"{name}.bias 0 0.1 {shape[0]}"

    yield f"embeddings.cls_token 0 0.1 1 1 {width}"
    yield f"embeddings.mask_token 0 0.1 1 {width}"
    yield f"embeddings.position_embeddings 0 0.1 1 {1 + 37 * 37} {width}"
    yield from layer("embeddings.patch_embeddings.projection", width, 3, 14, 14)
    yield from layer("layernorm", width)
    for block in (f"encoder.layer.{index}" for index in range(12)):
        for number in (1, 2):
            yield from layer(f"{block}.norm{number}", width)
            yield f"{block}.layer_scale{number}.lambda1 0.5 0.1 {width}"
        for name in ["attention.query", "attention.key", "attention.value", "output.dense"]:
            yield from layer(f"{block}.attention.{name}", width, width)
        yield from layer(f"{block}.mlp.fc1", 4 * width, width)
        yield from layer(f"{block}.mlp.fc2", width, 4 * width)


def write(network: str, folder: Path) -> Path:
    """Returns a `model.safetensors` in a new folder, which transformers can load too."""
    draw, header, parts, end = random.Random(0), {}, [], 0
    is_dinov2 = network == "dinov2-small"
    for line in dinov2_recipe() if is_dinov2 else RECIPES[network].read_text().splitlines():
        name, centre, spread, *sides = line.split()
        shape = list(map(int, sides))
        count = math.prod(shape)
        values = (
            float(centre) + float(spread) * draw.uniform(-1, 1) for _ in range(min(count, PERIOD))
        )
        parts.append((array("f", values) * math.ceil(count / PERIOD))[:count].tobytes())
        header[name] = {"dtype": "F32", "shape": shape, "data_offsets": [end, end + 4 * count]}
        end += 4 * count
    text = json.dumps(header).encode()
    text += b" " * (-len(text) % 8)
    file = folder / network / "model.safetensors"
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(b"".join([struct.pack("<Q", len(text)), text, *parts]))
    if is_dinov2:
        file.with_name("config.json").write_text(json.dumps(DINOV2))
    return file
