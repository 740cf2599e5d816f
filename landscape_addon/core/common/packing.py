"""Values made of dataclasses and arrays as bytes: a line of JSON, and then the arrays.

Pickle would not do: it names classes by module, and the package has another name inside Blender. It also runs code.
"""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping, Sequence
from io import BufferedIOBase
from types import ModuleType
from typing import Any

import numpy as np

from .types import Array


def classes_in(*modules: ModuleType) -> dict[str, Any]:
    """The dataclasses that these modules define or import, by name."""
    return {
        name: value for module in modules for name, value in vars(module).items() if dataclasses.is_dataclass(value)
    }


def write_value(value: Any, file: BufferedIOBase, known: Sequence[Any] = ()) -> list[Any]:
    """Gives the arrays and dataclasses in the value.

    Those that are among the `known` ones of an earlier value are written as their places in that list.
    """
    encoder = _Encoder({id(one): place for place, one in enumerate(known)})
    file.write(json.dumps(encoder.encode(value)).encode() + b"\n")
    for array in encoder.arrays:
        file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return encoder.objects


def read_value(file: BufferedIOBase, classes: Mapping[str, Any], known: Sequence[Any] = ()) -> tuple[Any, list[Any]]:
    """The value, and this side's copy of the list that `write_value` gave. `known` is that of the earlier value.

    Sequences come back as tuples. No objects are made but those of the `classes`.
    """
    decoder = _Decoder(file, known, classes)
    return decoder.decode(json.loads(file.readline())), decoder.objects


class _Encoder:
    def __init__(self, places: Mapping[int, int]) -> None:
        self._places = places
        self.arrays: list[Array] = []
        self.objects: list[Any] = []

    def encode(self, value: Any) -> Any:
        node: dict[str, Any]
        if id(value) in self._places:
            node = {"known": self._places[id(value)]}
        elif isinstance(value, np.ndarray):
            self.arrays.append(value)
            node = {"dtype": value.dtype.str, "shape": value.shape}
        elif dataclasses.is_dataclass(value):
            node = {"class": type(value).__name__, **self.encode(vars(value))}
        elif isinstance(value, Mapping):
            return {"items": {key: self.encode(item) for key, item in value.items()}}
        elif isinstance(value, list | tuple):
            return [self.encode(item) for item in value]
        else:
            return value.item() if isinstance(value, np.generic) else value
        self.objects.append(value)
        return node


class _Decoder:
    def __init__(self, file: BufferedIOBase, known: Sequence[Any], classes: Mapping[str, Any]) -> None:
        self._file, self._known, self._classes = file, known, classes
        self.objects: list[Any] = []

    def decode(self, node: Any) -> Any:
        if isinstance(node, list):
            return tuple(self.decode(item) for item in node)
        if not isinstance(node, dict):
            return node
        if "known" in node:
            value = self._known[node["known"]]
        elif "dtype" in node:
            value = np.empty(node["shape"], node["dtype"])
            if self._file.readinto(value.reshape(-1).view(np.uint8).data) < value.nbytes:
                raise ValueError("the data is cut short")
        else:
            value = {key: self.decode(item) for key, item in node["items"].items()}
            if "class" not in node:
                return value
            value = self._classes[node["class"]](**value)
        self.objects.append(value)
        return value
