"""The argument types of kernels as JSON, and back.

A number is its type's name, as in "float32". An array adds its dimensions and layout, as in "float32 2C" or
"int64 1A readonly". A tuple is a list. A named tuple, and an array with named columns, is a table.
"""

from __future__ import annotations

import importlib
import sys
from typing import Any

from ..common.windows import load_cpp_runtime

if sys.platform == "win32":
    load_cpp_runtime()

import numba
import numpy as np
from numba import types

_CORE = __name__.rsplit(".", 2)[0]


def name_of(value: Any) -> str:
    """Of a kernel or a class, from `core`."""
    return f"{value.__module__.removeprefix(f'{_CORE}.')}.{value.__name__}"


def named(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(importlib.import_module(f"{_CORE}.{module}"), attribute)


def to_json(kind: Any) -> Any:
    if isinstance(kind, types.Array):
        shape = f"{kind.ndim}{kind.layout}" + ("" if kind.mutable else " readonly")
        if isinstance(kind.dtype, types.Record):
            dtype = kind.dtype.dtype
            columns = [[name, *_column(dtype[name])] for name in dtype.names]
            return {"columns": columns, "padded": dtype.isalignedstruct, "array": shape}
        return f"{kind.dtype} {shape}"
    if isinstance(kind, types.BaseNamedTuple):
        return {"class": name_of(kind.instance_class), "fields": [to_json(field) for field in kind]}
    if isinstance(kind, types.BaseTuple):
        return [to_json(item) for item in kind]
    if isinstance(kind, types.Number | types.Boolean | types.NoneType):
        return str(kind)
    raise TypeError(f"a kernel's argument of type {kind} cannot be listed")


def from_json(node: Any) -> Any:
    if isinstance(node, list):
        return types.BaseTuple.from_types([from_json(item) for item in node])
    if isinstance(node, str):
        name, _, shape = node.partition(" ")
        element = types.none if name == "none" else numba.from_dtype(np.dtype(name))
        return _array(element, shape) if shape else element
    if "class" in node:
        return types.BaseTuple.from_types([from_json(field) for field in node["fields"]], named(node["class"]))
    dtype = np.dtype([(name, kind, tuple(shape)) for name, kind, shape in node["columns"]], align=node["padded"])
    return _array(numba.from_dtype(dtype), node["array"])


def _column(dtype: np.dtype[Any]) -> tuple[str, list[int]]:
    return dtype.base.name, list(dtype.shape)


def _array(element: Any, shape: str) -> Any:
    form, _, readonly = shape.partition(" ")
    return types.Array(element, int(form[:-1]), form[-1], readonly=bool(readonly))
