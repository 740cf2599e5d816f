"""Freezing a step, and letting it run again."""

from __future__ import annotations

from typing import Any

from ...core.common.errors import LandscapeError
from ...core.stack.frozen import frozen_bytes
from ..editing import stack
from ..editing.frozen import is_frozen, last_frozen
from ..editing.properties import COMMON
from ..updating import builder
from . import sculpting


def freeze(terrain: Any, index: int) -> None:
    """Waits for a build at the final resolution. If that fails, nothing is stored."""
    steps = terrain.landscape.steps
    if steps[index].mute:
        raise LandscapeError("a muted step has no result to freeze")
    if (frozen := last_frozen(terrain)) >= index:
        raise LandscapeError(f"step {frozen + 1} is frozen already, and holds this step's result")
    if terrain.mode != "OBJECT" or sculpting.pending(terrain) is not None:
        raise LandscapeError("a step can be frozen only in Object Mode, once the sculpting has been built")
    tables = [stack.read_step(terrain, at).table() for at in range(index + 1)]
    result = builder.run_task("run", tables=tables, preview=None)
    COMMON["frozen"].write(steps[index], frozen_bytes(result.world), "")


def unfreeze(terrain: Any, index: int) -> None:
    """Of the last frozen step at or below this one."""
    steps = terrain.landscape.steps
    holding = [item for item in steps[index:] if is_frozen(item)] or [steps[index]]
    if not holding[-1].frozen_hash:
        raise LandscapeError("neither this step nor one below it is frozen")
    COMMON["frozen"].write(holding[-1], "", "")
