from __future__ import annotations

import math

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Grid
from ..grid.resample import sample
from ..model.access import HEIGHTS
from ..model.declaration import declaration
from ..model.settings import Choice, File, Number, Vector, setting
from ..model.step import Context, Step
from ..model.world import Terrain, World

BLENDS = {
    "add": "Raise the ground by the stamp",
    "subtract": "Dig the stamp into the ground",
    "max": "Keep the higher of the two",
    "min": "Keep the lower of the two",
    "replace": "Put the stamp in place of the ground",
}


@declaration
class Stamp(Step):
    """Blend another heightmap into the terrain, at any place, size and angle."""

    type = "stamp"
    label = "Stamp"
    group = "Shape"
    icon = "IMAGE_PLANE"
    reads = writes = (HEIGHTS,)

    path: str = setting(
        "", File("File", "Any file that Import reads, or a built-in terrain such as builtin:grandcanyon")
    )
    blend: str = setting("add", Choice("Blend", "How it meets the ground", options=BLENDS))
    center: tuple[float, ...] = setting((0.0, 0.0), Vector("Centre", "Where its middle goes", size=2, unit="m"))
    size: float | None = setting(
        None, Number("Size", "Length of its longer side. Automatic: half the terrain", low=0.01, unit="m")
    )
    height: float | None = setting(
        None,
        Number(
            "Height", "From its lowest to its highest. Automatic: in proportion to its size", low=0, high=1e6, unit="m"
        ),
    )
    rotation: float = setting(0.0, Number("Rotation", "Anticlockwise", low=-360, high=360, unit="°", advanced=True))
    falloff: float = setting(
        0.7,
        Number("Falloff", "The share of the way to its middle over which it fades in", low=0, high=1, advanced=True),
    )
    base: float | None = setting(
        None,
        Number(
            "Base",
            "The height of its lowest point. Automatic: its mean meets the ground's",
            unit="m",
            advanced=True,
            when={"blend": ("max", "min", "replace")},
        ),
    )

    def apply(self, world: World, context: Context) -> World:
        from ..formats import read_terrain

        terrain = world.terrain
        source = read_terrain(self.path, Context(progress=context.progress))
        size = context.choose("size", self.size, max(terrain.size) / 2)
        relief = source.relief
        height = context.choose("height", self.height, min(relief / max(source.size), 0.5) * size)
        scaled = (source.heights - source.heights.min()) * np.float32(height / (relief or 1))
        stamp, weights = self._resampled(Terrain(scaled, size / max(source.shape)), terrain)
        if not weights.any():
            raise LandscapeError("the stamp covers none of the terrain. Move its 'center' or raise its 'size'.")
        ground = terrain.heights
        if self.blend in ("add", "subtract"):
            change = stamp if self.blend == "add" else -stamp
        else:
            change = stamp - ground
            change += context.choose("base", self.base, -float(np.average(change, weights=weights)))
            if self.blend != "replace":
                change = np.maximum(change, 0) if self.blend == "max" else np.minimum(change, 0)
        return world.with_heights(ground + change * weights)

    def _resampled(self, stamp: Terrain, terrain: Terrain) -> tuple[Grid, Grid]:
        """The stamp's heights on the terrain's grid, and how much of it shows."""
        from ..grid.filters import smoothstep

        width, depth = stamp.size
        stamp = stamp.resampled(int(np.clip(round(max(stamp.size) / terrain.cell_size), 4, 2 * max(terrain.shape))))
        cos, sin = math.cos(math.radians(self.rotation)), math.sin(math.radians(self.rotation))
        heights, weights = np.zeros(terrain.shape, np.float32), np.zeros(terrain.shape, np.float32)
        east, fade = terrain.xs - self.center[0], max(self.falloff, 1e-6)
        for row, north in enumerate(terrain.ys - self.center[1]):
            x, y = cos * east + sin * north, cos * north - sin * east
            # How far into the fading border, whose corners are round.
            across, along = (np.maximum(np.abs(2 * part) - 1 + fade, 0) for part in (x / width, y / depth))
            weights[row] = smoothstep(fade, 0, np.hypot(across, along))
            if weights[row].any():
                cells = Terrain(stamp.heights, 1).to_cells(np.column_stack([x / width, y / depth]) * stamp.shape[::-1])
                heights[row] = sample(stamp.heights, cells[:, 0], cells[:, 1])
        return heights, weights
