"""Reading and writing files. The functions load on first use, so that Blender's process may import `names`."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .photos import read_picture as read_picture
    from .reading import describe as describe
    from .reading import mesh_terrain as mesh_terrain
    from .reading import read_terrain as read_terrain
    from .writing import export as export
    from .writing import write_grid as write_grid

_HOMES = {
    "describe": "reading",
    "export": "writing",
    "mesh_terrain": "reading",
    "read_picture": "photos",
    "read_terrain": "reading",
    "write_grid": "writing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
