"""The paths that landscapes store. Blender does not know of them, so it neither remaps nor finds them."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product, takewhile
from pathlib import Path
from typing import Any

import bpy
from bpy.app import handlers

from ...core.common.errors import LandscapeError
from ..input import packed_files
from ..input.exemplars import ExemplarsBinding
from ..input.inputs import ImageBinding
from ..output import tiled
from . import landscapes, stack
from .bindings import FileBinding, absolute, is_file_path, relative, stored_path
from .properties import bound


@dataclass(frozen=True)
class Reference:
    """One stored path."""

    path: str
    write: Callable[[str], None]
    in_use: bool = True
    """False if the step's other settings keep it from being read."""
    is_image: bool = False
    """Blender remaps an image's path by itself."""

    @property
    def target(self) -> str:
        return absolute(self.path)


_before_saving: list[Reference] = []
"""What the running save has changed, with the old paths."""


def of_step(item: Any) -> Iterator[Reference]:
    for binding, group in bound(item):
        used = stack.applies(binding.kind, group)
        for path, write in _slots(binding, group):
            if is_file_path(path):
                yield Reference(path, write, used, isinstance(binding, ImageBinding))


def _slots(binding: Any, group: Any) -> Iterator[tuple[str, Callable[[str], None]]]:
    if isinstance(binding, FileBinding):
        for index, path in enumerate(binding.paths(group)):
            yield path, partial(_write_tile, binding, group, index)
    elif isinstance(binding, ExemplarsBinding):
        for entry, key in product(getattr(group, binding.key), ("path", "color")):
            yield getattr(entry, key), partial(setattr, entry, key)
        for entry in getattr(group, binding.key):
            yield from _stored_slots(entry)
    elif isinstance(binding, ImageBinding):
        image = getattr(group, binding.key)
        if image and image.source == "FILE" and image.is_editable and not image.packed_file:
            yield image.filepath, partial(setattr, image, "filepath")


def _write_tile(binding: FileBinding, group: Any, index: int, path: str) -> None:
    paths = binding.paths(group)
    binding.set_paths(group, [*paths[:index], path, *paths[index + 1 :]])


def _stored_slots(entry: Any) -> Iterator[tuple[str, Callable[[str], None]]]:
    """The heights and maps of an exemplar from a recipe, where they are files."""
    try:
        stored = json.loads(entry.stored or "{}")
        tables = [stored, stored.get("maps", {})]
        named = [(table, key) for table in tables for key, value in table.items() if isinstance(value, str)]
    except (ValueError, AttributeError):  # the build reports it
        return

    def write(table: dict[str, Any], key: str, path: str) -> None:
        table[key] = path
        entry.stored = json.dumps(stored)

    for table, key in named:
        yield table[key], partial(write, table, key)


def of_landscape(terrain: Any) -> list[Reference]:
    return [reference for item in terrain.landscape.steps for reference in of_step(item)]


def in_file() -> list[Reference]:
    """Those of all landscapes, tiled worlds and packed files that can be edited."""
    found = [reference for terrain in landscapes.among(bpy.data.objects) for reference in of_landscape(terrain)]
    for settings in (world.landscape_tiles for world in tiled.among(bpy.data.objects)):
        found.append(Reference(settings.folder, partial(setattr, settings, "folder")))
    for block in (block for block in packed_files.by_path().values() if block.is_editable):
        found.append(Reference(block[packed_files.PATH], partial(block.__setitem__, packed_files.PATH)))
    return [reference for reference in found if reference.path]


def missing(references: list[Reference]) -> list[Reference]:
    packed = packed_files.by_path()
    return [one for one in references if one.in_use and one.target not in packed and not os.path.exists(one.target)]  # noqa: PTH110  (pathlib raises for some names)


def make_relative() -> int:
    """Gives the number of paths that changed."""
    if not bpy.data.filepath:
        raise LandscapeError("save the .blend first, since paths are relative to it")
    changes = [(one, relative(one.target)) for one in in_file() if not one.path.startswith("//")]
    for reference, path in changes:
        reference.write(path)
    return sum(reference.path != path for reference, path in changes)


def find_missing(folder: Path) -> tuple[int, list[str]]:
    """Look in a folder and all below it. Gives the number found, and the names of those that are still missing."""
    if not folder.is_dir():
        raise LandscapeError(f"{folder}: is not a folder")
    wanted = missing(in_file())
    candidates: dict[str, list[Path]] = {_parts(one.path)[0]: [] for one in wanted}
    candidates.get(folder.name.casefold(), []).append(folder)
    for parent, folders, files in os.walk(folder) if wanted else ():
        for name in (*folders, *files):
            candidates.get(name.casefold(), []).append(Path(parent, name))
    lost = []
    for reference in wanted:
        if found := sorted(candidates[_parts(reference.path)[0]]):
            reference.write(stored_path(str(max(found, key=partial(_likeness, reference.target)))))
        else:
            lost.append(reference.path)
    return len(wanted) - len(lost), lost


def _parts(path: str) -> list[str]:
    """From the name upwards, whichever system wrote the path."""
    return [part for part in reversed(path.replace("\\", "/").casefold().split("/")) if part] or [""]


def _likeness(path: str, candidate: Path) -> int:
    """The number of folders above both that have the same names."""
    pairs = zip(_parts(path), _parts(str(candidate)), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


@handlers.persistent
def _remap(target: str, *_: Any) -> None:
    """Keep `//` paths true in another folder. The first save makes paths relative, if the preferences ask for that."""
    _before_saving.clear()
    first, preferences = not bpy.data.filepath, bpy.context.preferences
    if not target or (not first and Path(target).parent == Path(bpy.data.filepath).parent):
        return
    for reference in in_file():
        is_relative = reference.path.startswith("//")
        moves = not is_relative and preferences.filepaths.use_relative_paths if first else is_relative
        if moves and (first or not reference.is_image):
            _before_saving.append(reference)
            reference.write(relative(reference.target, target))


@handlers.persistent
def _restore(target: str, *_: Any) -> None:
    """After saving a copy, or failing to save, the open file is still where it was."""
    for reference in reversed(_before_saving) if target != bpy.data.filepath else ():
        reference.write(reference.path)
    _before_saving.clear()


HANDLERS = {"save_pre": _remap, "save_post": _restore, "save_post_fail": _restore}
