"""Erosion finer than the coarse level: the cascade continues on ever finer grids, block by block.

A block does not know of water that enters from beyond its margin. That matters little, since the rivers are cut on the
coarse level. The remaining difference between two blocks is blended over their overlap.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from ..grid.filters import blur, smoothstep, steepness
from ..grid.resample import fitted_shape
from ..model.maps import SEDIMENT
from ..model.step import Context
from ..model.world import World
from ..stack.recipe import step_from_table
from ..steps.erode import Erode
from ..terrain.hydraulic import meandered
from ..terrain.scales import FineLevel, warped
from .layers import Layer, TiledWorld
from .whole import resampled
from .workspace import Task, Workspace


def eroded(workspace: Workspace, name: str, tiled: TiledWorld, step: Erode, after: World) -> Layer:
    """The full-resolution heights, given the coarse level `after` the step."""
    before, shape = tiled.coarse, tiled.heights.shape
    coarse_side, full_side = max(before.terrain.shape), max(shape)
    count = max(math.ceil(math.log2(full_side / coarse_side) - 0.3), 1)
    shapes = [
        fitted_shape(shape, round(coarse_side * (full_side / coarse_side) ** (n / count))) for n in range(1, count)
    ]
    originals = [tiled.heights]
    for number, smaller in enumerate(reversed(shapes)):
        originals.insert(0, resampled(workspace.between(0, 0), f"{name}/original{number}", originals[0], smaller))
    originals.insert(0, workspace.stored(f"{name}/before", before.terrain.heights))
    heights = workspace.stored(f"{name}/after", after.terrain.heights)
    maps = {key: before.maps[key] for key in (step.hardness_map, step.rain_map, step.uplift_map) if key}
    shared = {"table": step.table(), "coarse": World(before.terrain, maps), "sediment": after.maps.get(SEDIMENT)}
    shared["mask"] = tiled.maps.get(step.mask) or (
        step.mask and workspace.stored(f"{name}/mask", before.maps[step.mask])
    )
    done = np.cumsum([0, *(math.prod(layer.shape) for layer in originals[1:])])
    for number, (previous, original) in enumerate(pairwise(originals)):
        heights = workspace.between(*done[number : number + 2] / done[-1]).layer(
            f"{name}/level{number}",
            erode_block,
            workspace.blocks(original.shape),
            layers=(previous, heights, original),
            number=number,
            rim=min(max(workspace.block // 64, 8), min(original.shape) // 4, workspace.block // 4),
            **shared,
        )
    return heights


def erode_block(
    task: Task,
    *,
    table: Mapping[str, Any],
    coarse: World,
    sediment: Any,
    mask: Any,
    layers: tuple[Layer, Layer, Layer],
    number: int,
    rim: int,
) -> tuple[float, float]:
    step, window = step_from_table(table), task.item.grown(rim + 24, 4)
    assert isinstance(step, Erode)
    source = window.source(layers[0].shape, cubic=True)
    before, after = (layer.read(task.folder, source) for layer in layers[:2])
    original = layers[2].read(task.folder, window)
    level = FineLevel.of(window, coarse.terrain, number, math.log2(max(window.whole) / max(source.whole)))

    # As in `scales.upsample_eroded`: the finer detail of the original fades where erosion has levelled the ground.
    kept = (blur(steepness(after, 1), 0.7) + 1e-12) / (blur(steepness(before, 1), 0.7) + 1e-12)
    detail = original - window.resampled(before, source, cubic=True)
    change = window.resampled(after - before, source, cubic=True)
    kept, context = window.resampled(np.minimum(kept, 1), source), Context(shared=task.cache)
    bare: Any = np.float32(1)
    if step.method == "fluvial":  # keep the sediment on valley floors smooth
        thin = 0.1 * coarse.terrain.cell_size
        bare = level.fitted(context.once("bare", lambda: blur(smoothstep(thin, 0, sediment), 2) ** 2))
        change += (warped(change, level, 1.3, step.seed) - change) * bare
    elif step.method == "hydraulic" and step.meander:
        change = meandered(change, level, step.meander, step.seed)
    result = heights = original + detail * (kept * bare - 1) + change
    if bare.any():
        result = heights + (step.finer(coarse, level, original, heights, sediment, context) - heights) * bare
    if mask:
        weights = mask.fitted(task.folder, window).clip(0, 1)
        weights = 1 - weights if step.invert_mask else weights
        # The coarse change is masked already, but spills a little over a sharp edge.
        result = original + (heights - original) * np.minimum(20 * weights, 1) + (result - heights) * weights
    return task.write(result, window, rim)
