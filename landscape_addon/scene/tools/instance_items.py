"""The instances in the scene as items."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.common.types import Array
from ...core.model.world import Instances
from ...core.scatter.edits import MAX_DRIFT, SAME_PLACE
from ..output import outputs, shown_instances
from . import edit_steps
from .items import Candidates, Item

_PLACING = "position", "rotation", "scale", "variant"


def candidates(terrain: Any, *, visible: bool) -> Iterator[Candidates]:
    """With `visible`, only those that the viewport shows."""
    edits = edit_steps.read(terrain, edit_steps.for_instances(terrain))
    for role, child in outputs.of(terrain).items():
        kind = outputs.kind_in(role)
        if kind is None or not len(child.data.vertices) or (visible and not child.visible_get()):
            continue
        shapes = shown_instances.shapes_of(child)
        corners = np.concatenate([np.empty((0, 3, 3)), *shapes]).reshape(-1, 3)
        if not len(corners):
            continue
        group = shown_instances.points_of(child, kind)
        group = group.where(shown_instances.in_viewport(child, group)) if visible else group
        radius, height = np.hypot(*corners[:, :2].T).max(), max(corners[:, 2].max(), 0)
        item = partial(_item, group, shapes, edits)
        yield Candidates(group.positions, radius * group.scales, height * group.scales, item)


def place_of(item: Item, edits: Sequence[Mapping[str, Any]]) -> Array:
    """Where an item is after these edits."""
    own = next((edit for edit in edits if is_about(edit, item)), {})
    return np.array(own.get("position") or item.address.get("at") or item.values["position"])


def is_about(edit: Mapping[str, Any], item: Item) -> bool:
    return all(edit.get(key) == value for key, value in item.address.items())


def changed(item: Item, edit: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The item's edit with these changes. It holds all of the placing, so that the item outlasts its original."""
    table = {**item.address, **edit, **{key: item.values[key] for key in _PLACING}, **changes}
    if changes.get("species"):
        table["collection"] = ""
    return {key: value for key, value in table.items() if value != ""}


def _item(group: Instances, shapes: Sequence[Array], edits: Sequence[Mapping[str, Any]], row: int) -> Item:
    place, variant = group.positions[row, :2], int(group.where(np.array([row])).variants[0])
    values = {
        "position": place.round(3).tolist(),
        "rotation": round(float(np.degrees(group.rotations[row])) % 360, 2),
        "scale": float(f"{group.scales[row]:.4g}"),
        "variant": variant,
        "species": "",
        "collection": "",
    }
    address = {"kind": group.kind, "at": values["position"]}
    if edit := next((edit for edit in edits if _made(edit, group.kind, place)), None):
        address = {key: edit.get(key) for key in (("kind", "at") if "at" in edit else ("at", "position"))}
        values |= {key: edit[key] for key in values if key in edit}
    shape, label = shapes[variant % len(shapes)], group.kind[:1].upper() + group.kind[1:]
    return Item(label, address, values, group.positions[row, 2], shape, models=len(shapes))


def _made(edit: Mapping[str, Any], kind: str, place: Array) -> bool:
    """Whether the instance at a place is an edit's result. One written by hand may give the place only roughly."""
    if edit.get("deleted"):
        return False
    is_rough = "position" not in edit and kind == (edit.get("collection") or edit.get("species") or edit.get("kind"))
    return bool(np.hypot(*(place - edit.get("position", edit.get("at")))) <= (MAX_DRIFT if is_rough else SAME_PLACE))
