"""The steps that keep edits of single items: Edit Instances, and each Village."""

from __future__ import annotations

from typing import Any

from ...core.common.errors import LandscapeError
from ...core.model.access import INSTANCES
from ...core.steps import STEPS
from ...core.steps.edit_instances import EditInstances
from ..editing import stack
from ..editing.frozen import last_frozen
from ..editing.properties import OWN

KEY = "edits"


def read(terrain: Any, index: int | None) -> list[dict[str, Any]]:
    if index is None:
        return []
    item = terrain.landscape.steps[index]
    binding: Any = OWN[item.type][KEY]
    return list(binding.stored(item.settings))


def check_not_frozen(terrain: Any, index: int) -> None:
    if (frozen := last_frozen(terrain)) >= index:
        raise LandscapeError(f"step {frozen + 1} is frozen, and holds this as it is. Unfreeze it first.")


def write(terrain: Any, index: int, edits: Any) -> None:
    check_not_frozen(terrain, index)
    item = terrain.landscape.steps[index]
    OWN[item.type][KEY].write(item.settings, edits, "")


def end_of_placing(terrain: Any) -> int:
    """The index after the last step that adds or removes instances, other than by edits."""
    steps = enumerate(terrain.landscape.steps, 1)
    placing = (
        number
        for number, item in steps
        if item.type in STEPS and item.type != EditInstances.type and INSTANCES in STEPS[item.type].writes
    )
    return max(placing, default=len(terrain.landscape.steps))


def for_instances(terrain: Any) -> int | None:
    """The index of the step that their edits go into, if any. No instance may depend on it, so it comes last."""
    steps = terrain.landscape.steps
    live = (index for index, item in enumerate(steps) if item.type == EditInstances.type and not item.mute)
    index = max(live, default=-1)
    later = (item for item in steps[index + 1 :] if not item.mute and item.type in STEPS)
    is_last = index > last_frozen(terrain) and not any(INSTANCES in STEPS[item.type].writes for item in later)
    return index if is_last and not steps[index].mask else None


def add_for_instances(terrain: Any) -> int:
    steps = terrain.landscape.steps
    index = max([end_of_placing(terrain), *(n for n, item in enumerate(steps, 1) if item.type == EditInstances.type)])
    index = max(index, last_frozen(terrain) + 1)
    stack.insert(terrain, EditInstances(), index)
    return index
