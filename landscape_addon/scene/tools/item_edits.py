"""Editing one building or instance: the edit goes into its step, and is taken back if the build cannot use it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.common.errors import LandscapeError
from ...core.scatter.edits import SAME_PLACE
from ...core.steps.edit_instances import EditInstances
from ...core.steps.village import Village
from ..editing import stack
from ..input.inputs import CollectionBinding
from ..updating import builder
from . import building_items, edit_steps, instance_items, items
from .edit_steps import KEY
from .items import Candidates, Item

_BUILDINGS_ONLY, _INSTANCES_ONLY = {"kind", "storeys", "style"}, {"species", "variant"}


@dataclass(frozen=True)
class Change:
    """An edit that is in the stack, and may yet be refused. It holds no Blender data."""

    index: int
    """Of the step."""
    before: list[dict[str, Any]] | None
    """The step's edits. None if the step is new."""
    number: int
    """Of the edit, from 1. 0 if it was removed."""


def candidates(terrain: Any, *, visible: bool = False) -> Iterator[Candidates]:
    yield from building_items.candidates(terrain, visible=visible)
    for group in instance_items.candidates(terrain, visible=visible):
        yield building_items.promoted(terrain, group)


def found_again(terrain: Any, item: Item) -> Item | None:
    """The same one after a build or an undo, if it is still there."""
    if item.village is None:
        index = edit_steps.for_instances(terrain)
        edit = edit_of(terrain, item)
        if edit.get("deleted"):
            return None
        place = instance_items.place_of(item, edit_steps.read(terrain, index))
    else:
        indices = building_items.steps(terrain)
        wanted = item.village, item.address["id"]
        same = [one for one in building_items.standing(terrain) if (indices[one["village"] - 1], one["id"]) == wanted]
        if not same:
            return None
        place = np.array(same[0]["center"])
    return items.nearest(candidates(terrain), place, SAME_PLACE)


def every_edit(terrain: Any) -> Iterator[tuple[int, int, dict[str, Any]]]:
    """With its step's index and its number from 1."""
    for index, item in enumerate(terrain.landscape.steps):
        if item.type in (Village.type, EditInstances.type):
            yield from ((index, number, edit) for number, edit in enumerate(edit_steps.read(terrain, index), 1))


def title_of(edit: Mapping[str, Any]) -> str:
    if "id" in edit:
        return f"Building {edit['id']}" + ", made real" * bool(edit.get("real"))
    name = edit.get("kind", "instance")
    return "{} at {:.0f}, {:.0f}".format(name[:1].upper() + name[1:], *edit.get("position") or edit["at"])


def edit_of(terrain: Any, item: Item) -> dict[str, Any]:
    """Empty if it has none."""
    index = _step_of(terrain, item)
    edits = edit_steps.read(terrain, index)
    return next((edit for edit in edits if instance_items.is_about(edit, item)), {})


def change(terrain: Any, item: Item, changes: Mapping[str, Any] | None) -> Change:
    """Give an item new values, or with None those that it had before any edit."""
    old, index = edit_of(terrain, item), _step_of(terrain, item)
    if changes is None and not old:
        raise LandscapeError("it has not been edited")
    new = None if changes is None else _changed(terrain, item, old, changes)
    before = None if index is None else edit_steps.read(terrain, index)
    edits = [edit for edit in before or () if edit != old]
    at = before.index(old) if before and old else len(edits)
    edits[at:at] = [new] if new else []
    step = EditInstances if item.village is None else Village
    checked = step.settings()[KEY][0].checked(KEY, edits)
    index = edit_steps.add_for_instances(terrain) if index is None else index
    edit_steps.write(terrain, index, checked)
    return Change(index, before, at + 1 if new else 0)


def change_buildings(terrain: Any, changes: Sequence[tuple[building_items.Facts, Mapping[str, Any]]]) -> None:
    """Of many at once. A value of False removes its key."""
    for village, index in enumerate(building_items.steps(terrain), 1):
        if own := [(facts["id"], values) for facts, values in changes if facts["village"] == village]:
            edits = {edit["id"]: edit for edit in edit_steps.read(terrain, index)}
            for number, values in own:
                merged = {"id": number, **edits.get(number, {}), **values}
                edits[number] = {key: value for key, value in merged.items() if value is not False}
            edit_steps.write(terrain, index, [edit for edit in edits.values() if len(edit) > 1])


def revert(terrain: Any, index: int, number: int) -> None:
    """Bring back what one edit deleted, as it was then. Any other edit is removed."""
    if (index, number) not in [entry[:2] for entry in every_edit(terrain)]:
        raise LandscapeError(f"step {index + 1} has no edit {number}")
    edits = edit_steps.read(terrain, index)
    edit = edits.pop(number - 1)
    rest = {key: value for key, value in edit.items() if key != "deleted"}
    if edit.get("deleted") and rest.keys() - ({"id"} if "id" in edit else {"kind", "at"}):
        edits.insert(number - 1, rest)
    edit_steps.write(terrain, index, edits)


def refusal(terrain: Any, made: Change) -> str:
    """After a build: why the edit cannot stand, or nothing."""
    steps = terrain.landscape.steps
    for note in steps[made.index].notes:
        if note.warning and (note.key, note.number) == (KEY, made.number):
            return str(note.reason or note.text)
    return str(next((item.error for item in steps if item.error), terrain.landscape.error))


def undo_change(terrain: Any, made: Change) -> None:
    if made.before is None:
        stack.remove(terrain, made.index)
    else:
        edit_steps.write(terrain, made.index, made.before)


def change_now(terrain: Any, item: Item, changes: Mapping[str, Any] | None) -> None:
    """Return when the scene shows the change. One that is refused raises, and leaves the landscape as it was."""
    made = change(terrain, item, changes)
    try:
        builder.build_now(terrain)
        reason = refusal(terrain, made)
    except LandscapeError as error:
        reason = str(error)
    if reason:
        undo_change(terrain, made)
        builder.build_now(terrain)
        raise refused(item, reason)


def refused(item: Item, reason: str) -> LandscapeError:
    return LandscapeError(f"{item.label} stays as it was: {reason}")


def _step_of(terrain: Any, item: Item) -> int | None:
    if item.village is not None and item.village not in building_items.steps(terrain):
        raise LandscapeError("the steps have changed. Click the building again.")
    return edit_steps.for_instances(terrain) if item.village is None else item.village


def _changed(terrain: Any, item: Item, edit: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any] | None:
    for key in changes.keys() & (_BUILDINGS_ONLY if item.village is None else _INSTANCES_ONLY):
        raise LandscapeError(f"{item.label} has no '{key}'")
    if changes.get("collection"):
        CollectionBinding.check(CollectionBinding.find(changes["collection"]), terrain)
    if item.village is not None:
        return {key: value for key, value in {**item.address, **edit, **changes}.items() if value != ""}
    if changes.get("deleted"):
        return {**item.address, **edit, **changes} if item.address["at"] else None
    return {key: value for key, value in instance_items.changed(item, edit, changes).items() if value is not None}
