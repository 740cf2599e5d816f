"""Values with arrays in them, as one file, for passing between processes.

Pickle would not do: it names classes by module, and the package has another name inside Blender.
"""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..common.files import patiently
from ..common.types import Array
from ..model import insets, step, world
from ..stack import evaluate


def classes_in(*modules: ModuleType) -> dict[str, Any]:
    """The dataclasses that these modules define or import, by name."""
    return {
        name: value for module in modules for name, value in vars(module).items() if dataclasses.is_dataclass(value)
    }


CLASSES = classes_in(world, insets, step, evaluate)
"""All that a result can hold."""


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


def unpack(path: Path, classes: Mapping[str, Any] = CLASSES) -> Any:
    """Sequences come back as tuples. No objects are made but those of the `classes`."""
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
            return classes[node["class"]](**items) if "class" in node else items

        return decode(json.loads(file.readline()))


def _encode(value: Any, arrays: list[Array]) -> Any:
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"dtype": value.dtype.str, "shape": value.shape}
    if dataclasses.is_dataclass(value):
        return {"class": type(value).__name__, **_encode(vars(value), arrays)}
    if isinstance(value, Mapping):
        return {"items": {key: _encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        return [_encode(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value
