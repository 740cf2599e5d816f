from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..formats.names import BASES, MAX_SPARSITY
from ..grid.resample import fitted_shape, resample
from ..model.access import HEIGHTS
from ..model.declaration import declaration
from ..model.settings import SEED, Choice, Integer, setting
from ..model.step import Context, Step
from ..model.world import MAX_SAMPLES, World

_NOISES = {key: text for key, text in BASES.items() if key != "learned"}


@declaration
class FitNoise(Step):
    """Rebuild the terrain from discs of noise that are fitted to it, at any resolution.

    The landforms stay, and the noise goes on below the old cells where Resample would leave the ground smooth.
    """

    type = "fit_noise"
    label = "Fit Noise"
    group = "Shape"
    heading = "From Examples"
    icon = "FORCE_TURBULENCE"
    reads = writes = (HEIGHTS,)

    basis: str = setting("ridged", Choice("Noise", "What the discs are made of", options=_NOISES))
    resolution: int | None = setting(
        None,
        Integer(
            "Resolution",
            "Samples along the longer side. Automatic: as now, or 1024 if that is more",
            low=4,
            high=MAX_SAMPLES,
        ),
    )
    sparsity: int = setting(
        4, Integer("Sparsity", "Noises a disc. More follow the terrain more closely", low=1, high=MAX_SPARSITY)
    )
    radius: int = setting(
        4, Integer("Patch Radius", "In cells as they are now. Smaller discs follow more closely", low=2, high=16)
    )
    seed: int = setting(0, replace(SEED, advanced=True))

    def run(self, world: World, context: Context) -> World:
        from ..sparse.tree import fit_tree, psnr

        terrain, weights = world.terrain, self.weights(world)
        longest = context.resolution(int(context.choose("resolution", self.resolution, max(*terrain.shape, 1024))))
        tree = fit_tree(
            terrain.heights,
            sparsity=self.sparsity,
            basis=self.basis,
            radius=self.radius,
            rng=np.random.default_rng(self.seed),
            progress=lambda fraction: context.progress(0.4 * fraction),
        )
        shape = fitted_shape(terrain.shape, longest)
        rows, cols = ((np.arange(new) + 0.5) * old / new - 0.5 for new, old in zip(shape, terrain.shape, strict=True))
        heights = np.empty(shape, np.float32)
        for start in range(0, shape[0], 256):
            context.progress(0.4 + 0.6 * start / shape[0])
            heights[start : start + 256] = tree.function_on(rows[start : start + 256], cols)
        fit = psnr(terrain.heights, resample(heights, terrain.shape, cubic=True))
        context.note(f"{tree.levels.size:,} discs follow the terrain to {fit:.1f} dB.")
        if self.mask:
            plain = resample(terrain.heights, shape, cubic=True)
            heights = plain + (heights - plain) * resample(np.ascontiguousarray(weights), shape)
        return world.with_terrain(replace(terrain, heights=heights, cell_size=max(terrain.size) / longest))
