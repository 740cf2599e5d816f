"""The tools that paint with examples. One modal operator serves them all, and each gesture is one step of undo."""

from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty

from ..core.arrangement.layout import circle
from ..core.common.errors import LandscapeError
from ..core.common.types import Array, Points
from ..core.sketch.gesture import Gesture
from ..scene.common import viewport
from ..scene.editing import landscapes
from ..scene.input import palette, views
from ..scene.output import outputs
from ..scene.tools import brushwork
from ..scene.tools.brush_settings import ROUND, TOOLS
from . import modal
from .modal import CANCEL, CONFIRM, Hint, ModalTool, Session, viewport_at

_TWO_STAGES = "MOVE", "STRETCH", "GRADIENT"
_DAB_SPACINGS = {"BRUSH": 0.2, "ERASE": 0.2, "BLUR": 0.7}
"""Between dabs, in radii."""


@dataclass(kw_only=True)
class BrushSession(Session):
    """The state of the painting tool. Positions are on the terrain's map."""

    survives_undo = True

    ground: Gesture
    built: str
    """The signature of the build that the ground is from."""
    cursor: Array | None = None
    tool: str = ""
    """Of the gesture that is going on."""
    trail: list[Array] = field(default_factory=list)
    selection: Points | None = None
    """The lasso that a drag moves, stretches or fills."""
    sizing: tuple[float, float] | None = None
    """While F sets the radius: the mouse's x and the radius at the start."""
    work: brushwork.PaintGesture | None = None

    @property
    def is_pressed(self) -> bool:
        return bool(self.tool or self.sizing)

    @property
    def is_dragging(self) -> bool:
        return self.tool in _TWO_STAGES and self.selection is not None

    def drop(self) -> None:
        if self.work:
            self.work.drop()
        self.tool, self.trail, self.work = "", [], None

    def interrupt(self) -> None:
        self.drop()
        self.selection = None

    def stretching(self) -> tuple[Array, Array]:
        """The factors, and the place that stays. The sides nearest to where the drag began follow it."""
        assert self.selection is not None
        low, high = self.selection.min(axis=0), self.selection.max(axis=0)
        grip = (2 * self.trail[0] - low - high) / (high - low)
        pulls = np.sign(grip) * (np.abs(grip) >= 0.55 * np.abs(grip).max()) * (self.trail[-1] - self.trail[0])
        return np.clip(1 + pulls / (high - low), 0.15, 6), np.where(grip > 0, low, high)

    def dragged(self) -> Points:
        """Where the selection would be if the drag ended now."""
        assert self.selection is not None
        if self.tool == "STRETCH":
            factors, about = self.stretching()
            return about + (self.selection - about) * factors
        return self.selection + (self.trail[-1] - self.trail[0]) * (self.tool == "MOVE")


class LANDSCAPE_OT_brush(ModalTool):
    """Paint with examples"""

    bl_idname = "landscape.brush"
    bl_label = "Paint with Examples"
    interval = 0.05

    tool: EnumProperty(name="Tool", items=[(key, *about[:2]) for key, about in TOOLS.items()])

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return TOOLS[properties.tool][1]

    def invoke(self, context: Any, event: Any) -> set[Any]:
        """If it is running already, only its tool changes, so that a lasso can be moved and then stretched."""
        terrain, session = landscapes.active(context), modal.session
        if not isinstance(session, BrushSession) or session.uid != terrain.session_uid:
            return super().invoke(context, event)
        context.window_manager.landscape_brush.tool = self.tool
        self.show(context, terrain, session)
        return {"FINISHED"}

    def start(self, context: Any, terrain: Any, event: Any) -> BrushSession:
        context.window_manager.landscape_brush.tool = self.tool
        ground = Gesture(landscapes.ground_of(terrain))
        return BrushSession(uid=terrain.session_uid, ground=ground, built=outputs.signature_of(terrain))

    def handle_event(self, context: Any, terrain: Any, session: BrushSession, event: Any) -> bool:
        brush, pressed = context.window_manager.landscape_brush, event.value == "PRESS"
        if event.type.startswith("TIMER"):
            if not session.tool and brush.tool in ("BRUSH", "ERASE"):
                brushwork.prepare_stroke(context, terrain, session.cursor)
            return False
        if session.sizing:
            _size(brush, session, event)
            return True
        region = viewport_at(context, event)[1]
        if event.type in ("MOUSEMOVE", "LEFTMOUSE"):
            before, session.cursor = session.cursor, _under(terrain, session, region, event) if region else None
            if before is not None or session.cursor is not None:
                viewport.redraw("WINDOW")
        if session.tool:
            if event.type == "MOUSEMOVE":
                _move(brush, session, event.pressure)
            elif event.type == "LEFTMOUSE" and not pressed:
                self._release(context, terrain, session)
            elif event.type in CANCEL and pressed:
                session.drop()
        elif not pressed or (region is None and event.type != "ESC"):
            return False
        elif event.type == "LEFTMOUSE":
            _press(context, terrain, session, event)
        elif event.type == "F" and not (event.ctrl or event.alt or event.shift):
            session.sizing = event.mouse_x, brush.radius
        elif event.type in ("LEFT_BRACKET", "RIGHT_BRACKET"):
            brush.radius *= 1.25 if event.type == "RIGHT_BRACKET" else 0.8
        elif event.type in (*CONFIRM, *CANCEL):
            session.is_over = True
        else:
            return False
        return True

    def status(self, context: Any, terrain: Any, session: BrushSession) -> list[Hint]:
        if session.sizing:
            return [(("MOUSE_MOVE",), "Radius"), (("MOUSE_LMB",), "Confirm"), (("EVENT_ESC",), "Cancel")]
        tool = context.window_manager.landscape_brush.tool
        hints: list[Hint] = [(("MOUSE_LMB_DRAG",), TOOLS[tool][1])]
        if session.tool:
            return [*hints, (("EVENT_ESC",), "Drop Gesture")]
        hints += [(("EVENT_F",), "Radius")] if tool in ROUND else []
        return [*hints, (("EVENT_CTRL", "EVENT_Z"), "Undo"), (("EVENT_ESC",), "Finish")]

    def _release(self, context: Any, terrain: Any, session: BrushSession) -> None:
        brush, tool, trail = context.window_manager.landscape_brush, session.tool, np.array(session.trail)
        changed, wide = True, len(trail) > 2 and np.ptp(trail, axis=0).min() > 0
        if session.work:
            changed = session.work.finish()
        elif tool == "PIPETTE":
            self._pick_up(context, terrain, circle(trail[-1], brush.radius))
        elif tool == "PLACE":
            brushwork.place(terrain, brush.species, trail[0], trail[-1] - trail[0])
        elif session.is_dragging:
            if changed := bool((trail[-1] != trail[0]).any()):
                _drag(context, terrain, session)
        elif not wide:
            raise LandscapeError("drag to draw a lasso")
        elif tool == "COPY":
            self._pick_up(context, terrain, trail)
        elif tool == "PASTE":
            color = palette.chosen_text(context.scene)
            brushwork.apply(terrain, "paste", outline=trail, color=color, replacing=brush.replacing)
        elif tool == "REAL":
            count = brushwork.make_real(terrain, trail, follow_ground=brush.follow_ground)
            self.report({"INFO"}, f"Made {count:,} objects")
        else:
            session.selection, changed = trail, False
        session.drop()
        if changed:
            bpy.ops.ed.undo_push(message=TOOLS[tool][0])

    def _pick_up(self, context: Any, terrain: Any, outline: Points) -> None:
        name = brushwork.pick_up(context, terrain, outline)
        self.report({"INFO"}, f"Picked up {len(palette.get(context.scene, name).layout):,} things as '{name}'")
        brush = context.window_manager.landscape_brush
        brush.tool = "PASTE" if brush.tool == "COPY" else "BRUSH"


def _under(terrain: Any, session: BrushSession, region: Any, event: Any) -> Array | None:
    if session.built != outputs.signature_of(terrain):
        session.ground, session.built = Gesture(landscapes.ground_of(terrain)), outputs.signature_of(terrain)
    pixel = views.in_region(region, [(event.mouse_x, event.mouse_y)])
    origins, directions = views.ViewProjection.of_region(region, terrain).rays(pixel)
    hit = session.ground.hit(origins[0], directions[0])
    return hit[:2] if np.isfinite(hit[0]) else None


def _size(brush: Any, session: BrushSession, event: Any) -> None:
    assert session.sizing
    start, radius = session.sizing
    if event.type == "MOUSEMOVE":
        brush.radius = radius * 2 ** ((event.mouse_x - start) / 150)
    elif event.value == "PRESS" and event.type in ("LEFTMOUSE", "F", *CONFIRM, *CANCEL) and not event.is_repeat:
        brush.radius, session.sizing = radius if event.type in CANCEL else brush.radius, None


def _press(context: Any, terrain: Any, session: BrushSession, event: Any) -> None:
    brush = context.window_manager.landscape_brush
    if session.cursor is None:
        return
    session.tool, session.trail = "ERASE" if brush.tool == "BRUSH" and event.ctrl else brush.tool, []
    if session.selection is not None:
        low, high = session.selection.min(axis=0), session.selection.max(axis=0)
        reach = (1.3 if session.tool == "STRETCH" else 1) * (high - low)  # a side may be gripped from just outside
        if session.tool not in _TWO_STAGES or (np.abs(2 * session.cursor - low - high) > reach).any():
            session.selection = None
    if session.tool in _DAB_SPACINGS:
        erasing = session.tool == "ERASE"
        session.work = (
            brushwork.PaintGesture(terrain) if session.tool == "BLUR" else brushwork.stroke(context, terrain, erasing)
        )
    _move(brush, session, event.pressure)


def _move(brush: Any, session: BrushSession, pressure: float) -> None:
    if session.cursor is None:
        return
    if session.work is None:
        session.trail.append(session.cursor)
        return
    places = session.cursor[None]
    if session.trail:
        steps = int(np.hypot(*(session.cursor - session.trail[-1])) / (_DAB_SPACINGS[session.tool] * brush.radius))
        # Where the cursor jumps from a ridge to the ground behind it, the hidden ground between is not painted.
        if steps < 12 / _DAB_SPACINGS[session.tool]:
            places = np.linspace(session.trail[-1], session.cursor, steps + 1)[1:]
    if len(places):
        session.trail.append(session.cursor)
        dabs = np.column_stack(np.broadcast_arrays(*places.T, brush.radius, brush.strength * pressure))
        session.work.call("blur" if session.tool == "BLUR" else "dab", dabs=dabs)
        if session.tool == "ERASE" and brush.erases_buildings:
            session.work.erase_buildings(dabs, brush.softness)


def _drag(context: Any, terrain: Any, session: BrushSession) -> None:
    brush, line = context.window_manager.landscape_brush, np.array([session.trail[0], session.trail[-1]])
    if session.tool == "MOVE":
        brushwork.apply(terrain, "move", outline=session.selection, shift=line[1] - line[0])
    elif session.tool == "STRETCH":
        factors, about = session.stretching()
        brushwork.apply(terrain, "stretch", outline=session.selection, factors=factors, about=about)
    else:
        ends = {"color": palette.chosen_text(context.scene), "second": palette.chosen_text(context.scene, "second")}
        ramp = {"shape": brush.shape, "line": line, "replacing": brush.replacing}
        brushwork.apply(terrain, "gradient", outline=session.selection, **ends, **ramp)
    session.selection = session.dragged()
