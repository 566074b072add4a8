"""The training step in PyTorch, with its own double backward."""

from dataclasses import dataclass
from importlib import import_module
from itertools import islice
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.utils import parametrize

from .augment import augment
from .conditional import Conditioning
from .muon import Muon
from .objectives import Reweighter, score, weight_loss
from .pairing import pull
from .streams import uniforms


def module_of(model: dict[str, Any], role: str) -> Any:
    """The file that defines the generator or the critic. Only `projected` needs timm."""
    name = model.get(role, "paper")
    return import_module(f".{model['kind'] if name == 'paper' else name}", __package__)


@dataclass
class Batch:
    images: Tensor
    latents: Tensor
    mix: Tensor
    generator_latents: Tensor | None = None
    probe: Tensor | None = None


class Pixels(nn.Identity):
    """In place of a projection, for the paper's critics."""

    see = staticmethod(augment)


class Gan:
    """Takes a config of rwgan's. Keys that switch nothing on may be absent."""

    def __init__(self, config: dict[str, Any], classes: int = 0) -> None:
        self.config = config
        model, objective = config["model"], config["objective"]
        shape = config["data"]["size"], config["data"]["channels"]
        aspect = [config["data"]["aspect"]] if "aspect" in config["data"] else []
        self.generator = module_of(model, "generator").Generator(model, *shape, *aspect)
        self.critic = module_of(model, "critic").Critic(model, *shape)
        self.conditioning = Conditioning(classes, self.generator, self.critic)
        projection = getattr(module_of(model, "critic"), "Projection", Pixels)
        self.projection: Any = projection(config)
        self.networks: dict[str, nn.Module] = {"generator": self.generator, "critic": self.critic}
        if objective["kind"] == "chi-squared":
            self.networks["reweighter"] = Reweighter(objective["weight_width"], *shape)
        rate = config["optimizer"].get("muon_rate", 0)
        self.muon = Muon(self.generator.hidden() if rate else [], rate, model.get("fast", False))
        self.optimizers = {role: self.adam(network) for role, network in self.networks.items()}
        self.steps = 0
        self.path_lengths: list[float] = []

    def adam(self, network: nn.Module) -> torch.optim.Adam:
        optimizer = self.config["optimizer"]
        factor = 1 if network is self.generator else optimizer.get("critic_factor", 1)
        rate, epsilon = factor * optimizer["learning_rate"], optimizer.get("epsilon", 1e-8)
        taken = set(self.muon.weights)
        named = [(name, p) for name, p in network.named_parameters() if p not in taken]
        groups = [
            {"params": [p for name, p in named if ("mapping" in name) == slow], "lr": group_rate}
            for slow, group_rate in [(False, rate), (True, rate / 100)]
        ]
        on_gpu = torch.get_default_device().type == "cuda"
        betas = optimizer["betas"]
        return torch.optim.Adam(groups, rate, betas, epsilon, fused=True, capturable=on_gpu)

    def draw(self, images: Tensor) -> Batch:
        """The next step's random inputs."""
        count, penalty = len(images), self.config["penalty"]
        classes = self.conditioning.draw(count) if self.conditioning.count else None

        def latents() -> Tensor:
            plain: Tensor = self.generator.draw(count)
            return plain if classes is None else torch.cat([plain, classes], 1)

        batch = Batch(images, latents(), torch.rand(count))
        update, rest = divmod(self.steps + 1, self.config["train"]["critic_steps"])
        if rest == 0:
            batch.generator_latents = latents()
            started = penalty.get("path_length") and update > penalty["path_length_after"]
            if started and update % penalty["path_length_every"] == 0:
                batch.probe = torch.randn_like(images) / images.shape[2]
        return batch

    def step(self, batch: Batch) -> Tensor:
        """Returns the score, the penalty and the generator's loss."""
        self.steps += 1
        is_due = batch.generator_latents is not None
        reuse = is_due and self.config["train"].get("reuse_samples", False)
        with torch.set_grad_enabled(reuse):
            samples = self.generator(self.conditioning.embed(batch.latents))
            fake = self.see(samples, "samples")
        # In training mode, a spectral norm takes a step of the power method on its first use.
        with parametrize.cached():
            self.critic.train()
            losses, scores = self.update_critic(batch, fake.detach())
        self.critic.eval().requires_grad_(False)
        if reuse:
            loss = -self.logits(fake).mean()
            if weight := self.config["train"].get("pairing"):
                eps = self.config["objective"]["eps"]
                loss = loss + weight * pull(samples, batch.images, scores, eps)
            self.descend("generator", loss)
        elif batch.generator_latents is not None:
            self.update_generator(self.conditioning.embed(batch.generator_latents), batch.probe)
        self.critic.requires_grad_(True)
        return losses

    def see(self, images: Tensor, purpose: str) -> Tensor:
        """What the critic is shown of `data`, of its `samples`, or of those of an `update`."""
        settings = self.config.get("augment", {})
        if not any(settings.values()) and isinstance(self.projection, Pixels):
            return images
        if images.is_cpu:
            stream = uniforms(self.config.get("seed", 0), f"augment {purpose}", self.steps)
            draws = torch.tensor(list(islice(stream, 8 * len(images)))).view(-1, 8)
        else:
            draws = torch.rand(len(images), 8)
        mirror = purpose == "data" and settings.get("mirror")
        return self.projection.see(images, settings | {"mirror": mirror}, draws)

    def logits(self, seen: Tensor) -> Tensor:
        return self.critic(seen).view(len(seen), -1)

    def update_critic(self, batch: Batch, fake: Tensor) -> tuple[Tensor, Tensor]:
        settings = self.config["penalty"]
        every = settings.get("every", 1)
        is_due = settings["weight"] and self.steps % every == 0
        kind = settings.get("kind", "gradient") if is_due else None
        real = self.see(batch.images, "data").detach().requires_grad_(kind == "r1")
        if self.critic.independent_samples:
            data, generated = self.logits(torch.cat([real, fake])).chunk(2)
        else:
            data, generated = self.logits(real), self.logits(fake)

        penalty = data.new_zeros(())
        if kind == "gradient":
            mix = batch.mix.view(-1, 1, 1, 1)
            between = torch.lerp(fake.to(real), real, mix).requires_grad_()
            slopes = slope(self.logits(between).mean(1), between)
            penalty = (torch.linalg.vector_norm(slopes, dim=(1, 2, 3)) - 1).square().mean()
        elif kind == "r1":
            penalty = slope(data.mean(1), real).square().sum((1, 2, 3)).mean()
        penalty = settings["weight"] * every * penalty
        if "reweighter" in self.networks:
            data = data * self.reweigh(batch.images, data.detach().mean(1))[:, None]
        value = score(self.config["objective"], data, generated, self.conditioning.given)
        self.descend("critic", penalty - value)
        return torch.stack([value, penalty, -generated.mean()]).detach(), data.detach().mean(1)

    def reweigh(self, images: Tensor, data: Tensor) -> Tensor:
        weights: Tensor = self.networks["reweighter"](images)
        if self.steps % 5 == 0:
            self.descend("reweighter", weight_loss(data, weights, self.config["objective"]["rho"]))
        return weights.detach()

    def update_generator(self, latents: Tensor, probe: Tensor | None) -> None:
        if probe is None:
            fake = self.generator(latents)
            return self.descend("generator", -self.logits(self.see(fake, "update")).mean())
        styles = self.generator.styles(latents)
        fake = self.generator.synthesize(styles, latents)
        lengths = slope(fake * probe, styles).square().sum(2).mean(1).sqrt()
        self.path_lengths.insert(0, lengths.mean().item())
        decays = [0.99**age for age in range(len(self.path_lengths))]
        target = sum(d * x for d, x in zip(decays, self.path_lengths, strict=True)) / sum(decays)
        penalty = self.config["penalty"]["path_length"] * (lengths - target).square().mean()
        self.descend("generator", penalty - self.logits(self.see(fake, "update")).mean())

    def descend(self, role: str, loss: Tensor) -> None:
        self.networks[role].zero_grad()
        parameters = list(self.networks[role].parameters())
        torch.autograd.backward(loss, inputs=parameters)
        if limit := self.config["optimizer"].get("clip_norm"):
            nn.utils.clip_grad_norm_(parameters, limit)
        self.optimizers[role].step()
        if role == "generator":
            self.muon.step()


def slope(outputs: Tensor, inputs: Tensor) -> Tensor:
    return torch.autograd.grad(outputs.sum(), inputs, create_graph=True)[0]
