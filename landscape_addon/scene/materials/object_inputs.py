"""Properties of an object that shared materials read, from the object that they are on or from its instancer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


def set_input(found: Any, name: str, value: float | Sequence[float]) -> None:
    """Does nothing if it has this value."""
    old = found.get(name)
    if old is None or (old != value if isinstance(value, int | float) else list(old) != list(value)):
        found[name] = value
        found.color = found.color  # updates its shading alone, where `update_tag` would run its modifiers again
