"""The pictures of the pages on large worlds and batches:  python docs/figures/tiles.py FOLDER [world|render|batch]"""

import sys
from pathlib import Path

import numpy as np
import rasterio
from PIL import Image, ImageDraw

from landscape_addon import api
from landscape_addon.core.grid.filters import gradient

IMAGES = Path(__file__).parents[1] / "images"
WORLD = [
    {"type": "noise", "resolution": 2049, "size": 6147.0, "height": 1100.0, "seed": 5, "warp": 0.4},
    {"type": "erode", "valley_size": 1100.0, "deposition": 0.15},
    {"type": "scatter", "species": "fir", "spacing": 8.0, "clumping": 0.3, "max_height": 620.0},
    {"type": "look", "palette": "alpine", "snow": 0.3, "barren": 0.45},
]


def world(folder: Path) -> None:
    api.build_tiles(WORLD, folder / "world", tiles=(4, 4), coarse=512, processes=1)

    def tile(x: int, y: int) -> np.ndarray:
        with rasterio.open(folder / f"world/tiles/{x}_{y}.tif") as dataset:
            return dataset.read(1)[:-1, :-1]

    east, north = gradient(np.block([[tile(x, y) for x in (1, 2)] for y in (1, 2)])[262:762, 32:992], 3.0)
    shade = (0.7 + 0.5 * east - 0.5 * north) / np.sqrt(1 + east**2 + north**2)
    picture = Image.fromarray((255 * shade.clip(0, 1)).astype(np.uint8)).convert("RGB")
    for mark in (480, 0, 480, 16), (480, 484, 480, 500), (0, 250, 16, 250), (944, 250, 960, 250):
        ImageDraw.Draw(picture).line(mark, fill=(235, 90, 20), width=3)
    picture.save(IMAGES / "tiles_border.jpg", quality=80)


def render(folder: Path) -> None:
    import bpy

    from landscape_addon import register
    from landscape_addon.scene.presentation import rendering

    bpy.ops.wm.read_factory_settings(use_empty=True)
    register()
    rendering.use_cycles(bpy.context.scene, size=(900, 450), samples=4)
    bpy.ops.landscape.load_tiles(directory=str(folder / "world"))
    bpy.ops.landscape.light_tiles()
    rendering.render(bpy.context.scene, folder / "render.png")
    Image.open(folder / "render.png").convert("RGB").save(IMAGES / "tiles.jpg", quality=85)


def batch(folder: Path) -> None:
    recipe = api.load_recipe(Path(api.__file__).parent / "presets" / "fjord.toml")
    recipe[0]["resolution"] = 384
    api.build_batch(recipe, folder / "batch", seeds=range(1, 4), vary={"sea.level": [0.0, 350.0]}, processes=1)
    Image.open(folder / "batch/contact_sheet.png").save(IMAGES / "batch.jpg", quality=85)


if __name__ == "__main__":
    for make in world, render, batch:
        if sys.argv[2:] in ([], [make.__name__]):
            make(Path(sys.argv[1]).absolute())
