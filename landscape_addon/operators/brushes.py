"""The tools that paint with examples. One modal operator serves them all, and each gesture is one step of undo."""

from dataclasses import asdict, dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty

from ..core.arrangement.layout import Kind, circle
from ..core.errors import LandscapeError
from ..core.grid.types import Array, Points
from ..core.scatter.species import SPECIES
from ..core.sketch.gesture import Gesture
from ..core.steps.arrange import RULES, Arrange
from ..scene import brushwork, landscapes, outputs, palette, terrain_mesh, views
from ..scene.palette import TOOLS
from ..scene.sketching import Tool
from . import gestures

ROUND = "BRUSH", "ERASE", "BLUR", "PIPETTE"
"""The tools that have a circle."""
_TWO_STAGES = "MOVE", "STRETCH", "GRADIENT"
_STRIDES = {"BRUSH": 0.2, "ERASE": 0.2, "BLUR": 0.7}
"""Between dabs, in radii."""
_LEAVING = ("RET", "NUMPAD_ENTER", "ESC", "RIGHTMOUSE")


@dataclass
class Session:
    """What the overlay shows. Places are on the terrain's map."""

    uid: int
    ground: Gesture
    built: Any
    """Tells when the terrain has been built again."""
    cursor: Array | None = None
    tool: str = ""
    """Of the gesture that is going on."""
    trail: list[Array] = field(default_factory=list)
    selection: Points | None = None
    """The lasso that a drag moves, stretches or fills."""
    sizing: tuple[float, float] | None = None
    """While F sets the radius: the mouse's x and the radius at the start."""
    work: brushwork.Work | None = None

    @property
    def is_dragging(self) -> bool:
        return self.tool in _TWO_STAGES and self.selection is not None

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


session: Session | None = None


@bpy.app.handlers.persistent
def interrupt(*_: Any) -> None:
    """Undo has changed the data under the gesture."""
    if session:
        _drop(session)
        session.selection = None


def _drop(now: Session) -> None:
    if now.work:
        now.work.drop()
    now.tool, now.trail, now.work = "", [], None


def _follow_ground(now: Session | None, terrain: Any) -> Session:
    built = outputs.signature_of(terrain)
    if now and now.built == built:
        return now
    ground = terrain_mesh.built_terrain(terrain.data)
    if ground is None:
        raise LandscapeError("the terrain is not built")
    now = now or Session(terrain.session_uid, Gesture(ground), built)
    now.ground, now.built = Gesture(ground), built
    return now


class LANDSCAPE_OT_brush(bpy.types.Operator):
    """Paint with examples"""

    bl_idname = "landscape.brush"
    bl_label = "Paint with Examples"

    tool: EnumProperty(name="Tool", items=[(key, *about[:2]) for key, about in TOOLS.items()])

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return TOOLS[properties.tool][1]

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Needs a built landscape, in Object Mode")
        return gestures.can_draw(context)

    def invoke(self, context: Any, event: Any) -> set[Any]:
        global session
        if gestures.session or context.area is None or context.area.type != "VIEW_3D":
            self.report({"ERROR"}, "Finish drawing first" if gestures.session else "Painting needs a 3D viewport")
            return {"CANCELLED"}
        context.window_manager.landscape_brush.tool = self.tool
        if session is None:
            session = _follow_ground(None, landscapes.active(context))
            context.window_manager.modal_handler_add(self)
            self._show(context, session)
            return {"RUNNING_MODAL"}
        self._show(context, session)
        return {"FINISHED"}

    def modal(self, context: Any, event: Any) -> set[Any]:
        terrain = landscapes.by_uid(session.uid) if session else None
        if session is None or terrain is None or context.mode != "OBJECT" or gestures.session:
            self.cancel(context)
            return {"CANCELLED", "PASS_THROUGH"}
        now = session
        try:
            outcome = self._answer(context, now, terrain, event)
        except LandscapeError as error:
            self.report({"WARNING"}, str(error)[:1].upper() + str(error)[1:])
            _drop(now)
            outcome = {"RUNNING_MODAL"}
        except Exception:
            self.cancel(context)
            raise
        if "FINISHED" in outcome:
            self.cancel(context)
        elif event.type != "TIMER":
            self._show(context, now)
        return outcome

    def cancel(self, context: Any) -> None:
        global session
        interrupt()
        session = None
        if not gestures.session:
            gestures.show_hints(context, [])
        gestures.redraw(context)

    def _answer(self, context: Any, now: Session, terrain: Any, event: Any) -> set[Any]:
        brush, pressed = context.window_manager.landscape_brush, event.value == "PRESS"
        area, region = gestures.viewport_at(context.window, event.mouse_x, event.mouse_y)
        if now.sizing:
            return self._size(brush, now, event)
        if event.type in ("MOUSEMOVE", "LEFTMOUSE"):
            now.cursor = self._under(_follow_ground(now, terrain), terrain, region, event) if region else None
        if now.tool:
            if event.type == "MOUSEMOVE":
                self._move(context, now, event.pressure)
            elif event.type == "LEFTMOUSE" and not pressed:
                self._release(context, now, terrain)
            elif event.type in ("ESC", "RIGHTMOUSE") and pressed:
                _drop(now)
            return {"RUNNING_MODAL"}
        if not pressed or region is None or gestures.is_navigation(event):
            return {"PASS_THROUGH"}
        if event.type == "LEFTMOUSE" and not gestures.over_gizmo(context, area, region, event):
            self._press(context, now, terrain, event)
        elif event.type == "F" and not (event.ctrl or event.alt or event.shift):
            now.sizing = event.mouse_x, brush.radius
        elif event.type in ("LEFT_BRACKET", "RIGHT_BRACKET"):
            brush.radius *= 1.25 if event.type == "RIGHT_BRACKET" else 0.8
        elif event.type in _LEAVING:
            return {"FINISHED"}
        else:
            return {"PASS_THROUGH"}
        return {"RUNNING_MODAL"}

    @staticmethod
    def _under(now: Session, terrain: Any, region: Any, event: Any) -> Array | None:
        pixel = np.array([[event.mouse_x - region.x, event.mouse_y - region.y]]) + 0.5
        origins, directions = views.Sight.of_region(region, terrain).rays(pixel)
        hit = now.ground.hit(origins[0], directions[0])
        return hit[:2] if np.isfinite(hit[0]) else None

    @staticmethod
    def _size(brush: Any, now: Session, event: Any) -> set[Any]:
        assert now.sizing
        start, radius = now.sizing
        if event.type == "MOUSEMOVE":
            brush.radius = radius * 2 ** ((event.mouse_x - start) / 150)
        elif event.value == "PRESS" and event.type in ("LEFTMOUSE", "F", *_LEAVING) and not event.is_repeat:
            brush.radius, now.sizing = radius if event.type in ("ESC", "RIGHTMOUSE") else brush.radius, None
        return {"RUNNING_MODAL"}

    def _press(self, context: Any, now: Session, terrain: Any, event: Any) -> None:
        brush = context.window_manager.landscape_brush
        if now.cursor is None:
            return
        now.tool, now.trail = "ERASE" if brush.tool == "BRUSH" and event.ctrl else brush.tool, []
        if now.selection is not None:
            low, high = now.selection.min(axis=0), now.selection.max(axis=0)
            reach = (1.3 if now.tool == "STRETCH" else 1) * (high - low)  # a side may be gripped from just outside
            if now.tool not in _TWO_STAGES or (np.abs(2 * now.cursor - low - high) > reach).any():
                now.selection = None
        if now.tool in _STRIDES:
            now.work = brushwork.Work(terrain)
            if now.tool != "BLUR":
                color = _color(context) if now.tool == "BRUSH" else ""
                now.work.call("begin_stroke", color=color, softness=brush.softness, replacing=brush.replacing)
        self._move(context, now, event.pressure)

    @staticmethod
    def _move(context: Any, now: Session, pressure: float) -> None:
        brush = context.window_manager.landscape_brush
        if now.cursor is None:
            return
        if now.work is None:
            now.trail.append(now.cursor)
            return
        stride, places = _STRIDES[now.tool] * brush.radius, now.cursor[None]
        if now.trail:
            steps = int(np.hypot(*(now.cursor - now.trail[-1])) / stride)
            # Where the cursor leaps from a ridge to the ground behind it, what is hidden between is left alone.
            places = (
                np.linspace(now.trail[-1], now.cursor, steps + 1)[1:] if steps < 12 / _STRIDES[now.tool] else places
            )
        if len(places):
            now.trail.append(now.cursor)
            dabs = np.column_stack(np.broadcast_arrays(*places.T, brush.radius, brush.strength * pressure))
            now.work.call("blur" if now.tool == "BLUR" else "dab", dabs=dabs)

    def _release(self, context: Any, now: Session, terrain: Any) -> None:
        brush, tool, trail = context.window_manager.landscape_brush, now.tool, np.array(now.trail)
        changed, wide = True, len(trail) > 2 and np.ptp(trail, axis=0).min() > 0
        if now.work:
            changed = now.work.finish()
        elif tool == "PIPETTE":
            self._picked(context, terrain, circle(trail[-1], brush.radius))
        elif tool == "PLACE":
            _place(terrain, brush.species, trail)
        elif now.is_dragging:
            if changed := bool((trail[-1] != trail[0]).any()):
                _drag(context, now, terrain)
        elif not wide:
            raise LandscapeError("drag to draw a lasso")
        elif tool == "COPY":
            self._picked(context, terrain, trail)
        elif tool == "PASTE":
            with brushwork.working(terrain) as work:
                work.call("paste", outline=trail, color=_color(context), replacing=brush.replacing)
        elif tool == "REAL":
            self.report({"INFO"}, f"Made {brushwork.make_real(context, terrain, trail):,} objects")
        else:
            now.selection, changed = trail, False
        _drop(now)
        if changed:
            bpy.ops.ed.undo_push(message=TOOLS[tool][0])

    def _picked(self, context: Any, terrain: Any, outline: Points) -> None:
        name = brushwork.pick_up(context, terrain, outline)
        self.report({"INFO"}, f"Picked up {len(palette.get(context.scene, name).layout):,} things as '{name}'")
        brush = context.window_manager.landscape_brush
        brush.tool = "PASTE" if brush.tool == "COPY" else "BRUSH"

    @staticmethod
    def _show(context: Any, now: Session) -> None:
        tool = context.window_manager.landscape_brush.tool
        hints: list[gestures.Hint] = [(("MOUSE_LMB_DRAG",), TOOLS[tool][1])]
        if now.sizing:
            hints = [(("MOUSE_MOVE",), "Radius"), (("MOUSE_LMB",), "Confirm"), (("EVENT_ESC",), "Cancel")]
        elif now.tool:
            hints += [(("EVENT_ESC",), "Drop Gesture")]
        else:
            hints += [(("EVENT_F",), "Radius")] if tool in ROUND else []
            hints += [(("EVENT_CTRL", "EVENT_Z"), "Undo"), (("EVENT_ESC",), "Finish")]
        gestures.show_hints(context, hints)
        gestures.redraw(context)


class LANDSCAPE_OT_draw_rule(gestures.Drawing):
    """Draw outlines or lines, and set things out in or along them"""

    bl_idname = "landscape.draw_rule"
    bl_label = "Draw Arrangement"

    rule: EnumProperty(name="Rule", items=[(key, key.title(), text) for key, text in RULES.items()])

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return RULES[properties.rule]

    def tool(self, terrain: Any) -> Tool:
        return Tool(Arrange.type, "strokes", {"rule": self.rule})


def _color(context: Any, key: str = "active") -> str:
    return palette.usable(palette.get(context.scene, palette.chosen(context.scene, key)))


def _drag(context: Any, now: Session, terrain: Any) -> None:
    brush, line = context.window_manager.landscape_brush, np.array([now.trail[0], now.trail[-1]])
    with brushwork.working(terrain) as work:
        if now.tool == "MOVE":
            work.call("move", outline=now.selection, shift=line[1] - line[0])
        elif now.tool == "STRETCH":
            factors, about = now.stretching()
            work.call("stretch", outline=now.selection, factors=factors, about=about)
        else:
            ends = {"color": _color(context), "second": _color(context, "second")}
            work.call(
                "gradient", outline=now.selection, shape=brush.shape, line=line, replacing=brush.replacing, **ends
            )
    now.selection = now.dragged()


def _place(terrain: Any, species: str, trail: Points) -> None:
    rng, (east, north) = np.random.default_rng(abs(hash(tuple(trail[0])))), trail[-1] - trail[0]
    turn = np.arctan2(east, -north) % (2 * np.pi) if east or north else rng.uniform(0, 2 * np.pi)
    kind = Kind(species, species, "", SPECIES[species].footprint, SPECIES[species].max_slope)
    with brushwork.working(terrain) as work:
        work.call("put", kinds=[asdict(kind)], rows=np.array([[*trail[0], turn, rng.uniform(0.85, 1.15), 0]]))
