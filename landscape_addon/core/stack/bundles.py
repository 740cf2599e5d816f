"""An input file with all that is read along with it, as one zip, so that it can travel inside a .blend.

A bundle holds a file with its sidecars, a folder of exemplars, or a recipe with the files that it names.
"""

from __future__ import annotations

import io
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from ..common.errors import LandscapeError
from ..common.files import patiently
from ..formats.names import IMPORT_ENDINGS, local_path, sidecars_of
from ..model.library import files_in
from ..model.settings import File
from ..steps import STEPS
from .recipe import load_recipe, save_recipe, steps_from_tables

MAX_BYTES = 2**30
"""Of one bundle's files. Blender counts the bytes of a property in 32 bits, and holds them in memory."""
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, IndexError)


def with_paths(table: Mapping[str, Any], move: Callable[[str], str]) -> dict[str, Any]:
    """A step's table with `move(path)` in place of each path."""
    kinds = {key: kind for key, (kind, _) in STEPS[table["type"]].settings().items() if isinstance(kind, File)}
    return {key: kinds[key].moved(value, move) if key in kinds else value for key, value in table.items()}


def bundled(path: str) -> bytes:
    """Equal files give equal bytes. The zip's first entry is the file or folder itself."""
    source, buffer = local_path(path), io.BytesIO()
    try:
        with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(buffer, "w") as archive:
            members = _members(source, Path(scratch), ())
            if sum(file.stat().st_size for file in members.values()) > MAX_BYTES:
                raise LandscapeError(f"{source}: is too large to pack. The limit is {MAX_BYTES // 2**30} GB.")
            for name, file in members.items():
                content = b"" if file.is_dir() else file.read_bytes()
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)
    except OSError as error:
        raise LandscapeError(f"{error.filename or source}: cannot be packed: {error.strerror}") from error
    return buffer.getvalue()


def _members(source: Path, scratch: Path, within: tuple[Path, ...]) -> dict[str, Path]:
    """By their names in the zip."""
    if source.is_dir():
        files = [file for file in files_in(source) if file.suffix.lower() in IMPORT_ENDINGS]
        files += [sidecar for file in files for sidecar in sidecars_of(file)]
        return {f"{source.name}/": source} | {f"{source.name}/{file.name}": file for file in files}
    if source.suffix.lower() == ".toml":
        if source.resolve() in within:
            raise LandscapeError(f"{source}: is its own exemplar, and cannot be packed")
        if members := _recipe_members(source, scratch, (*within, source.resolve())):
            return members
    return {file.name: file for file in (source, *sidecars_of(source))}


def _recipe_members(source: Path, scratch: Path, within: tuple[Path, ...]) -> dict[str, Path]:
    """A copy of the recipe that names the bundle's copies of its files. Empty if it is no recipe."""
    try:
        steps = load_recipe(source)
    except LandscapeError:
        return {}
    members, numbers = {source.name: scratch / source.name}, count(1)

    def take_along(path: str) -> str:
        folder, file = f"{source.stem}_{next(numbers)}", local_path(path)
        members.update({f"{folder}/{name}": one for name, one in _members(file, scratch / folder, within).items()})
        return str(scratch / folder / file.name)

    save_recipe(steps_from_tables([with_paths(step.table(), take_along) for step in steps]), scratch / source.name)
    return members


def extracted(bundle: bytes, folder: Path, *, name: str) -> Path:
    """The bundle's file or folder inside `folder`, which is made and filled unless it exists. `name` is for errors."""
    partial = folder.with_name(f".{os.urandom(6).hex()}.part")
    try:
        with zipfile.ZipFile(io.BytesIO(bundle)) as archive:
            first = Path(archive.namelist()[0])
            if first.anchor or len(first.parts) != 1 or first.name == "..":
                raise ValueError(first)
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise ValueError("too large")
            if not folder.exists():
                archive.extractall(partial)  # which writes nothing outside that folder
                patiently(partial.replace, folder)
    except _DAMAGE as error:
        raise LandscapeError(f"{name}: its packed copy is damaged") from error
    except OSError as error:
        raise LandscapeError(f"{name}: cannot be unpacked into {folder}: {error.strerror}") from error
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    return folder / first
