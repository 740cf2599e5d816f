"""What every modal tool shares: starting and ending, navigation, the status bar and the cursor. One runs at a time."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

import bpy
from bpy.app import handlers

from ..core.common.errors import LandscapeError
from ..scene.common import viewport
from ..scene.editing import landscapes
from ..scene.updating.state import state
from .builds import listen_for_escape

Hint = tuple[tuple[str, ...], str]
"""The icons of a key, and the text of what it does."""

CONFIRM, CANCEL = ("RET", "NUMPAD_ENTER"), ("ESC", "RIGHTMOUSE")
_NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "NUMPAD", "TRACKPAD", "MOUSEROTATE", "MOUSESMARTZOOM", "NDOF", "HOME", "ACCENT")


@dataclass(kw_only=True)
class Session:
    """The state of a running tool, which `panels/tools.py` draws. It holds no Blender data, which undo would free."""

    uid: int
    """The landscape's. The tool ends when another becomes the active one."""
    is_over: bool = False
    """Set this to end the tool."""
    survives_undo: ClassVar[bool] = False
    is_interruptible: ClassVar[bool] = True
    """Whether starting another tool may end this one."""

    @property
    def is_pressed(self) -> bool:
        """Whether a gesture is in progress, which then owns the left button."""
        return False

    @property
    def locks_view(self) -> bool:
        """Whether the view must not move during that gesture."""
        return self.is_pressed

    @property
    def has_changes(self) -> bool:
        """Whether ending now would leave something for an undo step to record."""
        return False

    def drop(self) -> None:
        """Abandon the gesture."""

    def interrupt(self) -> None:
        """Discard the state that undo, or the end of the tool, makes invalid."""
        self.drop()


@dataclass
class _ToolResources:
    """What must be released when a tool ends, even if Blender never calls it again."""

    window: int = 0
    cursor: bool = False
    timers: list[Any] = field(default_factory=list)


session: Session | None = None
_resources = _ToolResources()


class ModalTool(bpy.types.Operator):
    """A tool that takes the mouse in the 3D view. Subclasses write `start`, `handle_event` and `status`."""

    mouse_cursor = ""
    interval = 0.0
    """Seconds between TIMER events, if it wants any."""
    error_text = "{}"
    """The format of the warning for an error that cancels a gesture."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Needs a built landscape, in Object Mode")
        terrain = landscapes.active(context)
        return bool(terrain and context.mode == "OBJECT" and landscapes.is_built(terrain))

    def start(self, context: Any, terrain: Any, event: Any) -> Session:
        raise NotImplementedError

    def handle_event(self, context: Any, terrain: Any, current: Any, event: Any) -> bool:
        """Act on an event that does not move the view. False passes it on to Blender."""
        raise NotImplementedError

    def status(self, context: Any, terrain: Any, current: Any) -> list[Hint]:
        raise NotImplementedError

    def invoke(self, context: Any, event: Any) -> set[Any]:
        global session, _resources
        terrain, window = landscapes.active(context), context.window
        try:
            if session and not session.is_interruptible:
                raise LandscapeError("Finish drawing first")
            if context.area is None or context.area.type != "VIEW_3D":
                raise LandscapeError(f"{self.bl_label} needs a 3D viewport")
            end()
            session = self._session = self.start(context, terrain, event)
        except LandscapeError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        timers = [context.window_manager.event_timer_add(self.interval, window=window)] if self.interval else []
        _resources = _ToolResources(window.as_pointer(), bool(self.mouse_cursor), timers)
        if self.mouse_cursor:
            window.cursor_modal_set(self.mouse_cursor)
        context.window_manager.modal_handler_add(self)
        self.show(context, terrain, session)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[Any]:
        current, terrain = self._session, landscapes.active(context)
        if current is not session or terrain is None or terrain.session_uid != current.uid or not self.poll(context):
            self.cancel(context)
            return {"CANCELLED", "PASS_THROUGH"}
        if _moves_view(context, event) and not (current.is_pressed and event.type == "LEFTMOUSE"):
            return {"RUNNING_MODAL"} if current.locks_view else {"PASS_THROUGH"}
        try:
            taken = self.handle_event(context, terrain, current, event)
        except LandscapeError as error:
            text, taken = self.error_text.format(error), True
            self.report({"WARNING"}, text[:1].upper() + text[1:])
            current.drop()
        except Exception:
            end()
            raise
        if current.is_over:
            end()
            if state.build:  # Esc is the build's again, once this operator has left
                bpy.app.timers.register(listen_for_escape)
            return {"FINISHED" if current.has_changes else "CANCELLED", *(() if taken else ("PASS_THROUGH",))}
        if taken and not event.type.startswith("TIMER"):
            self.show(context, terrain, current)
        return {"RUNNING_MODAL"} if taken else {"PASS_THROUGH"}

    def cancel(self, context: Any) -> None:
        """Blender calls this when it closes the window or the file."""
        if self._session is session:
            end()

    def show(self, context: Any, terrain: Any, current: Session) -> None:
        hints = self.status(context, terrain, current)

        def draw(header: Any, context: Any) -> None:
            for icons, text in hints:
                row = header.layout.row(align=True)
                for icon in icons:
                    row.label(text="", icon=icon)
                    if icon in ("EVENT_ESC", "EVENT_CTRL"):  # these are wider than their place
                        row.separator(factor=1.2)
                row.label(text=text)

        context.workspace.status_text_set(draw)
        viewport.redraw()


def end() -> None:
    """End the running tool, if there is one. Its operator leaves at its next event."""
    global session
    current, session = session, None
    if current is None:
        return
    manager: Any = bpy.context.window_manager
    for timer in _resources.timers:
        manager.event_timer_remove(timer)
    for window in manager.windows:
        if window.as_pointer() == _resources.window:
            if _resources.cursor:
                window.cursor_modal_restore()
            with bpy.context.temp_override(window=window):
                window.workspace.status_text_set(None)
    viewport.redraw()
    current.interrupt()


@handlers.persistent
def _on_undo(*_: Any) -> None:
    if session and session.survives_undo:
        session.interrupt()
    else:
        end()


@handlers.persistent
def _on_load(*_: Any) -> None:
    end()


HANDLERS = {"undo_pre": _on_undo, "redo_pre": _on_undo, "load_pre": _on_load}


def viewport_at(context: Any, event: Any) -> tuple[Any, Any]:
    """The area and region of the 3D view under the mouse. Both are None over a panel, a header or another editor."""
    x, y = event.mouse_x, event.mouse_y
    for area in context.window.screen.areas:
        under = [r for r in area.regions if 0 <= x - r.x < r.width and 0 <= y - r.y < r.height and r.height > 1]
        if area.type == "VIEW_3D" and [region.type for region in under] == ["WINDOW"]:
            return area, under[0]
    return None, None


def _moves_view(context: Any, event: Any) -> bool:
    if event.type in ("LEFTMOUSE", "RIGHTMOUSE"):
        on_gizmo = (event.type, event.value) == ("LEFTMOUSE", "PRESS") and _is_over_gizmo(context, event)
        return bool(event.alt or on_gizmo)  # Alt as in the Industry Compatible keymap
    return event.type.startswith(_NAVIGATION) and event.type not in CONFIRM


def _is_over_gizmo(context: Any, event: Any) -> bool:
    """The navigation gizmo, which is how a pen without a middle button moves the view."""
    area, region = viewport_at(context, event)
    if area is None:
        return False
    space, scale = area.spaces.active, context.preferences.system.ui_scale
    right = min([region.x + region.width, *(r.x for r in area.regions if r.type == "UI" and r.width > 1)])
    top = min([region.y + region.height, *(r.y for r in area.regions if "HEADER" in r.type and r.y > region.y)])
    left, down = (right - event.mouse_x) / scale, (top - event.mouse_y) / scale
    return bool(space.show_gizmo and space.show_gizmo_navigate and down < 240 and left < (100 if down < 100 else 40))
