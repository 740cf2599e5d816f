"""Steps in a bad order: one that reshapes or floods the ground under something that it does not read."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ..common.types import Array, Points
from ..model import maps
from ..model.access import HEIGHTS, STRUCTURES, WATER, Access, Item, Part
from ..model.step import Step
from ..model.world import World

_MAX_POINTS = 20_000
_MIN_POINTS = 3
"""Fewer that have moved are taken for rounding."""
_SLACK = 0.25
"""Metres by which the ground may move unnoticed."""
_SLACK_IN_CELLS, _SLACK_IN_CELLS_RESAMPLED = 0.01, 0.25


def conflicts(before: World, after: World, access: Access, changed: Collection[Item]) -> Iterator[tuple[Part, str]]:
    """Each part that a step has harmed without reading it, with a sentence that says how."""
    reshaped, flooded = HEIGHTS in changed, maps.WATER in changed
    if before.ground is None:
        return
    if reshaped and not (access.can_read(WATER) or WATER in changed):
        yield from ((WATER, text) for text in _stranded_water(before, after))
    if (reshaped or flooded) and not (access.can_read(STRUCTURES) or STRUCTURES in changed):
        harm = [text for kind in ("road", "building") if (text := _harm_to(kind, before, after, reshaped))]
        if harm:
            advice = "Put this step before the roads and buildings, or mask it away from them."
            yield STRUCTURES, " ".join([*harm, advice])


def moved_before(steps: Sequence[Step], index: int, target: int) -> list[int]:
    """The indices in the order that puts a step before an earlier one. Masks that it needs go along."""
    moving, needed = [index], steps[index].access()
    for other in reversed(range(target + 1, index)):
        access = steps[other].access()
        if all(isinstance(item, str) for item in access.writes) and any(map(needed.can_read, access.writes)):
            moving.insert(0, other)
            needed = needed.also(reads=access.reads)
    return [*range(target), *moving, *(other for other in range(target, len(steps)) if other not in moving)]


def _stranded_water(before: World, after: World) -> Iterator[str]:
    """Water stays where it was laid, so ground that moves at its shore leaves it floating or buried."""
    for name, sheet in before.surfaces.items():
        if sheet.material == "water":
            shore = np.flatnonzero(sheet.attributes["depth"] <= 0)
            moved = _moved(before, after, sheet.vertices[shore[:: len(shore) // _MAX_POINTS + 1]])
            if len(moved) >= _MIN_POINTS:
                yield (
                    f"The ground at the shore of '{name}' moves by up to {moved.max():.3g} m, and the water does not "
                    "follow. Put this step before the water, or mask it away from there."
                )


def _harm_to(kind: str, before: World, after: World, reshaped: bool) -> str:
    lines = [one.points for one in before.features if one.kind == kind and not one.properties.get("bridge")]
    if not lines:
        return ""
    points, owners = _along(lines)
    wet = np.unique(owners[before.is_dry(points) & ~after.is_dry(points)])
    if len(wet):
        return f"Water runs through {len(wet):,} {kind}{'s' * (len(wet) > 1)}."
    moved = _moved(before, after, points) if reshaped else np.empty(0)
    return f"The ground under {kind}s moves by up to {moved.max():.3g} m." if len(moved) >= _MIN_POINTS else ""


def _along(lines: Sequence[Points]) -> tuple[Points, Array]:
    """Points about half a metre apart, so that no stream passes between two, and the line that each is on."""
    from ..grid.lines import lengths_along

    lengths = [lengths_along(line[:, :2]) for line in lines]
    spacing = max(0.5, sum(along[-1] for along in lengths) / _MAX_POINTS)
    parts = []
    for line, along in zip(lines, lengths, strict=True):
        at = np.arange(0, along[-1] + 1e-9, spacing)
        parts.append(np.column_stack([np.interp(at, along, line[:, axis]) for axis in (0, 1)]))
    return np.concatenate(parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])


def _moved(before: World, after: World, points: Points) -> Array:
    """By how much the ground has moved, at those points where that shows."""
    cell_size = before.terrain.cell_size
    in_cells = _SLACK_IN_CELLS if after.terrain.cell_size == cell_size else _SLACK_IN_CELLS_RESAMPLED
    moved = np.abs(after.height_at(points) - before.height_at(points))
    return moved[moved > _SLACK + in_cells * cell_size]
