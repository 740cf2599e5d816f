"""Boulders."""

from __future__ import annotations

import numpy as np

from ..meshing import MeshBuilder, unit
from ..world import Model


def boulder(rng: np.random.Generator) -> Model:
    """A ball about 2.5 m across, chipped by random planes and half sunk in the ground."""
    up, around = np.meshgrid(np.linspace(-1.57, 1.57, 14), np.arange(22) * 2 * np.pi / 22, indexing="ij")
    directions = np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], axis=-1)
    facing = np.maximum(directions @ unit(rng.normal(size=(22, 3))).T, 1e-3)
    radius = np.minimum((rng.uniform(0.6, 0.95, 22) / facing).min(axis=-1, keepdims=True), 1.15)
    mesh = MeshBuilder()
    color = np.array([0.2, 0.19, 0.175]) * rng.uniform(0.8, 1.15)
    mesh.sheet(directions * radius * [1.6, 1.25, 1.05] * rng.uniform(0.8, 1.2, 3) + [0, 0, 0.15], color)
    return mesh.model("solid")
