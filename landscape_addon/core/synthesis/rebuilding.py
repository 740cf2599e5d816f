"""From a terrain and exemplars to a task for one of the methods, and from its result back to the terrain's grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Grid, Mask, Points
from ..grid.resample import block_means, resample
from ..model.library import Exemplar
from ..model.step import Context
from ..model.world import Terrain
from . import guides, scales
from .bank import MAX_CELLS
from .coverage import coverage, covering_set
from .patches import by_features, by_quilting
from .pixels import by_pixels, upsample_with_detail
from .task import Source, Synthesized, Task

METHODS = {"features": by_features, "quilt": by_quilting, "pixel": by_pixels}
_MIN_CELLS = 32
_MAX_RELIEF = 4.0
"""The greatest automatic factor on the exemplars' heights."""
_STEEPEST = 0.4
"""The root mean square slope beyond which exemplars are not stretched unasked, since they would turn to spikes."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """What the step asks for. Lengths are metres, and None is automatic."""

    method: str = "features"
    scale: float | None = None
    relief: float | None = None
    patch_size: float | None = None
    fidelity: float = 0.7
    seed: int = 0
    lines: Grid | None = None
    """A picture of ridges to add to the guide."""
    lines_sink: bool = False
    seeds: Points | None = None
    """The (x, y, z) that make the guide, in place of the terrain. If there are none, they are placed at random."""
    regions: Grid | str = "best"
    """Or "height", or a map."""
    kept: Mask | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    task: Task
    sources: list[Source]
    """At their own cell sizes."""
    halvings: int

    def working_sources(self) -> list[Source]:
        return _on_grid(self.sources, self.task.cell_size)


def rebuilt(terrain: Terrain, entries: Sequence[Sequence[Exemplar]], request: Request, context: Context) -> Synthesized:
    """New heights and colours. An entry of several exemplars is a folder to choose from.

    An exemplar's maps must be none, or the red, green and blue of its picture.
    """
    plan = planned(terrain, entries, request, context)
    share = 0.5 if plan.halvings else 0.8
    task = replace(plan.task, progress=lambda fraction: context.progress(0.1 + share * fraction))
    result = METHODS[request.method](task, plan.sources if request.method == "pixel" else plan.working_sources())
    if plan.halvings:
        result = upsample_with_detail(
            result, task, plan.sources, plan.halvings, lambda fraction: context.progress(0.6 + 0.3 * fraction)
        )
    rows, cols = terrain.shape
    return replace(
        result, heights=result.heights[:rows, :cols], colors=tuple(band[:rows, :cols] for band in result.colors)
    )


def planned(terrain: Terrain, entries: Sequence[Sequence[Exemplar]], request: Request, context: Context) -> Plan:
    if min(terrain.shape) < 16:
        raise LandscapeError("the terrain has fewer than 16 cells along a side. Raise its resolution.")
    divided = not (isinstance(request.regions, str) and request.regions == "best")
    owners = [number for number, entry in enumerate(entries) for _ in entry]
    found = [_source(exemplar, number * divided) for number, entry in enumerate(entries) for exemplar in entry]
    sources, halvings, resized = _sized(
        found, terrain, request, context, some_for_detail=request.method == "pixel" and not divided
    )
    cell_size = terrain.cell_size * 2**halvings
    broad = [number for number, source in enumerate(sources) if min(source.shape_at(cell_size)) >= _MIN_CELLS]
    working = _on_grid([sources[number] for number in broad], cell_size)
    task, relief = _task(terrain, working, len(entries), halvings, request, context)

    steepness = scales.mean_slope(task.guide) / relief.slope(task.softness)
    needed = steepness / 1.2 if resized or steepness > 2.5 else 1.0
    most = min(_MAX_RELIEF, _STEEPEST * cell_size / relief.slope(1))
    stretch = context.choose("relief", request.relief, round(max(1.0, min(needed, most)), 1))
    covers = coverage(task, [source.scaled(1, stretch) for source in working])
    unused: set[int] = set()
    for owner in sorted(set(owners)):
        rows = [row for row, number in enumerate(broad) if owners[number] == owner]
        if len(rows) > 1:
            picked = [rows[index] for index in covering_set(covers[rows])]
            unused |= {broad[row] for row in rows if row not in picked}
            context.note(
                f"Of a folder's {len(rows)}, these cover the guide: {', '.join(working[row].name for row in picked)}."
            )
    if task.fidelity > 0:
        _check_coverage(float(covers.any(axis=0).mean()), steepness, stretch, context)
    return Plan(task, [s.scaled(1, stretch) for number, s in enumerate(sources) if number not in unused], halvings)


def _source(exemplar: Exemplar, category: int) -> Source:
    real = np.ones(exemplar.heights.shape, bool) if exemplar.voids is None else ~exemplar.voids
    colors = tuple(exemplar.maps.values())
    return Source(exemplar.name, exemplar.heights - exemplar.heights.mean(), exemplar.cell_size, real, category, colors)


def _sized(
    found: list[Source], terrain: Terrain, request: Request, context: Context, *, some_for_detail: bool
) -> tuple[list[Source], int, bool]:
    """The sources at the sizes that they are used at, the halvings from the working grid, and whether any is resized.

    With `some_for_detail`, one that is small beside the others keeps its size and serves only the finer levels.
    """
    factors = [request.scale or scales.natural_scale(source, terrain) for source in found]
    if some_for_detail and 1.0 in factors:
        factors = [factor if request.scale else min(factor, 1.0) for factor in factors]
    sources = [source.scaled(factor, factor) for source, factor in zip(found, factors, strict=True)]
    for source in sources:
        if request.scale and source.cell_size > 1.5 * min(terrain.size) / 16:
            raise LandscapeError(
                f"at this scale the terrain is only {min(terrain.size) / source.cell_size:.3g} cells of the exemplar "
                f"'{source.name}' wide. Lower 'scale', or leave it automatic."
            )
    halvings = scales.halvings(sources, terrain)
    cell_size = terrain.cell_size * 2**halvings
    cells = [min(source.heights.shape) * source.cell_size / cell_size for source in sources]
    for number, source in enumerate(sources):
        if cells[number] < _MIN_CELLS and not (some_for_detail and max(cells) >= _MIN_CELLS):
            if request.scale:
                raise LandscapeError(
                    f"the exemplar '{source.name}' is too small at this scale: it spans {cells[number]:.3g} cells, and "
                    f"{_MIN_CELLS} are needed. Raise 'scale', or leave it automatic."
                )
            more = min(4 * _MIN_CELLS, *source.heights.shape) / cells[number]
            sources[number], factors[number] = source.scaled(more, more), factors[number] * more
    context.choose("scale", request.scale, factors[0])
    if changed := [
        f"{s.name} at {f:.2g}×" for s, f in zip(sources, factors, strict=True) if f != 1 and not request.scale
    ]:
        context.note(f"Resized to suit the terrain: {', '.join(changed[:6])}{', …' * (len(changed) > 6)}.")
    return sources, halvings, any(factor != 1 for factor in factors)


def _on_grid(sources: Sequence[Source], cell_size: float) -> list[Source]:
    most = MAX_CELLS / len(sources)
    return [source.cropped(max(most * (cell_size / source.cell_size) ** 2, 16)).at(cell_size) for source in sources]


def _task(
    terrain: Terrain, working: list[Source], entries: int, halvings: int, request: Request, context: Context
) -> tuple[Task, scales.Relief]:
    def shrunk(grid: Array) -> Grid:
        return block_means(np.pad(grid, [(0, -side % 2**halvings) for side in grid.shape], "edge"), 2**halvings)

    cell_size, ground, relief = terrain.cell_size * 2**halvings, shrunk(terrain.heights), scales.Relief(working)
    shape = ground.shape[0], ground.shape[1]
    largest, limiting = min((scales.largest_patch(source), source.name) for source in working)
    if largest < scales.SMALLEST_PATCH:
        raise LandscapeError(
            f"the exemplar '{limiting}' has no stretch of ground without voids that is large enough. "
            "Give it a 'window' on its best part, or use another."
        )
    natural = scales.whole_patch(min(max(relief.landform, 48), 96, largest, max(shape) / 4))
    patch = context.choose("patch_size", request.patch_size, natural * cell_size) / cell_size
    if not scales.SMALLEST_PATCH - 0.5 <= patch <= min(largest, 256) + 0.5:
        patch = float(np.clip(patch, scales.SMALLEST_PATCH, min(largest, 256)))
        context.warn(f"Patches are {patch * cell_size:,.0f} m, the nearest size that the exemplars allow.")
    patch = scales.whole_patch(patch)

    guide, fidelity = ground, request.fidelity
    tall = float(np.mean([scales.height_range(source.heights) for source in working]))
    width = min(tall / (1.3 * relief.slope(patch / 10)), max(shape) / 6)
    if request.seeds is not None:
        seeds = np.column_stack([(terrain.to_cells(request.seeds) + 0.5) / 2**halvings - 0.5, request.seeds[:, 2]])
        if not len(seeds):
            seeds = guides.random_seeds(working, shape, 1.5 * width, request.seed) + np.array([0, 0, ground.mean()])
        guide = guides.from_seeds(seeds, shape, width, request.seed)
    elif request.lines is not None:
        rise = 1.3 * relief.slope(patch / 10) * width * (-1 if request.lines_sink else 1)
        guide = ground + guides.from_lines(request.lines, shape, width) * np.float32(rise)
    elif np.ptp(ground) == 0 and fidelity > 0:
        context.note("The terrain is level, so there is no guide to follow.")
        fidelity = 0.0
    guide = scales.softened(guide, patch / 14)
    softness = float(np.clip(relief.softness_of(guide), patch / 14, patch / 5))

    categories = None
    if not isinstance(request.regions, str):
        categories = guides.categories_by_map(shrunk(resample(request.regions, terrain.shape)), entries)
    elif request.regions == "height":
        categories = guides.categories_by_height(guide, entries)
    kept = None if request.kept is None else shrunk(request.kept) > 0.999
    return Task(guide, cell_size, softness, patch, fidelity, categories, kept, ground, request.seed), relief


def _check_coverage(covered: float, steepness: float, stretch: float, context: Context) -> None:
    advice = "Add an exemplar with such landforms, or lower 'fidelity'."
    if steepness > 1.3 * stretch:
        advice = (
            f"The guide is {steepness / stretch:.1f} times as steep: flatten it, add a steeper exemplar, "
            f"or raise 'relief' towards {steepness / 1.2:.2g}."
        )
    if covered < 0.1 and steepness > 4 * stretch:
        raise LandscapeError(f"the exemplars cannot cover the guide. {advice}")
    if covered < 0.6:
        context.warn(f"The exemplars cover only {covered:.0%} of the guide. {advice}")
