"""A tiled build that runs beside the session, in a worker of its own, so that editing goes on meanwhile."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy
from bpy.app import handlers

from ...core.common.errors import LandscapeError
from ..common import viewport
from ..editing import landscapes
from ..input import packed_files
from ..output import tiled
from . import builder

if TYPE_CHECKING:
    from ...core.processes.client import Job, Worker


@dataclass(frozen=True)
class Running:
    worker: Worker
    job: Job
    uid: int
    folder: Path
    load: bool


running: Running | None = None
outcome: list[tuple[str, bool]] = []
"""What there is to say of the last build, and whether each is a warning."""


def start(terrain: Any, tables: list[dict[str, Any]], folder: Path, *, load: bool, **how: Any) -> None:
    global running
    if running:
        raise LandscapeError("tiles are being built already. Wait, or stop that build.")
    stack, worker = packed_files.for_worker({"tables": tables}), builder.new_worker()
    job = worker.submit("build_tiles", folder=str(folder), **stack, **how)
    running = Running(worker, job, terrain.session_uid, folder, load)
    outcome.clear()
    if not bpy.app.background and not bpy.app.timers.is_registered(_watch):
        bpy.app.timers.register(_watch, persistent=True)


def wait(context: Any) -> None:
    while running and not running.job.done:
        time.sleep(0.01)
        running.worker.poll()
    _deliver(context)


def stop(message: str = "") -> None:
    """Its own processes end with the worker."""
    global running
    if running:
        running.worker.stop()
    running, outcome[:] = None, [(message, False)] if message else []


def _deliver(context: Any) -> None:
    build = running
    assert build
    stop()
    try:
        if build.job.error:
            raise builder.error_of(build.job)
        outcome.append((f"Built {build.folder}", False))
        for number, report in enumerate(build.job.value, 1):
            outcome.extend((f"Step {number}: {note.text}", True) for note in report.notes if note.warning)
        if build.load:
            _show(context, build)
    except LandscapeError as error:
        outcome.append((str(error), True))
        raise


def _show(context: Any, build: Running) -> None:
    terrain = landscapes.by_uid(build.uid)
    shown = [world for world in tiled.among(context.scene.objects) if tiled.folder_of(world) == build.folder]
    for world in shown:
        tiled.show(world, tiled.camera_place(context))
        tiled.hide(world, False)
    if not shown:
        tiled.add(context, build.folder, terrain and terrain.matrix_world.copy())
    if terrain:
        tiled.hide(terrain)


def _watch() -> float | None:
    if running:
        running.worker.poll()
        busy = bpy.context.mode != "OBJECT" or bpy.app.is_job_running("RENDER")
        if running.job.done and not (busy and running.load):
            with suppress(LandscapeError):  # the panel shows it
                _deliver(bpy.context)
                if bpy.ops.ed.undo_push.poll():
                    bpy.ops.ed.undo_push(message="Load Tiles")
    viewport.redraw("UI", "HEADER")
    return 0.3 if running else None


@handlers.persistent
def _on_load(*_: Any) -> None:
    stop()


HANDLERS = {"load_pre": _on_load}


def shut_down() -> None:
    stop()
    if bpy.app.timers.is_registered(_watch):
        bpy.app.timers.unregister(_watch)
