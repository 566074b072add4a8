"""Muon in PyTorch: momentum, made nearly orthogonal by Newton-Schulz iteration."""

import torch
from torch import Tensor

MOMENTUM = 0.5
A, B, C = 3.4445, -4.775, 2.0315


def orthogonalize(x: Tensor) -> Tensor:
    for _ in range(4):
        gram = x @ x.T
        x = A * x + (C * gram @ gram + B * gram) @ x
    return x


def orthogonalize_in_pairs(x: Tensor) -> Tensor:
    """The same with rwgan's shortcut, for the peer of a benchmark."""

    def factor(gram: Tensor) -> Tensor:
        return A * torch.eye(len(gram), dtype=gram.dtype) + B * gram + C * gram @ gram

    for _ in range(2):
        first = factor(gram := x @ x.T)
        x = factor(first @ gram @ first) @ first @ x
    return x


class Muon:
    """For the weights of transposed convolutions."""

    def __init__(self, weights: list[Tensor], rate: float, is_fast: bool) -> None:
        self.orthogonalize = orthogonalize_in_pairs if is_fast else orthogonalize
        self.weights, self.rate = weights, rate
        self.momenta: dict[int, Tensor] = {}

    def step(self) -> None:
        for index, weight in enumerate(self.weights):
            assert weight.grad is not None
            momentum = MOMENTUM * self.momenta.get(index, 0) + (1 - MOMENTUM) * weight.grad
            self.momenta[index] = momentum
            x = self.orthogonalize(momentum.flatten(1) / momentum.norm())
            weight.data -= self.rate * max(x.shape) ** 0.5 * x.view_as(weight)
