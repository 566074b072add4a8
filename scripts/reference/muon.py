"""Muon in PyTorch: momentum, made nearly orthogonal by Newton-Schulz iteration."""

from torch import Tensor

MOMENTUM = 0.5


class Muon:
    """For the weights of transposed convolutions."""

    def __init__(self, weights: list[Tensor], rate: float) -> None:
        self.weights, self.rate = weights, rate
        self.momenta: dict[int, Tensor] = {}

    def step(self) -> None:
        for index, weight in enumerate(self.weights):
            assert weight.grad is not None
            momentum = MOMENTUM * self.momenta.get(index, 0) + (1 - MOMENTUM) * weight.grad
            self.momenta[index] = momentum
            x = momentum.flatten(1) / momentum.norm()
            for _ in range(4):
                gram = x @ x.T
                x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
            weight.data -= self.rate * max(x.shape) ** 0.5 * x.view_as(weight)
