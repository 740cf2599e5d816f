from __future__ import annotations

import numpy as np

from ..common.errors import LandscapeError
from ..formats.color_maps import COLOR_MAPS, DARKEST, linear_bands
from ..grid.resample import resample
from ..model import maps
from ..model.declaration import declaration
from ..model.settings import File, Number, setting
from ..model.step import Context, Step
from ..model.world import MAX_SAMPLES, World


@declaration
class Drape(Step):
    """Lay a colour picture, such as an aerial photo, over the terrain, north on top.

    A georeference or a world file places it on an imported terrain, in any coordinate system. Otherwise it covers the
    terrain. It becomes the maps `color_red`, `color_green` and `color_blue`, which the ground shows in place of its own
    colours. Where the picture is clear, or the mask is under a half, the ground stays as it was.
    """

    type = "drape"
    label = "Drape Picture"
    group = "Finish"
    icon = "IMAGE_RGB"
    reads = writes = maps.COLOR

    path: str = setting("", File("Picture", "A PNG, JPEG, TIFF, WebP, BMP or TGA file"))
    brightness: float = setting(
        1.0, Number("Brightness", "Multiplies its colours. Photos are often paler than the ground", low=0.05, high=20)
    )

    def run(self, world: World, context: Context) -> World:
        from ..formats.orthophotos import read_orthophoto

        if not self.path:
            raise LandscapeError("'path' is empty. Choose a picture.")
        longest = min(4 * context.resolution(MAX_SAMPLES), MAX_SAMPLES)
        bands = linear_bands(read_orthophoto(self.path, world.terrain, context, longest))
        if self.brightness != 1:
            np.clip(bands * np.float32(self.brightness), DARKEST, 1, out=bands, where=bands > 0)
        colors, (_, rows, cols) = dict(zip(COLOR_MAPS, bands, strict=True)), bands.shape
        kept = (colors[COLOR_MAPS[0]] == 0) | (resample(self.weights(world), (rows, cols)) < 0.5)
        for name, values in colors.items():
            values[kept] = world.map(name, (rows, cols))[kept] if name in world.maps else 0
        return world.with_maps(colors)
