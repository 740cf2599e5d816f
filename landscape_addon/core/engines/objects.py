"""A world's water, buildings and instanced models, with materials that need no shader of ours."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from ..assets.plants import in_season
from ..common.types import Array
from ..formats.scenery import Material, Part, SceneObject, part_of, plant_parts
from ..grid.filters import smoothstep
from ..model.world import Model, World
from .finishes import building_parts


@dataclass(frozen=True, eq=False)
class InstancedModel:
    """The instances that show one model."""

    name: str
    kind: str
    levels: tuple[Model, ...]
    transforms: Array
    """As `SceneObject` has them."""


class UniqueNames:
    """Turns users' text into names that are safe as files and in USD, and that differ whatever their case."""

    def __init__(self, *taken: str) -> None:
        self._taken = {name.lower() for name in taken}

    def __call__(self, text: str) -> str:
        plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
        stem = re.sub(r"\W+", "_", plain).strip("_")[:48]
        stem = stem if stem[:1].isalpha() else f"model_{stem}".strip("_")
        name = next(one for n in count(1) if (one := stem + f"_{n}" * (n > 1)).lower() not in self._taken)
        self._taken.add(name.lower())
        return name


def instanced_models(
    world: World, collections: Mapping[str, Sequence[Model]], names: UniqueNames
) -> Iterator[InstancedModel]:
    """Each instance has the model that it has in Blender."""
    for group in world.instances:
        models = collections.get(group.collection)
        if models is None:
            models = [in_season(model, group.season) for model in world.models[group.species]]
        transforms = np.column_stack([group.positions, group.rotations, group.scales]).astype(float)
        for number, model in enumerate(models):
            if (chosen := group.variants % len(models) == number).any() and len(model.faces):
                yield InstancedModel(
                    names(f"{group.kind}_{number + 1}"), group.kind, (model, *model.lighter), transforms[chosen]
                )


def surfaces(world: World, names: UniqueNames) -> list[SceneObject]:
    """Mist is left out."""
    kept = {name: model for name, model in world.surfaces.items() if len(model.faces) and model.material != "mist"}
    return [SceneObject(names(name), parts_of(model, world.look)) for name, model in kept.items()]


def parts_of(model: Model, look: Mapping[str, Any]) -> list[Part]:
    if model.material == "foliage":
        return plant_parts(model)
    if model.material == "building":
        return building_parts(model)
    if model.material == "water":
        return [_water(model)]
    values, count = model.attributes, len(model.vertices)
    if model.material == "fall":
        colors = np.column_stack([np.tile([0.7, 0.76, 0.78], (count, 1)), smoothstep(0.1, 1.1, values["thickness"])])
        return [part_of(model, Material("Fall", 0.5, two_sided=True), colors)]
    if model.material == "cobble":
        colors = np.tile(0.35 * np.array(look["rock"]) + 0.028, (count, 1))
    else:
        colors = values["tint"][:, :3] * (0.9 if model.material == "boulder" else 1)
    return [part_of(model, Material(model.material.title(), two_sided=model.material == "hedge"), colors)]


def _water(model: Model) -> Part:
    """Clear at the shore, dark where it is deep, and white where it foams."""
    depth = np.maximum(model.attributes["depth"], 0)
    foam = smoothstep(0.3, 1.0, model.attributes.get("foam", np.zeros_like(depth)))[:, None]
    bands = zip((0.02, 0.06, 0.05), (0.008, 0.055, 0.065), (0.003, 0.016, 0.038), strict=True)
    opacity = 1 - np.exp(-0.3 * depth) * (1 - 0.45 * smoothstep(0, 0.3, depth))
    colors = np.column_stack([*(np.interp(depth, (2, 9, 38), band) for band in bands), opacity])
    colors += foam * ([0.7, 0.76, 0.78, 0.95] - colors)
    faces = _in_runs(model, np.rint(np.sqrt(colors) * 40)) if model.faces.shape[1] == 4 else model.faces
    part = part_of(replace(model, faces=faces), Material("Water", 0.1), colors)
    return part.of_faces(np.arange(len(part.faces)))


def _in_runs(model: Model, shades: Array) -> Array:
    """Level quads of one shade that follow each other eastwards, joined: a sea has a million of them."""
    faces, keys = model.faces, np.column_stack([shades, model.vertices[:, 2]]).astype(np.float32)
    even = np.logical_and.reduce([(keys[faces[:, 0]] == keys[faces[:, corner]]).all(axis=1) for corner in (1, 2, 3)])
    even &= (model.vertices[faces[:, :2], 1] == model.vertices[faces[:, :1:-1], 1]).all(axis=1)
    joined = even[:-1] & even[1:] & (faces[:-1, :1:-1] == faces[1:, :2]).all(axis=1)
    return np.hstack([faces[np.append(True, ~joined), :2], faces[np.append(~joined, True), 2:]])
