"""Small tiled builds. A coarse level of 64 or 128 samples makes a terrain of a few hundred a large one."""

import numpy as np
import rasterio

from landscape_addon import api
from landscape_addon.core.tiles.manifest import Manifest, tile_path

LAND = {"type": "noise", "resolution": 201, "size": 800.0, "height": 140.0}
ROCKS = {"type": "scatter", "species": "rock", "spacing": 9.0, "clumping": 0.4}


def built(recipe, folder, **options):
    """The heights of a tiled build."""
    api.build_tiles(recipe, folder, **{"tiles": (3, 2), "coarse": 128, "processes": 1} | options)
    return joined(folder)


def joined(folder, name=""):
    """The tiles as one grid. They must cover it, and agree to the last bit where they meet."""
    manifest = Manifest.read(folder)
    grid = np.full(manifest.grid.shape, np.nan, np.float32)
    for place, window in manifest.tiles.items():
        with rasterio.open(tile_path(folder, place, name)) as dataset:
            values, earlier = dataset.read(1), grid[window.slices]
        assert (np.isnan(earlier) | (earlier == values)).all()
        grid[window.slices] = values
    assert np.isfinite(grid).all()
    return grid


def rows(folder):
    return sorted((folder / "instances.csv").read_text().splitlines()[1:])


def positions(folder):
    return np.array([row.split(",")[1:4] for row in rows(folder)], float)


def dates(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "tiles").iterdir()}


def roughness(heights):
    """The size of the finest detail, which a crease raises and a blend of unlike details lowers."""
    around = heights[:-2, 1:-1] + heights[2:, 1:-1] + heights[1:-1, :-2] + heights[1:-1, 2:]
    return np.pad(np.abs(around - 4 * heights[1:-1, 1:-1]), 1, "edge")
