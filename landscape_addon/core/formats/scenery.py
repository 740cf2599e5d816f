"""Meshes with plain materials, as glTF and USD both can hold them. Z is up, and colours are linear."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..common.types import Array, Points
from ..grid.vectors import unit
from ..model.world import PICTURE_GAIN, Model
from .png import png


@dataclass(frozen=True)
class Material:
    name: str
    roughness: float = 0.85
    picture: bytes = b""
    """A PNG, which multiplies the vertices' colours."""
    normal_map: bytes = b""
    """A PNG, in tangent space with green up."""
    repeats: bool = False
    two_sided: bool = False

    @property
    def is_matte(self) -> bool:
        """The usual sheen would pale dark grass and leaves."""
        return self.roughness > 0.8


@dataclass(frozen=True, eq=False)
class Part:
    """Triangles of one material."""

    material: Material
    vertices: Points
    faces: Array
    normals: Points
    colors: Array | None = None
    """A fourth column is opacity."""
    uv: Array | None = None
    """From the picture's lower left corner."""
    tangents: Points | None = None

    def of_faces(self, chosen: Array) -> Part:
        """Without the vertices that these faces do not use."""
        faces, used = self.faces[chosen], np.zeros(len(self.vertices), bool)
        used[faces] = True
        columns = {
            key: value[used]
            for key, value in vars(self).items()
            if key not in ("material", "faces") and value is not None
        }
        return replace(self, faces=(np.cumsum(used) - 1)[faces], **columns)


@dataclass(frozen=True, eq=False)
class SceneObject:
    name: str
    parts: Sequence[Part]
    transforms: Array | None = None
    """Rows of x, y, z, radians about z and scale; None for an object that stands where it is."""


def y_up(vectors: Array) -> Array:
    """In the axes of glTF and Godot: east, up and south."""
    return vectors[:, [0, 2, 1]] * [1, 1, -1]


def part_of(model: Model, material: Material, colors: Array | None = None) -> Part:
    """With its `uv`. A model that is not smooth gets a vertex for each corner, in the order of its faces."""
    vertices, faces, uv = model.vertices, model.faces, model.attributes.get("uv")
    corners, sides = vertices[faces].astype(float), faces.shape[1]
    facing = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])
    if model.smooth:
        sums = [np.bincount(faces.ravel(), np.repeat(along, sides), len(vertices)) for along in facing.T]
        normals = np.column_stack(sums)
    else:
        own, faces, normals = faces.ravel(), np.arange(faces.size).reshape(faces.shape), np.repeat(facing, sides, 0)
        vertices, colors, uv = vertices[own], None if colors is None else colors[own], None if uv is None else uv[own]
    normals[np.linalg.norm(normals, axis=1) < 1e-15] = 0, 0, 1
    triangles = faces[:, [0, 1, 2, 0, 2, 3][: 3 * sides - 6]].reshape(-1, 3)
    return Part(material, vertices, triangles, unit(normals * 1e9), colors, uv)


def plant_parts(model: Model) -> list[Part]:
    """Those of the materials Bark and Leaves that it has."""
    tint = model.attributes["tint"]
    whole = part_of(model, Material(""), tint)
    assert whole.colors is not None
    leafy, whole = whole.colors[whole.faces[:, 0], 3] > 0.5, replace(whole, colors=whole.colors[:, :3])
    bark = replace(whole, material=Material("Bark", two_sided=True), uv=None).of_faces(~leafy)
    leaves = replace(whole, material=Material("Leaves", two_sided=True)).of_faces(leafy)
    if model.picture is not None and leaves.colors is not None:
        colors = PICTURE_GAIN * leaves.colors
        colors /= np.maximum(colors.max(axis=1, keepdims=True), 1)
        leaves = replace(leaves, material=replace(leaves.material, picture=png(model.picture)), colors=colors)
    return [part for part in (bark, leaves) if len(part.faces)]
