"""Boulders."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.types import Array, Points
from ..grid.vectors import unit
from ..model.world import Model


def boulder(rng: np.random.Generator) -> Model:
    """A ball about 2.5 m across, chipped by random planes and half sunk in the ground, at three levels of detail."""
    planes = unit(rng.normal(size=(24, 3))).T / rng.uniform(0.6, 0.95, 24)
    size, color = [1.6, 1.25, 1.05] * rng.uniform(0.8, 1.2, 3), np.array([0.19, 0.18, 0.16]) * rng.uniform(0.8, 1.15)
    waves, phases = rng.normal(0, 3.5, (3, 12)), rng.uniform(0, 7, 12)

    def level(rings: int, around: int) -> Model:
        directions, faces = _ball(rings, around)
        radius = ((np.maximum(directions @ planes, 0) ** 60).sum(axis=1, keepdims=True) + 1e-3) ** (-1 / 60)
        points = directions * radius * size
        points += 0.11 * directions * np.sin(points @ waves + phases).mean(axis=1, keepdims=True) + [0, 0, 0.15]
        tint = np.column_stack([color * (0.45 + points[:, 2:]).clip(0.5, 1), np.ones(len(points))])
        return Model(points.astype(np.float32), faces, "boulder", {"tint": tint.astype(np.float32)})

    return replace(level(28, 44), lighter=(level(12, 18), level(7, 9)))


def _ball(rings: int, around: int) -> tuple[Points, Array]:
    up, turn = np.meshgrid(np.linspace(-1.57, 1.57, rings), np.arange(around) * 2 * np.pi / around, indexing="ij")
    directions = np.stack([np.cos(up) * np.cos(turn), np.cos(up) * np.sin(turn), np.sin(up)], axis=-1)
    vertex = np.arange(up.size, dtype=np.int32).reshape(up.shape)
    turned = np.roll(vertex, -1, axis=1)
    faces = np.stack([vertex[:-1], turned[:-1], turned[1:], vertex[1:]], axis=-1)
    return directions.reshape(-1, 3), faces.reshape(-1, 4)


def cobble(rng: np.random.Generator) -> Model:
    """A boulder of the same size whose edges water has worn round."""
    directions, faces = _ball(21, 34)
    facing = np.maximum(directions @ unit(rng.normal(size=(24, 3))).T, 0) / rng.uniform(0.62, 1.0, 24)
    radius = ((facing**40).sum(axis=-1, keepdims=True) + 0.02) ** (-1 / 40)
    points = directions * radius * [1.6, 1.3, 1.05] * rng.uniform(0.8, 1.2, 3) + [0, 0, 0.3]
    return Model(points.astype(np.float32), faces, "cobble")
