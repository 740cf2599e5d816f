"""Collections by the names that steps know them by. A linked collection may have the name of a local one."""

from __future__ import annotations

from typing import Any

import bpy


def name_of(collection: Any) -> str:
    """Its name, and where that alone would find another, its library's too: `Trees [plants.blend]`."""
    return str(collection.name if find(collection.name) == collection else collection.name_full)


def find(name: str) -> Any:
    """A local collection goes before a linked one. None if there is none."""
    everyone = bpy.data.collections
    exact = next((found for found in everyone if found.name_full == name), None)
    return exact or everyone.get(name)
