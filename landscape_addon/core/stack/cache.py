"""Keeping the results of steps within a memory budget."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from ..common.digest import arrays_in
from ..model.access import Item, Part
from ..model.memo import Kept
from ..model.world import World

if TYPE_CHECKING:
    from .evaluate import Report

_MAX_STAGES = 256
"""Stages that only share arrays cost no bytes, but each makes counting them slower."""


@dataclass(frozen=True, eq=False)
class Output:
    """What one step made of what it read. It holds in any stack that gives the step the same to read."""

    key: str
    """A hash of the step's settings, the dates of its files and the versions of what it read."""
    world: World
    changed: frozenset[Item]
    report: Report
    first_key: str = ""
    """If the step reported values for storing, `key` is that of the step with those, and this the one without."""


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
        self._known: WeakKeyDictionary[object, dict[int, int]] = WeakKeyDictionary()
        self.last_runs: dict[tuple[int, str], LastRun] = {}
        """By place and type, for each step of the latest stack. Not in the budget."""

    def stage(self, key: str) -> Stage | None:
        """By the hash of all the steps that led to it."""
        if key in self._stages:
            self._stages.move_to_end(key)
        return self._stages.get(key)

    def output(self, key: str) -> Output | None:
        outputs = (stage.output for stage in reversed(self._stages.values()))
        return next((output for output in outputs if output and key in (output.key, output.first_key)), None)

    def put(self, key: str, stage: Stage) -> None:
        if not self.budget:
            return
        self._stages[key] = stage
        self._sizes[key] = self._measured(stage.world) | self._measured(stage.output.world if stage.output else World())
        while self._stages and (self.size > self.budget or len(self._stages) > _MAX_STAGES):
            del self._sizes[self._stages.popitem(last=False)[0]]

    def _measured(self, world: World) -> dict[int, int]:
        """Most features and models are handed on from step to step, and are searched for arrays only once."""
        models = (one for variants in world.models.values() for one in variants)
        things = [*world.features, *world.instances, *world.surfaces.values(), *models]
        sizes = _sizes_in(replace(world, features=(), instances=(), surfaces={}, models={}))
        for thing in things:
            if thing not in self._known:
                self._known[thing] = _sizes_in(thing)
            sizes |= self._known[thing]
        return sizes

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


def _sizes_in(value: object) -> dict[int, int]:
    """Level ground is one number for all its cells, and takes no memory."""
    return {id(array): array.nbytes for array in arrays_in(value) if all(array.strides)}
