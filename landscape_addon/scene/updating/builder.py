"""Building landscapes in the worker process, one at a time, and putting the results into the scene."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy

from ...core.common.digest import digest
from ...core.common.errors import LandscapeError, StepError
from ...core.formats.names import stamps
from ...core.model.step import Step
from ...core.presentation.display import for_display
from ...core.presentation.settings import layout_tables, presentation_of
from ...core.stack.evaluate import Result
from ...core.worker import SHAPED_GROUND, TASKS_MODULE
from ..common import named_collections, viewport
from ..editing import landscapes, scaling, stack
from ..editing.frozen import last_frozen
from ..input import packed_files, strokes
from ..output import outputs
from ..presentation import applying
from ..tools import sculpting
from . import early_ground
from .state import Build, Order, Request, state

if TYPE_CHECKING:
    from ...core.processes.client import Job, Worker

_ADDON = __name__.rsplit(".", 3)[0]
FILE_DATES = "landscape_file_dates"


def worker() -> Worker:
    if state.worker is None:
        state.worker = new_worker()
    return state.worker


def new_worker() -> Worker:
    from ...core.processes.client import Worker

    return Worker(TASKS_MODULE, _kernel_cache())


def precompile() -> None:
    """Have all kernels compiled in the background, once a session. Where they are, the process soon ends."""
    if state.precompiler is None:
        from ...core.processes.launching import kernel_environment
        from ...core.worker.precompiling import Precompiler

        state.precompiler = Precompiler()
        state.precompiler.start(environment=kernel_environment(_kernel_cache()))


def shut_down() -> None:
    if state.precompiler:
        state.precompiler.stop()
    if state.worker:
        state.worker.stop()
    state.worker = state.precompiler = state.build = state.background_job = None
    state.forget_file()


def order_of(terrain: Any) -> Order:
    landscape = terrain.landscape
    steps = stack.read(terrain)
    tables = [step.table() for step in steps]
    preview = landscape.preview_resolution if landscape.quality == "PREVIEW" else None
    signature = digest(layout_tables(steps, tables), preview)
    return Order(tables, preview, signature, steps, digest(list(map(presentation_of, steps))))


def show_presentation(terrain: Any, order: Order) -> bool:
    """Apply the settings that need no build. True if that changed anything."""
    known = state.of(terrain)
    if known.presentation != order.presentation:
        known.presentation = order.presentation
        if not (state.build and state.build.uid == terrain.session_uid):
            known.attempted = ""
    return applying.apply(terrain, order.steps, order.signature)


def start(terrain: Any, order: Order, *, fresh: bool = False, shown_ground: str | None = None) -> Build:
    """This meets any request for a build of the landscape. With `shown_ground`, another ground is sent ahead."""
    known = state.of(terrain)
    fresh = fresh or known.request is Request.BUILD_WITHOUT_CACHE
    known.attempted, known.request = order.signature, Request.NONE
    worker().notice = ""
    arguments = {"tables": order.tables, "preview": order.preview, "fresh": fresh, "shown_ground": shown_ground}
    job = worker().submit("build", **packed_files.for_worker(arguments))
    state.build = Build(terrain.session_uid, order, job)
    return state.build


def cancel() -> None:
    """Stop the running build. The scene keeps its last result."""
    if state.build:
        worker().cancel(firmly=True)


def deliver() -> None:
    """Put the finished build's result or error into the scene, if its landscape can still take it."""
    build, state.build = state.build, None
    terrain = landscapes.by_uid(build.uid) if build else None
    if build is None or terrain is None or build.job.cancelled:
        return
    job, types = build.job, [table["type"] for table in build.order.tables]
    same_steps = types == [item.type for item in terrain.landscape.steps]
    lost = None if job.error else _missing_collection(terrain, job.value)
    error = error_of(job) if job.error else lost if lost and _is_current(terrain, build.order) else None
    if error:
        if same_steps:
            stack.show_error(terrain, error)
        raise error
    if lost or not same_steps or terrain.mode != "OBJECT" or sculpting.pending(terrain) is not None:
        state.of(terrain).attempted = ""
        return
    _present(terrain, job.value, build.order)


def _missing_collection(terrain: Any, result: Result) -> LandscapeError | None:
    """A frozen step knows collections only by name, so building again would not mend it."""
    names = (group.collection for group in result.world.instances if group.collection)
    if (name := next((name for name in names if not named_collections.find(name)), None)) is None:
        return None
    cause = f"the instances show a collection named '{name}', which is missing. Give a collection that name"
    if (index := last_frozen(terrain)) < 0:
        return LandscapeError(f"{cause}.")
    return StepError(index, terrain.landscape.steps[index].type, f"{cause}, or unfreeze the step.")


def _is_current(terrain: Any, order: Order) -> bool:
    """Whether the stack still asks for this layout."""
    try:
        return order_of(terrain).signature == order.signature
    except LandscapeError:  # the next look at the stack shows the error
        return False


def _present(terrain: Any, result: Result, order: Order) -> None:
    first = not len(terrain.data.vertices)
    outputs.show(terrain, result.world, _store_reported(terrain, result, order), [one.key for one in result.reports])
    terrain.data[FILE_DATES] = _file_dates(order)
    terrain.data[early_ground.VERSION] = result.versions.get(SHAPED_GROUND, "")
    state.of(terrain).replaced_ground = None
    stack.show_reports(terrain, result.reports)
    stack.show_error(terrain, None)
    for source in stack.stroke_objects(terrain):
        if source.get(strokes.ON_GROUND):
            strokes.lay_on_ground(source, terrain, result.world)
    viewport.fit(terrain, result.world, frame=first)


def _file_dates(order: Order) -> str:
    return digest([stamps(path) for step in order.steps for path in step.files()])


def _store_reported(terrain: Any, result: Result, order: Order) -> str:
    """Store what the steps have found, such as a village's plan. Gives the signature that the result now stands for.

    That starts no build, since the stack gives the same result with those values. If the stack has been edited since,
    nothing is stored, so a dragged slider leaves no trace of the values that it passed.
    """
    if any(report.stored for report in result.reports):
        with suppress(LandscapeError):  # the next look at the stack shows the error
            if _is_current(terrain, order):
                stack.store_reported(terrain, result.reports)
                return order_of(terrain).signature
    return order.signature


def run_task(task: str, **arguments: Any) -> Any:
    """Wait for one of the worker's tasks. A stack among its arguments is one of this file, and may be packed."""
    return wait_for(task, **packed_files.for_worker(arguments))


def wait_for(task: str, **arguments: Any) -> Any:
    """Run a task with its arguments as they are. A build that it displaces starts again afterwards."""
    _displace()
    job = worker().submit(task, **arguments)
    worker().wait()
    if job.error:
        raise error_of(job)
    return job.value


def evaluate_in_worker(steps: Sequence[Step], preview: int | None) -> Result:
    return wait_for("run", tables=[step.table() for step in steps], preview=preview)


def error_of(job: Job) -> LandscapeError:
    if job.step is None or job.step >= len(job.order["arguments"].get("tables", ())):
        return LandscapeError(job.error, job.notes)
    return StepError(job.step, job.order["arguments"]["tables"][job.step]["type"], job.error, job.notes)


def add_built(context: Any, name: str, steps: Sequence[Step], result: Result | None = None) -> Any:
    """Add a landscape and build it, unless its `result` is given. If that fails, nothing is added."""
    terrain = landscapes.create(context, name, steps)
    try:
        if result is None:
            build_now(terrain)
        elif lost := _missing_collection(terrain, result):
            raise lost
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
        order, scale = order_of(terrain), scaling.applied_to(terrain)
        has_changed = show_presentation(terrain, order)
        if scaling.applied_to(terrain) != scale:  # strokes that are not its children now lie elsewhere on it
            order = order_of(terrain)
        if has_changed and not fresh and _has_layout_of(terrain, order):
            stack.show_error(terrain, None)
            return
        # A change of resolution resamples what is painted on the terrain, which is itself an input.
        for _ in range(2):
            start(terrain, order, fresh=fresh)
            worker().wait()
            deliver()
            built, order = order.signature, order_of(terrain)
            if order.signature in (built, outputs.signature_of(terrain)):
                break
    except LandscapeError as error:
        stack.show_error(terrain, error)
        raise


def _has_layout_of(terrain: Any, order: Order) -> bool:
    return outputs.shows(terrain, order.signature) and terrain.data.get(FILE_DATES) == _file_dates(order)


def _displace() -> None:
    """Other work is about to take the worker, so have the running build start again afterwards."""
    if build := state.build:
        known = state.landscapes[build.uid]
        known.attempted = ""
        if not (build.job.done or build.job.cancelled or known.is_requested):
            known.request = Request.BUILD


def _kernel_cache() -> Path | None:
    """The add-on's own folder may be read-only. Outside an extension numba finds a place by itself."""
    try:
        return Path(bpy.utils.extension_path_user(_ADDON, path="kernels", create=True))
    except ValueError:
        return None
