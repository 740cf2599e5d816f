"""The pictures of trees.md and scatter.md. Run from the repository's root, with the package on the path.

Arguments, if any, name the pictures to draw.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Vector
from PIL import Image, ImageDraw

from landscape_addon import api
from landscape_addon.core.assets.plants import OwnTree, built_in, write_variations
from landscape_addon.core.model.world import Model
from landscape_addon.scene import materials
from landscape_addon.scene.common import attributes
from landscape_addon.scene.common.compat import empty_node_tree
from landscape_addon.scene.common.nodes import Nodes
from landscape_addon.scene.presentation import lighting, rendering

IMAGES, PHOTOS = Path(__file__).parents[1] / "images", Path(__file__).parents[2] / "tests" / "samples" / "trees"
SKY, CELL = (214, 224, 236), 220
FOREST = [
    {"type": "noise", "resolution": 256, "size": 1600.0, "height": 170.0, "seed": 2, "octaves": 5},
    {"type": "forest", "tree_line": 165.0, "clearings": 0.45},
    {"type": "look", "sun_elevation": 38.0},
]


def rendered(size: tuple[int, int], samples: int, *, denoise: bool = True) -> Image.Image:
    rendering.use_cycles(bpy.context.scene, size=size, samples=samples)
    bpy.context.scene.cycles.use_denoising &= denoise
    with tempfile.TemporaryDirectory() as folder:
        rendering.render(bpy.context.scene, Path(folder) / "render.png")
        return Image.open(Path(folder) / "render.png").convert("RGBA")


def emptied() -> Any:
    bpy.data.batch_remove(list(bpy.data.objects))
    return bpy.context.scene


def linked(data: Any, **properties: Any) -> Any:
    found = bpy.data.objects.new(data.name, data)
    bpy.context.scene.collection.objects.link(found)
    for key, value in properties.items():
        setattr(found, key, value)
    return found


def row(models: list[Model], turns: Any = 0.0) -> Image.Image:
    staged(models, turns)
    return rendered((CELL * len(models), CELL), 6, denoise=False)


def staged(models: list[Model], turns: Any) -> None:
    """Side by side, each filling a cell."""
    scene = emptied()
    for number, (model, turn) in enumerate(zip(models, np.broadcast_to(turns, len(models)), strict=True)):
        mesh = bpy.data.meshes.new("Tree")
        attributes.fill_mesh(mesh, model)
        mesh.materials.append(materials.for_model(model))
        scale = 0.95 / max(model.vertices[:, 2].max(), 2 * np.abs(model.vertices[:, :2]).max())
        linked(mesh, location=(number, 0, 0), scale=(scale,) * 3, rotation_euler=(0, 0, turn))
    middle = (len(models) - 1) / 2, -9, 0.5
    scene.camera = linked(bpy.data.cameras.new("Camera"), location=middle, rotation_euler=(np.pi / 2, 0, 0))
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", len(models)
    linked(bpy.data.lights.new("Sun", "SUN"), rotation_euler=(1.0, 0, -0.6)).data.energy = 5
    scene.world, scene.render.film_transparent = bpy.data.worlds.new("Sky"), True
    nodes = Nodes(empty_node_tree(scene.world))
    nodes.add("ShaderNodeOutputWorld", {"Surface": nodes.add("ShaderNodeBackground", {"Color": (0.6, 0.7, 0.9)})})
    scene.view_settings.look = "AgX - Medium High Contrast"


def strip(paths: list[Path]) -> Image.Image:
    line = Image.new("RGBA", (CELL * len(paths), CELL))
    for number, path in enumerate(paths):
        line.paste(Image.open(path).convert("RGBA").resize((CELL, CELL), Image.LANCZOS), (CELL * number, 0))
    return line


def save(name: str, rows: list[Image.Image], labels: tuple[str, ...] = ()) -> None:
    sheet = Image.new("RGB", (rows[0].width, sum(one.height for one in rows)), SKY)
    for number, one in enumerate(rows):
        sheet.paste(one, (0, number * one.height), one)
    for number, label in enumerate(labels):
        ImageDraw.Draw(sheet).text((CELL * (number % 6) + 8, CELL * (number // 6) + 6), label, "black", font_size=16)
    sheet.save(IMAGES / f"{name}.jpg", quality=86)


def view(terrain: Any, eye: tuple[float, float, float], target: tuple[float, float, float], lens: float) -> Image.Image:
    """Heights are above the ground."""
    scene = bpy.context.scene
    lighting.light_and_frame(scene, terrain)
    start, end = (terrain.ray_cast((x, y, 1e4), (0, 0, -1))[1] + Vector((0, 0, z)) for x, y, z in (eye, target))
    scene.camera.location, scene.camera.rotation_euler = start, (end - start).to_track_quat("-Z", "Y").to_euler()
    scene.camera.data.lens, scene.render.film_transparent = lens, False
    return rendered((1000, 430), 3)


def trees_species() -> None:
    names = "fir", "spruce", "pine", "broadleaf", "birch", "cherry", "dead", "shrub"
    views = [(built_in(name)[0], turn) for name in names for turn in (0, np.pi / 2)]
    views += [(built_in(name)[0], 0) for name in ("rock", "grass")]
    labels = (*(label for name in names for label in (name, "")), "rock", "grass")
    rows = [list(zip(*views[start : start + 6], strict=True)) for start in (0, 6, 12)]
    save("trees_species", [row(list(models), turns) for models, turns in rows], labels)


def trees_photos() -> None:
    names = "horse-chestnut-tree", "purple-leaf-plum", "fir", "spruce", "crooked-tree4", "crooked-tree1"
    paths = [PHOTOS / f"{name}.png" for name in names]
    models = [OwnTree(photo=str(path)).model() for path in paths]
    save("trees_photos", [strip(paths), row(models), row(models, np.pi / 2)])


def trees_leaves() -> None:
    photo, leaflet = str(PHOTOS / "horse-chestnut-tree.png"), PHOTOS / "first-branch.png"
    sheet = Image.new("RGBA", (1100, 400))
    for left, name in (0, ""), (660, str(leaflet)):
        staged([OwnTree(photo=photo, leaflet=name).model()], 0)
        camera = bpy.context.scene.camera
        camera.location, camera.data.ortho_scale = (-0.2, -9, 0.68), 0.36
        sheet.paste(rendered((440, 400), 6, denoise=False), (left, 0))
    sheet.alpha_composite(Image.open(leaflet).convert("RGBA").resize((400, 400), Image.LANCZOS), (370, 0))
    save("trees_leaves", [sheet])


def trees_levels() -> None:
    own = [OwnTree(photo=str(PHOTOS / f"{name}.png")).model() for name in ("fir", "horse-chestnut-tree")]
    pairs = [built_in("fir")[0], built_in("broadleaf")[0]], own
    save("trees_levels", [row([level for model in pair for level in (model, *model.lighter)]) for pair in pairs])


def trees_variations() -> None:
    photos = [str(PHOTOS / f"{name}.png") for name in ("fir", "spruce", "horse-chestnut-tree", "purple-leaf-plum")]
    with tempfile.TemporaryDirectory() as folder:
        paths = write_variations(photos[:2], Path(folder) / "conical", count=3)
        paths += write_variations(photos[2:], Path(folder) / "round", count=2)
        paths += write_variations(photos[2:3], Path(folder) / "autumn", count=1, season="autumn")
        save("trees_variations", [strip(paths)])


def trees_air() -> None:
    emptied()
    terrain = api.add_to_scene([FOREST[0], FOREST[1] | {"season": "autumn"}, FOREST[2]])
    save("trees_air", [view(terrain, (0, -760, 170), (0, -200, 0), 35)])


def trees_ground() -> None:
    emptied()
    glade = {"type": "mask", "source": "outline", "output": "glade", "softness": 0.1}
    glade["strokes"] = [[[-70, -80], [40, -80], [26, -10], [8, 22], [-22, 8], [-60, -30]]]
    steps = [
        {"type": "noise", "resolution": 128, "size": 300.0, "height": 12.0, "octaves": 3},
        glade,
        {"type": "forest", "mask": "glade", "invert_mask": True, "clearings": 0.0, "tree_line": 15.5},
        {"type": "scatter", "species": "rock", "mask": "glade", "scale": 0.7},
        {"type": "scatter", "species": "grass", "mask": "glade", "spacing": 0.45, "scale": 0.8},
        FOREST[2] | {"sun_azimuth": 205.0},
    ]
    save("trees_ground", [view(api.add_to_scene(steps), (8, -16, 1.8), (4, 20, 7.5), 22)])


def scatter() -> None:
    emptied()
    steps = [
        {"type": "noise", "resolution": 128, "size": 500.0, "height": 35.0, "octaves": 4},
        {"type": "scatter", "species": "cabin", "facing": "downhill", "count": 14},
        {"type": "scatter", "species": "spruce", "clumping": 0.7, "min_height": 14.0},
        {"type": "scatter", "species": "cherry", "clumping": 0.85, "max_height": 18.0, "seed": 4},
        {"type": "scatter", "species": "shrub", "spacing": 12.0, "clumping": 0.5, "seed": 2},
        {"type": "scatter", "species": "rock", "min_slope": 10.0},
        FOREST[2],
    ]
    save("scatter", [view(api.add_to_scene(steps), (0, -240, 90), (0, -70, 0), 40)])


if __name__ == "__main__":
    sheets = trees_species, trees_photos, trees_leaves, trees_levels, trees_variations
    for draw in *sheets, scatter, trees_air, trees_ground:
        if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
            draw()
