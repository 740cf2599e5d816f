"""Packing the files that landscapes read into the .blend, and unpacking them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import bpy
from bpy.app import handlers

from ...core.common.errors import LandscapeError
from ...core.stack.bundles import bundled
from ..input import packed_files
from . import landscapes, paths
from .bindings import stored_path
from .frozen import last_frozen

FOLDER = "landscape_files"
"""Beside the .blend, for unpacked files."""
_USES = "landscape_packed"
"""A terrain's pointers to its packed files, which make Blender save them and append them with it."""


def pack() -> int:
    """Pack all that are not packed yet, or none if one cannot be read. Gives their number."""
    return _pack({reference.target: reference.path for reference in _unpacked()})


def _unpacked() -> list[paths.Reference]:
    """Without the missing files of steps that a frozen one holds, since no build needs those."""
    packed, wanted = packed_files.by_path(), []
    for terrain in landscapes.among(bpy.data.objects):
        frozen = last_frozen(terrain)
        for index, item in enumerate(terrain.landscape.steps):
            unpacked = [one for one in paths.of_step(item) if one.in_use and one.target not in packed]
            wanted += [one for one in unpacked if index > frozen or not paths.missing([one])]
    return wanted


def _pack(stored_by_target: dict[str, str]) -> int:
    bundles = {target: bundled(target) for target in stored_by_target}
    new = {target: packed_files.new(stored_by_target[target], bundle) for target, bundle in bundles.items()}
    _point_at(packed_files.by_path() | new)
    return len(new)


def unpack() -> int:
    """Use a file on disk again if it is the same, and else write the packed one beside the .blend. Replaces nothing."""
    packed = {path: block for path, block in packed_files.by_path().items() if block.is_editable}
    differing = {path: block for path, block in packed.items() if not packed_files.equals_file(block, path)}
    if differing and not bpy.data.filepath:
        raise LandscapeError("save the .blend first, since the files are written beside it")
    folder = Path(bpy.data.filepath).parent / FOLDER
    written = {path: packed_files.write(block, folder) for path, block in differing.items()}
    for reference in paths.in_file():
        if reference.target in written:
            reference.write(stored_path(str(written[reference.target])))
    _point_at({})
    bpy.data.batch_remove(list(packed.values()))
    return len(packed)


def _point_at(packed: dict[str, Any]) -> None:
    """Have each terrain point at the packed files that it names, and at no others."""
    for terrain in landscapes.among(bpy.data.objects):
        blocks = {packed[one.target] for one in paths.of_landscape(terrain) if one.target in packed}
        if blocks != set(terrain.get(_USES, {}).values()):
            terrain.pop(_USES, None)
            if blocks:
                terrain[_USES] = {str(number): block for number, block in enumerate(blocks)}


@handlers.persistent
def _before_saving(*_: Any) -> None:
    """Drop what no step names any more, and follow Automatically Pack Resources."""
    _point_at(packed_files.by_path())
    wanted = {reference.target: reference.path for reference in _unpacked()} if bpy.data.use_autopack else {}
    for target, path in wanted.items():
        try:
            _pack({target: path})
        except LandscapeError as error:  # the file must be saved all the same
            print(f"Landscape: {error}")


HANDLERS = {"save_pre": _before_saving}
