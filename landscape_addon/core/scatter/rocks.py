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


def cobble(rng: np.random.Generator) -> Model:
    """A boulder of the same size whose edges water has worn round."""
    up, around = np.meshgrid(np.linspace(-1.57, 1.57, 21), np.arange(34) * 2 * np.pi / 34, indexing="ij")
    directions = np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], axis=-1)
    facing = np.maximum(directions @ unit(rng.normal(size=(24, 3))).T, 0) / rng.uniform(0.62, 1.0, 24)
    radius = ((facing**40).sum(axis=-1, keepdims=True) + 0.02) ** (-1 / 40)
    points = directions * radius * [1.6, 1.3, 1.05] * rng.uniform(0.8, 1.2, 3) + [0, 0, 0.3]
    vertex = np.arange(up.size, dtype=np.int32).reshape(up.shape)
    turned = np.roll(vertex, -1, axis=1)
    faces = np.stack([vertex[:-1], turned[:-1], turned[1:], vertex[1:]], axis=-1).reshape(-1, 4)
    return Model(points.reshape(-1, 3).astype(np.float32), faces, "cobble")
