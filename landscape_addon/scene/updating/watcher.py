"""Noticing edits and keeping the scene up to date, from a timer, so that Blender never waits."""

from __future__ import annotations

import math
import time
import traceback
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import bpy
from bpy.app import handlers

from ...core.common.errors import LandscapeError
from ..common import viewport
from ..editing import landscapes, own_collection, scaling, stack
from ..editing.properties import show_selected_strokes
from ..input import packed_files
from ..output import outputs, terrain_mesh
from ..tools import sculpting
from . import builder, early_ground, recoloring
from .state import Activity, Request, state
from .undoing import outside_undo

if TYPE_CHECKING:
    from ...core.processes.client import Job

_BUSY, _IDLE = 0.01, 0.25
"""Seconds between two looks."""
_PATIENCE = 0.3
"""Seconds. A younger build is left to finish though outdated, so that a dragged slider shows as it goes."""
_REDRAW = 0.2
"""Seconds between two drawings of the progress bar."""
_SAME_SIZE = 0.01
"""The relative change of size that the views ignore."""


def ask(terrain: Any, *, fresh: bool = False) -> None:
    """Build soon, even with Auto Update off or after an error."""
    state.of(terrain).request = Request.BUILD_WITHOUT_CACHE if fresh else Request.BUILD
    _wake()


def is_busy(terrain: Any) -> bool:
    """Whether a build is running, or one of this landscape has been asked for."""
    return state.build is not None or state.of(terrain).is_requested


def is_stale(terrain: Any) -> bool:
    """Whether the scene was behind the stack at the last look."""
    return state.of(terrain).is_stale


def is_idle(terrain: Any) -> bool:
    """Whether the scene shows the landscape's stack, and the worker has nothing to do."""
    _poll_background_job()
    return state.activity is Activity.IDLE and not (is_busy(terrain) or is_stale(terrain))


def start_background_job(task: str, **arguments: Any) -> Job:
    """Give the idle worker a job that nobody waits for. It is asked to stop when a build is wanted."""
    state.background_job = builder.worker().submit(task, **packed_files.for_worker(arguments))
    return state.background_job


def _poll_background_job() -> None:
    if state.activity is Activity.BACKGROUND_JOB:
        builder.worker().poll()


def tick() -> float:
    """Take a finished result, look at what changed, and start the next build. Gives the seconds until the next."""
    if state.activity is Activity.TOOL or bpy.app.is_job_running("RENDER"):
        return _IDLE
    before = state.build
    _poll_background_job()
    _poll_build()
    _look_for_edits()
    if not bpy.app.background:
        recoloring.update()
    if state.build is not before or (state.build and time.monotonic() > state.redrawn_at + _REDRAW):
        state.redrawn_at = time.monotonic()
        viewport.redraw("UI", "HEADER")
    return _IDLE if state.activity is Activity.IDLE else _BUSY


def _poll_build() -> None:
    build = state.build
    if build is None:
        return
    builder.worker().poll()
    if build.job.done:
        state.changed.add(build.uid)
        with suppress(LandscapeError), outside_undo():  # an error is on its step
            builder.deliver()
    elif state.changed and landscapes.by_uid(build.uid) is None:
        state.landscapes[build.uid].attempted = ""
        builder.cancel()
    elif build.job.interim:
        with outside_undo():
            early_ground.show_if_due(build)


def _look_for_edits() -> None:
    changed, undone = state.changed, state.undone
    state.changed, state.undone = set(), False
    for terrain in landscapes.among(bpy.context.scene.objects):
        known = state.of(terrain)
        if changed and bpy.context.mode == "OBJECT":
            with outside_undo():
                outputs.follow_assets(terrain, changed)
        if terrain.mode != "OBJECT":
            known.left_object_mode = True
        elif undone or known.left_object_mode or known.is_requested or _is_touched(terrain, changed):
            try:
                _consider(terrain, undone=undone)
            except LandscapeError as error:
                known.request, known.attempted, known.is_stale = Request.NONE, "", True
                stack.show_error(terrain, error)
        if known.replaced_ground and not (state.build or known.is_requested or terrain.session_uid in state.changed):
            early_ground.take_back(terrain)


def _is_touched(terrain: Any, changed: set[int]) -> bool:
    blocks = [terrain, terrain.data, *stack.sources(terrain)] if changed else []
    return any(block.session_uid in changed for block in blocks) or (not state.build and stack.is_polled(terrain))


def _consider(terrain: Any, *, undone: bool) -> None:
    """Compare the scene with the stack, and start a build if one is wanted and the worker is free."""
    known = state.of(terrain)
    with outside_undo():
        landscapes.separate(terrain)
    own_collection.follow_name(terrain)
    _follow_size(terrain)
    if undone:  # selecting a step is no undo step of its own
        show_selected_strokes(terrain.landscape)
    returned, known.left_object_mode = known.left_object_mode, False
    if returned and not undone:
        _capture(terrain)
    order = builder.order_of(terrain)
    with outside_undo():
        builder.show_presentation(terrain, order)
    known.is_stale = known.is_requested or not outputs.shows(terrain, order.signature)
    if not known.is_stale:
        _drop_outdated_work(terrain, order.signature)
        return
    if undone and not state.build:
        known.attempted = ""
    if not (known.is_requested or (terrain.landscape.auto_update and known.attempted != order.signature)):
        return
    if state.activity is not Activity.IDLE:
        state.changed.add(terrain.session_uid)
        _make_room(terrain)
    elif undone and sculpting.pending(terrain) is not None:
        known.attempted = order.signature  # capturing now would add an undo step that undo could not pass
    else:
        order = builder.order_of(terrain) if _capture(terrain) else order
        builder.start(terrain, order, shown_ground=early_ground.shown_version(terrain))
        for callback in state.on_build_start:
            callback()


def _follow_size(terrain: Any) -> None:
    """Zoom with the terrain that is being worked on, whether a build or an undo has changed its size."""
    known, extent = state.of(terrain), terrain_mesh.extent_of(terrain.data)
    scale, known.scale = known.scale, scaling.applied_to(terrain)
    if scale and scale != known.scale and terrain == landscapes.active(bpy.context):
        viewport.zoom_with(terrain, 0, known.scale / scale)
    if not math.isclose(extent, known.extent, rel_tol=_SAME_SIZE):
        before, known.extent = known.extent, extent
        if before and terrain == landscapes.active(bpy.context) and landscapes.is_built(terrain):
            viewport.zoom_with(terrain, float(landscapes.ground_of(terrain).heights.mean()), extent / before)


def _drop_outdated_work(terrain: Any, signature: str) -> None:
    """The scene shows the stack, so a build or an error of another stack is of no use."""
    known, build = state.of(terrain), state.build
    if build and build.uid == terrain.session_uid:
        if build.order.signature != signature:
            builder.worker().cancel(firmly=False)
    elif known.attempted != signature:
        known.attempted = ""
        stack.show_error(terrain, None)


def _make_room(terrain: Any) -> None:
    """Ask a background job to stop, or an outdated build of this landscape that has had its time."""
    build = state.build
    if build is None:
        builder.worker().cancel(firmly=False)
    elif (
        build.uid == terrain.session_uid
        and not build.job.cancelled
        and time.monotonic() > build.job.started + _PATIENCE
    ):
        builder.worker().cancel(firmly=False)
        state.of(terrain).attempted = ""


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
    state.changed.update(update.id.original.session_uid for update in depsgraph.updates)
    _wake()


@handlers.persistent
def _on_undo(*_: Any) -> None:
    state.undone = True
    _wake()


@handlers.persistent
def _on_load(*_: Any) -> None:
    """Opening a file builds nothing: the scene stays as it was saved until something is edited."""
    builder.cancel()
    state.forget_file()
    for terrain in landscapes.among(bpy.data.objects):
        state.of(terrain).extent = terrain_mesh.extent_of(terrain.data)
        state.of(terrain).scale = scaling.applied_to(terrain)
        with suppress(LandscapeError):
            known, order = state.of(terrain), builder.order_of(terrain)
            known.attempted, known.presentation = order.signature, order.presentation


HANDLERS = {"depsgraph_update_post": _on_update, "undo_post": _on_undo, "redo_post": _on_undo, "load_post": _on_load}


def stop() -> None:
    for timer in _timer, _soon:
        if bpy.app.timers.is_registered(timer):
            bpy.app.timers.unregister(timer)
