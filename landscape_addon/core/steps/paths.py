"""The paths that are painted or learnt from an example, laid as a Road step would lay them."""

from __future__ import annotations

from collections.abc import Sequence

from ..common.digest import digest
from ..common.types import Array, Points
from ..model.parts import differences
from ..model.step import Context, Note
from ..model.world import World
from .road import Road

_last_paths: list[tuple[World, str, World, list[Note]]] = []
"""A cache of the last paths that were built, which every stroke would otherwise build again."""


def with_paths(world: World, paths: Sequence[Points], width: float, context: Context) -> World:
    if not len(paths):
        return world
    road_context = Context(context.preview, context.progress)
    strokes = tuple(tuple(map(tuple, path.tolist())) for path in paths)
    world = Road(strokes=strokes, follow=True, width=min(max(width, 2), 12)).run(world, road_context)
    if gaps := sum(note.code == Road.HAS_GAP for note in road_context.notes):
        context.warn(f"{gaps} of {len(paths)} paths have a gap, where the grade or the water leaves no way.")
    return world


def with_painted_paths(world: World, rows: Array, context: Context) -> World:
    from ..painting.populating import paths_in

    if not len(rows):
        return world
    key = digest(rows)
    laid = next((one for one in _last_paths if one[1] == key and not differences(one[0], world)), None)
    if laid is None:
        paths, after, road_context = paths_in(rows), world, Context(context.preview, context.progress)
        for width in sorted({width for _, width in paths}, reverse=True):
            after = with_paths(after, [line for line, own in paths if own == width], width, road_context)
        laid = world, key, after, road_context.notes
        _last_paths[:] = [laid, *_last_paths[:1]]
    context.notes += laid[3]
    return laid[2]
