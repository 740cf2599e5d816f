"""Mending part of a map or picture from the terrain beneath it (Argudo 2018, figure 5.20)."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from scipy import ndimage

from ..errors import LandscapeError
from ..grid.filters import blur
from ..grid.resample import resample
from ..grid.types import Grid
from ..library import Exemplar
from ..world import Terrain
from .amplify import Biome, amplify
from .dictionary import make_dictionary
from .matching import Wishes


def repaired(
    terrain: Terrain,
    maps: Mapping[str, Grid],
    damage: Grid,
    *,
    radius: int,
    seed: int,
    progress: Callable[[float], None] = lambda fraction: None,
) -> dict[str, Grid]:
    """Each map at its own resolution, with what lies on like ground elsewhere in place of the damaged part."""
    factor = int(np.clip(round(max(len(grid) for grid in maps.values()) / terrain.shape[0]), 1, 16))
    shape = terrain.shape[0] * factor, terrain.shape[1] * factor
    whole = Exemplar(
        "terrain",
        resample(terrain.heights, shape, cubic=True),
        terrain.cell_size / factor,
        {name: resample(grid, shape) for name, grid in maps.items()},
        voids=resample(damage, shape) > 0.02,
    )
    try:  # not turned, since a picture has its light in it
        dictionary = make_dictionary([whole], factor, radius, rng=np.random.default_rng(seed), turned=False)
    except LandscapeError:
        raise LandscapeError(
            f"the mask leaves no whole patch of {2 * radius} × {2 * radius} cells to learn from. "
            "Mask less of the terrain, or lower 'radius'."
        ) from None
    span = float(terrain.heights.min()), float(terrain.heights.max())
    wishes = Wishes(slope=1.0, altitude=0.5, heights=span, seed=seed)
    near = ndimage.maximum_filter(damage > 0, 9).astype(np.float32)
    _, made = amplify(terrain, [Biome(dictionary, near)], wishes, strength=0.0, layers=list(maps), progress=progress)
    # The join fades outwards, so that nothing of the damage shows through it.
    joined = np.maximum(damage, np.minimum(2 * blur(damage, 0.8), 1))
    joined[joined < 0.01] = 0
    mended = {}
    for name, grid in maps.items():
        own = grid.shape[0], grid.shape[1]
        mended[name] = grid + (resample(made[name], own) - grid) * resample(joined, own)
    return mended
