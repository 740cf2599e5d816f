"""Parts of a step's work, kept for its next run, so that a small edit repeats only what it touches."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")
Kept = Mapping[Callable[..., Any], Mapping[Hashable, Any]]
"""By function, the result for each set of arguments."""


class Memo:
    """Calls a pure function, unless the step's last run called it with the same arguments.

    Arrays count by content, and so does an object that offers its content as `memo_key`. Other objects, such as a
    world or the result of an earlier call, count as they compare. Keyword arguments must not bear on the result.
    Nothing may write into a result. Without `earlier` nothing is kept.
    """

    def __init__(self, earlier: Kept | None = None) -> None:
        self._earlier = earlier
        self._used: dict[Callable[..., Any], dict[Hashable, Any]] = {}

    def __call__(self, function: Callable[..., Value], *arguments: Any, **helpers: Any) -> Value:
        if self._earlier is None:
            return function(*arguments, **helpers)
        key, used = frozen(arguments), self._used.setdefault(function, {})
        if key not in used:
            earlier = self._earlier.get(function, {})
            used[key] = earlier[key] if key in earlier else function(*arguments, **helpers)
        return used[key]

    @property
    def kept(self) -> Kept:
        """What this run used, and all of each function that it did not get to because a caller's result was kept."""
        return {**(self._earlier or {}), **self._used}


def frozen(value: Any) -> Hashable:
    if type(value) in (int, float, str, bool):
        return value
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, (list, tuple)):
        return tuple(map(frozen, value))
    return getattr(value, "memo_key", value)
