"""The pictures of amplify.md and sparse.md. Run from the repository's root, with the package on the path."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage
from sheets import save

from landscape_addon import api
from landscape_addon.core.common.types import Array
from landscape_addon.core.formats import read_terrain, write_grid
from landscape_addon.core.formats.color_maps import COLOR_MAPS
from landscape_addon.core.grid.filters import gradient, slope, smoothstep
from landscape_addon.core.grid.resample import resample
from landscape_addon.core.grid.srgb import to_srgb
from landscape_addon.core.model.step import Context
from landscape_addon.core.model.world import Terrain, World
from landscape_addon.core.stack.recipe import step_from_table

CANYON, RIDGES = read_terrain("builtin:grandcanyon"), read_terrain("builtin:jacksboro")


def after(world: World, **table: Any) -> World:
    return step_from_table(table).run(world, Context())


def shaded(world: World, side: int = 400) -> Image.Image:
    """Under a low sun, in the world's colours if it has any."""
    terrain = world.terrain.resampled(max(side, *world.terrain.shape))
    east, north = gradient(terrain.heights, terrain.cell_size)
    light = np.clip((0.55 + 0.65 * east - 0.5 * north) / np.sqrt(1 + east**2 + north**2), 0, 1)
    colors: Any = (
        np.dstack([world.map(name, terrain.shape) for name in COLOR_MAPS]) if "color_red" in world.maps else [0.42] * 3
    )
    pixels = to_srgb(np.clip(colors * (0.08 + 1.7 * light[..., None] ** 1.5), 0, 1))
    return Image.fromarray((pixels * 255).astype(np.uint8)).resize((side, side), Image.LANCZOS)


def painted(terrain: Terrain) -> dict[str, Array]:
    """Stands in for an aerial photo and a map of woods: red cliffs, pale flats and green valleys."""
    heights, steep = terrain.heights, slope(terrain.heights, terrain.cell_size)
    wood = smoothstep(-4, -22, heights - ndimage.gaussian_filter(heights, 5)) * smoothstep(34, 22, steep)
    color = np.array([0.36, 0.29, 0.17]) + smoothstep(14, 36, steep)[..., None] * np.array([-0.04, -0.17, -0.11])
    color += wood[..., None] * ([0.04, 0.08, 0.025] - color)
    return {"forest": wood, **dict(zip(COLOR_MAPS, np.moveaxis(color, 2, 0), strict=True))}


def sketch() -> World:
    picture = Image.new("F", (320, 320), 900)
    pen = ImageDraw.Draw(picture)
    pen.line([(0, 80), (80, 120), (150, 95), (200, 175), (320, 230)], fill=0, width=50, joint="curve")
    pen.line([(200, 175), (130, 270)], fill=400, width=26)
    pen.ellipse((225, 25, 290, 90), fill=1600)
    pen.ellipse((20, 190, 85, 300), fill=1400)
    return World(Terrain(resample(ndimage.gaussian_filter(np.array(picture), 9), (32, 32)), 800.0))


def heights() -> None:
    truth = Terrain(CANYON.heights[256:, 256:].copy(), CANYON.cell_size)
    coarse, rest = World(truth.resampled(64)), {"path": "builtin:grandcanyon", "window": [0, 0, 0.5, 1]}
    east = np.broadcast_to(smoothstep(12, 18, np.arange(32.0)), (32, 32))
    sources = [{"heights": one.heights, "cell_size": one.cell_size, "maps": painted(one)} for one in (CANYON, RIDGES)]
    sources[1]["maps"] = {
        name: grid * (0.8 if name == "color_green" else 0.45) for name, grid in painted(RIDGES).items()
    }
    biomes = {"exemplars": sources, "biomes": "east", "layers": "color"}
    worlds = {
        "Reduced 4 times, cubic": coarse,
        "Amplified from the other half": after(coarse, type="amplify", exemplars=[rest]),
        "The truth": World(truth),
        "A sketch of 32 cells": sketch(),
        "Amplified 16 times": after(sketch(), type="amplify", factor=16),
        "Two biomes, with their colours": after(
            sketch().with_maps({"east": east}), type="amplify", factor=16, **biomes
        ),
    }
    save("amplify.jpg", {label: shaded(world) for label, world in worlds.items()})


def repair() -> None:
    terrain = Terrain(CANYON.heights[192:, 192:].copy(), CANYON.cell_size)
    rows, cols = np.indices(terrain.shape)
    shadow = smoothstep(1.0, 0.9, np.hypot((rows - 150) / 45, (cols - 170 + 0.4 * (rows - 150)) / 75))
    true = World(terrain).with_maps(painted(terrain))
    dark = true.with_maps({"shadow": shadow > 0} | {name: true.maps[name] * (1 - 0.9 * shadow) for name in COLOR_MAPS})
    worlds = {"A cloud's shadow": dark, "Repaired": after(dark, type="repair", mask="shadow"), "The truth": true}
    flat = {label: world.with_heights(np.zeros(terrain.shape)) for label, world in worlds.items()}
    save("amplify_repair.jpg", {label: shaded(world) for label, world in flat.items()})


def files() -> None:
    pictures, window = {}, (0.55, 0.1, 0.85, 0.4)
    part = World(read_terrain("builtin:grandcanyon", window=window))
    pictures["The terrain"] = shaded(part)
    with tempfile.TemporaryDirectory() as folder:
        for sparsity in 1, 8:
            write_grid(path := Path(folder) / "canyon.sct", CANYON.heights, CANYON, sparsity=sparsity)
            pictures[f"Sparsity {sparsity}"] = shaded(World(read_terrain(path, window=window)))
    coarse = World(part.terrain.resampled(64))
    pictures["64 cells, cubic"] = shaded(coarse)
    for basis in "ridged", "perlin":
        pictures[f"Fit Noise: {basis}"] = shaded(after(coarse, type="fit_noise", basis=basis, resolution=400))
    save("sparse.jpg", pictures)


def renders() -> None:
    import bpy
    from mathutils import Vector

    from landscape_addon.scene.presentation import lighting, rendering

    start = {"type": "import", "path": "builtin:grandcanyon"}
    source = {"heights": CANYON.heights, "cell_size": CANYON.cell_size, "maps": {"woods": painted(CANYON)["forest"]}}
    look = {"type": "look", "palette": "canyon", "haze": 0.5, "sun_azimuth": 285.0}
    inset = {"type": "amplify", "area": "inset", "exemplars": [source]}
    recipes: dict[str, list[Any]] = {
        "Before": [start, look],
        "Two insets, and woods in the hollows": [
            start,
            {**inset, "center": [3800, 2200], "size": 10000.0, "layers": "woods"},
            {**inset, "center": [3200, 300], "size": 3500.0},
            {"type": "scatter", "mask": "woods", "spacing": 16.0},
            look,
        ],
    }
    pictures, scene = {}, bpy.context.scene
    for label, recipe in recipes.items():
        for found in list(bpy.data.objects):
            bpy.data.objects.remove(found)
        lighting.light_and_frame(scene, api.add_to_scene(recipe))
        ground = api.build([start])
        eye = Vector((2600, -1500, float(ground.height_at(2600, -1500)) + 450))
        target = Vector((4200, 2200, eye.z - 1100))
        scene.camera.location, scene.camera.rotation_euler = eye, (target - eye).to_track_quat("-Z", "Y").to_euler()
        rendering.use_cycles(scene, size=(600, 338), samples=12)
        with tempfile.TemporaryDirectory() as folder:
            rendering.render(scene, Path(folder) / "view.png")
            pictures[label] = Image.open(Path(folder) / "view.png").convert("RGB")
    save("amplify_inset.jpg", pictures, columns=2)


if __name__ == "__main__":
    for draw in heights, repair, files, renders:
        if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
            draw()
