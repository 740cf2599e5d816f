"""What each modal tool shows at the mouse."""

from __future__ import annotations

from functools import singledispatch
from typing import Any

import numpy as np

from ..core.arrangement.layout import circle
from ..core.common.errors import LandscapeError
from ..core.common.types import Points
from ..core.sketch import pens
from ..operators.brushes import BrushSession
from ..operators.drawing import DrawingSession
from ..operators.modal import Session
from ..scene.editing.properties import OWN
from ..scene.input import labels
from ..scene.tools import sketching
from ..scene.tools.brush_settings import ROUND
from .canvas import BAD, FAINT, WHITE, Canvas, on_ground

_INK, _ERASING = (1.0, 0.8, 0.2, 1.0), (1.0, 0.3, 0.25, 1.0)


@singledispatch
def draw_tool(session: Session, canvas: Canvas, context: Any, terrain: Any) -> None:
    """By the class of the tool's session."""


@draw_tool.register
def _stroke(session: DrawingSession, canvas: Canvas, context: Any, terrain: Any) -> None:
    gesture = session.gesture
    if gesture is None or len(gesture) < 2 or session.sight is None:
        return
    trace, widths = np.where(gesture.landed[:, None], gesture.hits, pens.facing(gesture)), 1 + 3 * gesture.pressures
    try:
        plan = sketching.plan(terrain, session.tool, gesture, session.sight)
    except LandscapeError as error:
        canvas.line(trace, BAD, widths)
        canvas.label(trace[-1:], str(error)[:1].upper() + str(error)[1:], BAD)
        return
    binding: Any = OWN[session.tool.type][plan.key]
    color = (binding.color[0], binding.color[1], binding.color[2], 1.0)
    line, text = plan.line, {"silhouettes": "Silhouette", "footprints": "Footprint"}.get(plan.key, "")
    if session.tool.type == "water":
        canvas.line(trace, FAINT, 1)
        canvas.line(line, color, 4)
    elif session.tool.type == "classify":
        tip, radius = trace[-1], session.tool.extras["radius"]
        turns, color = np.linspace(0, 2 * np.pi, 33), (*labels.color_of(labels.label_of(session.tool.extras)), 1.0)
        canvas.line(trace, color, 4)
        canvas.line(tip + radius * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]), color)
    elif plan.grounded or session.tool.type == "silhouette":
        canvas.line(trace, color, widths)
    else:
        under = on_ground(gesture.terrain, line)
        every = len(line) // 24 + 1
        canvas.segments(line[::every], under[::every], FAINT, 1)
        canvas.line(trace, FAINT, widths)
        canvas.line(line, color, 3)
        offsets = (line - under)[:, 2]
        text = f"{text} {offsets[np.abs(offsets).argmax()]:+.0f} m".strip()
    if (
        session.tool.type == "silhouette"
        and plan.index is None
        and any(s.type == "silhouette" for s in terrain.landscape.steps)
    ):
        text = "New viewpoint: a new step"
    canvas.label(line, text, WHITE)


@draw_tool.register
def _brush(session: BrushSession, canvas: Canvas, context: Any, terrain: Any) -> None:
    brush = context.window_manager.landscape_brush

    def line(points: Points, color: Any, width: float = 2.0, *, closed: bool = True) -> Points:
        points = np.vstack([points, points[:1]]) if closed else points
        steps = np.linspace(0, len(points) - 1, max(len(points), 96))
        points = np.column_stack([np.interp(steps, np.arange(len(points)), axis) for axis in points.T])
        points = on_ground(session.ground.terrain, points)
        canvas.line(points, color, width)
        return points

    tool = session.tool or brush.tool
    if tool in ROUND and session.cursor is not None:
        rim = line(circle(session.cursor, brush.radius, 96), _ERASING if tool == "ERASE" else _INK)
        if tool in ("BRUSH", "ERASE") and 0 < brush.softness < 1:
            line(circle(session.cursor, brush.radius * (1 - brush.softness), 96), FAINT, 1)
        if session.sizing:
            canvas.label(rim, f"{brush.radius:.3g} m", WHITE)
    elif session.cursor is not None:
        line(circle(session.cursor, 0.004 * context.region_data.view_distance), _INK)
    for one in session.work.buildings if session.work else ():
        line(circle(np.array(one["center"]), np.hypot(one["width"], one["depth"]) / 2), _ERASING, 4)
    if session.selection is not None:
        line(session.selection, FAINT if session.is_dragging and tool != "GRADIENT" else _INK)
    if len(session.trail) > 1 and tool not in ROUND:
        if session.is_dragging or tool == "PLACE":
            line(np.array([session.trail[0], session.trail[-1]]), FAINT, closed=False)
        if tool != "PLACE":
            line(session.dragged() if session.is_dragging else np.array(session.trail), _INK)
