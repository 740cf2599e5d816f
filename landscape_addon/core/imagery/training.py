"""Fitting the network's weights. The only module that needs PyTorch."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
import torch
from torch.nn import functional

from .cues import FACTOR
from .network import BLOCKS, SHAPES, Weights
from .samples import TrainingSample, batch

_BATCH = 5


def first_weights(rng: np.random.Generator) -> Weights:
    """Random weights with which the network adds next to nothing."""
    weights = {}
    for name, shape in SHAPES.items():
        size = 0.0 if len(shape) == 1 else (0.1 if name.endswith(("out", "detail")) else 1) / np.prod(shape[:3]) ** 0.5
        weights[name] = rng.normal(0, size, shape).astype(np.float32)
    return weights


def forward(weights: dict[str, torch.Tensor], relief: torch.Tensor, photo: torch.Tensor) -> torch.Tensor:
    """`network.infer` for a batch, whose first few members have a photo."""

    def layer(name: str, values: torch.Tensor) -> torch.Tensor:
        kernel = weights[name].permute(3, 2, 0, 1).contiguous(memory_format=torch.channels_last)
        return functional.conv2d(values, kernel, weights.get(f"{name}_bias"), padding=kernel.shape[2] // 2)

    state = layer("relief", relief.permute(0, 3, 1, 2))
    if len(photo):
        seen = layer("photo", photo.permute(0, 3, 1, 2))
        seen = seen + layer("photo_out", seen.relu())
        state = torch.cat([state[: len(photo)] + seen, state[len(photo) :]])
    for block in range(BLOCKS):
        state = state + layer(f"block{block}_out", layer(f"block{block}", state).relu())
    return functional.pixel_shuffle(layer("detail", state), FACTOR)[:, 0]


def train(
    start: Weights,
    samples: Sequence[TrainingSample],
    steps: int,
    rate: float,
    rng: np.random.Generator,
    half: bool = False,
) -> Iterator[tuple[Weights, float]]:
    """After each step, the weights and the error as a share of the smooth enlargement's.

    Each array moves along its orthogonalised momentum (Muon). The rate falls in a line to 0. `half` convolves in
    bfloat16, which is twice as fast on a CPU that has it and far slower on others.
    """
    groups = [[name for name in SHAPES if SHAPES[name] == shape] for shape in dict.fromkeys(SHAPES.values())]
    stacks = [torch.tensor(np.array([start[name] for name in names]), requires_grad=True) for names in groups]
    momenta, names = [torch.zeros_like(stack) for stack in stacks], list(chain(*groups))
    for step in range(steps):
        weights = dict(zip(names, chain(*(stack.unbind() for stack in stacks)), strict=True))
        relief, photo, unit, wanted = map(torch.from_numpy, batch(samples, _BATCH, rng))
        with torch.autocast("cpu", torch.bfloat16, enabled=half):
            found = forward(weights, relief, photo)
        error = found.float() * unit - wanted
        means = functional.avg_pool2d(error, FACTOR)  # back-projection takes these away
        error = error - functional.interpolate(means[None], scale_factor=FACTOR)[0]
        squares, size = _mean_square(error), (_mean_square(wanted) + 0.1).sqrt()
        creases = _mean_square(error.diff(dim=1)) + _mean_square(error.diff(dim=2))
        ((squares + 0.1 * creases + 1e-6).sqrt() / size).mean().backward()
        now = rate * min((step + 1) / 20, 1 - step / steps)
        with torch.no_grad():
            for stack, momentum in zip(stacks, momenta, strict=True):
                if stack.grad is not None:
                    momentum.lerp_(stack.grad, 0.05)
                    move = _orthogonal(stack.grad.lerp(momentum, 0.95).reshape(len(stack), -1, stack.shape[-1]), half)
                    stack.mul_(1 - 0.03 * now).sub_(move.reshape(stack.shape), alpha=now)
                    stack.grad = None
        share = (squares.detach().sum() / (_mean_square(wanted).sum() + 1e-9)).sqrt()
        yield {name: values.detach().numpy() for name, values in weights.items()}, float(share)


def _mean_square(values: torch.Tensor) -> torch.Tensor:
    return values.square().mean(dim=(1, 2))


def _orthogonal(matrices: torch.Tensor, half: bool) -> torch.Tensor:
    """The matrices with their singular values brought near 1, by Newton-Schulz iterations."""
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    matrices = matrices.bfloat16() if half else matrices
    for _ in range(5):
        square = matrices.mT @ matrices
        matrices = matrices.baddbmm(matrices, square.baddbmm(square, square, beta=-4.775, alpha=2.0315), beta=3.4445)
    return matrices.float()
