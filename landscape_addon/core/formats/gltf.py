"""Binary glTF 2.0. It has y up, and Blender's importer turns that back."""

from __future__ import annotations

import json
import struct
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import replacing
from ..common.types import Array
from ..model.world import Model
from .scenery import Material, Part, SceneObject, plant_parts, y_up

MAX_NODES = 20_000
"""Up to so many instances are nodes that share a mesh, which every importer reads. More use `INSTANCING`."""
INSTANCING = "EXT_mesh_gpu_instancing"
_VERTICES, _INDICES, _REPEAT, _CLAMP = 34962, 34963, 10497, 33071


def write_tree(path: Path, model: Model) -> None:
    """One mesh with the materials Bark and Leaves."""
    with replacing(path) as partial:
        partial.write_bytes(glb([SceneObject("Tree", plant_parts(model))]))


def glb(objects: Sequence[SceneObject], *, plain_nodes: bool = False) -> bytes:
    """With `plain_nodes` every instance is a node, however many there are."""
    document, count = _Document(), sum(len(item.transforms) for item in objects if item.transforms is not None)
    packed = count > MAX_NODES and not plain_nodes
    roots = [document.node(item, packed) for item in objects]
    head = {"asset": {"version": "2.0", "generator": "Landscape"}, "scene": 0, "scenes": [{"nodes": roots}]}
    head |= {"extensionsUsed": sorted(document.extensions)} if document.extensions else {}
    text = json.dumps({**head, **document.lists, "buffers": [{"byteLength": len(document.data)}]}).encode()
    text += b" " * (-len(text) % 4)
    if (size := 28 + len(text) + len(document.data)) >= 2**32:
        raise LandscapeError(f"the scene would take {size / 2**30:.1f} GB, and glTF holds 4. Raise 'error'.")
    start = struct.pack("<4sIII4s", b"glTF", 2, size, len(text), b"JSON")
    return start + text + struct.pack("<I4s", len(document.data), b"BIN\0") + document.data


class _Document:
    """Each method adds something, and gives its number."""

    def __init__(self) -> None:
        self.data = bytearray()
        self.lists: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.extensions: set[str] = set()
        self._known: dict[Material | bytes, int] = {}

    def node(self, item: SceneObject, packed: bool) -> int:
        mesh = self._add("meshes", name=item.name, primitives=[self._primitive(part) for part in item.parts])
        if item.transforms is None:
            return self._add("nodes", name=item.name, mesh=mesh)
        halves, zeros = item.transforms[:, 3] / 2, np.zeros(len(item.transforms))
        columns = {
            "translation": y_up(item.transforms[:, :3]),
            "rotation": np.column_stack([zeros, np.sin(halves), zeros, np.cos(halves)]),
            "scale": item.transforms[:, [4, 4, 4]],
        }
        if packed:
            attributes = {key.upper(): self._accessor(values) for key, values in columns.items()}
            return self._add("nodes", name=item.name, mesh=mesh, extensions={INSTANCING: {"attributes": attributes}})
        rows = zip(*(values.round(7).tolist() for values in columns.values()), strict=True)
        children = [
            self._add("nodes", name=f"{item.name}_{number}", mesh=mesh, **dict(zip(columns, row, strict=True)))
            for number, row in enumerate(rows)
        ]
        return self._add("nodes", name=item.name, children=children)

    def _primitive(self, part: Part) -> dict[str, Any]:
        columns = {"POSITION": y_up(part.vertices), "NORMAL": y_up(part.normals)}
        if part.colors is not None:
            columns["COLOR_0"] = np.clip(part.colors, 0, 1)
        if part.uv is not None:
            columns["TEXCOORD_0"] = part.uv * [1, -1] + [0, 1]
        if part.tangents is not None:
            columns["TANGENT"] = np.column_stack([y_up(part.tangents), np.ones(len(part.tangents))])
        return {
            "attributes": {key: self._accessor(values, target=_VERTICES) for key, values in columns.items()},
            "indices": self._accessor(part.faces.ravel(), target=_INDICES),
            "material": self._material(part.material, clear=part.colors is not None and part.colors.shape[1] == 4),
        }

    def _material(self, material: Material, *, clear: bool) -> int:
        if material not in self._known:
            surface: dict[str, Any] = {"metallicFactor": 0, "roughnessFactor": material.roughness}
            more: dict[str, Any] = {"alphaMode": "BLEND"} if clear else {}
            if material.is_matte:
                more["extensions"] = {"KHR_materials_specular": {"specularFactor": 0}}
            if material.picture:
                surface["baseColorTexture"] = {"index": self._texture(material.picture, material.repeats)}
            if material.normal_map:
                more["normalTexture"] = {"index": self._texture(material.normal_map, material.repeats)}
            self._known[material] = self._add(
                "materials", name=material.name, doubleSided=material.two_sided, pbrMetallicRoughness=surface, **more
            )
        return self._known[material]

    def _texture(self, picture: bytes, repeats: bool) -> int:
        if picture not in self._known:
            wrap, image = _REPEAT if repeats else _CLAMP, {"bufferView": self._view(picture), "mimeType": "image/png"}
            sampler = self._add("samplers", wrapS=wrap, wrapT=wrap)
            self._known[picture] = self._add("textures", source=self._add("images", **image), sampler=sampler)
        return self._known[picture]

    def _accessor(self, values: Array, **view: int) -> int:
        indices = values.ndim == 1
        values = values.astype("<u4" if indices else "<f4")
        kind = {"componentType": 5125 if indices else 5126, "type": "SCALAR" if indices else f"VEC{values.shape[1]}"}
        span = {} if indices else {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
        return self._add(
            "accessors", bufferView=self._view(values.tobytes(), **view), count=len(values), **kind, **span
        )

    def _view(self, content: bytes, **more: int) -> int:
        view = self._add("bufferViews", buffer=0, byteOffset=len(self.data), byteLength=len(content), **more)
        self.data += content + bytes(-len(content) % 4)
        return view

    def _add(self, kind: str, **fields: Any) -> int:
        self.lists[kind].append(fields)
        self.extensions.update(fields.get("extensions", ()))
        return len(self.lists[kind]) - 1
