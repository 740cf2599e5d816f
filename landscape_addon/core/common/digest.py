"""Hashes of settings and results, and the arrays inside a value."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .identity import derived
from .types import Array

_PLAIN = frozenset({str, int, float, bool, list, tuple, np.ndarray, type(None)})


def leaves(value: Any) -> list[Any]:
    """Everything inside nested dataclasses, mappings and sequences, with the keys and lengths that shape it."""
    found, waiting = [], [value]
    while waiting:
        value = waiting.pop()
        if type(value) not in _PLAIN:
            value = vars(value) if dataclasses.is_dataclass(value) else value
            value = list(value.items()) if isinstance(value, Mapping) else value
        if isinstance(value, (list, tuple)) and not all(map(float.__instancecheck__, value)):
            waiting += value[::-1]
            value = len(value)
        found.append(value)
    return found


def arrays_in(value: Any) -> Iterator[Array]:
    return (leaf for leaf in leaves(value) if isinstance(leaf, np.ndarray))


def digest(*values: Any) -> str:
    """A hash that is equal for equal values, in any process."""
    hasher = hashlib.sha256()
    for leaf in leaves(values):
        if isinstance(leaf, np.ndarray):
            hasher.update(f"{leaf.dtype}{leaf.shape}".encode())
            hasher.update(_content(leaf))
        else:
            hasher.update(repr(leaf).encode() + b"\0")
    return hasher.hexdigest()[:32]


def _content(array: Array) -> Any:
    """Plain bytes, such as a frozen world, count by their hash. That is made only once where they cannot change."""
    data = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
    if array.dtype != np.uint8 or array.ndim != 1:
        return data
    if isinstance(array.base, bytes):
        return derived(array, "hash", lambda: hashlib.sha256(data).digest())
    return hashlib.sha256(data).digest()


def digest_once(value: Any) -> str:
    """The `digest` of an immutable value that may come again."""
    return derived(value, "digest", lambda: digest(value))
