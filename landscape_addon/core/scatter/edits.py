"""Edits of single instances: finding the one that each means, and what becomes of it. Needs numpy alone.

An instance has no lasting number, since the steps above may add or drop others. It is known by where it was placed.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ..common.types import Array, Points
from ..model.world import VARIANTS, Instances, World
from .species import SPECIES

Edit: TypeAlias = Mapping[str, Any]
Row: TypeAlias = tuple[int, int]
"""The index of a group, and of an instance in it."""

SAME_PLACE = 0.02
"""Metres. Covers the rounding of a stored place. What stands this near is the one meant, whatever its kind is now."""
MAX_DRIFT = 2.0
"""Metres. One of the same kind is also taken if it has moved by less than this, and than its own footprint."""


@dataclass(frozen=True)
class Outcome:
    """Of one edit."""

    source: Row | None = None
    """The instance that it takes away."""
    result: Instances | None = None
    """The one instance that it puts there."""
    is_orphan: bool = False
    """Whether the instance that it means is no longer there."""
    refusal: str = ""
    """Why it does nothing."""


def outcomes(world: World, edits: Sequence[Edit]) -> list[Outcome]:
    return [_outcome(world, edit, row) for edit, row in zip(edits, _sources(world.instances, edits), strict=True)]


def edited(groups: Sequence[Instances], results: Sequence[Outcome]) -> list[tuple[Instances, Array, list[int]]]:
    """Each group after the edits, with the rows that it keeps and the indices of the edits whose results follow them.

    A result joins a group of its kind and model, so that it is shown by the same object. Other groups are not copied.
    """
    groups = list(groups)
    joining: list[list[int]] = [[] for _ in groups]
    kept = [np.ones(len(group), bool) for group in groups]
    for index, outcome in enumerate(results):
        if outcome.source:
            kept[outcome.source[0]][outcome.source[1]] = False
        if (one := outcome.result) is not None:
            order = [*(outcome.source or ())[:1], *range(len(groups))]
            home = next((number for number in order if _is_alike(groups[number], one)), len(groups))
            if home == len(groups):
                groups.append(one.where(np.zeros(1, bool)))
                joining.append([])
                kept.append(np.ones(0, bool))
            joining[home].append(index)
    after = []
    for group, keep, indices in zip(groups, kept, joining, strict=True):
        added = [one for index in indices if (one := results[index].result) is not None]
        after.append((_extended(group if keep.all() else group.where(keep), added), keep, indices))
    return after


def with_variant(scale: float, variant: int) -> float:
    """The nearest scale that shows this variant, which differs by 0.4% at most. See `Instances.variants`."""
    bits = int(np.float32(scale).view(np.uint32))
    bits += (variant - bits + VARIANTS // 2) % VARIANTS - VARIANTS // 2
    return float(np.uint32(bits).view(np.float32))


def _sources(groups: Sequence[Instances], edits: Sequence[Edit]) -> list[Row | None]:
    """The instance that each edit means. The nearest pairs are matched first, and no instance twice."""
    meant = [(index, edit) for index, edit in enumerate(edits) if "at" in edit]
    places = np.array([edit["at"] for _, edit in meant]).reshape(-1, 2)
    pairs = []
    for number, group in enumerate(groups if meant else ()):
        rows = _near(group.positions, places)
        reach = np.clip(group.footprint * group.scales[rows], SAME_PLACE, MAX_DRIFT)
        for (index, edit), place in zip(meant, places, strict=True) if len(rows) else ():
            gaps, is_alike = np.hypot(*(group.positions[rows, :2] - place).T), edit.get("kind") in (None, group.kind)
            for at in np.flatnonzero(gaps <= (reach if is_alike else SAME_PLACE)):
                pairs.append((gaps[at] + SAME_PLACE * (not is_alike), index, (number, int(rows[at]))))
    found: list[Row | None] = [None] * len(edits)
    taken = set()
    for _, index, row in sorted(pairs):
        if found[index] is None and row not in taken:
            found[index] = row
            taken.add(row)
    return found


def _near(positions: Points, places: Points) -> Array:
    """A few rows that include all within `MAX_DRIFT` of any place."""
    rows = np.arange(len(positions))
    for axis in 0, 1:
        values, marks = positions[rows, axis], np.append(np.sort(places[:, axis]), np.inf)
        rows = rows[marks[np.searchsorted(marks, values - MAX_DRIFT)] <= values + MAX_DRIFT]
    return rows


def _outcome(world: World, edit: Edit, source: Row | None) -> Outcome:
    is_orphan = source is None and "at" in edit
    if edit.get("deleted"):
        return Outcome(source, is_orphan=is_orphan)
    old = world.instances[source[0]].where(np.array([source[1]])) if source else None
    one = _modelled(world, edit, old)
    if one is None:
        return Outcome(refusal=f"there is no {edit.get('kind', 'instance')} here")
    place = np.array([edit.get("position", edit.get("at") if old is None else old.positions[0, :2])], float)
    turn = np.radians(edit["rotation"] % 360) if "rotation" in edit else 0.0 if old is None else old.rotations[0]
    scale = edit.get("scale", 1.0 if old is None else old.scales[0])
    scale = with_variant(scale, edit.get("variant", 0 if old is None else int(old.variants[0])))
    stays = old is not None and np.hypot(*(place[0] - old.positions[0, :2])) <= SAME_PLACE
    if not (stays and old and _model_of(one) == _model_of(old)) and (refusal := _obstacle(world, place, one)):
        return Outcome(refusal=refusal)
    position = np.column_stack([place, world.height_at(place)])
    one = replace(one, positions=position, rotations=np.array([turn]), scales=np.array([scale]))
    return Outcome(source, one, is_orphan)


def _modelled(world: World, edit: Edit, old: Instances | None) -> Instances | None:
    """A group with the kind and the model that the edit asks for; None if there is nothing to go by."""
    kind = edit.get("kind")
    if old is None or kind not in (None, old.kind):
        alike = [group.where(np.array([0])) for group in world.instances if group.kind == kind and len(group)]
        old = alike[0] if alike else old
    species, collection = edit.get("species"), edit.get("collection", "")
    if old is not None and not species and not collection:
        return old
    species = species or (kind if kind in SPECIES else "rock" if collection else None)
    if species is None:
        return None
    nowhere = np.zeros((1, 3)), np.zeros(1), np.ones(1)
    new = Instances(collection or species, *nowhere, species, collection, SPECIES[species].footprint)
    # It takes its season and wind from the one that it replaces, or else from the largest group.
    like = max(world.instances, key=len, default=new) if old is None else old
    sways = bool(collection) or species not in ("rock", "cabin")
    fixed = {*like.fixed, *(() if sways else ("wind",))}
    return replace(new, season=like.season, wind=like.wind * sways, origin=like.origin, fixed=tuple(sorted(fixed)))


def _obstacle(world: World, place: Points, one: Instances) -> str:
    """Why it cannot stand there. Rocks and the user's own models may stand in water."""
    if not world.terrain.contains(place)[0]:
        return "it would stand off the terrain"
    if not one.collection and "rock" not in one.species.split(" ") and not world.is_dry(place)[0]:
        return "it would stand in water"
    if any(_encloses(found.points, place[0]) for found in world.features if found.kind == "building"):
        return "it would stand in a building"
    return ""


def _encloses(ring: Points, place: Array) -> bool:
    """For a closed, convex outline."""
    x, y = (ring[:, :2] - place).T
    sides = x[:-1] * y[1:] - y[:-1] * x[1:]
    return bool((sides > 0).all() or (sides < 0).all())


def _model_of(group: Instances) -> tuple[str, str, str]:
    return group.kind, group.species, group.collection


def _is_alike(group: Instances, other: Instances) -> bool:
    """Whether they have one model, and follow the same settings."""
    return (*_model_of(group), group.origin, group.fixed) == (*_model_of(other), other.origin, other.fixed)


def _extended(group: Instances, added: Sequence[Instances]) -> Instances:
    if not added:
        return group
    parts, keys = [group, *added], ("positions", "rotations", "scales")
    arrays: dict[str, Any] = {
        key: np.concatenate([getattr(part, key) for part in parts], dtype=getattr(group, key).dtype) for key in keys
    }
    if group.tints is not None:
        plain = np.ones((1, 3), group.tints.dtype)
        arrays["tints"] = np.concatenate([plain if part.tints is None else part.tints for part in parts])
    return replace(group, **arrays)
