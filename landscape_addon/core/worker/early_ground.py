"""Sending the ground ahead, while a build goes on with water, villages and plants."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ..common.errors import LandscapeError
from ..model.access import HEIGHTS, LOOK, STRUCTURES, WATER
from ..model.step import Context, Step
from ..model.world import World
from ..presentation.display import for_display
from ..processes.server import Reporter
from ..stack.cache import Cache, Stage
from ..stack.evaluate import keys_of, run_step, unmuted


class GroundWatch:
    """Watches a build's progress for the end of the last step that shapes the ground."""

    def __init__(self, steps: Sequence[Step], preview: int | None, cache: Cache) -> None:
        self._cache, self._live, self._sent = cache, unmuted(steps), False
        shaping = [position for position, (_, step) in enumerate(self._live) if _shapes_ground(step)]
        count = max(shaping, default=0) + 1
        self._last_index = self._live[count - 1][0]
        self._key = keys_of([step for _, step in self._live[:count]], preview)[-1]

    @property
    def version(self) -> str:
        """A hash of that ground; empty if it is not in the cache."""
        return self._stage().versions.get(HEIGHTS, "")

    def send_if_ready(self, index: int, reporter: Reporter, shown: str) -> None:
        """`shown` is the version in the scene. With none, a whole world is sent, and else only heights."""
        if index > self._last_index and not self._sent:
            self._sent = True
            if self.version not in ("", shown):
                world = self._stage().world
                interim: dict[str, Any] = {"terrain": world.terrain} if shown else {"world": self._dressed(world)}
                reporter.send_interim({**interim, "version": self.version})

    def _stage(self) -> Stage:
        return self._cache.stage(self._key) or Stage()

    def _dressed(self, world: World) -> World:
        """In the colours and with the view that it will have in the end."""
        for index, step in self._live:
            if index > self._last_index and step.access().writes == {LOOK}:
                with suppress(LandscapeError):  # the build will report it
                    world = run_step(index, step, world, Context())
        return for_display(world)


def _shapes_ground(step: Step) -> bool:
    writes = step.access().writes
    return HEIGHTS in writes and not writes & {WATER, STRUCTURES}
