"""What is drawn over the viewport: what became of the selected step's strokes, and the running tool."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import Any

import bpy
import numpy as np

from ..core.arrangement.layout import circle
from ..core.common.errors import LandscapeError
from ..core.grid.srgb import to_srgb
from ..operators import modal
from ..operators.skylines import RidgePickSession
from ..scene.editing import landscapes
from ..scene.input import strokes
from ..scene.tools import sketching, skylines
from .canvas import BAD, FAINT, Canvas, on_ground
from .tools import draw_tool

_TAKEN, _OFFERED = (0.3, 1.0, 0.45, 1.0), (0.55, 0.85, 1.0, 1.0)
_MIN_SEGMENTS = 200
"""Strokes are cut into so many, since a segment that reaches behind the eye is not drawn."""
_handler = None


def _draw() -> None:
    context: Any = bpy.context
    terrain, item, session = landscapes.active(context), landscapes.active_step(context), modal.session
    marked = item and context.space_data.overlay.show_overlays and not item.mute and sketching.stroke_keys(item)
    if terrain is None or not (session or marked):
        return
    canvas = Canvas(context, terrain)
    if marked:
        with suppress(LandscapeError):  # it is on the step, or there is no ground to draw on
            _strokes(canvas, terrain, item)
            if marks := _MARKS.get(item.type):
                marks(canvas, terrain, item)
            _faults(canvas, terrain, item)
    if session and session.uid == terrain.session_uid:
        draw_tool(session, canvas, context, terrain)


def _strokes(canvas: Canvas, terrain: Any, item: Any) -> None:
    """The colour of the strokes that Blender draws as wires."""
    for key in sketching.stroke_keys(item):
        binding, source = sketching.binding_of(item, key), getattr(item.settings, key)
        if binding.is_polled(item.settings) or not source or source.display_type != "WIRE":
            continue
        if source.type == "GREASEPENCIL" and source.visible_get() and source.mode != "EDIT":
            lines = strokes.as_shown(source, terrain, getattr(item.settings, f"{key}_layer"))
            color = (*to_srgb(np.array(binding.color)), 1.0)
            if long := [line.points for line in lines if len(line.points) > 1]:
                starts, ends = np.vstack([line[:-1] for line in long]), np.vstack([line[1:] for line in long])
                points = np.linspace(starts, ends, 2 + _MIN_SEGMENTS // len(starts))
                canvas.segments(points[:-1].reshape(-1, 3), points[1:].reshape(-1, 3), color, 2)
            for point in (line.points for line in lines if len(line.points) == 1):
                canvas.label(point, "▼", color)


def _ridges(canvas: Canvas, terrain: Any, item: Any) -> None:
    """The ridge that each stroke took. While one is being picked, that stroke's alone, with its choices."""
    picking = modal.session if isinstance(modal.session, RidgePickSession) else None
    for number, placed in () if item.error else skylines.placements(item).items():
        if picking and number == picking.stroke:
            for line in placed.others:
                distance = skylines.distance_of(item, line)
                canvas.line(line, _OFFERED, 5 if distance == picking.hovered else 1)
                if distance == picking.hovered:
                    canvas.label(line, f"{distance:.0f} m", _OFFERED)
        if picking is None or number == picking.stroke:
            canvas.line(placed.crest, _TAKEN, 1)
            canvas.label(placed.crest, f"{number}: {skylines.distance_of(item, placed.crest):.0f} m", _TAKEN)


def _numbers(canvas: Canvas, terrain: Any, item: Any) -> None:
    """Notes and the list of controllers name strokes by number."""
    ground = landscapes.ground_of(terrain)
    for number, line in enumerate(sketching.lines_of(item, "controllers"), 1):
        middle = (line[len(line) // 2, None, :2] + line[(len(line) - 1) // 2, None, :2]) / 2
        canvas.label(on_ground(ground, middle), str(number), _OFFERED)


def _village(canvas: Canvas, terrain: Any, item: Any) -> None:
    """The circle that it may take, unless it has an outline, and the numbers of its pins."""
    ground, group = landscapes.ground_of(terrain), item.settings
    if not sketching.lines_of(item, "outline") and group.is_property_set("radius"):
        ring = circle(np.array(group.center), group.radius, 96)
        canvas.line(on_ground(ground, np.vstack([ring, ring[:1]])), FAINT, 1)
    for number, line in enumerate(sketching.lines_of(item, "pins"), 1):
        canvas.label(on_ground(ground, line[:1]), f"Pin {number}", _OFFERED)


_MARKS = {"silhouette": _ridges, "water": _numbers, "village": _village}


def _faults(canvas: Canvas, terrain: Any, item: Any) -> None:
    """Strokes that were not used, or were missed, in red with the reason."""
    keys = sketching.stroke_keys(item)
    faults = [note for note in item.current_notes if note.warning and note.key in keys]
    lines = {key: sketching.lines_of(item, key) for key in {note.key for note in faults}}
    for note in faults:
        whole = lines[note.key][note.number - 1 : note.number]
        for line in map(np.array, json.loads(note.lines)) if note.lines else whole:
            if line.shape[1] == 2:
                line = on_ground(landscapes.ground_of(terrain), line)
            canvas.line(line, BAD, 4)
            canvas.label(line, note.text, (1.0, 0.55, 0.5, 1.0))


def register() -> None:
    global _handler
    _handler = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL")


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handler, "WINDOW")
