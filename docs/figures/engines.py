"""The picture of engines.md. Run from the repository's root, with the package on the path."""

from __future__ import annotations

import tempfile
from pathlib import Path

import bpy
import numpy as np
from PIL import Image, ImageDraw
from sheets import save

from landscape_addon import api
from landscape_addon.core.engines import baking, cover
from landscape_addon.core.engines.adaptive import adaptive
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.scene.presentation import lighting, rendering

WIDTH, HEIGHT = 440, 330
RECIPE = [
    {"type": "noise", "resolution": 192, "size": 1000.0, "height": 130.0, "seed": 5},
    {"type": "erode"},
    {"type": "water", "controllers": [{"points": [[-480, 200], [-60, -90], [480, -200]], "flow": 8.0}]},
    {"type": "village", "preset": "farming", "center": [0.0, 0.0], "radius": 130.0, "buildings": 14},
    {"type": "scatter", "species": "fir", "spacing": 11.0, "clumping": 0.8},
]
LAYER_COLORS = [0x4C9A3A, 0x8A5A2B, 0xB0B0A0, 0x50505A, 0xE8D28A, 0xFFFFFF, 0xD03030, 0xE8B820]


def rendered(folder: Path) -> Image.Image:
    rendering.use_cycles(bpy.context.scene, size=(WIDTH, HEIGHT), samples=12)
    rendering.render(bpy.context.scene, folder / "view.png")
    return Image.open(folder / "view.png").convert("RGB")


def main(folder: Path) -> None:
    world = cover.ready(evaluate(steps_from_tables(RECIPE)).world)
    middle = np.median(world.surfaces["Buildings"].vertices, axis=0)
    look = {
        "type": "look",
        "view": "custom",
        "eye": (middle + np.array([-35, -100, 45])).tolist(),
        "target": middle.tolist(),
    }
    bpy.ops.wm.read_factory_settings(use_empty=True)
    lighting.light_and_frame(bpy.context.scene, api.add_to_scene([*RECIPE, {**look, "haze": 0.0}]))
    pictures = {"In Blender": rendered(folder)}
    for label, name, load in ("glTF", "a.glb", bpy.ops.import_scene.gltf), ("USD", "a.usdz", bpy.ops.wm.usd_import):
        api.build(RECIPE).export_scene(folder / name, texture_size=2048)
        bpy.data.batch_remove([found for found in bpy.context.scene.objects if found.type not in ("CAMERA", "LIGHT")])
        load(filepath=str(folder / name))
        pictures[f"Read back from {label}"] = rendered(folder)

    model, lattice = adaptive(world, 1.0).model, baking.texels(world, 3 * WIDTH)
    wires = Image.new("RGB", lattice.shape, "white")
    for corners in (model.attributes["uv"][model.faces] * [1, -1] + [0, 1]) * 3 * WIDTH:
        ImageDraw.Draw(wires).polygon(corners.ravel().tolist(), outline="black")
    bands = np.array(LAYER_COLORS)[:, None] >> np.array([16, 8, 0]) & 255
    maps = {
        "Adaptive mesh, 1 m": wires,
        "Layers": Image.fromarray((baking.baked_layers(lattice) @ bands // 255).astype(np.uint8)),
        "Baked colour": Image.fromarray(baking.baked_color(lattice)),
    }
    for label, picture in maps.items():
        pictures[label] = picture.reduce(3).crop((0, (WIDTH - HEIGHT) // 2, WIDTH, (WIDTH + HEIGHT) // 2))
    save("engines.jpg", pictures, quality=74)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
