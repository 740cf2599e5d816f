from __future__ import annotations

import numpy as np

from ..common.types import Grid
from ..model.access import HEIGHTS
from ..model.declaration import declaration
from ..model.settings import SEED, Choice, Integer, Number, setting
from ..model.step import Context, Step
from ..model.world import MAX_TILED, Terrain, World

NOISE_STYLES = {
    "fbm": "Even, rolling ground",
    "ridged": "Sharp crests with smooth valleys between",
    "billow": "Rounded hills with creased valleys",
}


@declaration
class Noise(Step):
    """Start a terrain from fractal noise, or add noise to the terrain so far.

    As the first step it makes a square terrain with heights from about 0 to `height`. After another step it keeps
    that terrain's grid, so `resolution` and `size` have no effect, and moves the ground by up to half of `height`
    either way.
    """

    type = "noise"
    label = "Noise"
    group = "Start"
    icon = "RNDCURVE"
    tiling = "local"
    reads = writes = (HEIGHTS,)

    style: str = setting("fbm", Choice("Style", "The character of the landforms", options=NOISE_STYLES))
    size: float = setting(4000.0, Number("Size", "Length of a side", low=0.1, high=1e7, unit="m"))
    height: float | None = setting(
        None,
        Number("Height", "From lowest to highest. Automatic: by the feature size", low=0, high=1e6, unit="m"),
    )
    feature_size: float | None = setting(
        None,
        Number(
            "Feature Size",
            "Width of the largest landforms. Automatic: 60% of a new terrain, 5% of one that it is added to",
            low=0.01,
            unit="m",
            advanced=True,
        ),
    )
    seed: int = setting(0, SEED)
    resolution: int = setting(
        1024,
        Integer("Resolution", "Samples a side. Over 8192 needs a tiled build", low=4, high=MAX_TILED, advanced=True),
    )
    octaves: int = setting(
        8, Integer("Octaves", "Layers of detail, each half the size of the last", low=1, high=16, advanced=True)
    )
    roughness: float = setting(
        0.45, Number("Roughness", "Each octave's height as a share of the last one's", low=0, high=1, advanced=True)
    )
    warp: float = setting(0.0, Number("Warp", "Bend the landforms, as if folded", low=0, high=2, advanced=True))

    def apply(self, world: World, context: Context) -> World:
        if world.ground is None:
            terrain = self.grid(context.held(self.resolution))
            return World(Terrain(self.heights(terrain, context, added=False), terrain.cell_size))
        return world.with_heights(world.terrain.heights + self.heights(world.terrain, context, added=True))

    def grid(self, samples: int) -> Terrain:
        return Terrain.blank((samples, samples), self.size / samples)

    def heights(self, terrain: Terrain, context: Context, *, added: bool) -> Grid:
        from ..terrain.relief import relief

        size = max(terrain.size)
        feature_size = context.choose("feature_size", self.feature_size, size * (0.05 if added else 0.6))
        height = context.choose("height", self.height, min(feature_size, size) / (8 if added else 4))
        heights = relief(
            terrain,
            height=height,
            wavelength=feature_size,
            octaves=self.octaves,
            roughness=self.roughness,
            style=self.style,
            warp=self.warp,
            seed=self.seed,
        )
        return heights - np.float32(height / 2) if added else heights
