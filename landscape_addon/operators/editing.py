"""The tool that selects one building or instance with a click, and moves, turns, scales or deletes it."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np

from ..core.common.errors import LandscapeError
from ..core.common.types import Array
from ..core.sketch.gesture import Gesture
from ..scene.common import viewport
from ..scene.editing import landscapes
from ..scene.input import views
from ..scene.output import building_facts, outputs
from ..scene.tools import building_items, item_edits, items
from ..scene.tools.items import Item
from ..scene.tools.transforming import MOVE, ROTATE, SCALE, Transform
from ..scene.updating import builder, watcher
from .modal import CANCEL, CONFIRM, Hint, ModalTool, Session, viewport_at

_MODES = {"G": MOVE, "R": ROTATE, "S": SCALE}
_DELETE = "X", "DEL"
_MODIFIERS = "SHIFT", "CTRL", "ALT", "OSKEY"


@dataclass(kw_only=True)
class EditSession(Session):
    """An edit is first a `draft`, then `pending` while it is built, and then a step of undo."""

    survives_undo = True

    ground: Gesture
    built: str
    """The signature of the build that the ground and the selection are from."""
    selected: Item | None = None
    pressed_at: Array | None = None
    """Where the button went down on the selection, until the mouse has gone far enough for a drag."""
    transform: Transform | None = None
    draft: dict[str, Any] = field(default_factory=dict)
    """New values of the selection. `reset` stands for those from before any edit."""
    pending: item_edits.Change | None = None
    submitted: dict[str, Any] = field(default_factory=dict)
    """The values of the pending edit."""
    error_text: str = ""
    """Why the last edit was refused."""

    @property
    def is_pressed(self) -> bool:
        return self.transform is not None or self.pressed_at is not None

    @property
    def values(self) -> dict[str, Any]:
        """Of the selection, as they are about to be."""
        assert self.selected
        changes = self.transform.changes if self.transform else {}
        return {**self.selected.values, **self.submitted, **self.draft, **changes}

    def propose(self, **changes: Any) -> None:
        """The tool takes this up at its next event at which no edit is pending."""
        if self.selected:
            self.draft, self.error_text = self.draft | changes, ""
            viewport.redraw("WINDOW")

    def drop(self) -> None:
        self.pressed_at = self.transform = self.pending = None
        self.draft, self.submitted = {}, {}
        viewport.redraw()

    def interrupt(self) -> None:
        self.drop()
        self.built = self.error_text = ""


class LANDSCAPE_OT_select_and_edit(ModalTool):
    """Click one house, tree or rock, and then move, turn, scale, replace or delete it"""

    bl_idname = "landscape.select_and_edit"
    bl_label = "Select and Edit"
    interval = 0.02

    def start(self, context: Any, terrain: Any, event: Any) -> EditSession:
        if building_items.steps(terrain) and building_facts.of(terrain.data) is None:
            watcher.ask(terrain)
        return EditSession(uid=terrain.session_uid, ground=Gesture(landscapes.ground_of(terrain)), built="")

    def handle_event(self, context: Any, terrain: Any, session: EditSession, event: Any) -> bool:
        is_press = event.value == "PRESS" and not event.type.endswith(_MODIFIERS)
        if session.pending and is_press and event.type == "ESC":
            item_edits.undo_change(terrain, session.pending)
            watcher.ask(terrain)
            session.drop()
            return True
        if self._advance(terrain, session, wait=is_press):
            self.show(context, terrain, session)
        if event.type.startswith("TIMER"):
            return False
        if session.transform:
            self._transform(terrain, session, session.transform, event)
        elif session.pressed_at is not None:
            self._drag(context, terrain, session, event)
        else:
            return is_press and self._command(context, terrain, session, event)
        return True

    def status(self, context: Any, terrain: Any, session: EditSession) -> list[Hint]:
        cancel: Hint = ("EVENT_ESC",), "Cancel"
        if session.transform:
            axes: list[Hint] = [(("EVENT_X", "EVENT_Y"), "Axis")] if session.transform.mode == MOVE else []
            keys: list[Hint] = [(("EVENT_CTRL",), "Snap"), (("EVENT_SHIFT",), "Precision"), ((), "Type a number")]
            return [(("MOUSE_LMB",), "Confirm"), cancel, *axes, *keys]
        if session.pending:
            return [((), "Building…"), cancel]
        hints: list[Hint] = [(("MOUSE_LMB",), "Select"), (("MOUSE_LMB_DRAG",), MOVE)]
        if session.selected:
            hints += [((f"EVENT_{key}",), label) for key, label in {**_MODES, "X": "Delete"}.items()]
        return [*hints, (("EVENT_CTRL", "EVENT_Z"), "Undo"), (("EVENT_ESC",), "Finish")]

    def _advance(self, terrain: Any, session: EditSession, *, wait: bool) -> bool:
        """Take an edit to its next stage, or with `wait` to its end, and follow builds. True if anything happened."""
        before = session.pending, session.built
        while True:
            if session.pending and (wait or not watcher.is_busy(terrain)):
                self._conclude(terrain, session, session.pending)
            signature = outputs.signature_of(terrain)
            if session.built != signature and not (session.pending or session.is_pressed):
                session.ground, session.built = Gesture(landscapes.ground_of(terrain)), signature
                session.selected = session.selected and item_edits.found_again(terrain, session.selected)
            if session.pending or not session.draft:
                return before != (session.pending, session.built)
            self._submit(terrain, session)

    def _submit(self, terrain: Any, session: EditSession) -> None:
        draft, session.draft = session.draft, {}
        if session.selected and any(session.selected.values.get(key) != value for key, value in draft.items()):
            session.pending = item_edits.change(terrain, session.selected, None if "reset" in draft else draft)
            session.submitted = draft
            watcher.ask(terrain)

    def _conclude(self, terrain: Any, session: EditSession, pending: item_edits.Change) -> None:
        assert session.selected
        if watcher.is_busy(terrain):
            with suppress(LandscapeError):  # it is on its step
                builder.worker().wait()
                builder.build_now(terrain)
        if reason := item_edits.refusal(terrain, pending):
            item_edits.undo_change(terrain, pending)
            watcher.ask(terrain)
            session.error_text = reason
            raise item_edits.refused(session.selected, reason)
        verb = "Delete" if "deleted" in session.submitted else "Reset" if "reset" in session.submitted else "Edit"
        bpy.ops.ed.undo_push(message=f"{verb} {session.selected.label}")
        session.selected, session.pending, session.submitted = session.selected.after(session.submitted), None, {}

    def _command(self, context: Any, terrain: Any, session: EditSession, event: Any) -> bool:
        region = viewport_at(context, event)[1]
        if event.type == "ESC" or (region and event.type in (*CONFIRM, *CANCEL)):
            session.is_over = True
        elif region is None or event.ctrl or event.oskey:
            return False
        elif event.type == "LEFTMOUSE":
            sight, pixel = views.ViewProjection.of_region(region, terrain), _pixel(region, event)
            ground = session.ground.hit(*(one[0] for one in sight.rays(pixel[None])))
            session.selected = items.under(item_edits.candidates(terrain, visible=True), sight, pixel, ground)
            session.pressed_at = np.array([event.mouse_x, event.mouse_y]) if session.selected else None
        elif event.type == "D" and (event.shift or event.alt):  # Blender would duplicate the terrain
            raise LandscapeError("use Place or Make Real under Paint with Examples for a copy")
        elif event.type not in (*_MODES, *_DELETE) or event.shift:
            return False
        elif event.alt or session.selected is None:  # Blender would apply the key to the terrain
            raise LandscapeError(
                "click a house or a tree first" if session.selected is None else "use Reset in the panel"
            )
        elif event.type in _DELETE:
            session.propose(deleted=True)
        else:
            _begin(_MODES[event.type], terrain, session, region, np.array([event.mouse_x, event.mouse_y]))
        session.error_text = ""
        return True

    def _drag(self, context: Any, terrain: Any, session: EditSession, event: Any) -> None:
        assert session.pressed_at is not None
        region, preferences = viewport_at(context, event)[1], context.preferences
        moved = np.abs(session.pressed_at - (event.mouse_x, event.mouse_y)).max() / preferences.system.ui_scale
        if event.type == "LEFTMOUSE" or event.type in CANCEL:
            session.drop()
        elif event.type == "MOUSEMOVE" and region and moved > preferences.inputs.drag_threshold_mouse:
            transform = _begin(MOVE, terrain, session, region, session.pressed_at)
            transform.is_drag, session.pressed_at = True, None
            self._transform(terrain, session, transform, event)

    def _transform(self, terrain: Any, session: EditSession, transform: Transform, event: Any) -> None:
        is_press = event.value == "PRESS"
        transform.follow(np.array([event.mouse_x, event.mouse_y]), precise=event.shift, snaps=event.ctrl)
        if is_press and event.type in CANCEL:
            session.drop()
        elif (is_press and event.type in (*CONFIRM, "SPACE")) or (
            event.type == "LEFTMOUSE" and is_press != transform.is_drag
        ):
            session.transform, session.draft = None, transform.changes
            self._submit(terrain, session)
        elif is_press and event.type in _MODES and not transform.is_drag:
            session.transform = transform.switched(_MODES[event.type])
        elif is_press:
            transform.type(event.type, event.unicode)


def _pixel(region: Any, event: Any) -> Array:
    return views.in_region(region, (event.mouse_x, event.mouse_y))


def _begin(mode: str, terrain: Any, session: EditSession, region: Any, mouse: Array) -> Transform:
    assert session.selected
    sight, corner = views.ViewProjection.of_region(region, terrain), np.array([region.x, region.y])
    if not np.isfinite(sight.pixels(session.selected.foot[None])).all():
        raise LandscapeError(f"{session.selected.label} is behind the view")
    session.transform = Transform(mode, session.selected, sight, corner, session.ground, mouse)
    return session.transform
