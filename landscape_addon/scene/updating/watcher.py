"""Noticing edits and keeping the scene up to date, from a timer, so that Blender never waits."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import bpy
from bpy.app import handlers

from ...core.common.errors import LandscapeError
from ..common import viewport
from ..editing import landscapes, stack
from ..output import outputs
from ..tools import sculpting
from . import builder
from .undoing import outside_undo

if TYPE_CHECKING:
    from ...core.worker.client import Job

_BUSY, _IDLE = 0.01, 0.25
_PATIENCE = 0.3
"""Seconds. A younger build is left to finish though outdated, so that a dragged slider shows as it goes."""

on_start: list[Callable[[], None]] = []
"""Called when a build starts."""
held = False
"""True while a tool has the worker and the scene to itself."""
_changed: set[int] = set()
"""The `session_uid` of each data-block that was touched since the last look."""
_asked: dict[int, bool] = {}
"""Landscapes to build whether or not they changed, and whether to do so without the cache."""
_away: set[int] = set()
"""Landscapes last seen outside Object Mode."""
_stale: set[int] = set()
_errand: Job | None = None
_undone = False
_drawn = 0.0


def ask(terrain: Any, *, fresh: bool = False) -> None:
    """Build soon, even with Auto Update off or after an error."""
    _asked[terrain.session_uid] = fresh
    _wake()


def is_busy(terrain: Any) -> bool:
    """Whether a build is running, or one of this landscape has been asked for."""
    return builder.running is not None or terrain.session_uid in _asked


def is_stale(terrain: Any) -> bool:
    """Whether the scene was behind the stack at the last look."""
    return terrain.session_uid in _stale


def is_idle(terrain: Any) -> bool:
    """Whether the scene shows the landscape's stack, and the worker has nothing to do."""
    return not (held or is_busy(terrain) or is_stale(terrain) or _is_on_errand())


def errand(task: str, **arguments: Any) -> Job:
    """Give the idle worker a job that nobody waits for. It is asked to stop when a build is wanted."""
    global _errand
    _errand = builder.worker().submit(task, **arguments)
    return _errand


def _is_on_errand() -> bool:
    if _errand and not _errand.done:
        builder.worker().poll()
    return bool(_errand and not _errand.done)


def tick() -> float:
    """Take a finished result, look at what changed, and start the next build. Gives the seconds until the next."""
    global _undone, _drawn
    if held or bpy.app.is_job_running("RENDER"):
        return _IDLE
    was_running = builder.running
    if builder.running:
        builder.worker().poll()
        if builder.running.job.done:
            _changed.add(builder.running.uid)
            with suppress(LandscapeError), outside_undo():  # an error is on its step
                builder.deliver()
        elif _changed and landscapes.by_uid(builder.running.uid) is None:
            builder.attempted.pop(builder.running.uid, None)
            builder.cancel()
    while builder.displaced:
        _asked.setdefault(builder.displaced.pop(), False)
    changed, undone, _undone = set(_changed), _undone, False
    _changed.clear()
    for terrain in landscapes.among(bpy.context.scene.objects):
        uid = terrain.session_uid
        if terrain.mode != "OBJECT":
            _away.add(uid)
        elif undone or uid in _away or uid in _asked or _is_touched(terrain, changed):
            try:
                _consider(terrain, undone=undone)
            except LandscapeError as error:
                _asked.pop(uid, None)
                _stale.add(uid)
                builder.attempted.pop(uid, None)
                stack.show_error(terrain, error)
    if builder.running is not was_running or (builder.running and time.monotonic() > _drawn + 0.2):
        _drawn = time.monotonic()
        viewport.redraw("UI", "HEADER")
    return _BUSY if builder.running or _is_on_errand() else _IDLE


def _is_touched(terrain: Any, changed: set[int]) -> bool:
    blocks = [terrain, terrain.data, *stack.sources(terrain)] if changed else []
    return any(block.session_uid in changed for block in blocks) or (not builder.running and stack.is_polled(terrain))


def _consider(terrain: Any, *, undone: bool) -> None:
    uid, running = terrain.session_uid, builder.running
    with outside_undo():
        landscapes.separate(terrain)
    if uid in _away and not undone:
        _away.discard(uid)
        _capture(terrain)
    _away.discard(uid)
    order = builder.order_of(terrain)
    if outputs.shows(terrain, order.signature) and uid not in _asked:
        _stale.discard(uid)
        if running and running.uid == uid:
            if running.order.signature != order.signature:
                builder.worker().cancel(firmly=False)
        elif builder.attempted.pop(uid, None) != order.signature:
            stack.show_error(terrain, None)
        else:
            builder.attempted[uid] = order.signature
        return
    _stale.add(uid)
    if undone and not running:
        builder.attempted.pop(uid, None)
    wanted = terrain.landscape.auto_update and builder.attempted.get(uid) != order.signature
    if not (wanted or uid in _asked):
        return
    if _is_on_errand():
        _changed.add(uid)
        builder.worker().cancel(firmly=False)
        return
    if running:
        _changed.add(uid)
        if running.uid == uid and not running.job.cancelled and time.monotonic() > running.job.started + _PATIENCE:
            builder.worker().cancel(firmly=False)
            builder.attempted.pop(uid, None)
        return
    if undone and sculpting.pending(terrain) is not None:
        builder.attempted[uid] = order.signature  # capturing now would add an undo step that undo could not pass
        return
    if _capture(terrain):
        order = builder.order_of(terrain)
    builder.start(terrain, order, fresh=_asked.pop(uid, False))
    for callback in on_start:
        callback()


def _capture(terrain: Any) -> bool:
    captured = sculpting.capture(terrain)
    if captured and bpy.ops.ed.undo_push.poll():
        bpy.ops.ed.undo_push(message="Keep Sculpting")
    return captured


def _timer() -> float:
    try:
        return tick()
    except Exception:  # Blender drops a timer that raises, and no landscape would update again
        traceback.print_exc()
        return _IDLE


def _wake() -> None:
    if not bpy.app.background:
        if not bpy.app.timers.is_registered(_soon):
            bpy.app.timers.register(_soon)
        if not bpy.app.timers.is_registered(_timer):
            bpy.app.timers.register(_timer, first_interval=_IDLE, persistent=True)


def _soon() -> float | None:
    """Answers an edit at once, and keeps watch for as long as its build runs."""
    return _BUSY if _timer() == _BUSY else None


@handlers.persistent
def _on_update(scene: Any, depsgraph: Any) -> None:
    _changed.update(update.id.original.session_uid for update in depsgraph.updates)
    _wake()


@handlers.persistent
def _on_undo(*_: Any) -> None:
    global _undone
    _undone = True
    _wake()


@handlers.persistent
def _on_load(*_: Any) -> None:
    """Opening a file builds nothing: the scene stays as it was saved until something is edited."""
    builder.cancel()
    for state in _changed, _asked, _away, _stale, builder.attempted, builder.displaced:
        state.clear()
    for terrain in landscapes.among(bpy.data.objects):
        with suppress(LandscapeError):
            builder.attempted[terrain.session_uid] = builder.order_of(terrain).signature


HANDLERS = {"depsgraph_update_post": _on_update, "undo_post": _on_undo, "redo_post": _on_undo, "load_post": _on_load}


def stop() -> None:
    for timer in _timer, _soon:
        if bpy.app.timers.is_registered(timer):
            bpy.app.timers.unregister(timer)
