"""A model with vertex colours, and perhaps a picture, as binary glTF 2.0."""

from __future__ import annotations

import json
import struct
from pathlib import Path
from typing import Any

import numpy as np

from ..files import replacing
from ..grid.types import Array
from ..meshing import unit
from ..world import PICTURE_GAIN, Model
from .writing import png_file


def write_tree(path: Path, model: Model) -> None:
    """One mesh with the materials Bark and Leaves. glTF has y up, and Blender's importer turns it back."""
    data = bytearray()
    views: list[dict[str, Any]] = []
    accessors: list[dict[str, Any]] = []

    def stored(values: Array) -> int:
        indices = values.ndim == 1
        values = values.astype("<u4" if indices else "<f4")
        view = {"byteOffset": len(data), "byteLength": values.nbytes, "target": 34963 if indices else 34962}
        kind = {"componentType": 5125 if indices else 5126, "type": "SCALAR" if indices else f"VEC{values.shape[1]}"}
        span = {} if indices else {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
        accessors.append({"bufferView": len(views), "count": len(values), **kind, **span})
        views.append({"buffer": 0, **view})
        data.extend(values.tobytes())
        return len(accessors) - 1

    vertices, tint = model.vertices[:, [0, 2, 1]] * [1, 1, -1], model.attributes["tint"]
    corners, normals = vertices[model.faces], np.tile([0, 1e-8, 0], (len(vertices), 1))
    facing = unit(np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1]))
    np.add.at(normals, model.faces, facing[:, None])
    primitives: list[dict[str, Any]] = []
    materials: list[dict[str, Any]] = []
    sides = model.faces.shape[1]
    for name, alpha in ("Bark", 0), ("Leaves", 1):
        used, faces = np.unique(model.faces[tint[model.faces[:, 0], 3] == alpha], return_inverse=True)
        if len(used):
            columns = {"POSITION": vertices[used], "NORMAL": unit(normals[used]), "COLOR_0": tint[used, :3]}
            surface: dict[str, Any] = {"metallicFactor": 0, "roughnessFactor": 0.85}
            if alpha and model.picture is not None:
                colors = PICTURE_GAIN * tint[used, :3]
                columns["COLOR_0"] = colors / np.maximum(colors.max(axis=1, keepdims=True), 1)
                columns["TEXCOORD_0"] = model.attributes["uv"][used] * [1, -1] + [0, 1]
                surface["baseColorTexture"] = {"index": 0}
            triangles = stored(faces.reshape(-1, sides)[:, [0, 1, 2, 0, 2, 3][: 3 * sides - 6]].ravel())
            attributes = {key: stored(values) for key, values in columns.items()}
            primitives.append({"attributes": attributes, "indices": triangles, "material": len(materials)})
            materials.append({"name": name, "doubleSided": True, "pbrMetallicRoughness": surface})
    textured = {}
    if model.picture is not None:
        rows, cols = model.picture.shape[:2]
        png = png_file(model.picture.reshape(rows, -1), cols, bits=8, color_type=2)
        textured = {"textures": [{"source": 0}], "images": [{"bufferView": len(views), "mimeType": "image/png"}]}
        views.append({"buffer": 0, "byteOffset": len(data), "byteLength": len(png)})
        data.extend(png + bytes(-len(png) % 4))
    document = {
        "asset": {"version": "2.0", "generator": "Landscape"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"name": "Tree", "mesh": 0}],
        "meshes": [{"name": "Tree", "primitives": primitives}],
        "materials": materials,
        **textured,
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": len(data)}],
    }
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    head = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(data), len(text), b"JSON")
    with replacing(path) as partial:
        partial.write_bytes(head + text + struct.pack("<I4s", len(data), b"BIN\0") + data)
