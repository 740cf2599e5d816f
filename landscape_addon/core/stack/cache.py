"""Keeping the results of steps within a memory budget."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..common.digest import arrays_in
from ..model.access import Item, Part
from ..model.memo import Kept
from ..model.world import World

if TYPE_CHECKING:
    from .evaluate import Report


@dataclass(frozen=True, eq=False)
class Output:
    """What one step made of what it read. It holds in any stack that gives the step the same to read."""

    key: str
    """A hash of the step's settings, the dates of its files and the versions of what it read."""
    world: World
    changed: frozenset[Item]
    report: Report


@dataclass(frozen=True, eq=False)
class Stage:
    """The evaluation of a stack, after one of its steps."""

    world: World = field(default_factory=World)
    versions: Mapping[Item, str] = field(default_factory=dict)
    """For each part and map, a hash that changes whenever it may have."""
    makers: Mapping[Part, int] = field(default_factory=dict)
    """For each part, the position of the step that first wrote it, among those that are not muted."""
    reports: tuple[Report, ...] = ()
    output: Output | None = None


@dataclass(frozen=True, eq=False)
class LastRun:
    """What a step keeps from one run for the next."""

    kept: Kept = field(default_factory=dict)
    read: str = ""
    """A hash of the versions in `given`."""
    given: World | None = None
    """Handed to the step again while those stay, since `Memo` knows a world by its identity."""


class Cache:
    """The most recently used stages that fit in `budget` bytes. Arrays that they share count once."""

    def __init__(self, budget: int = 768 * 2**20) -> None:
        self.budget = budget
        self._stages: OrderedDict[str, Stage] = OrderedDict()
        self._sizes: dict[str, dict[int, int]] = {}
        """For each stage, the bytes of each array by its id."""
        self.last_runs: dict[tuple[int, str], LastRun] = {}
        """By place and type, for each step of the latest stack. Not in the budget."""

    def stage(self, key: str) -> Stage | None:
        """By the hash of all the steps that led to it."""
        if key in self._stages:
            self._stages.move_to_end(key)
        return self._stages.get(key)

    def output(self, key: str) -> Output | None:
        outputs = (stage.output for stage in reversed(self._stages.values()))
        return next((output for output in outputs if output and output.key == key), None)

    def put(self, key: str, stage: Stage) -> None:
        if not self.budget:
            return
        self._stages[key] = stage
        arrays = arrays_in([stage.world, stage.output and stage.output.world])
        self._sizes[key] = {id(array): array.nbytes for array in arrays if all(array.strides)}
        while self._stages and (self.size > self.budget or len(self._stages) > _MOST_STAGES):
            del self._sizes[self._stages.popitem(last=False)[0]]

    def clear(self) -> None:
        self._stages.clear()
        self._sizes.clear()
        self.last_runs.clear()

    @property
    def size(self) -> int:
        distinct: dict[int, int] = {}
        for sizes in self._sizes.values():
            distinct |= sizes
        return sum(distinct.values())


_MOST_STAGES = 256
"""Stages that only share arrays cost no bytes, but each makes counting them slower."""
