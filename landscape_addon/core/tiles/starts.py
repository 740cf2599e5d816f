"""Noise and Import, the steps that create a terrain, for terrains larger than the coarse level."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import replacing
from ..common.types import Grid
from ..formats.datasets import gdal
from ..formats.reading import Layout, layout_of, read_terrain
from ..grid.voids import fill_voids, smooth_steps
from ..model.step import Context
from ..stack.recipe import step_from_table
from ..steps.import_ import Import
from ..steps.noise import Noise
from .layers import Blocks, Layer, TiledWorld
from .parts import Part
from .whole import resampled
from .workspace import InputError, Task, Workspace


def from_noise(workspace: Workspace, name: str, step: Noise) -> TiledWorld:
    grid = step.grid(step.resolution)
    return TiledWorld(
        workspace.layer(f"{name}/noise", noise_block, workspace.blocks(grid.shape), table=step.table()), grid.cell_size
    )


def noise_block(task: Task, *, table: Mapping[str, Any]) -> tuple[float, float]:
    step, window = step_from_table(table), task.item
    assert isinstance(step, Noise)
    blank, cell_size = np.broadcast_to(np.float32(0), window.shape), step.grid(step.resolution).cell_size
    part = Part(blank, cell_size, read=window, core=window, lowest=0, highest=0, answers=iter(()))
    return task.write(step.heights(part, Context(), added=False))


def from_files(workspace: Workspace, name: str, step: Import, coarse: int, context: Context) -> TiledWorld | None:
    """None if the terrain is small enough to be read whole."""
    read_context = Context(progress=context.progress)
    try:
        with gdal() as stack:
            layout = layout_of(step.path, step.options(), stack, read_context)
            gap = layout.gap() if step.smooth_steps else 0.0
    except LandscapeError as error:
        raise InputError(str(error)) from error
    if max(layout.shape) <= coarse + 1:
        return None
    context.notes += read_context.notes
    context.chosen.update(read_context.chosen)
    # In strips, since many files can be read only by whole rows.
    shape = layout.read_shape
    strips = Blocks.of(shape, (max(4 * workspace.block**2 / shape[1], 16), shape[1]))
    layer = workspace.between(0, 0.7).layer(f"{name}/read", read_strip, strips, table=step.table())
    if layout.check:
        for path in sorted((workspace.folder / name / "read").glob("findings.*")):
            layout.check.add_findings(path.read_text(encoding="utf-8"))
        context.notes += layout.check.notes(layout.place)
    voids, workspace = math.isnan(layer.span[0]), workspace.between(0.7, 1)
    if voids or gap:
        guide = None
        if voids:
            options = replace(step.options(), resolution=coarse, smooth_steps=False)
            guide = read_terrain(
                step.path, Context(progress=lambda done: workspace.progress(0)), **vars(options)
            ).heights
            context.note("Filled the voids from the ground around them.")
        shared = {"layer": layer, "guide": guide, "gap": gap, "rim": min(workspace.block, *shape) // 32}
        layer = workspace.layer(f"{name}/mended", repair_block, workspace.blocks(shape), **shared)
    heights = resampled(workspace, f"{name}/square", layer, layout.shape, clipped=True)
    return TiledWorld(heights, layout.cell_size, layout.georeference)


def read_strip(task: Task, *, table: Mapping[str, Any]) -> tuple[float, float]:
    step = step_from_table(table)
    assert isinstance(step, Import)
    with gdal():
        if "layout" not in task.cache:  # the files stay open, or a PNG would be decoded from its top for each strip
            task.cache["layout"] = layout_of(step.path, step.options(), ExitStack(), Context())
        layout: Layout = task.cache["layout"]
        try:
            values = layout.in_metres(layout.read(task.item))
        except LandscapeError as error:
            raise InputError(str(error)) from error
    if layout.check:
        with replacing(task.path("findings")) as partial:
            partial.write_text(layout.check.take_findings(), encoding="utf-8")
    return task.write(values)


def repair_block(task: Task, *, layer: Layer, guide: Grid | None, gap: float, rim: int) -> tuple[float, float]:
    """Fill voids with the coarse level's ground, offset to meet their edges, and smooth quantisation steps."""
    window = task.item.grown(3 * rim)
    values = layer.read(task.folder, window)
    if guide is not None and (voids := np.isnan(values)).any():
        smooth = window.fitted(guide, cubic=True)
        values = smooth if voids.all() else np.where(voids, smooth + fill_voids(values - smooth), values)
    return task.write(smooth_steps(values, gap) if gap else values, window, rim)
