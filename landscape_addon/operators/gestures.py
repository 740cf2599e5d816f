"""What every drawing tool shares: the mouse, the pen, the keys, and taking strokes back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.app import handlers

from ..core.errors import LandscapeError
from ..core.sketch.gesture import Gesture
from ..scene import landscapes, sketching, terrain_mesh, views
from ..scene.sketching import Tool

Hint = tuple[tuple[str, ...], str]
"""The icons of a key, and what it does."""

_SPACING = 4.0
"""Pixels between the points of a stroke."""
_MOVES = ("MOUSEMOVE", "INBETWEEN_MOUSEMOVE")
_NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "NUMPAD", "TRACKPAD", "MOUSEROTATE", "MOUSESMARTZOOM", "NDOF", "HOME", "ACCENT")
_MODIFIERS = ("SHIFT", "CTRL", "ALT", "OSKEY", "HYPER")
_FINISH = ("RET", "NUMPAD_ENTER", "SPACE", "RIGHTMOUSE")


@dataclass
class Session:
    """The drawing that is going on, which the overlay shows."""

    uid: int
    tool: Tool
    added: list[sketching.Added] = field(default_factory=list)
    gesture: Gesture | None = None
    """The stroke under the pen."""
    sight: views.Sight | None = None
    """The view in which it began."""
    cursor: tuple[float, float] = (0.0, 0.0)
    """The last pixel that it passed, in the window."""
    area: int = 0
    """The address of the viewport that it is in."""


session: Session | None = None


def viewport_at(window: Any, x: float, y: float) -> tuple[Any, Any]:
    """The area and region of the 3D view under a pixel. Both are None over a panel, a header or another editor."""
    for area in window.screen.areas:
        under = [r for r in area.regions if 0 <= x - r.x < r.width and 0 <= y - r.y < r.height and r.height > 1]
        if area.type == "VIEW_3D" and [region.type for region in under] == ["WINDOW"]:
            return area, under[0]
    return None, None


def can_draw(context: Any) -> bool:
    terrain = landscapes.active(context)
    return bool(terrain and context.mode == "OBJECT" and terrain_mesh.shape_of(terrain.data))


def is_navigation(event: Any) -> bool:
    if event.type in ("LEFTMOUSE", "RIGHTMOUSE"):
        return bool(event.alt)  # as in the Industry Compatible keymap
    return event.type.startswith(_NAVIGATION) and event.type not in _FINISH


def show_hints(context: Any, hints: list[Hint]) -> None:
    """Put key hints in the status bar, or with none give it back."""

    def draw(header: Any, context: Any) -> None:
        for icons, text in hints:
            row = header.layout.row(align=True)
            for icon in icons:
                row.label(text="", icon=icon)
                if icon in ("EVENT_ESC", "EVENT_CTRL"):  # these are wider than their place
                    row.separator(factor=1.2)
            row.label(text=text)

    if context.workspace:
        context.workspace.status_text_set(draw if hints else None)


def redraw(context: Any) -> None:
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()


class Drawing(bpy.types.Operator):
    """A tool that draws strokes into a step. Subclasses write `tool`, and may add `hints` and `on_key`.

    Started by a press in the viewport, as from the toolbar, it draws that one stroke. Started by a button it goes on
    until it is finished or cancelled. Either way it is one step of Blender's undo.
    """

    bl_options = {"UNDO"}
    _single = False

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Needs a built landscape, in Object Mode")
        return can_draw(context)

    def tool(self, terrain: Any) -> Tool:
        raise NotImplementedError

    def hints(self, terrain: Any, tool: Tool) -> list[Hint]:
        return []

    def on_key(self, terrain: Any, tool: Tool, event: Any) -> Tool | None:
        """The tool as a key changes it, or None if the key is not one of its own."""
        return None

    def begin(self, context: Any, terrain: Any, tool: Tool) -> None:
        """Called when a button starts the tool."""

    def invoke(self, context: Any, event: Any) -> set[Any]:
        global session
        terrain = landscapes.active(context)
        if session or context.area is None or context.area.type != "VIEW_3D":
            self.report({"ERROR"}, "Finish drawing first" if session else "Drawing needs a 3D viewport")
            return {"CANCELLED"}
        self._single = event.type == "LEFTMOUSE" and event.value == "PRESS" and context.region.type == "WINDOW"
        try:
            tool = self.tool(terrain)
            if not self._single:
                self.begin(context, terrain, tool)
        except LandscapeError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        session = Session(terrain.session_uid, tool)
        if self._single:
            self._press(session, terrain, context.area, context.region, event)
        context.window.cursor_modal_set("PAINT_BRUSH")
        context.window_manager.modal_handler_add(self)
        self._show(context, terrain, session)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[Any]:
        terrain = landscapes.by_uid(session.uid) if session else None
        if session is None or terrain is None or context.mode != "OBJECT":
            self.cancel(context)
            return {"CANCELLED", "PASS_THROUGH"}
        now = session
        try:
            outcome = self._answer(context, now, terrain, event)
        except LandscapeError as error:
            self.report({"WARNING"}, f"Nothing is drawn: {error}")
            now.gesture, outcome = None, {"RUNNING_MODAL"}
        except Exception:
            self.cancel(context)
            raise
        if self._single and now.gesture is None and "RUNNING_MODAL" in outcome:
            outcome = {"FINISHED"}
        if outcome & {"FINISHED", "CANCELLED"}:
            self.cancel(context)
            return outcome if now.added else outcome - {"FINISHED"} | {"CANCELLED"}
        if "RUNNING_MODAL" in outcome:
            self._show(context, terrain, now)
        return outcome

    def cancel(self, context: Any) -> None:
        global session
        session = None
        if context.window:
            context.window.cursor_modal_restore()
        show_hints(context, [])
        redraw(context)

    def _answer(self, context: Any, now: Session, terrain: Any, event: Any) -> set[Any]:
        area, region = viewport_at(context.window, event.mouse_x, event.mouse_y)
        if now.gesture is not None and (event.type in _MOVES or (event.type, event.value) == ("LEFTMOUSE", "RELEASE")):
            self._move(context, now, terrain, event)
            if event.type == "LEFTMOUSE":
                self._release(now, terrain)
        elif is_navigation(event):
            # A line in the air means something only from the place where it was begun.
            held = now.gesture is not None and (now.tool.type == "silhouette" or not now.gesture.landed.all())
            return {"RUNNING_MODAL"} if held else {"PASS_THROUGH"}
        elif event.value != "PRESS" or event.type.endswith(_MODIFIERS) or event.type in _MOVES:
            return {"PASS_THROUGH"}
        elif event.type == "LEFTMOUSE" and region:
            if over_gizmo(context, area, region, event):
                return {"PASS_THROUGH"}
            self._press(now, terrain, area, region, event)
        elif event.type == "Z" and (event.ctrl or event.oskey):
            if not event.shift and now.gesture is None and now.added:
                sketching.take_back(terrain, now.added.pop())
            now.gesture = None
        elif event.type in ("ESC", "RIGHTMOUSE") and now.gesture is not None:
            now.gesture = None
        elif event.type == "ESC":
            while now.added:
                sketching.take_back(terrain, now.added.pop())
            return {"CANCELLED"}
        elif tool := self.on_key(terrain, now.tool, event):
            now.tool = tool
        elif now.gesture is None:
            # Anything else could change the stack under the tool, so it ends the drawing first.
            return {"FINISHED"} if event.type in _FINISH else {"FINISHED", "PASS_THROUGH"}
        return {"RUNNING_MODAL"}

    def _press(self, now: Session, terrain: Any, area: Any, region: Any, event: Any) -> None:
        ground = terrain_mesh.built_terrain(terrain.data)
        if ground is None:
            raise LandscapeError("the terrain is not built")
        now.gesture, now.sight = Gesture(ground), views.Sight.of_region(region, terrain)
        now.cursor, now.area = (event.mouse_x, event.mouse_y), region.as_pointer()
        now.gesture.add(*now.sight.rays(np.array([now.cursor]) - (region.x, region.y) + 0.5), event.pressure)

    def _move(self, context: Any, now: Session, terrain: Any, event: Any) -> None:
        regions = [region for area in context.window.screen.areas for region in area.regions]
        region = next((region for region in regions if region.as_pointer() == now.area), None)
        if region is None or now.gesture is None:
            raise LandscapeError("the viewport was closed")
        cursor = event.mouse_x, event.mouse_y
        steps = int(np.hypot(*np.subtract(cursor, now.cursor)) / _SPACING)
        sight = views.Sight.of_region(region, terrain)
        if steps:
            moved = now.sight is not None and not np.array_equal(sight.placement, now.sight.placement)
            pixels = np.linspace(now.cursor, cursor, steps + 1)[-1 if moved else 1 :] - (region.x, region.y) + 0.5
            # A pen reports no pressure as it lifts.
            pressure = event.pressure if event.type in _MOVES else now.gesture.pressures[-1]
            now.gesture.add(*sight.rays(pixels), pressure)
            now.cursor, now.sight = cursor, sight

    def _release(self, now: Session, terrain: Any) -> None:
        gesture, now.gesture = now.gesture, None
        if gesture is not None and now.sight and len(gesture) > 2:
            now.added.append(sketching.add(terrain, now.tool, gesture, now.sight))

    def _show(self, context: Any, terrain: Any, now: Session) -> None:
        hints: list[Hint] = [(("MOUSE_LMB_DRAG",), "Draw"), *self.hints(terrain, now.tool)]
        if now.gesture is not None:
            hints += [(("EVENT_ESC",), "Drop Stroke")]
        else:
            hints += [(("MOUSE_MMB",), "Navigate"), (("EVENT_CTRL", "EVENT_Z"), "Undo Stroke")]
            hints += [(("EVENT_RETURN",), "Finish"), (("EVENT_ESC",), "Cancel")]
        show_hints(context, hints)
        redraw(context)


def over_gizmo(context: Any, area: Any, region: Any, event: Any) -> bool:
    """The navigation gizmo, which is how a pen without a middle button moves the view."""
    space, scale = area.spaces.active, context.preferences.system.ui_scale
    right = min([region.x + region.width, *(r.x for r in area.regions if r.type == "UI" and r.width > 1)])
    top = min([region.y + region.height, *(r.y for r in area.regions if "HEADER" in r.type and r.y > region.y)])
    left, down = (right - event.mouse_x) / scale, (top - event.mouse_y) / scale
    return bool(space.show_gizmo and space.show_gizmo_navigate and down < 240 and left < (100 if down < 100 else 40))


@handlers.persistent
def interrupt(*_: Any) -> None:
    """Blender's own undo has changed the data under the tool, which ends at its next event."""
    global session
    session = None
