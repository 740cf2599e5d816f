"""The painting tools on a village's buildings, which are parts of one mesh and not instances."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import bpy
import numpy as np

from ...core.arrangement.layout import Kind
from ...core.common.digest import digest
from ...core.common.types import Array, Points
from ...core.scatter.edits import SAME_PLACE, with_variant
from ...core.scatter.species import SPECIES
from ..common import attributes
from ..input.palette import KIND_TAG
from ..output import building_facts
from . import building_items, edit_steps, item_edits, real_objects
from .building_items import Facts

_BUILDING = "landscape_building"
"""On a real object: its village's number, and its id there."""
_MAX_MODELS = 8
"""Of each kind of building, so many are kept as a colour's models."""


def inside(terrain: Any, outline: Points) -> list[Facts]:
    """Those whose centre is in an outline, by the even-odd rule."""
    (x, y), (next_x, next_y), found = outline[:, :2].T, np.roll(outline[:, :2], -1, axis=0).T, []
    for one in building_items.standing(terrain):
        east, north = one["center"]
        spans = (y > north) != (next_y > north)
        crossings = x[spans] + (north - y[spans]) / (next_y - y)[spans] * (next_x - x)[spans]
        found += [one] if np.count_nonzero(crossings > east) % 2 else []
    return found


def under_dabs(buildings: Sequence[Facts], dabs: Array, softness: float) -> list[Facts]:
    """Those whose centre an eraser covers by at least a half. Dabs are rows of x, y, radius and strength."""
    centres, dabs = np.reshape([one["center"] for one in buildings], (-1, 1, 2)), dabs[dabs[:, 3] >= 0.5]
    covered = (np.linalg.norm(centres - dabs[:, :2], axis=2) <= dabs[:, 2] * (1 - softness / 2)).any(axis=1)
    return [buildings[row] for row in np.flatnonzero(covered)]


def check_not_frozen(terrain: Any, buildings: Sequence[Facts]) -> None:
    for village in {one["village"] for one in buildings}:
        edit_steps.check_not_frozen(terrain, building_items.steps(terrain)[village - 1])


def delete(terrain: Any, buildings: Sequence[Facts]) -> None:
    item_edits.change_buildings(terrain, [(one, {"deleted": True}) for one in buildings])


def make_real(terrain: Any, buildings: Sequence[Facts]) -> list[Any]:
    """An object for each. The village keeps their platforms, parcels and lanes."""
    made = building_items.as_objects(terrain, buildings)
    for one, found in made:
        found[_BUILDING] = one["village"], one["id"]
    real_objects.adopt(terrain, [found for _, found in made])
    item_edits.change_buildings(terrain, [(one, {"real": True}) for one, _ in made])
    return [found for _, found in made]


def take_back(terrain: Any, objects: Sequence[Any]) -> list[Any]:
    """Give the village back its buildings among these, where they stand now. Gives those, to be removed."""
    real = {(one["village"], one["id"]): one for one in building_facts.of(terrain.data) or () if one["real"]}
    changes, taken = [], []
    for found in sorted(objects, key=lambda found: found.session_uid):  # an original before its copies
        if real_objects.is_from(found, terrain) and (one := real.pop(tuple(found.get(_BUILDING, ())), None)):
            place, turn, _ = real_objects.in_terrain(found, terrain).decompose()
            values: dict[str, Any] = {"real": False}
            if np.hypot(*np.subtract(place[:2], one["center"])) > SAME_PLACE:
                values["position"] = [round(place.x, 3), round(place.y, 3)]
            if abs(np.sin((turn.to_euler().z - np.pi / 2 - one["facing"]) / 2)) > 1e-4:
                values["rotation"] = round(float(np.degrees(turn.to_euler().z) - 90) % 360, 2)
            changes.append((one, values))
            taken.append(found)
    item_edits.change_buildings(terrain, changes)
    return taken


def as_layout(terrain: Any, buildings: Sequence[Facts]) -> dict[str, Any]:
    """The `kinds` and `rows` of a layout. Each kind of building gets a collection with copies of a few."""
    kinds, rows = list[dict[str, Any]](), []
    for name in sorted({one["type"] for one in buildings if not one["collection"]}):
        alike = [one for one in buildings if one["type"] == name and not one["collection"]]
        if models := [found for _, found in building_items.as_objects(terrain, alike[:_MAX_MODELS])]:
            radius = float(np.median([np.hypot(one["width"], one["depth"]) / 2 for one in alike]))
            home = _collection_of(name, models)
            for number, one in enumerate(alike):
                turn = (one["facing"] + np.pi / 2) % (2 * np.pi)
                rows.append([*one["center"], turn, with_variant(1.0, number * 1009), len(kinds)])
            kinds.append(asdict(Kind(name, "cabin", home, radius, SPECIES["cabin"].max_slope)))
    return {"kinds": kinds, "rows": np.reshape(rows, (-1, 5))}


def _collection_of(name: str, models: Sequence[Any]) -> str:
    """The name of a collection in no scene that holds these, or the same from an earlier time."""
    content = digest([attributes.read(found.data.attributes["position"]) for found in models])
    home = next((found for found in bpy.data.collections if found.get(_BUILDING) == content and found.objects), None)
    if home is not None:
        bpy.data.batch_remove([*models, *(found.data for found in models)])
        return str(home[KIND_TAG])
    home = bpy.data.collections.new(f"Village {name.title()}")
    home[KIND_TAG], home[_BUILDING], home.use_fake_user = home.name, content, True
    for found in models:
        found.matrix_world = np.eye(4).tolist()
        home.objects.link(found)
    return str(home.name)
