"""Renders the pictures of villages.md: python docs/figures/villages.py [PRESET ...] [bridge] [road] [plan] [edits]."""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Vector
from PIL import Image

from landscape_addon import api
from landscape_addon.core.model.world import World
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.core.village.presets import INTERESTS
from landscape_addon.scene.presentation import lighting, rendering

IMAGES = Path(os.environ.get("IMAGES", Path(__file__).parent.parent / "images"))
SAMPLES, WIDTH = int(os.environ.get("SAMPLES", 4)), int(os.environ.get("WIDTH", 600))
Table = dict[str, Any]


def hills(height: float, seed: int, resolution: int = 256) -> Table:
    return {"type": "noise", "resolution": resolution, "size": 2000.0, "height": height, "seed": seed}


GROUNDS: dict[str, list[Table]] = {
    "farming": [
        {"type": "import", "path": "builtin:jacksboro"},
        {"type": "crop", "width": 4000.0, "length": 4000.0},
    ],
    "fishing": [hills(160, 4), {"type": "sea"}],
    "fortified": [hills(190, 7)],
    "highland": [hills(420, 3) | {"size": 3000.0, "height": 520.0, "seed": 8}],
}


def pictures(tables: list[Table], views: list[tuple[Any, Any, float]]) -> Image.Image:
    """Side by side. A view is an eye, a target and a lens."""
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.collections])
    look = {
        "type": "look",
        "view": "custom",
        "eye": list(views[0][0]),
        "target": list(views[0][1]),
        "sun_elevation": 38,
        "sun_azimuth": (np.degrees(np.arctan2(*(views[-1][0] - views[-1][1])[:2])) + 28) % 360,
    }
    terrain, scene, size = api.add_to_scene([*tables, look]), bpy.context.scene, (WIDTH, WIDTH * 5 // 8)
    rendering.use_cycles(scene, size=size, samples=SAMPLES)
    scene.render.use_persistent_data = True
    lighting.light_and_frame(scene, terrain)
    sheet = Image.new("RGB", (size[0] * len(views), size[1]))
    for number, (eye, target, lens) in enumerate(views):
        scene.camera.location, scene.camera.data.lens = eye, lens
        scene.camera.rotation_euler = Vector(target - eye).to_track_quat("-Z", "Y").to_euler()
        with tempfile.TemporaryDirectory() as folder:
            rendering.render(scene, Path(folder) / "picture.png")
            sheet.paste(Image.open(Path(folder) / "picture.png").convert("RGB"), (number * size[0], 0))
    return sheet


def from_the_air(world: World, target: Any, distance: float) -> tuple[Any, Any, float]:
    """From the side on which the ground is lowest."""
    turns = np.arange(12) * np.pi / 6
    eyes = target[:2] + distance * np.column_stack([np.cos(turns), np.sin(turns)])
    return np.append(eyes[world.height_at(eyes).argmin()], target[2] + 0.5 * distance), target, 36.0


def from_the_street(world: World, houses: Any, ahead: Any) -> tuple[Any, Any, float]:
    """Along the straight stretch that has most houses beside it and runs most nearly `ahead`."""
    roads = [one.points[::way] for one in world.features if one.kind == "road" for way in (1, -1)]
    eyes, targets = np.concatenate([np.stack([road[:-16], road[16:]]) for road in roads if len(road) > 16], axis=1)
    beside = (np.linalg.norm(targets[:, None] - houses, axis=2) < 24).sum(axis=1)
    best = (beside + np.linalg.norm(targets - eyes, axis=1) + 0.13 * (targets - eyes) @ ahead).argmax()
    return eyes[best] + (0, 0, 1.7), targets[best] + (0, 0, 3.5), 24.0


def preset(name: str) -> Image.Image:
    tables = [*GROUNDS[name], {"type": "village", "preset": name}]
    world = evaluate(steps_from_tables(tables)).world
    houses = np.array([one.points[:4].mean(axis=0) for one in world.features if one.kind == "building"])
    air = from_the_air(world, np.median(houses, axis=0), 250)
    ahead = (air[1] - air[0]) / np.linalg.norm(air[1] - air[0])
    woods = [] if name == "farming" else [{"type": "forest", "clearings": 0.6, "spacing": 8.0}]
    return pictures([*tables, *woods], [air, from_the_street(world, houses, ahead)])


def bridge() -> Image.Image:
    """On both banks of a stream that is drawn on lidar ground."""
    line = [[150, -210], [20, -208], [-40, -235], [-75, -375], [-205, -350], [-250, -318], [-292, -325], [-305, -368]]
    tables: list[Table] = [
        {"type": "import", "path": "builtin:carrizo"},
        {"type": "water", "controllers": [{"points": [*line, [-340, -392], [-385, -368], [-504, -420]], "flow": 16.0}]},
        {"type": "village", "preset": "fishing", "style": "timber"},
    ]
    world = evaluate(steps_from_tables(tables)).world
    deck = next(one.points for one in world.features if one.properties.get("bridge"))
    middle, aside = deck.mean(axis=0), np.cross(deck[-1] - deck[0], (0, 0, 1))
    aside *= -np.sign(aside[0]) / np.linalg.norm(aside)
    views = [
        (middle + 120 * aside + (0, 0, 55), middle - 30 * aside, 32.0),
        (middle + 32 * aside + (0, 0, 3), middle, 26.0),
    ]
    return pictures([*tables, {"type": "forest", "clearings": 0.6, "spacing": 8.0}], views)


def road() -> Image.Image:
    """Over a stream and up a hillside, on 30 m cells."""
    north = np.linspace(600, -600, 40)[:, None] + np.zeros(40)
    tables: list[Table] = [
        {"type": "noise", "resolution": 40, "size": 1200.0, "height": 30.0, "seed": 1},
        {"type": "sculpt", "offsets": 0.42 * np.clip(north + 90, 0, 330) + 0.03 * north.T},
        {"type": "water", "controllers": [{"points": [[-580, -150], [0, -170], [580, -140]], "flow": 14.0}]},
        {"type": "mask", "source": "stroke", "strokes": [[[0, -400], [0, 400]]], "distance": 110.0},
        {"type": "road", "strokes": [[[-30, -330], [20, 300]]], "mask": "mask"},
    ]
    world = evaluate(steps_from_tables(tables)).world
    deck = next(one.points for one in world.features if one.properties.get("bridge")).mean(axis=0)
    views = [(deck + (150, -230, 130), deck + (0, 110, 30), 32.0), (deck + (26, -17, 7), deck + (0, 3, 1), 28.0)]  # noqa: RUF005
    return pictures([*tables, {"type": "forest", "clearings": 0.65, "spacing": 8.0}], views)


def edits() -> Image.Image:
    """As it grew in a preview, and at the final resolution with four edits."""
    village = {"type": "village", "buildings": 22, "center": [0, 0], "radius": 150, "seed": 1, "keep_plan": True}
    ground = {"type": "noise", "resolution": 128, "size": 900.0, "height": 45.0, "seed": 2}
    preview = api.build([ground, village], preview=64)
    found = {one.properties["id"]: one.properties for one in preview._world.features if one.kind == "building"}
    first, second, third, fourth, *_ = [one for one in found.values() if one["type"] == "house"][::2]
    middle = np.mean([one["center"] for one in (first, second, third, fourth)], axis=0)
    changes = [
        {"id": first["id"], "position": np.add(middle, (-42, 32)), "rotation": -70},
        {"id": second["id"], "storeys": 4, "style": "coastal"},
        {"id": third["id"], "deleted": True},
        {"id": fourth["id"], "rotation": np.degrees(fourth["facing"]) + 90},
    ]
    target = np.append(middle, preview.height_at(*middle))
    view = np.add(target, (30, -105, 125)), target, 34.0
    stacks = [ground | {"resolution": 64}, preview.recipe[1]], [ground, preview.recipe[1] | {"edits": changes}]
    sheet = Image.new("RGB", (2 * WIDTH, WIDTH * 5 // 8))
    for number, tables in enumerate(stacks):
        sheet.paste(pictures(list(tables), [view]), (number * WIDTH, 0))
    return sheet


def plan() -> Image.Image:
    """The parcels of a fortified village, and its seven interests for one more house."""
    import matplotlib.pyplot as plt

    village = {"type": "village", "preset": "fortified", "interest": "house", "center": [120, -180], "radius": 260}
    world = evaluate(steps_from_tables([*GROUNDS["fishing"], village])).world
    x, y = np.meshgrid(np.linspace(-140, 380, 200), np.linspace(-440, 80, 200))
    figure, axes = plt.subplots(2, 4, figsize=(12, 6.4), layout="constrained")
    for axis, name in zip(axes.flat, (*INTERESTS, ""), strict=True):
        values = world.map_at(f"interest_{name}".strip("_"), np.column_stack([x.ravel(), y.ravel()]))
        axis.pcolormesh(x, y, values.reshape(x.shape), cmap="Spectral_r", vmin=0, vmax=1)
        for one in world.features:
            if one.kind in ("road", "rampart", "building"):
                (axis.fill if one.kind == "building" else axis.plot)(*one.points[:, :2].T, c="k", lw=0.6)
        axis.set(title=name or "all", xticks=[], yticks=[], aspect=1, xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    figure.canvas.draw()
    return Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")


if __name__ == "__main__":
    for name in sys.argv[1:] or (*GROUNDS, "bridge", "road", "plan", "edits"):
        image = (
            preset(name) if name in GROUNDS else {"bridge": bridge, "road": road, "plan": plan, "edits": edits}[name]()
        )
        image.save(IMAGES / f"village-{name}.jpg", quality=86)
