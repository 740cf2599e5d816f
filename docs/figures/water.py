"""Renders the pictures of water.md: python docs/figures/water.py [fall] [types] [season] [rivers]."""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from PIL import Image, ImageDraw

from landscape_addon import api
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.core.water.kinds import channel_width
from landscape_addon.scene.presentation import lighting, rendering

IMAGES = Path(os.environ.get("IMAGES", Path(__file__).parent.parent / "images"))
SAMPLES = int(os.environ.get("SAMPLES", 6))
TYPES = {
    # Flow, and the slope in degrees or the height of the cliff.
    "stream": (0.8, 2.5),
    "river": (30, 0.3),
    "rapid": (25, 10),
    "cascade": (3, 20),
    "horsetail": (1, 42),
    "block": (70, 41),
    "ribbon": (0.2, 16),
    "plunge": (2, 18),
    "ledge": (20, 14),
    "cataract": (400, 45),
}
Table = dict[str, Any]


def picture(tables: list[Table], size: tuple[int, int], label: str = "") -> Image.Image:
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.collections])
    terrain, scene = api.add_to_scene(tables), bpy.context.scene
    rendering.use_cycles(scene, size=size, samples=SAMPLES)
    lighting.light_and_frame(scene, terrain)
    with tempfile.TemporaryDirectory() as folder:
        rendering.render(scene, Path(folder) / "picture.png")
        image = Image.open(Path(folder) / "picture.png").convert("RGB")
    ImageDraw.Draw(image).text((8, size[1] - 26), label, font_size=17, stroke_width=2, stroke_fill="black")
    return image


def sheet(images: list[Image.Image], columns: int) -> Image.Image:
    width, height = images[0].size
    whole = Image.new("RGB", (width * columns, height * -(-len(images) // columns)))
    for index, image in enumerate(images):
        whole.paste(image, (index % columns * width, index // columns * height))
    return whole


def look(eye: Any, target: Any, lens: float = 30, **more: Any) -> Table:
    view = {"view": "custom", "eye": list(eye), "target": list(target), "lens": lens}
    return {"type": "look", "sun_elevation": 40, "sun_azimuth": 215, **view, **more}


def valley(name: str, **water: Any) -> list[Table]:
    """One straight stroke down a slope, or over a cliff, that gives this type."""
    (flow, amount), falls = TYPES[name], list(TYPES).index(name) > 5
    width = channel_width(flow)
    unit = max(width, 0.42 * amount * falls, 4)
    y, x = np.meshgrid(*[np.linspace(15, -15, 160) * unit] * 2, indexing="ij")
    if falls:
        heights = amount / 2 * (1 + np.tanh((y + 0.04 * x * x / unit) / (0.008 * amount + 0.12 * unit))) + 0.015 * y
    else:
        heights = np.tan(np.radians(amount)) * (np.clip(y, 0, 2.2 * unit) if amount > 30 else y) + 0.01 * y
    tables = [
        {"type": "noise", "resolution": 160, "size": 30 * unit, "height": 0.12 * unit},
        {"type": "sculpt", "offsets": heights + 0.1 * np.hypot(x, unit) - 0.1 * unit},
        {"type": "water", "controllers": [{"points": [[0, 16 * unit], [0, -16 * unit]], "flow": flow}], **water},
        {"type": "scatter", "species": "fir", "spacing": max(0.9 * unit, 6), "mask": "far"},
    ]
    tables.insert(3, {"type": "mask", "source": "water", "distance": 3.2 * unit, "output": "far"})
    tables[-1]["invert_mask"] = True
    if falls:
        return [*tables, look((0.4 * unit, -3.3 * unit, 1.2 * unit), (0, -0.3 * unit, 0.35 * amount))]
    rise = np.tan(np.radians(amount)) * unit
    if name == "river":  # which shows in what it mirrors
        return [*tables, look((0.5 * unit, -2.6 * unit, 0.4 * unit), (0, 0.4 * unit, -0.2 * unit))]
    below = 0 if amount > 30 else -2.6 * rise
    return [*tables, look((0.7 * unit, -2.6 * unit, below + 1.1 * unit), (0, 0.4 * unit, 0.5 * rise))]


def fall(size: tuple[int, int] = (960, 600)) -> Image.Image:
    stroke = [[80, 690], [-20, 400], [-95, 180], [-90, 50], [-65, -90], [-55, -190], [-150, -260], [-700, -440]]
    tables = [
        {"type": "import", "path": "builtin:grandcanyon"},
        {"type": "crop", "center": [-5147, 2805], "width": 1400, "length": 1400},
        {"type": "resample", "resolution": 700},
        {"type": "noise", "height": 9, "seed": 2},
        {"type": "terrace", "height": 42, "sharpness": 0.75, "irregularity": 0.5},
        {"type": "terrace", "height": 9, "sharpness": 0.4, "seed": 1},
        {"type": "water", "controllers": [{"points": stroke, "flow": 9}], "detail": 2},
        {"type": "mask", "source": "water", "distance": 50, "output": "oasis"},
        {"type": "scatter", "species": "broadleaf", "spacing": 9, "mask": "oasis", "scale": 0.55, "max_slope": 38},
        {"type": "scatter", "species": "shrub", "spacing": 3.5, "clumping": 0.45, "clump_size": 30, "max_slope": 50},
    ]
    features = evaluate(steps_from_tables(tables[:7])).world.features
    foot = min((one.points[-1] for one in features if one.kind == "fall"), key=lambda place: place[2])
    light = {"palette": "canyon", "vegetation": 0.5, "sun_elevation": 44, "sun_azimuth": 228}
    return picture([*tables, look(foot + np.array([-10, -36, 12]), foot + np.array([1, 0, 9]), 17, **light)], size)


def types() -> Image.Image:
    return sheet([picture(valley(name), (270, 300), name.title()) for name in TYPES], 5)


def season() -> Image.Image:
    return sheet([picture(valley("ledge", season=value), (360, 260), f"Season {value}") for value in (-1, 0, 1)], 3)


def rivers() -> Image.Image:
    ground = [{"type": "noise", "resolution": 512, "size": 3000, "height": 330}, {"type": "erode"}]
    y, x = np.mgrid[1500:-1500:100j, -1500:1500:100j]
    ground.append({"type": "sculpt", "offsets": -32 * np.exp(-((x + 20) ** 2 + (y + 180) ** 2) / 190**2)})
    trees = {"type": "scatter", "spacing": 14, "clumping": 0.75}
    return picture(
        [*ground, {"type": "rivers", "count": 30}, trees, look((100, -1050, 750), (0, 50, 30), 30, haze=0.4)],
        (900, 500),
    )


if __name__ == "__main__":
    for figure in sys.argv[1:] or ("fall", "types", "season", "rivers"):
        globals()[figure]().save(IMAGES / f"water-{figure}.jpg", quality=86)
