"""The ground as few triangles, within a stated error of every sample."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..grid.simplify import KEEP, simplified
from ..model.world import Instances, Model, World

_USUAL = 0.25
"""The error, in cells, unless one is asked for."""


@dataclass(frozen=True, eq=False)
class Adaptive:
    model: Model
    """Its `uv` runs from 0 to 1 between the outer samples."""
    error: float
    """The greatest height between it and a vertex of the full mesh."""
    instances: tuple[Instances, ...]
    """The world's, standing on it."""

    def summary(self, world: World) -> str:
        rows, cols = world.terrain.shape
        full = 2 * (rows - 1) * (cols - 1)
        if world.insets:
            full += 2 * (len(world.insets.offsets) - len(world.insets.tree.samples))
        count = len(self.model.faces)
        return f"The ground has {count:,} triangles, {count / full:.1%} of all, and is within {self.error:.3g} m."


def adaptive(world: World, error: float | None = None) -> Adaptive:
    """In an inset the error is smaller, in step with the cells, so that streams and roads keep their beds."""
    terrain, insets = world.terrain, world.insets
    (rows, cols), weight = terrain.shape, 1 / (error or _USUAL * terrain.cell_size)
    between = len(insets.offsets) - len(insets.tree.samples) if insets else 0
    ground = rows * cols + between
    points = np.zeros((ground + sum(map(len, world.instances)), 4), np.float32)
    grid = points[: rows * cols].reshape(rows, cols, 4)
    grid[..., 0], grid[..., 1], grid[..., 2] = np.arange(cols), -np.arange(rows)[:, None], terrain.heights
    grid[..., 3] = weight
    if insets:
        tree, sides = insets.tree, np.ones(len(insets.offsets))
        np.minimum.at(sides, tree.corners.ravel(), np.repeat(tree.squares(np.arange(len(tree.corners)))[1], 4))
        weights = weight / sides
        if insets.shifts is not None:
            weights[np.hypot(*insets.shifts.T) * weights > 1] = KEEP
        fine = np.column_stack([tree.places[:, ::-1] * [1, -1], world.inset_points()[:, 2], weights])
        points[np.concatenate([tree.samples, np.arange(rows * cols, ground)])] = fine
    if world.instances:
        feet = np.concatenate([group.positions[:, :2] for group in world.instances])
        points[ground:, :2] = np.clip(terrain.to_cells(feet), 0, [rows - 1, cols - 1])[:, ::-1] * [1, -1]
        points[ground:, 2] = world.height_at(feet)
    faces, above = simplified(points, np.array([0, (rows - 1) * cols, rows * cols - 1, cols - 1]))

    used = np.zeros(len(points), bool)
    used[faces] = True
    faces = (np.cumsum(used, dtype=np.int32) - 1)[faces[np.argsort(faces[:, 0])]]  # in order, for caches
    places = points[used, 1::-1].astype(float) * [-1, 1]
    vertices = np.column_stack([terrain.to_metres(places), points[used, 2]])
    if (shifts := world.shifts_at(vertices)) is not None:
        vertices[:, :2] += shifts
    uv = np.column_stack([places[:, 1] / (cols - 1), 1 - places[:, 0] / (rows - 1)]).astype(np.float32)
    lifts = np.split(above[ground:], np.cumsum([len(group) for group in world.instances]))
    seated = tuple(
        replace(group, positions=group.positions + lift[:, None] * np.array([0, 0, 1], np.float32))
        for group, lift in zip(world.instances, lifts, strict=False)
    )
    model = Model(vertices.astype(np.float32), faces, "ground", {"uv": uv})
    return Adaptive(model, float(np.abs(above[:ground]).max()), seated)
