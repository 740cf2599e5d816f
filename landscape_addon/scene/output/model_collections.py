"""The built-in models as collections that are in no scene, shared by all landscapes.

A collection holds each variant's levels of detail in a row: those that renders use, and then two stand-ins for the
viewport.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import bpy
import numpy as np

from ...core.common.digest import digest
from ...core.model.world import Model
from ...core.trees.stand_ins import stand_ins
from .. import materials
from ..common import attributes, objects
from ..common.nodes import tagged
from . import bare_trees, leaves

STAND_INS = 2
_MODELS, _WHOLE, _BARE = "landscape_models", "landscape_whole_model", "landscape_bare"
_TRIANGLES, _SIZE = "landscape_triangles", "landscape_size"
_contents: WeakKeyDictionary[Model, dict[str, str]] = WeakKeyDictionary()
"""By their first variant and their species, the hash of models, which takes as long as a dab of the brush."""


class Levels(NamedTuple):
    triangles: tuple[int, ...]
    """For each level, of the variant that has most."""
    size: float
    """The first variant's longest side, in metres."""

    def store(self, block: Any) -> None:
        block[_TRIANGLES], block[_SIZE] = self.triangles, self.size


def levels_of(block: Any) -> Levels | None:
    """What was stored on a collection or a node group."""
    return Levels(tuple(block[_TRIANGLES]), block[_SIZE]) if _TRIANGLES in block else None


def count_triangles(model: Model) -> int:
    return len(model.faces) * (int(model.faces.shape[1]) - 2)


def children_of(collection: Any) -> list[Any]:
    """The objects and collections directly in one, in the order that Geometry Nodes take them."""

    def natural(child: Any) -> list[Any]:
        return [int(word) if word.isdecimal() else word for word in re.split(r"(\d+)", child.name.lower())]

    return sorted([*collection.children, *collection.objects], key=natural)


def built_in(species: str, variants: Sequence[Model]) -> Any:
    content, name = _content(species, variants), _name(species)
    collection = tagged(bpy.data.collections, _MODELS, content)
    if collection is None:
        collection = bpy.data.collections.new(f"Landscape {name}")
        collection[_MODELS] = content
    if not collection.objects:  # new, or emptied by a script that deleted every object
        rows = [(one, *one.lighter, *stand_ins(one)) for one in variants]
        for number, row in enumerate(rows, 1):
            for level, model in enumerate(row):
                made = objects.new_mesh(f"{name} {number} LOD{level}")
                leaves.fill(made, model)
                made.data.materials.append(materials.for_model(model))
                collection.objects.link(made)
        triangles = tuple(max(map(count_triangles, level)) for level in zip(*rows, strict=True))
        Levels(triangles, float(np.ptp(variants[0].vertices, axis=0).max())).store(collection)
        if all(one.bare for one in variants):
            _add_bare(collection, name, variants)
    return collection


def bare_of(collection: Any) -> Any:
    """The same trees in winter, in the same order; None if they keep their leaves."""
    return collection.get(_BARE)


def _add_bare(collection: Any, name: str, variants: Sequence[Model]) -> None:
    bare = collection[_BARE] = bare_of(collection) or bpy.data.collections.new(f"Landscape {name} Bare")
    keep_out_of_scenes(bare)
    rows = [list(bare_trees.levels(f"{name} Bare {n}", one.bare)) for n, one in enumerate(variants, 1) if one.bare]
    for made, _ in (level for row in rows for level in row):
        bare.objects.link(made)
    triangles = tuple(max(count for _, count in level) for level in zip(*rows, strict=True))
    Levels(triangles, collection[_SIZE]).store(bare)


def whole_mesh(species: str, variants: Sequence[Model], pick: int) -> Any:
    """One variant at full detail as a plain mesh, which any number of objects can share."""
    content = f"{_content(species, variants)} {pick}"
    mesh = tagged(bpy.data.meshes, _WHOLE, content)
    if mesh is None:
        mesh = bpy.data.meshes.new(f"{_name(species)} {pick + 1} LOD0")
        mesh[_WHOLE] = content
        attributes.fill_mesh(mesh, variants[pick])
        mesh.materials.append(materials.for_model(variants[pick]))
    return mesh


def keep_out_of_scenes(collection: Any) -> None:
    """Mark it as models of the add-on's, which go when nothing shows them any more."""
    collection[_MODELS] = ""


def is_models(block: Any) -> bool:
    return _MODELS in block


def _name(species: str) -> str:
    return species[:32].title()


def _content(species: str, variants: Sequence[Model]) -> str:
    known = _contents.setdefault(variants[0], {})
    if species not in known:
        known[species] = digest(species, variants, STAND_INS)
    return known[species]


@bpy.app.handlers.persistent
def _put_models_away(appended: Any, *_: Any) -> None:
    """Appending a landscape also puts the collections of its built-in models into the scene, all at the origin."""
    brought = {item.id for item in appended.import_items if item.id and item.id.id_type == "COLLECTION"}
    for parent in (*bpy.data.collections, *(scene.collection for scene in bpy.data.scenes)):
        for child in brought.intersection(parent.children.values()) if parent.is_editable else ():
            if _MODELS in child and child.users > 1:
                parent.children.unlink(child)


HANDLERS = {"blend_import_post": _put_models_away}
