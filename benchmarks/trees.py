"""Trees and forests.

The peer's times are those that Argudo (2018) reports, on other hardware.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path

import bpy
import numpy as np
from PIL import Image

from landscape_addon.core.assets.plants import OwnTree, built_in
from landscape_addon.core.formats.photos import read_photo
from landscape_addon.core.model.step import Context
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.steps.forest import Forest
from landscape_addon.core.steps.noise import Noise
from landscape_addon.core.steps.scatter import Scatter
from landscape_addon.core.trees.cutout import cut_out
from landscape_addon.core.trees.variations import variation
from landscape_addon.scene.output import instancing, viewport_budget
from tests.trees import PHOTOS, branch_overlap, filled, fitted, level_overlaps, overlap, silhouette

from .timing import Row, seconds, shown, within

_LEAFY = "fir", "spruce", "horse-chestnut-tree", "purple-leaf-plum"


def _resident() -> int:
    """Kilobytes, on Linux."""
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0])


def _million() -> Iterator[Row]:
    ground, step = evaluate([Noise(size=7000.0, height=150.0)]).world, Scatter(spacing=5.3)
    placing, world = seconds(lambda: step.run(ground, Context()), repeats=1), step.run(ground, Context())
    (group,) = world.instances
    before, started = _resident(), time.perf_counter()
    points = bpy.data.objects.new("Firs", bpy.data.meshes.new("Firs"))
    bpy.context.scene.collection.objects.link(points)
    instancing.write_points(points.data, group)
    instancing.show_models(points, group, world.models[group.species])
    viewport_budget.apply(points, [points])
    bpy.context.view_layer.update()
    yield within(f"{len(group):,} firs placed and in the scene", placing + time.perf_counter() - started, 3)
    added = (_resident() - before) / 1024
    yield Row("Memory that they add to Blender", f"{added:.0f} MB", target="500 MB", met=added < 500)
    bpy.data.objects.remove(points)


def _least(work: str, values: list[float]) -> Row:
    return Row(work, f"{min(values):.2f} to {max(values):.2f}", target="0.85", met=bool(min(values) >= 0.85))


def rows() -> Iterator[Row]:
    yield from _million()
    paths = [PHOTOS / f"{name}.png" for name in _LEAFY]
    took = seconds(OwnTree(photo=str(paths[2])).model, repeats=3)
    yield Row("A tree from a photo, at three levels", shown(took), "The thesis, minutes", "3 s", took <= 3)
    exemplars = [cut_out(read_photo(path), longest=1024) for path in (*paths[2:], paths[0])]
    took = seconds(lambda: variation(exemplars, np.random.default_rng(0)))
    yield Row("A 1024² variation of three photos", shown(took), "The thesis, 8 to 12 s", "500 ms", took <= 0.5)
    models = [OwnTree(photo=str(path)).model() for path in paths]
    photos = [filled(fitted(np.asarray(Image.open(path).convert("RGBA"))[..., 3] > 127), 0) for path in paths]
    fronts = [filled(fitted(silhouette(model, 12)), 0) for model in models]
    yield _least("Front view against the photo, IoU of four trees", list(map(overlap, photos, fronts)))
    yield _least("Levels against each other, IoU of those", [level_overlaps(model, 12).min() for model in models])
    species = "fir", "spruce", "pine", "broadleaf", "birch", "cherry", "shrub"
    variants = [model for one in species for model in built_in(one)]
    yield _least("The same for all variants of seven species", [level_overlaps(model).min() for model in variants])
    bare = [PHOTOS / f"crooked-tree{number}.png" for number in (1, 4)]
    limbs = [branch_overlap(OwnTree(photo=str(path)).model(), Image.open(path).convert("RGBA")) for path in bare]
    yield Row("Two bare trees against their photos, IoU limb by limb", f"{min(limbs):.2f} to {max(limbs):.2f}")
    yield Row("Four built-in broadleaves", shown(seconds(lambda: built_in.__wrapped__("broadleaf"), repeats=3)))
    world = evaluate([Noise(size=4000.0, height=400.0)]).world
    placed = sum(map(len, Forest().run(world, Context()).instances))
    yield Row(f"The forest step, {placed:,} plants", shown(seconds(lambda: Forest().run(world, Context()), repeats=3)))
