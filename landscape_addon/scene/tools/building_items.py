"""The buildings of Village steps as items, and as objects of their own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...core.common.types import Array
from ...core.model.world import Model
from ...core.scatter.edits import SAME_PLACE
from ...core.steps.village import Village
from ...core.village.presets import LANDMARKS
from ..common import attributes, objects
from ..output import building_facts, outputs
from .items import Candidates, Item, item_matrix

Facts = Mapping[str, Any]
_IDS = "village", "building"
"""The attributes that say whose each vertex of a surface is."""
_TALLEST = {False: 30.0, True: 80.0}
"""Metres that no house reaches, and no landmark."""
_EAVES = 4.0
"""Metres by which roofs, porches and towers may reach beyond the footprint."""


def steps(terrain: Any) -> list[int]:
    """The index of each village's step."""
    return [index for index, item in enumerate(terrain.landscape.steps) if item.type == Village.type and not item.mute]


def standing(terrain: Any) -> list[Facts]:
    """All but those that were made real."""
    count = len(steps(terrain))
    return [one for one in building_facts.of(terrain.data) or () if not one["real"] and one["village"] <= count]


def candidates(terrain: Any, *, visible: bool) -> Iterator[Candidates]:
    """Those with the add-on's own meshes. For the rest, see `promoted`."""
    for surface in _surfaces(terrain):
        if (not visible or surface.child.visible_get()) and (facts := surface.among(standing(terrain))):
            feet = np.array([[*one["center"], one["height"]] for one in facts])
            radii = np.array([np.hypot(one["width"], one["depth"]) / 2 + _EAVES for one in facts])
            heights = np.array([_TALLEST[one["type"] in LANDMARKS] for one in facts])
            yield Candidates(feet, radii, heights, partial(_built_item, steps(terrain), surface, facts))


def promoted(terrain: Any, group: Candidates) -> Candidates:
    """With buildings in place of the instances that stand for them."""
    facts, indices = [one for one in standing(terrain) if one["collection"]], steps(terrain)

    def item(row: int) -> Item:
        found = group.item(row)
        for one in facts:
            if np.hypot(*(found.foot[:2] - one["center"])) <= SAME_PLACE:
                matrix = item_matrix(found.foot, found.values["rotation"], found.values["scale"])
                return _item(indices, one, found.shape @ matrix[:3, :3].T + matrix[:3, 3])
        return found

    return replace(group, item=item) if facts else group


def as_objects(terrain: Any, chosen: Sequence[Facts]) -> list[tuple[Facts, Any]]:
    """An object in no collection for each that has a mesh, where it stands. Its front is -Y, as a cabin's is."""
    made = []
    for surface in _surfaces(terrain):
        for one in surface.among(chosen):
            matrix = item_matrix(np.array([*one["center"], one["height"]]), np.degrees(one["facing"]) + 90, 1)
            model, found = surface.model_of(one), objects.new_mesh(one["type"].title())
            turned = {**model.attributes, "place": model.attributes["place"] @ matrix[:3, :3]}
            vertices = (model.vertices - matrix[:3, 3]) @ matrix[:3, :3]
            attributes.fill_mesh(found.data, replace(model, vertices=vertices, attributes=turned))
            for slot in surface.child.material_slots:
                found.data.materials.append(slot.material)
            found.matrix_world = (np.array(terrain.matrix_world) @ matrix).T.tolist()
            made.append((one, found))
    return made


class _Surface:
    """A child whose mesh holds buildings."""

    def __init__(self, child: Any) -> None:
        self.child = child
        self._villages, self._ids = (self._read(name).round().astype(int) for name in _IDS)

    def among(self, facts: Sequence[Facts]) -> list[Facts]:
        """Those whose faces it has."""
        own = {village: set(self._ids[self._villages == village].tolist()) for village in {f["village"] for f in facts}}
        return [one for one in facts if one["id"] in own[one["village"]]]

    def triangles_of(self, facts: Facts) -> Array:
        faces = self._faces_of(facts)
        fan = np.concatenate([faces[:, [0, corner, corner + 1]] for corner in range(1, faces.shape[1] - 1)])
        return self._positions[fan].astype(float)

    def model_of(self, facts: Facts) -> Model:
        faces = self._faces_of(facts)
        rows, corners = np.unique(faces, return_inverse=True)
        names = [found.name for found in self.child.data.attributes if found.domain == "POINT"]
        values = {name: self._read(name)[rows] for name in names if name[0] != "." and name not in (*_IDS, "position")}
        return Model(self._positions[rows], corners.reshape(faces.shape), "", values, smooth=False)

    def _faces_of(self, facts: Facts) -> Array:
        own = (self._villages == facts["village"]) & (self._ids == facts["id"])
        return self._faces[own[self._faces[:, 0]]]

    @cached_property
    def _faces(self) -> Array:
        return self._read(".corner_vert").reshape(len(self.child.data.polygons), -1)

    @cached_property
    def _positions(self) -> Array:
        return self._read("position")

    def _read(self, name: str) -> Array:
        return attributes.read(self.child.data.attributes[name])


def _surfaces(terrain: Any) -> list[_Surface]:
    """Without any whose faces the user has edited, which then differ in their number of corners."""
    meshes = ((child, child.data) for child in outputs.of(terrain).values())
    return [
        _Surface(child)
        for child, mesh in meshes
        if all(name in mesh.attributes for name in _IDS) and mesh.polygons and not len(mesh.loops) % len(mesh.polygons)
    ]


def _built_item(indices: Sequence[int], surface: _Surface, facts: Sequence[Facts], row: int) -> Item:
    return _item(indices, facts[row], surface.triangles_of(facts[row]))


def _item(indices: Sequence[int], facts: Facts, triangles: Array) -> Item:
    values = {
        "position": np.round(facts["center"], 3).tolist(),
        "rotation": round(float(np.degrees(facts["facing"])) % 360, 2),
        "kind": facts["type"],
        **{key: facts[key] for key in ("scale", "storeys", "style", "collection")},
    }
    inwards = np.linalg.inv(
        item_matrix(np.array([*facts["center"], facts["height"]]), values["rotation"], facts["scale"])
    )
    scale: Any = Village.settings()["edits"][0].columns["scale"]  # type: ignore[attr-defined]
    return Item(
        f"{facts['type'].title()} {facts['id']}",
        {"id": facts["id"]},
        values,
        facts["height"],
        triangles @ inwards[:3, :3].T + inwards[:3, 3],
        village=indices[facts["village"] - 1],
        scale_range=(scale.low, scale.high),
    )
