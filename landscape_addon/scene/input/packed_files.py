"""Input files that are packed into the .blend. A step keeps its path, and the worker is given a temporary copy.

Each is a bundle in a custom property of a text data-block. On the terrain, Blender would copy it at every edit.
"""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import bpy

from ...core.common.digest import digest
from ...core.common.errors import LandscapeError
from ...core.stack import bundles
from ..editing.bindings import absolute

FORMAT = 1
PATH = "landscape_path"
_FORMAT, _BUNDLE, _HASH = "landscape_format", "landscape_bundle", "landscape_hash"
_copies: dict[Path, Path] = {}
"""The file or folder in each temporary folder, which spares reading the bundle again."""


def by_path() -> dict[str, Any]:
    """The blocks that are in use, by the absolute path that each stands for."""
    return {
        absolute(str(block[PATH]), block.library): block for block in bpy.data.texts if PATH in block and block.users
    }


def new(path: str, bundle: bytes) -> Any:
    """It is saved only if something points at it."""
    block = bpy.data.texts.new(f".Packed {Path(absolute(path)).name}")
    block.use_fake_user = False
    block.write("# A file that Landscape has packed. Unpack it with File > External Data.\n")
    block[_FORMAT], block[PATH], block[_BUNDLE], block[_HASH] = FORMAT, path, bundle, hash_of(bundle)
    return block


def hash_of(bundle: bytes) -> str:
    return hashlib.sha256(bundle).hexdigest()


def equals_file(block: Any, path: str) -> bool:
    try:
        return bool(block.get(_HASH) == hash_of(bundles.bundled(path)))
    except LandscapeError:
        return False


def write(block: Any, parent: Path) -> Path:
    """Write the files into a folder in `parent` that is named after them, and give the path to use."""
    folder = _folder(block, parent)
    if block.get(_FORMAT) != FORMAT:
        raise LandscapeError(f"{block[PATH]}: was packed by a newer version of the add-on. Update it.")
    bundle = block.get(_BUNDLE)
    return bundles.extracted(bundle if isinstance(bundle, bytes) else b"", folder, name=block[PATH])


def _folder(block: Any, parent: Path) -> Path:
    stem = Path(str(block[PATH]).replace("\\", "/")).stem
    return parent / f"{bpy.path.clean_name(stem)[:40]}_{digest(block.get(_HASH))[:8]}"


def readable(path: str) -> str:
    """The path of a temporary copy if the file is packed, and else the path itself."""
    block, parent = by_path().get(path), Path(bpy.app.tempdir, "landscape")
    if block is None:
        return path
    folder = _folder(block, parent)
    if folder not in _copies or not folder.exists():
        _copies[folder] = write(block, parent)
    return str(_copies[folder])


def for_worker(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A task's arguments, with readable paths in its `tables`, or in those of its `stack`."""
    changed = dict(arguments)
    if changed.get("stack"):
        changed["stack"] = for_worker(changed["stack"])
    if "tables" in changed and by_path():
        changed["tables"] = [bundles.with_paths(table, readable) for table in changed["tables"]]
    return changed


def beside_recipe(tables: Sequence[Mapping[str, Any]], recipe: Path) -> list[dict[str, Any]]:
    """The tables for a recipe file. Packed files that differ from those on disk are written beside it."""
    packed = by_path()

    def on_disk(path: str) -> str:
        if path not in packed or equals_file(packed[path], path):
            return path
        return str(write(packed[path], recipe.absolute().with_name(f"{recipe.stem}_files")))

    return [bundles.with_paths(table, on_disk) for table in tables]
