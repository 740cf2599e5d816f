"""Godot's text scenes and meshes (.tscn and .tres), as Godot 4.3 and later read them. They have y up."""

from __future__ import annotations

import base64
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..common.types import Array
from ..grid.srgb import srgb_bytes
from .scenery import Material, Part, y_up

_VERTEX, _NORMAL, _TANGENT, _COLOR, _UV, _INDEX, _VERSION_2 = 1, 2, 4, 8, 16, 1 << 12, 1 << 35
"""Godot's `Mesh.ArrayFormat`."""
_TRIANGLES, _CULL_DISABLED, _ALPHA_BLEND, _ANISOTROPIC = 3, 2, 1, 5
_DISTANCE_PER_EDGE = 700
"""Godot switches to a level of detail where its edge length is a pixel: so many edges away, at 1920 pixels."""


class Literal(str):
    """A value that is already in Godot's syntax. Any other `str` is quoted."""


def call(kind: str, values: Any) -> Literal:
    """Such as `Vector3(1, 2, 3)`."""
    numbers = np.ravel(values).tolist()
    return Literal(f"{kind}({', '.join(['%.7g'] * len(numbers)) % tuple(numbers)})")


def transform(origin: Array, basis: Array | None = None) -> Literal:
    """The columns of `basis` are the axes. Both are in Godot's space."""
    return call("Transform3D", np.append(np.eye(3) if basis is None else basis, origin))


def properties(values: Mapping[str, Any]) -> str:
    return "".join(f"{key} = {_value(value)}\n" for key, value in values.items())


def _value(value: Any) -> str:
    if isinstance(value, Literal):
        return value
    if isinstance(value, bytes):
        return f'PackedByteArray("{base64.b64encode(value).decode()}")'
    if isinstance(value, Mapping):
        return "{\n" + ",\n".join(f"{_value(key)}: {_value(item)}" for key, item in value.items()) + "\n}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value)


class Document:
    """One file. Resources give the value that refers to them, and paths are relative to the file."""

    def __init__(self) -> None:
        self._external: dict[tuple[str, str], int] = {}
        self._internal: list[str] = []
        self._nodes: list[str] = []

    def external(self, kind: str, path: str) -> Literal:
        return Literal(f'ExtResource("{self._external.setdefault((kind, path), len(self._external) + 1)}")')

    def internal(self, kind: str, **values: Any) -> Literal:
        name = f"{kind}_{len(self._internal)}"
        self._internal.append(_section("sub_resource", {"type": kind, "id": name}, values))
        return Literal(f'SubResource("{name}")')

    def node(self, name: str, kind: str | Literal, parent: str | None = ".", /, **values: Any) -> None:
        """`kind` is a class, or an external scene. The root comes first, and has no parent."""
        head = {"name": name, "instance" if isinstance(kind, Literal) else "type": kind, "parent": parent}
        self._nodes.append(_section("node", {key: value for key, value in head.items() if value}, values))

    def scene(self) -> bytes:
        return self._text(_section("gd_scene", {"format": 4}), self._nodes)

    def resource(self, kind: str, **values: Any) -> bytes:
        return self._text(_section("gd_resource", {"type": kind, "format": 4}), [_section("resource", {}, values)])

    def _text(self, head: str, body: Iterable[str]) -> bytes:
        external = (
            _section("ext_resource", {"type": kind, "path": path, "id": str(number)})
            for (kind, path), number in self._external.items()
        )
        return "\n".join([head, *external, *self._internal, *body]).encode()


def _section(tag: str, head: Mapping[str, Any], values: Mapping[str, Any] | None = None) -> str:
    fields = "".join(f" {key}={_value(value)}" for key, value in head.items())
    return f"[{tag}{fields}]\n{properties(values or {})}"


def multimesh(document: Document, mesh: Literal, transforms: Array) -> Literal:
    """`transforms` are as `SceneObject` has them."""
    (x, y, z), angles, scales = y_up(transforms[:, :3]).T, transforms[:, 3], transforms[:, 4]
    cos, sin, zero = (scales * np.cos(angles)).round(4), (scales * np.sin(angles)).round(4), np.zeros_like(x)
    rows = np.column_stack([cos, zero, sin, x, zero, scales.round(4), zero, y, -sin, zero, cos, z])
    buffer = call("PackedFloat32Array", rows)
    return document.internal("MultiMesh", transform_format=1, instance_count=len(rows), mesh=mesh, buffer=buffer)


def array_mesh(levels: Sequence[Sequence[Part]], distances: Sequence[float], path_of: Callable[[bytes], str]) -> bytes:
    """A mesh whose later levels of detail take over at about these distances. `path_of` says where a picture is."""
    document, surfaces = Document(), []
    for material in dict.fromkeys(part.material for level in levels for part in level):
        own = [[part for part in level if part.material == material] for level in levels]
        clear = any(part.colors is not None and part.colors.shape[1] == 4 for level in own for part in level)
        picture = document.external("Texture2D", path_of(material.picture)) if material.picture else None
        shading = _material(document, material, picture, clear=clear)
        surfaces.append({**_surface(own, distances), "material": shading, "name": material.name})
    return document.resource("ArrayMesh", _surfaces=surfaces)


def _material(document: Document, material: Material, picture: Literal | None, *, clear: bool) -> Literal:
    values: dict[str, Any] = {"resource_name": material.name, "roughness": material.roughness}
    values |= {"vertex_color_use_as_albedo": True, "vertex_color_is_srgb": True}
    if clear:
        values["transparency"] = _ALPHA_BLEND
    if material.two_sided:
        values["cull_mode"] = _CULL_DISABLED
    if material.is_matte:
        values["metallic_specular"] = 0.0
    if picture:
        values |= {"albedo_texture": picture, "texture_repeat": material.repeats, "texture_filter": _ANISOTROPIC}
    return document.internal("StandardMaterial3D", **values)


def _surface(levels: Sequence[Sequence[Part]], distances: Sequence[float]) -> dict[str, Any]:
    """All levels share one buffer of vertices, and each has its own indices."""
    parts = [part for level in levels for part in level]
    vertices = y_up(np.concatenate([part.vertices for part in parts])).astype("<f4")
    normals = _octahedral(y_up(np.concatenate([part.normals for part in parts])))
    attributes = [np.concatenate([_colors(part) for part in parts])]
    if textured := bool(parts[0].material.picture):
        uv = np.concatenate([part.uv for part in parts if part.uv is not None]) * [1, -1] + [0, 1]
        attributes.append(np.ascontiguousarray(uv, "<f4").view(np.uint8))
    starts = iter(np.cumsum([0, *(len(part.vertices) for part in parts)]))
    index_type, nothing = "<u2" if len(vertices) <= 2**16 else "<u4", [np.zeros((1, 3))]  # no level may be empty
    # Godot's front faces wind clockwise.
    indices = [
        np.concatenate([part.faces[:, ::-1] + next(starts) for part in level] or nothing).astype(index_type)
        for level in levels
    ]
    lods = zip(distances, indices[1:], strict=True)
    return {
        "format": _VERTEX | _NORMAL | _TANGENT | _COLOR | _UV * textured | _INDEX | _VERSION_2,
        "primitive": _TRIANGLES,
        "aabb": call("AABB", [vertices.min(axis=0), np.ptp(vertices, axis=0)]),
        "vertex_count": len(vertices),
        "vertex_data": vertices.tobytes() + np.hstack([normals, np.full_like(normals, 2**15)]).tobytes(),
        "attribute_data": np.hstack(attributes).tobytes(),
        "index_count": indices[0].size,
        "index_data": indices[0].tobytes(),
        "lods": [value for far, faces in lods for value in (round(far / _DISTANCE_PER_EDGE, 6), faces.tobytes())],
    }


def _colors(part: Part) -> Array:
    """As sRGB, since 8 linear bits would band in dark leaves and water."""
    colors = np.full((len(part.vertices), 4), 255, np.uint8)
    if part.colors is not None:
        colors[:, :3] = srgb_bytes(part.colors[:, :3])
        if part.colors.shape[1] == 4:
            colors[:, 3] = np.rint(np.clip(part.colors[:, 3], 0, 1) * 255)
    return colors


def _octahedral(normals: Array) -> Array:
    """Two 16-bit numbers each: the place on an octahedron whose lower half is folded outwards."""
    places = normals / np.abs(normals).sum(axis=1, keepdims=True)
    folded = (1 - np.abs(places[:, 1::-1])) * np.where(places[:, :2] >= 0, 1, -1)
    return np.rint((np.where(places[:, 2:] >= 0, places[:, :2], folded) * 0.5 + 0.5) * 65535).astype("<u2")
