"""File endings, built-in names, which paths are opened at all, and the files that go with one."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..common.errors import LandscapeError, suggestion
from ..model.settings import BUILTIN

RAW_ENDINGS = (".raw", ".r8", ".r16", ".r32", ".f32")
HEADER_ENDINGS = (".bil", ".bsq", ".bip", ".flt")
TEXT_ENDINGS = (".asc", ".xyz", ".csv", ".tsv", ".txt")
FOLDER_ENDINGS = (
    *(".tif", ".tiff", ".png", ".jpg", ".jpeg", ".webp", ".bmp", ".exr"),
    *(".hgt", ".dem", ".dt0", ".dt1", ".dt2", ".bt", ".las", ".laz", ".sct"),
    *RAW_ENDINGS,
    *HEADER_ENDINGS,
    *TEXT_ENDINGS,
)
"""What is taken from a folder of exemplars. More would change the result of a recipe that names a folder."""
ARCHIVE_ENDINGS = (".zip", ".gz", ".tgz", ".tar")
IMPORT_ENDINGS = (*FOLDER_ENDINGS, ".nc", ".gpkg", ".jp2", ".img", ".grd", ".sdat", *ARCHIVE_ENDINGS)
EXPORT_ENDINGS = (".tif", ".tiff", ".png", ".exr", ".r16", ".sct")
DICTIONARY_ENDING = ".atoms"
BASES = {
    "learned": "Patches learned from the terrain itself",
    "ridged": "Ridged noise, with sharp crests",
    "perlin": "Perlin noise, with round forms",
}
"""What the atoms of a sparse terrain may be."""
MAX_SPARSITY = 32
WORKING_SAMPLES = 4096
"""The most samples a side that an import has unless more are asked for."""

_BUILTIN_FOLDER = Path(__file__).parents[2] / "assets" / "dem"


def builtin_names() -> list[str]:
    return sorted(BUILTIN + path.stem for path in _BUILTIN_FOLDER.glob("*.tif"))


def local_path(name: str | os.PathLike[str]) -> Path:
    """The absolute path, unless it is one that GDAL would take for a network address."""
    text = os.fspath(name)
    if "\0" in text:
        raise LandscapeError(f"{text!r}: is not a path")
    if "://" in text or re.match(r"[A-Za-z][\w+]+:[/\\]|[/\\]vsi[a-z0-9_]+[/\\?]", text):
        raise LandscapeError(f"{text}: is a network address or virtual path, which is not followed. Use a local file.")
    return Path(text).absolute()


def existing_file(name: str | os.PathLike[str]) -> Path:
    """The file that a path or a built-in name stands for."""
    text = os.fspath(name)
    if text.startswith(BUILTIN):
        if text not in builtin_names():
            raise LandscapeError(f"'{text}' is not a built-in terrain. {suggestion(text, builtin_names())}")
        return _BUILTIN_FOLDER / f"{text.removeprefix(BUILTIN)}.tif"
    path = local_path(text)
    try:
        size = path.stat().st_size
    except OSError as error:
        raise LandscapeError(f"{path}: cannot be read: {error.strerror}") from error
    if not path.is_file():
        raise LandscapeError(f"{path}: is {'a folder, ' if path.is_dir() else ''}not a file")
    if size == 0:
        raise LandscapeError(f"{path}: the file is empty")
    return path


def beside(path: Path, *endings: str) -> Path | None:
    """The file next to `path` that has one of these endings, after its own or in its place, in either case."""
    for ending in endings:
        for stem in (path.name, path.stem):
            for spelling in (ending, ending.upper()):
                if (found := path.with_name(stem + spelling)).is_file():
                    return found
    return None


def namesakes(path: Path, endings: Iterable[str]) -> list[Path]:
    """The other files that have the stem of `path` and one of these endings."""
    others = (ending for ending in endings if ending != path.suffix.lower())
    found = (path.with_name(path.stem + spelling) for ending in others for spelling in (ending, ending.upper()))
    return [file for file in found if file.is_file()]


def world_file(path: Path) -> Path | None:
    ending = path.suffix.lower()
    return beside(path, f"{ending[:2]}{ending[-1:]}w", f"{ending}w", ".wld")


def data_file_of(header: Path) -> Path | None:
    """The file of heights that a .hdr or .sgrd file describes."""
    if header.suffix.lower() == ".sgrd":
        return next(iter(namesakes(header, [".sdat"])), None)
    if Path(header.stem).suffix and header.with_suffix("").is_file():
        return header.with_suffix("")
    return next(iter(namesakes(header, (*HEADER_ENDINGS, *RAW_ENDINGS, ".dem", ".dat", ".img", ""))), None)


def sidecars_of(path: Path) -> list[Path]:
    """The files beside one that a reader may open with it."""
    with suppress(OSError, ValueError):  # a name may have no room for another ending
        files = [world_file(path), *(beside(path, ending) for ending in (".prj", ".msk", ".sgrd"))]
        files += [data_file_of(path) if path.suffix.lower() in (".hdr", ".sgrd") else beside(path, ".hdr")]
        files += [path.with_name(path.name + ending) for ending in (".aux.xml", ".json")]
        if path.suffix.lower() == ".gz":
            files += [beside(path.with_suffix(""), ending) for ending in (".hdr", ".prj")]
        files += [path.with_name("settings.json")] if path.stem == "height" else []
        return [file for file in files if file and file.is_file()]
    return []


def stamps(path: Path) -> tuple[tuple[int, int], ...]:
    """The date and size of a file and of its sidecars."""
    try:
        return tuple((status.st_mtime_ns, status.st_size) for status in map(Path.stat, [path, *sidecars_of(path)]))
    except (OSError, ValueError):
        return ()
