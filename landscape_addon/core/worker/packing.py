"""Values with arrays in them, as one file, for passing between Blender and the worker.

Pickle would not do: it names classes by module, and the package has another name inside Blender.
"""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..common.files import patiently
from ..common.types import Array
from ..model import insets, step, world
from ..stack import evaluate
from ..tiles import layers

_STORED_AS = {"TiledWorld": "Vast"}
"""The names in files of the classes that have since been renamed. Unfinished tiled builds hold them."""
_CLASSES: dict[str, Any] = {
    _STORED_AS.get(name, name): value
    for module in (world, insets, step, evaluate, layers)
    for name, value in vars(module).items()
    if dataclasses.is_dataclass(value)
}


def pack(value: Any, path: Path) -> None:
    """The file appears only when it is whole."""
    arrays: list[Array] = []
    header = json.dumps(_encode(value, arrays))
    partial = path.with_suffix(".part")
    with partial.open("wb") as file:
        file.write(header.encode() + b"\n")
        for array in arrays:
            file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    patiently(partial.replace, path)


def unpack(path: Path) -> Any:
    """Sequences come back as tuples."""
    with patiently(lambda: path.open("rb")) as file:

        def decode(node: Any) -> Any:
            if isinstance(node, list):
                return tuple(decode(item) for item in node)
            if not isinstance(node, dict):
                return node
            if "dtype" in node:
                array = np.empty(node["shape"], node["dtype"])
                if file.readinto(array.reshape(-1).view(np.uint8).data) < array.nbytes:
                    raise ValueError(f"{path} is cut short")
                return array
            items = {key: decode(item) for key, item in node["items"].items()}
            return _CLASSES[node["class"]](**items) if "class" in node else items

        return decode(json.loads(file.readline()))


def _encode(value: Any, arrays: list[Array]) -> Any:
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"dtype": value.dtype.str, "shape": value.shape}
    if dataclasses.is_dataclass(value):
        name = type(value).__name__
        return {"class": _STORED_AS.get(name, name), **_encode(vars(value), arrays)}
    if isinstance(value, Mapping):
        return {"items": {key: _encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        return [_encode(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value
