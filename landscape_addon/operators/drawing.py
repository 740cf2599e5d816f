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
_FEWEST_POINTS = 3
_MOVES = ("MOUSEMOVE", "INBETWEEN_MOUSEMOVE")
_MODIFIERS = ("SHIFT", "CTRL", "ALT", "OSKEY", "HYPER")
_FINISH = (*CONFIRM, "SPACE", "RIGHTMOUSE")


@dataclass(kw_only=True)
class Sketch(Session):
    gives_way = False  # its strokes are in no undo step yet

    tool: Tool
    single: bool
    """Whether it ends with its first stroke."""
    added: list[sketching.Added] = field(default_factory=list)
    gesture: Gesture | None = None
    """The stroke under the pen."""
    sight: views.Sight | None = None
    """The view in which that last moved."""
    cursor: tuple[float, float] = (0.0, 0.0)
    """The last pixel that it passed, in the window."""
    region: int = 0
    """The address of the viewport that it is in."""

    @property
    def is_pressed(self) -> bool:
        return self.gesture is not None

    @property
    def holds_view(self) -> bool:
        """A line in the air means something only from the place where it was begun."""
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
    complaint = "Nothing is drawn: {}"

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

    def start(self, context: Any, terrain: Any, event: Any) -> Sketch:
        single = (event.type, event.value) == ("LEFTMOUSE", "PRESS") and context.region.type == "WINDOW"
        now = Sketch(uid=terrain.session_uid, tool=self.tool(terrain), single=single)
        if single:
            _press(terrain, now, context.region, event)
        else:
            self.begin(context, terrain)
        return now

    def answer(self, context: Any, terrain: Any, now: Sketch, event: Any) -> bool:
        if now.is_pressed and (event.type in _MOVES or (event.type, event.value) == ("LEFTMOUSE", "RELEASE")):
            _move(context, terrain, now, event)
            if event.type == "LEFTMOUSE":
                self._release(terrain, now)
        elif event.value != "PRESS" or event.type.endswith(_MODIFIERS) or event.type in _MOVES:
            return False
        elif event.type == "LEFTMOUSE" and (region := viewport_at(context, event)[1]):
            _press(terrain, now, region, event)
        elif event.type == "Z" and (event.ctrl or event.oskey):
            if not event.shift and not now.is_pressed and now.added:
                sketching.take_back(terrain, now.added.pop())
            now.drop()
        elif event.type in CANCEL and now.is_pressed:
            now.drop()
        elif event.type == "ESC":
            while now.added:
                sketching.take_back(terrain, now.added.pop())
            now.is_over = True
        elif tool := self.on_key(terrain, now.tool, event):
            now.tool = tool
        elif not now.is_pressed:
            # Anything else could change the stack under the tool, so it ends the drawing first.
            now.is_over = True
            return event.type in _FINISH
        return True

    def status(self, context: Any, terrain: Any, now: Sketch) -> list[Hint]:
        hints: list[Hint] = [(("MOUSE_LMB_DRAG",), "Draw"), *self.hints(terrain, now.tool)]
        if now.is_pressed:
            return [*hints, (("EVENT_ESC",), "Drop Stroke")]
        hints += [(("MOUSE_MMB",), "Navigate"), (("EVENT_CTRL", "EVENT_Z"), "Undo Stroke")]
        return [*hints, (("EVENT_RETURN",), "Finish"), (("EVENT_ESC",), "Cancel")]

    def _release(self, terrain: Any, now: Sketch) -> None:
        gesture = now.gesture
        assert gesture is not None and now.sight is not None
        while len(gesture) < _FEWEST_POINTS and self.takes_clicks(now.tool):
            gesture.add(gesture.origins[-1:], gesture.directions[-1:])
        if len(gesture) >= _FEWEST_POINTS:
            now.added.append(sketching.add(terrain, now.tool, gesture, now.sight))
        now.drop()


def _press(terrain: Any, now: Sketch, region: Any, event: Any) -> None:
    now.gesture, now.sight = Gesture(landscapes.ground_of(terrain)), views.Sight.of_region(region, terrain)
    now.cursor, now.region = (event.mouse_x, event.mouse_y), region.as_pointer()
    now.gesture.add(*now.sight.rays(views.in_region(region, [now.cursor])), event.pressure)


def _move(context: Any, terrain: Any, now: Sketch, event: Any) -> None:
    assert now.gesture is not None and now.sight is not None
    regions = [region for area in context.window.screen.areas for region in area.regions]
    region = next((region for region in regions if region.as_pointer() == now.region), None)
    if region is None:
        raise LandscapeError("the viewport was closed")
    cursor = event.mouse_x, event.mouse_y
    if steps := int(np.hypot(*np.subtract(cursor, now.cursor)) / _SPACING):
        sight = views.Sight.of_region(region, terrain)
        moved = not np.array_equal(sight.placement, now.sight.placement)
        pixels = views.in_region(region, np.linspace(now.cursor, cursor, steps + 1)[-1 if moved else 1 :])
        # A pen reports no pressure as it lifts.
        pressure = event.pressure if event.type in _MOVES else now.gesture.pressures[-1]
        now.gesture.add(*sight.rays(pixels), pressure)
        now.cursor, now.sight = cursor, sight
