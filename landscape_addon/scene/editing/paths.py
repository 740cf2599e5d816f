"""Keeping our `//` paths true when the .blend is saved in another folder, which Blender does only for its own."""

from __future__ import annotations

from itertools import product
from pathlib import Path
from typing import Any

import bpy
from bpy.app import handlers

from ..input.exemplars import ExemplarsBinding
from ..output import tiled
from . import landscapes
from .bindings import FileBinding, absolute
from .properties import bound

_before: list[tuple[Any, str, str]] = []
"""Each property that the running save has changed, and its old value."""


def _moved(path: str, folder: Path) -> str:
    if not path.startswith("//"):
        return path
    try:
        return str(bpy.path.relpath(absolute(path), start=str(folder)))
    except ValueError:  # on another drive
        return absolute(path)


def _move(group: Any, key: str, folder: Path) -> None:
    _before.append((group, key, getattr(group, key)))
    setattr(group, key, _moved(getattr(group, key), folder))


@handlers.persistent
def _remap(target: str, *_: Any) -> None:
    _before.clear()
    if not (target and bpy.data.filepath) or Path(target).parent == Path(bpy.data.filepath).parent:
        return
    for item in (item for terrain in landscapes.among(bpy.data.objects) for item in terrain.landscape.steps):
        for binding, group in bound(item):
            if isinstance(binding, FileBinding):
                _before.extend((group, key, getattr(group, key)) for key in binding.properties())
                paths = [_moved(path, Path(target).parent) for path in binding.paths(group)]
                binding.write(group, paths if len(paths) > 1 else paths[0], "")
            elif isinstance(binding, ExemplarsBinding):
                for entry, key in product(getattr(group, binding.key), ("path", "color")):
                    _move(entry, key, Path(target).parent)
    for world in tiled.among(bpy.data.objects):
        _move(world.landscape_tiles, "folder", Path(target).parent)


@handlers.persistent
def _restore(target: str, *_: Any) -> None:
    """After saving a copy, or failing to save, the open file is still where it was."""
    for group, key, old in _before if target != bpy.data.filepath else ():
        setattr(group, key, old)
    _before.clear()


HANDLERS = {"save_pre": _remap, "save_post": _restore, "save_post_fail": _restore}
