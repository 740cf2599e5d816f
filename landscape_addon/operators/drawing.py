"""What the tools that draw strokes share: the pen, the keys, and taking strokes back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.common.errors import LandscapeError
from ..core.sketch.gesture import Gesture
from ..scene.editing import landscapes
from ..scene.input import views
from ..scene.tools import sketching
from ..scene.tools.sketching import Tool
from .modal import CANCEL, CONFIRM, Hint, ModalTool, Session, viewport_at

_SPACING = 4.0
"""Pixels between the points of a stroke."""
_MIN_POINTS = 3
_MOVES = ("MOUSEMOVE", "INBETWEEN_MOUSEMOVE")
_MODIFIERS = ("SHIFT", "CTRL", "ALT", "OSKEY", "HYPER")
_FINISH = (*CONFIRM, "SPACE", "RIGHTMOUSE")


@dataclass(kw_only=True)
class DrawingSession(Session):
    is_interruptible = False  # its strokes are in no undo step yet

    tool: Tool
    single: bool
    """Whether it ends with its first stroke."""
    added: list[sketching.Added] = field(default_factory=list)
    gesture: Gesture | None = None
    """The stroke under the pen."""
    sight: views.ViewProjection | None = None
    """The view in which that last moved."""
    cursor: tuple[float, float] = (0.0, 0.0)
    """The last pixel that it passed, in the window."""
    region: int = 0
    """The address of the viewport that it is in."""

    @property
    def is_pressed(self) -> bool:
        return self.gesture is not None

    @property
    def locks_view(self) -> bool:
        """A line in the air is valid only from the viewpoint where it was begun."""
        return self.gesture is not None and (self.tool.type == "silhouette" or not self.gesture.landed.all())

    @property
    def has_changes(self) -> bool:
        return bool(self.added)

    def drop(self) -> None:
        self.gesture = None
        self.is_over |= self.single


class Drawing(ModalTool):
    """A tool that draws strokes into a step. Subclasses write `tool`, and may write the methods that follow it.

    Started by a press in the viewport, as from the toolbar, it draws that one stroke. Started by a button it goes on
    until it is finished or cancelled. Either way it is one step of Blender's undo.
    """

    bl_options = {"UNDO"}
    mouse_cursor = "PAINT_BRUSH"
    error_text = "Nothing is drawn: {}"

    def tool(self, terrain: Any) -> Tool:
        raise NotImplementedError

    def begin(self, context: Any, terrain: Any) -> None:
        """Called when a button starts the tool."""

    def hints(self, terrain: Any, tool: Tool) -> list[Hint]:
        return []

    def on_key(self, terrain: Any, tool: Tool, event: Any) -> Tool | None:
        """The tool as a key changes it, or None if the key is not one of its own."""
        return None

    def takes_clicks(self, tool: Tool) -> bool:
        """Whether a click without a drag is a stroke."""
        return False

    def start(self, context: Any, terrain: Any, event: Any) -> DrawingSession:
        single = (event.type, event.value) == ("LEFTMOUSE", "PRESS") and context.region.type == "WINDOW"
        session = DrawingSession(uid=terrain.session_uid, tool=self.tool(terrain), single=single)
        if single:
            _press(terrain, session, context.region, event)
        else:
            self.begin(context, terrain)
        return session

    def handle_event(self, context: Any, terrain: Any, session: DrawingSession, event: Any) -> bool:
        if session.is_pressed and (event.type in _MOVES or (event.type, event.value) == ("LEFTMOUSE", "RELEASE")):
            _move(context, terrain, session, event)
            if event.type == "LEFTMOUSE":
                self._release(terrain, session)
        elif event.value != "PRESS" or event.type.endswith(_MODIFIERS) or event.type in _MOVES:
            return False
        elif event.type == "LEFTMOUSE" and (region := viewport_at(context, event)[1]):
            _press(terrain, session, region, event)
        elif event.type == "Z" and (event.ctrl or event.oskey):
            if not event.shift and not session.is_pressed and session.added:
                sketching.undo_add(terrain, session.added.pop())
            session.drop()
        elif event.type in CANCEL and session.is_pressed:
            session.drop()
        elif event.type == "ESC":
            while session.added:
                sketching.undo_add(terrain, session.added.pop())
            session.is_over = True
        elif tool := self.on_key(terrain, session.tool, event):
            session.tool = tool
        elif not session.is_pressed:
            # Anything else could change the stack under the tool, so it ends the drawing first.
            session.is_over = True
            return event.type in _FINISH
        return True

    def status(self, context: Any, terrain: Any, session: DrawingSession) -> list[Hint]:
        hints: list[Hint] = [(("MOUSE_LMB_DRAG",), "Draw"), *self.hints(terrain, session.tool)]
        if session.is_pressed:
            return [*hints, (("EVENT_ESC",), "Drop Stroke")]
        hints += [(("MOUSE_MMB",), "Navigate"), (("EVENT_CTRL", "EVENT_Z"), "Undo Stroke")]
        return [*hints, (("EVENT_RETURN",), "Finish"), (("EVENT_ESC",), "Cancel")]

    def _release(self, terrain: Any, session: DrawingSession) -> None:
        gesture = session.gesture
        assert gesture is not None and session.sight is not None
        while len(gesture) < _MIN_POINTS and self.takes_clicks(session.tool):
            gesture.add(gesture.origins[-1:], gesture.directions[-1:])
        if len(gesture) >= _MIN_POINTS:
            session.added.append(sketching.add(terrain, session.tool, gesture, session.sight))
        session.drop()


def _press(terrain: Any, session: DrawingSession, region: Any, event: Any) -> None:
    session.gesture, session.sight = (
        Gesture(landscapes.ground_of(terrain)),
        views.ViewProjection.of_region(region, terrain),
    )
    session.cursor, session.region = (event.mouse_x, event.mouse_y), region.as_pointer()
    session.gesture.add(*session.sight.rays(views.in_region(region, [session.cursor])), event.pressure)


def _move(context: Any, terrain: Any, session: DrawingSession, event: Any) -> None:
    assert session.gesture is not None and session.sight is not None
    regions = [region for area in context.window.screen.areas for region in area.regions]
    region = next((region for region in regions if region.as_pointer() == session.region), None)
    if region is None:
        raise LandscapeError("the viewport was closed")
    cursor = event.mouse_x, event.mouse_y
    if steps := int(np.hypot(*np.subtract(cursor, session.cursor)) / _SPACING):
        sight = views.ViewProjection.of_region(region, terrain)
        moved = not np.array_equal(sight.placement, session.sight.placement)
        pixels = views.in_region(region, np.linspace(session.cursor, cursor, steps + 1)[-1 if moved else 1 :])
        # A pen reports no pressure as it lifts.
        pressure = event.pressure if event.type in _MOVES else session.gesture.pressures[-1]
        session.gesture.add(*sight.rays(pixels), pressure)
        session.cursor, session.sight = cursor, sight
