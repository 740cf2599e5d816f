"""Turning what the user has sculpted on the terrain into a step."""

from __future__ import annotations

from typing import Any

import bpy
import numpy as np

from ...core.common.errors import LandscapeError
from ...core.common.types import Grid, Points
from ...core.grid.resample import resample, sample
from ...core.model.access import HEIGHTS
from ...core.model.world import Terrain
from ...core.steps.sculpt import Sculpt
from ..common import attributes
from ..editing import stack
from ..editing.frozen import is_frozen, last_frozen
from ..editing.properties import OWN
from ..output import terrain_mesh


class MeshEdited(LandscapeError):
    """The mesh was changed in a way that a step cannot hold, and a build would overwrite."""

    def __init__(self, how: str) -> None:
        super().__init__(f"the terrain's mesh {how}, which a build would overwrite. Undo that, or discard mesh edits.")


def pending(terrain: Any) -> Grid | None:
    """The heights that sculpting has added since the last build; None if the mesh is as it was built."""
    mesh = terrain.data
    if terrain_mesh.is_untouched(mesh):
        return None
    built = terrain_mesh.built_terrain(mesh)
    if built is None:
        if len(mesh.vertices):
            raise MeshEdited("has had vertices or faces added or removed")
        return None
    expected, actual = terrain_mesh.built_positions(mesh, built), attributes.read(mesh.attributes["position"])
    if np.array_equal(actual, expected):
        return None
    expected, actual = (points[: built.heights.size].reshape(*built.shape, 3) for points in (expected, actual))
    aside = (actual - expected)[..., :2] / np.float32(built.cell_size)
    if (np.abs(aside[:: built.shape[0] - 1, :: built.shape[1] - 1]).max(axis=2) > 0.5).all():
        raise MeshEdited("has been moved, turned or scaled as a whole")
    # Brushes push vertices sideways too: measure each against the ground where it now is, then go back to the grid.
    rows, cols = np.indices(built.shape, np.float32)
    raised = actual[..., 2] - sample(built.heights, rows - aside[..., 1], cols + aside[..., 0])
    raised[(actual == expected).all(axis=2)] = 0
    return sample(raised, rows + aside[..., 1], cols - aside[..., 0])


def capture(terrain: Any) -> bool:
    """Move pending sculpting into a Sculpt step after the last step that shapes the ground. True if there was any."""
    offsets = pending(terrain)
    built = terrain_mesh.built_terrain(terrain.data) if offsets is not None else None
    if offsets is None or built is None:
        return False
    points = terrain_mesh.built_positions(terrain.data, built)
    finer, details = _on_insets(terrain.data, built, points)
    steps, binding, kept = terrain.landscape.steps, OWN[Sculpt.type]["offsets"], OWN[Sculpt.type]["details"]
    index = len(steps)
    while index > max(last_frozen(terrain) + 1, 1) and not _may_change_heights(terrain, index - 1):
        index -= 1
    last = steps[index - 1] if index else None
    if (
        last
        and last.type == Sculpt.type
        and not (last.mute or last.mask or is_frozen(last))
        and last.settings.strength == 1
    ):
        earlier = binding.read(last.settings)
        layers = [earlier, offsets] if len(earlier) else [offsets]
        finest = max(layer.shape for layer in layers)
        binding.write(last.settings, sum(resample(layer, finest, cubic=True) for layer in layers), "")
        if len(details):
            kept.write(last.settings, np.vstack([*kept.read(last.settings), details]), "")
    else:
        stack.insert(terrain, Sculpt(offsets=offsets, details=details if len(details) else ""), index)
    points[:, 2] += terrain_mesh.on_vertices(terrain.data, offsets[..., None])[:, 0] + finer
    terrain_mesh.write_positions(terrain.data, points)
    return True


def capture_before(terrain: Any, what: str) -> None:
    """Move pending sculpting into the stack before that is written out. `what` starts the error message."""
    if terrain.mode != "OBJECT":
        raise LandscapeError(f"{what} only in Object Mode")
    bpy.context.view_layer.update()
    capture(terrain)


def _may_change_heights(terrain: Any, index: int) -> bool:
    try:
        return stack.read_step(terrain, index).access().can_write(HEIGHTS)
    except LandscapeError:
        return True


def _on_insets(mesh: Any, built: Terrain, points: Points) -> tuple[Grid, Points]:
    """How much more than the grid round it each vertex has risen, and the same as rows of `Sculpt.details`."""
    raised = attributes.read(mesh.attributes["position"])[:, 2] - points[:, 2]
    raised -= terrain_mesh.on_vertices(mesh, raised[: built.heights.size].reshape(*built.shape, 1))[:, 0]
    moved = np.abs(raised) > 2e-3
    if not moved.any():
        return np.zeros_like(raised), np.empty((0, 4))
    edges = attributes.read(mesh.attributes[".edge_verts"])
    edges = edges[moved[edges].any(axis=1)]
    spacing = np.full(len(points), np.inf, np.float32)
    np.minimum.at(spacing, edges, np.linalg.norm(points[edges[:, 0], :2] - points[edges[:, 1], :2], axis=1)[:, None])
    return raised * moved, np.column_stack([points[moved, :2], raised[moved], spacing[moved]])
