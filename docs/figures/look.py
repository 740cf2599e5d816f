"""The pictures of look.md and masks.md. Run from the repository's root, with the package on the path."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LightSource
from PIL import Image

from landscape_addon import api

IMAGES = Path(__file__).parents[1] / "images"
MOUNTAINS = [
    {"type": "import", "path": "builtin:rocky_mountain_park", "cell_size": 28.0, "height_scale": 0.5},
    {"type": "resample", "resolution": 768},
    {"type": "erode", "valley_size": 600.0},
    {"type": "erode", "method": "thermal"},
]


def masks() -> None:
    strokes = [[[-1500, -1200], [-200, 1100], [1700, 500], [900, -1300]]]
    figure, axes = plt.subplots(2, 4, figsize=(12, 5.6), layout="constrained")
    sources = "height", "slope", "aspect", "curvature", "flow", "sunlight", "outline", "noise"
    for axis, source in zip(axes.flat, sources, strict=True):
        built = api.build([*MOUNTAINS, {"type": "mask", "source": source, "strokes": strokes, "coverage": 0.3}])
        shade = LightSource(315, 45).hillshade(built.heights, dx=built.cell_size, dy=built.cell_size)
        axis.imshow(plt.get_cmap("viridis")(built.maps["mask"])[..., :3] * (0.55 + 0.45 * shade[..., None]))
        axis.set_title(source.title())
        axis.axis("off")
    figure.savefig(IMAGES / "masks.jpg", dpi=100, pil_kwargs={"quality": 82})


def look() -> None:
    import bpy
    from mathutils import Vector

    from landscape_addon.scene.presentation import rendering

    bpy.ops.wm.read_homefile(use_empty=True)
    recipe = [*MOUNTAINS, {"type": "look", "palette": "alpine", "snow": 0.25, "sun_azimuth": 225.0}]
    built, scene, size = api.build(recipe), bpy.context.scene, (480, 300)
    api.add_to_scene(recipe)
    rendering.use_cycles(scene, size=size, samples=4)
    bpy.ops.landscape.light()
    # Near the middle, where the south side is about as steep as grass can hold.
    x, y = np.mgrid[-800:800:20, -800:800:20].reshape(2, -1)
    rise = (built.height_at(x, y + 15) - built.height_at(x, y - 15)) / 30
    best = (np.abs(rise - 0.68) + built.height_at(x, y) / 3000).argmin()
    spot = float(x[best]), float(y[best])
    target = Vector((*spot, float(built.height_at(*spot))))
    eevee = "BLENDER_EEVEE_NEXT" if bpy.app.version < (5, 0) else "BLENDER_EEVEE"
    scene.eevee.taa_render_samples = 3
    sheet = Image.new("RGB", (3 * size[0], 2 * size[1]))
    for row, scene.render.engine in enumerate(["CYCLES", eevee]):
        for column, distance in enumerate([6000, 400, 5]):
            eye = target + distance * Vector((0.3, -0.88, 0.37))
            scene.camera.location, scene.camera.rotation_euler = eye, (target - eye).to_track_quat("-Z", "Y").to_euler()
            with tempfile.TemporaryDirectory() as folder:
                rendering.render(scene, Path(folder, "view.png"))
                sheet.paste(Image.open(Path(folder, "view.png")).convert("RGB"), (column * size[0], row * size[1]))
    sheet.save(IMAGES / "look.jpg", quality=85)


if __name__ == "__main__":
    for picture in masks, look:
        if picture.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            picture()
