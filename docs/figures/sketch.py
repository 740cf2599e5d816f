"""The pictures of docs/sketching.md and docs/ridges.md. Run from the repository's root, with it on PYTHONPATH.

sketch-pick.jpg is the screenshot draw-pick.png of tests/window/test_drawing.py.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from clay import Camera, save
from scipy import ndimage

from landscape_addon.core.common.types import Array
from landscape_addon.core.model.world import World
from landscape_addon.core.steps.landform import OUTLINED
from tests.sketches import drawing, ground
from tests.worlds import build, run

IMAGES = Path(__file__).parent.parent / "images"
SIZE = (520, 292)
ALONG = np.linspace(0, 1, 200)
BASELINE = np.column_stack([2400 * ALONG - 1200, 200 * np.sin(6 * ALONG)])
OUTLINE = np.column_stack([(900 + 120 * np.sin(19 * ALONG)) * np.cos(6.28 * ALONG), 600 * np.sin(6.28 * ALONG)])
HIGH = Camera([900, -2600, 1500], [0, 0, 100], 0.95, SIZE)


def by_hand(camera: Camera, corners: list[tuple[float, float]]) -> Array:
    """A slightly shaky stroke through places in the picture, in widths from its middle."""
    across = np.linspace(corners[0][0], corners[-1][0], 160)
    shake = ndimage.gaussian_filter1d(np.random.default_rng(len(corners)).normal(0, 0.003, 160), 2)
    up = np.interp(across, *np.transpose(corners)) + shake
    return camera.eye + 500 * np.column_stack([across, up, np.full(160, camera.lens)]) @ camera.axes


def draped(world: World, line: Array) -> Array:
    return np.column_stack([line, world.height_at(line)])


def skylines(hills: World) -> None:
    camera = Camera(
        [0, -2200, hills.terrain.heights.mean() + 300], [0, 0, hills.terrain.heights.mean() + 200], 0.8, SIZE
    )
    back = [(-0.36, 0.02), (-0.24, 0.07), (-0.15, 0.14), (-0.08, 0.1), (-0.01, 0.12), (0.13, 0.048)]
    front = [(-0.04, -0.02), (0.12, 0.045), (0.2, 0.08), (0.28, 0.04), (0.42, 0.0)]
    strokes = [by_hand(camera, back), by_hand(camera, front)]
    canyon = ground("grandcanyon")
    eye, five = drawing(canyon.terrain, 5, tall=9.0)
    cases = [(hills, camera, strokes), (canyon, Camera(eye, eye + np.array([0, 1, 0.03]), 0.9, SIZE), five)]
    pictures, sides = [], []
    for world, view, lines in [*cases, (ground("flat"), camera, strokes)]:
        after = run(world, {"type": "silhouette", "eye": view.eye, "strokes": lines})[0].terrain
        pictures += [view.picture(world.terrain), view.picture(world.terrain, lines), view.picture(after)]
        middle = np.array([0, 0, after.heights.mean()])
        sides.append(Camera(middle + max(after.size) * np.array([0.9, 0.1, 0.35]), middle, 0.95, SIZE).picture(after))
    save(IMAGES / "skyline.jpg", pictures, ["Before", "Strokes", "After"] + [""] * 6)
    save(IMAGES / "skyline-side.jpg", sides)


def landforms() -> None:
    flat, pictures = ground("flat"), []
    rolling = build({"type": "noise", "resolution": 512, "size": 4000.0, "height": 150.0})
    summits = np.interp(ALONG, [0, 0.2, 0.33, 0.5, 0.68, 0.8, 1], [0, 260, 480, 300, 400, 220, 0])
    shake = ndimage.gaussian_filter1d(np.random.default_rng(1).normal(0, 22, len(ALONG)), 1.5)
    crest, foot = np.column_stack([BASELINE, summits + shake]), OUTLINE * [1.45, 0.95]
    drawn = {"type": "landform", "strokes": [BASELINE], "silhouettes": [crest]}
    pictures.append(HIGH.picture(flat.terrain, [draped(flat, BASELINE), crest, draped(flat, foot)]))
    pictures += [HIGH.picture(run(flat, {**drawn, **more})[0].terrain) for more in ({}, {"footprints": [foot]})]
    kinds = ["hill", "canyon", "valley", "plateau", "cliff", "flatten"]
    for kind in kinds:
        table = {"type": "landform", "kind": kind, "strokes": [OUTLINE if kind in OUTLINED else BASELINE]}
        pictures.append(HIGH.picture(run(rolling, table)[0].terrain))
    save(IMAGES / "landforms.jpg", pictures, ["Strokes", "Range", "With the footprint", *map(str.title, kinds)])


def ridges(hills: World) -> None:
    crest = np.column_stack([BASELINE, hills.terrain.heights.mean() + 100 + 380 * np.sin(np.pi * ALONG)])
    after = run(hills, {"type": "ridge", "strokes": [crest]})[0].terrain
    pictures = [HIGH.picture(hills.terrain), HIGH.picture(hills.terrain, [crest]), HIGH.picture(after)]
    save(IMAGES / "ridge.jpg", pictures, ["Before", "Stroke", "After"])


if __name__ == "__main__":
    eroded = build({"type": "noise", "resolution": 512, "size": 4000.0, "height": 350.0}, {"type": "erode"})
    skylines(eroded)
    landforms()
    ridges(eroded)
