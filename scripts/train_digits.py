"""Trains the classifier behind `--features digits` on the 60,000 MNIST training images.

    python scripts/train_digits.py MNIST_FOLDER

The folder holds the four gzipped IDX files. The weights go to crates/features/assets.
Other scripts can use them:

    from train_digits import load
    digits = load()(images).argmax(1)  # images: float [N, 1, 28, 28] in [0, 1]
"""

import argparse
import gzip
from pathlib import Path

import numpy as np
import torch
from safetensors.torch import load_file, save_file
from torch import Tensor, nn
from torch.nn import functional

WEIGHTS = Path(__file__).resolve().parents[1] / "crates/features/assets/digits.safetensors"
EPOCHS = 12
BATCH = 128
LARGEST_SHIFT = 2
REQUIRED_ACCURACY = 0.985


class Digits(nn.Module):  # type: ignore[misc, unused-ignore]
    """Three strided convolutions, 128 features and 10 classes."""

    def __init__(self) -> None:
        super().__init__()
        self.conv1 = nn.Conv2d(1, 32, 5, stride=2, padding=2)
        self.conv2 = nn.Conv2d(32, 48, 3, stride=2, padding=1)
        self.conv3 = nn.Conv2d(48, 40, 3, stride=2, padding=1)
        self.hidden = nn.Linear(4 * 4 * 40, 128)
        self.classes = nn.Linear(128, 10)

    def features(self, images: Tensor) -> Tensor:
        """Maps float images of [N, 1, 28, 28] in [0, 1] to [N, 128]."""
        for conv in (self.conv1, self.conv2, self.conv3):
            images = conv(images).relu()
        channels_last = images.permute(0, 2, 3, 1).flatten(1)
        return functional.relu(self.hidden(channels_last))

    def forward(self, images: Tensor) -> Tensor:
        """The logits of the ten digits."""
        logits: Tensor = self.classes(self.features(images))
        return logits


def load(path: Path = WEIGHTS) -> Digits:
    """The trained classifier, ready for inference."""
    network = Digits()
    network.load_state_dict(load_file(path))
    network.eval().requires_grad_(False)
    return network


def read_mnist(folder: Path, split: str) -> tuple[Tensor, Tensor]:
    """The images in [0, 1] and the labels of the split `train` or `t10k`."""

    def read(name: str, header: int) -> Tensor:
        data = gzip.decompress((folder / f"{split}-{name}-ubyte.gz").read_bytes())
        return torch.tensor(np.frombuffer(data, np.uint8, offset=header))

    return read("images-idx3", 16).view(-1, 1, 28, 28) / 255, read("labels-idx1", 8).long()


def shifted(images: Tensor) -> Tensor:
    """Moves a batch by a few pixels, since generated digits are not perfectly centred."""
    top, left = torch.randint(2 * LARGEST_SHIFT + 1, (2,)).tolist()
    return functional.pad(images, [LARGEST_SHIFT] * 4)[..., top : top + 28, left : left + 28]


def train(images: Tensor, labels: Tensor) -> Digits:
    network = Digits()
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload, unused-ignore]
    batches = len(images) // BATCH
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, total_steps=EPOCHS * batches)
    for epoch in range(EPOCHS):
        total = 0.0
        for batch in torch.randperm(len(images))[: batches * BATCH].view(batches, BATCH):
            loss = functional.cross_entropy(network(shifted(images[batch])), labels[batch])
            optimiser.zero_grad()
            torch.autograd.backward(loss)
            optimiser.step()
            schedule.step()
            total += loss.item()
        print(f"epoch {epoch + 1}: loss {total / batches:.4f}", flush=True)
    network.eval().requires_grad_(False)
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the `digits` classifier.")
    parser.add_argument("mnist", type=Path, help="folder with the gzipped IDX files")
    parser.add_argument("--out", type=Path, default=WEIGHTS)
    arguments = parser.parse_args()

    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    network = train(*read_mnist(arguments.mnist, "train"))

    images, labels = read_mnist(arguments.mnist, "t10k")
    accuracy = (network(images).argmax(1) == labels).double().mean().item()
    print(f"test accuracy {accuracy:.2%}")
    if accuracy < REQUIRED_ACCURACY:
        raise SystemExit(f"below {REQUIRED_ACCURACY:.1%}: the weights were not saved")
    weights = {name: value.contiguous() for name, value in network.state_dict().items()}
    save_file(weights, arguments.out, {"test_accuracy": f"{accuracy:.4f}"})


if __name__ == "__main__":
    main()
