"""Knowing an object again, without comparing its content. For immutable values that are handed from build to build."""

from __future__ import annotations

import os
import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")
_derived: dict[int, dict[Hashable, Any]] = {}


def derived(source: Any, key: Hashable, make: Callable[[], Value]) -> Value:
    """What `make` gives, kept under this key for as long as the source lives. It must not refer to the source."""
    if id(source) not in _derived:
        _derived[id(source)] = {}
        weakref.finalize(source, _derived.pop, id(source), None).atexit = False
    known = _derived[id(source)]
    if key not in known:
        known[key] = make()
    return known[key]


def token(*objects: Any) -> str:
    """A text that is equal only for the very same objects, also beside one from another session."""
    return " ".join("-" if one is None else derived(one, "token", lambda: os.urandom(8).hex()) for one in objects)
