"""The pictures of erosion.md and shaping.md. Run from the repository's root, with the package on the path."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from landscape_addon.core.common.types import Array
from landscape_addon.core.grid.filters import gradient
from landscape_addon.core.model.world import World
from landscape_addon.core.stack.evaluate import Cache, evaluate
from landscape_addon.core.stack.recipe import steps_from_tables

IMAGES = Path(__file__).parents[1] / "images"
CACHE = Cache()
NOISE = {"type": "noise", "resolution": 512}
PLAIN = NOISE | {"height": 40.0}
RIVERS = {"type": "erode"}
RAIN = {"type": "erode", "method": "hydraulic"}
FROST = {"type": "erode", "method": "thermal"}


def built(*tables: dict[str, Any]) -> World:
    return evaluate(steps_from_tables(tables), cache=CACHE).world


def shaded(*tables: dict[str, Any]) -> Array:
    terrain = built(*tables).terrain
    east, north = gradient(terrain.heights, terrain.cell_size)
    up = 1 / np.sqrt(1 + east**2 + north**2)
    return 0.85 * np.clip((0.62 * east - 0.45 * north + 0.64) * up, 0, 1) + 0.18 * up**2


def save(name: str, panels: dict[str, Array]) -> None:
    rows = len(panels) // 4
    figure, axes = plt.subplots(rows, 4, figsize=(12, 3.3 * rows), layout="constrained")
    for axis, (title, values) in zip(axes.flat, panels.items(), strict=True):
        axis.imshow(values, cmap="gray", vmin=0, vmax=1)
        axis.set_title(title)
        axis.axis("off")
    figure.savefig(IMAGES / name, dpi=110, pil_kwargs={"quality": 80})


def erosion() -> None:
    methods = {"noise": [], "fluvial": [RIVERS], "hydraulic": [RAIN], "thermal, 25°": [FROST | {"talus_angle": 25}]}
    save("erosion_methods.jpg", {title: shaded(NOISE, *steps) for title, steps in methods.items()})
    settings = {"strength": 0.3, "valley_size": 200, "deposition": 1, "rounding": 25}
    panels = {f"{key} = {value}": shaded(NOISE, RIVERS | {key: value}) for key, value in settings.items()}
    save("erosion_fluvial.jpg", panels)
    world = built(NOISE, RIVERS, FROST)
    maps = {"flow": world.map("flow"), "sediment, to 10 m": world.map("sediment") / 10}
    save(
        "erosion_maps.jpg",
        {"fluvial, then thermal": shaded(NOISE, RIVERS, FROST), **maps, "scree, to 10 m": world.map("scree") / 10},
    )


def shaping() -> None:
    stacks = {
        "terrace": [NOISE, RIVERS, {"type": "terrace"}],
        "smooth, crests": [NOISE, RIVERS, {"type": "smooth", "part": "crests", "radius": 100}],
        "curve, low lowlands": [NOISE, RIVERS, {"type": "curve", "lowlands": 0.05, "midlands": 0.35}],
        "stamp": [PLAIN, {"type": "stamp", "path": "builtin:jacksboro", "size": 4000, "height": 200, "rotation": 30}],
        "island, then fluvial": [NOISE, {"type": "island"}, RIVERS | {"sea_level": 0}],
        "volcano, then hydraulic": [PLAIN, {"type": "volcano"}, RAIN],
        "dunes": [PLAIN | {"octaves": 2}, {"type": "dunes"}],
        "glacier": [NOISE, RIVERS, {"type": "glacier", "width": 1100, "depth": 90, "reach": 0.8}],
    }
    save("shaping.jpg", {title: shaded(*steps) for title, steps in stacks.items()})


if __name__ == "__main__":
    erosion()
    shaping()
