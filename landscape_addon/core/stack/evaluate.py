"""Running a stack of steps, with each step's result cached under a hash of all that led to it."""

from __future__ import annotations

import time
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..common.digest import arrays_in, digest
from ..common.errors import LandscapeError, StepError
from ..formats.names import stamps
from ..model.memo import Kept, Memo
from ..model.step import Context, Note, Step
from ..model.world import World

Progress = Callable[[int, float], None]
"""Told the index of the running step and the share of it that is done. It may raise `Cancelled`."""


@dataclass(frozen=True)
class Report:
    """How one step went. A cached step keeps the time that it took when it ran."""

    type: str
    seconds: float = 0.0
    notes: tuple[Note, ...] = ()
    chosen: Mapping[str, float] = field(default_factory=dict)
    """The values that the step took for settings left automatic."""
    cached: bool = False


@dataclass(frozen=True)
class Result:
    world: World
    reports: tuple[Report, ...]
    """One for each step, muted ones included."""


class Cache:
    """The most recently used results that fit in `budget` bytes. Arrays that results share count once."""

    def __init__(self, budget: int = 768 * 2**20) -> None:
        self.budget = budget
        self._entries: OrderedDict[str, Result] = OrderedDict()
        self._sizes: dict[str, dict[int, int]] = {}
        """For each entry, the bytes of each array by its id."""
        self.parts: dict[tuple[int, str], Kept] = {}
        """By place and type, what each step of the latest stack has kept of its last run. Not in the budget."""

    def get(self, key: str) -> Result | None:
        if key in self._entries:
            self._entries.move_to_end(key)
        return self._entries.get(key)

    def put(self, key: str, result: Result) -> None:
        self._entries[key] = result
        self._sizes[key] = {id(array): array.nbytes for array in arrays_in(result.world)}
        while self._entries and self.size > self.budget:
            del self._sizes[self._entries.popitem(last=False)[0]]

    def clear(self) -> None:
        self._entries.clear()
        self._sizes.clear()
        self.parts.clear()

    @property
    def size(self) -> int:
        distinct: dict[int, int] = {}
        for sizes in self._sizes.values():
            distinct |= sizes
        return sum(distinct.values())


def evaluate(
    steps: Sequence[Step],
    *,
    preview: int | None = None,
    cache: Cache | None = None,
    progress: Progress = lambda index, fraction: None,
) -> Result:
    """Run the steps that are not muted, starting after the last one whose result is cached."""
    live, cache = unmuted(steps), cache or Cache(0)
    keys = keys_of([step for _, step in live], preview)
    result = next((found for key in reversed(keys) if (found := cache.get(key))), Result(World(), ()))
    reused = len(result.reports)
    cache.parts = {(index, step.type): cache.parts.get((index, step.type), {}) for index, step in live}
    for (index, step), key in zip(live[reused:], keys[reused:], strict=True):
        memo = Memo(cache.parts[index, step.type] if cache.budget else None)
        context = Context(preview, partial(progress, index), memo=memo)
        context.progress(0.0)
        started = time.perf_counter()
        world = run_step(index, step, result.world, context)
        report = Report(step.type, time.perf_counter() - started, tuple(context.notes), context.chosen)
        result = Result(world, (*result.reports, report))
        cache.put(key, result)
        cache.parts[index, step.type] = memo.kept
    reports = [Report(step.type) for step in steps]
    for position, ((index, _), report) in enumerate(zip(live, result.reports, strict=True)):
        reports[index] = replace(report, cached=position < reused)
    return Result(result.world, tuple(reports))


def unmuted(steps: Sequence[Step]) -> list[tuple[int, Step]]:
    """With their indices. There is at least one."""
    live = [(index, step) for index, step in enumerate(steps) if not step.mute]
    if not live:
        raise LandscapeError("there are no steps to run. Add a Noise or Import step.")
    return live


def run_step(index: int, step: Step, world: World, context: Context) -> World:
    try:
        after = step.run(world, context)
        if after.terrain is not world.ground and not np.isfinite(after.terrain.heights).all():
            raise LandscapeError("these settings give heights that are not finite. Use less extreme values.")
    except LandscapeError as error:
        raise StepError(index, step.type, str(error)) from error
    except MemoryError as error:
        raise StepError(index, step.type, "the computer ran out of memory. Lower the resolution.") from error
    if step.group not in ("Water", "Populate"):  # which take the water into account
        _warn_of_stranded_water(world, after, context)
    return after


def _warn_of_stranded_water(before: World, after: World, context: Context) -> None:
    """Water stays where it was laid, so ground that moves at its shore leaves it floating or buried."""
    if before.ground is None or (after.ground is before.ground and after.insets is before.insets):
        return
    cell_size = before.terrain.cell_size
    slack = 0.25 + cell_size * (0.01 if after.terrain.cell_size == cell_size else 0.25)
    for name, sheet in before.surfaces.items():
        if sheet.material == "water" and after.surfaces.get(name) is sheet:
            shore = np.flatnonzero(sheet.attributes["depth"] <= 0)
            points = sheet.vertices[shore[:: len(shore) // 20_000 + 1]]
            moved = np.abs(after.height_at(points) - before.height_at(points))
            if np.count_nonzero(moved > slack) > 2:
                context.warn(
                    f"The ground at the shore of '{name}' moves by up to {moved.max():.3g} m, and the water does not "
                    "follow. Put this step before the water, or mask it away from there."
                )


def keys_of(steps: Sequence[Step], preview: int | None) -> list[str]:
    keys = [digest(preview)]
    for step in steps:
        table = {key: value for key, value in step.table().items() if key != "name"}
        keys.append(digest(keys[-1], table, [stamps(path) for path in step.files()]))
    return keys[1:]
