"""Building landscapes in the worker process, one at a time, and putting the results into the scene."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy

from ...core.common.digest import digest
from ...core.common.errors import LandscapeError, StepError
from ...core.model.step import Step
from ...core.presentation.display import for_display
from ...core.stack.evaluate import Result
from ..common import viewport
from ..editing import landscapes, stack
from ..input import strokes
from ..output import outputs
from ..tools import sculpting

if TYPE_CHECKING:
    from ...core.worker.client import Job, Worker

_ADDON = __name__.rsplit(".", 3)[0]


@dataclass(frozen=True)
class Order:
    """What a landscape's stack asks for now."""

    tables: list[dict[str, Any]]
    preview: int | None
    signature: str


@dataclass(frozen=True)
class Build:
    uid: int
    order: Order
    job: Job


running: Build | None = None
attempted: dict[int, str] = {}
"""By landscape, the signature last tried. It is not tried again unasked, whether it failed or was cancelled."""
displaced: set[int] = set()
"""Landscapes whose build had to give way to other work, and is to start again."""
_worker: Worker | None = None


def worker() -> Worker:
    global _worker
    if _worker is None:
        _worker = new_worker()
    return _worker


def new_worker() -> Worker:
    from ...core.worker.client import Worker

    return Worker(_kernel_cache())


def shut_down() -> None:
    global _worker, running
    if _worker:
        _worker.stop()
    _worker = running = None
    attempted.clear()
    displaced.clear()


def order_of(terrain: Any) -> Order:
    landscape = terrain.landscape
    tables = [step.table() for step in stack.read(terrain)]
    preview = landscape.preview_resolution if landscape.quality == "PREVIEW" else None
    return Order(tables, preview, digest([{**table, "name": ""} for table in tables], preview))


def start(terrain: Any, order: Order, *, fresh: bool = False) -> Build:
    global running
    attempted[terrain.session_uid] = order.signature
    displaced.discard(terrain.session_uid)
    worker().notice = ""
    job = worker().submit("build", tables=order.tables, preview=order.preview, fresh=fresh)
    running = Build(terrain.session_uid, order, job)
    return running


def cancel() -> None:
    """Stop the running build. The scene keeps its last result."""
    if running:
        worker().cancel(firmly=True)


def deliver() -> None:
    """Put the finished build's result or error into the scene, if its landscape can still take it."""
    global running
    build, running = running, None
    terrain = landscapes.by_uid(build.uid) if build else None
    if build is None or terrain is None or build.job.cancelled:
        return
    job, types = build.job, [table["type"] for table in build.order.tables]
    same_steps = types == [item.type for item in terrain.landscape.steps]
    if job.error:
        error = error_of(job)
        if same_steps:
            stack.show_error(terrain, error)
        raise error
    lost = any(group.collection and group.collection not in bpy.data.collections for group in job.value.world.instances)
    if lost or not same_steps or terrain.mode != "OBJECT" or sculpting.pending(terrain) is not None:
        attempted.pop(build.uid, None)
        return
    _present(terrain, job.value, build.order)


def _present(terrain: Any, result: Result, order: Order) -> None:
    first = not len(terrain.data.vertices)
    outputs.show(terrain, result.world, order.signature)
    stack.show_reports(terrain, result.reports)
    stack.show_error(terrain, None)
    for source in stack.stroke_objects(terrain):
        if source.get(strokes.ON_GROUND):
            strokes.lay_on_ground(source, terrain, result.world)
    viewport.fit(terrain, result.world, frame=first)


def run_task(task: str, **arguments: Any) -> Any:
    """Wait for one of the worker's tasks. A build that it displaces starts again afterwards."""
    _displace()
    job = worker().submit(task, **arguments)
    worker().wait()
    if job.error:
        raise error_of(job)
    return job.value


def evaluate_in_worker(steps: Sequence[Step], preview: int | None) -> Result:
    return run_task("run", tables=[step.table() for step in steps], preview=preview)


def error_of(job: Job) -> LandscapeError:
    if job.step is None or job.step >= len(job.order["arguments"].get("tables", ())):
        return LandscapeError(job.error)
    return StepError(job.step, job.order["arguments"]["tables"][job.step]["type"], job.error)


def add_built(context: Any, name: str, steps: Sequence[Step], result: Result | None = None) -> Any:
    """Add a landscape and build it, unless its `result` is given. If that fails, nothing is added."""
    terrain = landscapes.create(context, name, steps)
    try:
        if result is None:
            build_now(terrain)
        else:
            _present(terrain, replace(result, world=for_display(result.world)), order_of(terrain))
    except LandscapeError:
        landscapes.delete(terrain)
        raise
    landscapes.select(context, terrain)
    return terrain


def build_now(terrain: Any, *, fresh: bool = False) -> None:
    """Return when the scene shows the stack. An error is raised and also put on its step."""
    _displace()
    try:
        if terrain.mode != "OBJECT":
            raise LandscapeError("the terrain can be built only in Object Mode")
        bpy.context.view_layer.update()
        landscapes.separate(terrain)
        sculpting.capture(terrain)
        # A change of resolution resamples what is painted on the terrain, which is itself an input.
        for _ in range(2):
            order = order_of(terrain)
            start(terrain, order, fresh=fresh)
            worker().wait()
            deliver()
            if order_of(terrain).signature == order.signature:
                break
    except LandscapeError as error:
        stack.show_error(terrain, error)
        raise


def _displace() -> None:
    if running and not (running.job.done or running.job.cancelled):
        displaced.add(running.uid)
    if running:
        attempted.pop(running.uid, None)


def _kernel_cache() -> Path | None:
    """The add-on's own folder may be read-only. Outside an extension numba finds a place by itself."""
    try:
        return Path(bpy.utils.extension_path_user(_ADDON, path="kernels", create=True))
    except ValueError:
        return None
