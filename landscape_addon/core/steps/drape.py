from __future__ import annotations

from dataclasses import dataclass

from ..colors import COLOR_MAPS, read_colors
from ..errors import LandscapeError
from ..grid.resample import resample
from ..settings import File, setting
from ..step import Context, Step
from ..world import MOST_SAMPLES, World


@dataclass(frozen=True, kw_only=True, eq=False)
class Drape(Step):
    """Lay a colour picture, such as an aerial photo, over the terrain, north on top.

    It becomes the maps `color_red`, `color_green` and `color_blue`, which the ground shows in place of its own
    colours. Where the picture is clear, or the mask is under a half, the ground stays as it was.
    """

    type = "drape"
    label = "Drape Picture"
    group = "Finish"
    icon = "IMAGE_RGB"

    path: str = setting("", File("Picture", "A PNG, JPEG, TIFF, WebP, BMP or TGA file that covers the terrain"))

    def run(self, world: World, context: Context) -> World:
        if not self.path:
            raise LandscapeError("'path' is empty. Choose a picture.")
        colors = read_colors(self.path, context.resolution(MOST_SAMPLES))
        rows, cols = colors[COLOR_MAPS[0]].shape
        width, depth = world.terrain.size
        if not 0.9 < cols / rows * depth / width < 1.1:
            context.warn(f"The picture is stretched from {cols} × {rows} pixels to {width:g} × {depth:g} m.")
        kept = (colors[COLOR_MAPS[0]] == 0) | (resample(self.weights(world), (rows, cols)) < 0.5)
        for name, values in colors.items():
            values[kept] = world.map(name, (rows, cols))[kept] if name in world.maps else 0
        return world.with_maps(colors)
