"""Turning what the user has sculpted on the terrain into a step."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.errors import LandscapeError
from ..core.grid.resample import resample, sample
from ..core.grid.types import Grid
from ..core.steps.sculpt import Sculpt
from ..core.world import Terrain
from . import attributes, stack, terrain_mesh
from .properties import OWN


class MeshEdited(LandscapeError):
    """The mesh was changed in a way that a step cannot hold, and a build would overwrite."""

    def __init__(self, how: str) -> None:
        super().__init__(f"the terrain's mesh {how}, which a build would overwrite. Undo that, or discard mesh edits.")


def pending(terrain: Any) -> Grid | None:
    """The heights that sculpting has added since the last build; None if the mesh is as it was built."""
    mesh = terrain.data
    built = terrain_mesh.built_terrain(mesh)
    if built is None:
        if len(mesh.vertices):
            raise MeshEdited("has had vertices or faces added or removed")
        return None
    expected = terrain_mesh.positions(built)
    actual = attributes.read(mesh.attributes["position"]).reshape(expected.shape)
    if np.array_equal(actual, expected):
        return None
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
    steps, binding = terrain.landscape.steps, OWN[Sculpt.type]["offsets"]
    index = len(steps)
    while index > 1 and steps[index - 1].type in ("scatter", "look", "mask"):
        index -= 1
    last = steps[index - 1] if index else None
    if last and last.type == Sculpt.type and not (last.mute or last.mask) and last.settings.strength == 1:
        earlier = binding.read(last.settings)
        layers = [earlier, offsets] if len(earlier) else [offsets]
        finest = max(layer.shape for layer in layers)
        binding.write(last.settings, sum(resample(layer, finest, cubic=True) for layer in layers), "")
    else:
        stack.insert(terrain, Sculpt(offsets=offsets), index)
    terrain_mesh.write_heights(terrain.data, Terrain(built.heights + offsets, built.cell_size))
    return True
