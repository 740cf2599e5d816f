"""The pictures of synthesis.md: any of `sketch`, `methods` and `guides`, or all.

Run from the repository's root, with the package on the path and bpy installed.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from clay import save
from PIL import Image, ImageDraw
from scipy import ndimage

from landscape_addon import api
from landscape_addon.core.grid.filters import gradient
from landscape_addon.core.model.step import Context
from landscape_addon.core.model.world import Terrain, World
from landscape_addon.core.steps.synthesize import METHODS, Synthesize
from landscape_addon.scene.presentation import lighting, rendering

IMAGES = Path(__file__).parents[1] / "images"
CRESTS = [[[-3300, 1900, 200], [-1800, 2700, 480], [200, 2500, 380], [1600, 3000, 520], [3300, 2300, 250]]]
VALLEYS = [
    [[-3990, 300, -430], [-2200, 500, -460], [-600, 100, -490], [700, -700, -520], [900, -2200, -550],
     [1800, -3990, -580]],
    [[3300, 600, -150], [2000, 100, -340], [700, -700, -520]],
    [[-2800, -2300, -150], [-1000, -1700, -350], [900, -2200, -550]],
]  # fmt: skip
SKETCH = [
    {"type": "noise", "resolution": 512, "size": 8000.0, "height": 40.0, "octaves": 2},
    {"type": "ridge", "strokes": CRESTS, "radius": 1500.0, "spurs": 0.0},
    {"type": "ridge", "strokes": VALLEYS, "radius": 1300.0, "spurs": 0.0},
]
VIEW = {"type": "look", "view": "custom", "eye": [1900, -4700, 1750], "target": [0, -500, -450], "lens": 33}
COUNTRIES: dict[str, tuple[dict[str, Any] | None, dict[str, Any]]] = {
    "The sketch": (None, {"palette": "desert"}),
    "Canyon": ({"exemplars": ["builtin:grandcanyon"], "method": "pixel", "fidelity": 0.55}, {"palette": "canyon"}),
    "Ridge and valley": ({"exemplars": ["builtin:jacksboro"], "relief": 2.0}, {}),
    "Alpine": ({"exemplars": ["preset:alpine"]}, {"palette": "alpine", "snow": 0.3, "barren": 0.5, "rock_slope": 45}),
}


def sketch() -> None:
    pictures = []
    for settings, look in COUNTRIES.values():
        bpy.data.batch_remove([*bpy.data.objects, *bpy.data.collections])
        steps = [] if settings is None else [{"type": "synthesize", **settings}]
        terrain = api.add_to_scene([*SKETCH, *steps, VIEW | look])
        rendering.use_cycles(bpy.context.scene, size=(640, 360), samples=8)
        lighting.light_and_frame(bpy.context.scene, terrain, "")
        with tempfile.TemporaryDirectory() as folder:
            rendering.render(bpy.context.scene, Path(folder, "render.png"))
            with Image.open(Path(folder, "render.png")) as render:
                pictures.append(render.convert("RGB"))
    save(IMAGES / "synthesis.jpg", pictures, list(COUNTRIES), columns=2)


def hillshade(terrain: Terrain) -> Image.Image:
    """Under a sun 20° high, with room above for a label."""
    east, north = gradient(terrain.heights, terrain.cell_size)
    light = (0.34 + 0.66 * east - 0.66 * north) / np.sqrt(1 + east**2 + north**2)
    shaded = Image.fromarray((255 * (0.08 + 1.15 * light.clip(0)).clip(0, 1) ** 0.8).astype(np.uint8))
    picture = Image.new("RGB", (320, 354), "white")
    picture.paste(shaded.resize((320, 320), Image.BICUBIC), (0, 34))
    return picture


def methods() -> None:
    whole = api.build([{"type": "import", "path": "builtin:jacksboro"}])
    exemplar, guide = whole.heights[:208, :208], ndimage.gaussian_filter(whole.heights[-208:, :208], 8)
    terrains = {"Exemplar": Terrain(exemplar, whole.cell_size), "Guide": Terrain(guide, whole.cell_size)}
    entry = {"heights": exemplar, "cell_size": whole.cell_size}
    for method in METHODS:
        step = Synthesize(exemplars=(entry,), method=method)
        terrains[method] = step.run(World(terrains["Guide"]), Context()).terrain
    save(IMAGES / "synthesis_methods.jpg", [hillshade(each) for each in terrains.values()], list(terrains), columns=5)


def guides() -> None:
    drawing = Image.new("L", (400, 400))
    ImageDraw.Draw(drawing).arc((70, 70, 330, 330), 40, 320, fill=255, width=5)
    ImageDraw.Draw(drawing).line((299, 284, 399, 310), fill=255, width=5)
    level = {"type": "noise", "resolution": 320, "size": 18000.0, "height": 1.0}
    canyon = {"type": "synthesize", "exemplars": ["builtin:grandcanyon"]}
    both = {"type": "synthesize", "exemplars": ["builtin:grandcanyon", "builtin:jacksboro"], "regions": "height"}
    hole = {"type": "mask", "source": "image", "image": (np.hypot(*np.ogrid[-160:160, -130:190]) < 55) * 1.0}
    stacks: dict[str, list[dict[str, Any]]] = {
        "A ring drawn as a valley": [level, canyon | {"guide": "valleys", "picture": np.array(drawing)}],
        "Random seeds": [level, canyon | {"guide": "seeds", "method": "quilt"}],
        "Two exemplars by height": [level | {"height": 700.0, "octaves": 1, "feature_size": 30000.0}, both],
        "A hole, filled": [
            {"type": "import", "path": "builtin:jacksboro", "window": [0, 0, 0.79, 0.745], "resolution": 320},
            hole,
            {"type": "synthesize", "exemplars": [], "mask": "mask", "fill_hole": True},
        ],
    }
    pictures = []
    for label, stack in stacks.items():
        picture = hillshade(api.build(stack))
        if "hole" in label:
            ImageDraw.Draw(picture).ellipse((70, 134, 190, 254), outline=(235, 90, 20))
        pictures.append(picture)
    save(IMAGES / "synthesis_guides.jpg", pictures, list(stacks), columns=4)


if __name__ == "__main__":
    figures = {"sketch": sketch, "methods": methods, "guides": guides}
    for name in sys.argv[1:] or figures:
        figures[name]()
