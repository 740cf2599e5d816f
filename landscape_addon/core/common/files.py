"""Reading users' text however it was saved, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tokenize import TokenError
from typing import Any, TypeVar
from zipfile import BadZipFile

import numpy as np

from .errors import LandscapeError
from .types import Array

Value = TypeVar("Value")
_PAUSES = (0.002, 0.02, 0.1, 0.4, 1.0) if os.name == "nt" else ()


def encoding_of(head: bytes) -> str:
    """The Unicode encoding that the first bytes of a file show, by a byte-order mark or by their zeros."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(head) >= 2 and 0 in head[:2] and any(head[:2]):
        return "utf-16-le" if head[0] else "utf-16-be"
    return "utf-8-sig"


def read_text(path: Path, *, most_bytes: int) -> str:
    """A file's text, with plain line ends."""
    try:
        if path.stat().st_size > most_bytes:
            raise LandscapeError(f"{path}: the file is larger than the limit of {most_bytes // 2**20} MB")
        data = path.read_bytes()
    except OSError as error:
        raise LandscapeError(f"{path}: cannot be read: {error.strerror}") from error
    try:
        text = data.decode(encoding_of(data[:4]))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise LandscapeError(f"{path}: line {line} is not UTF-8 or UTF-16 text. Save the file as UTF-8.") from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


def printable(name: str) -> str:
    """A name from a user's file on one line, without a terminal's escape codes or other control characters."""
    name = re.sub(r"(\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b]*(\x07|\x1b\\)", "", name)
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", " ", name).split())


def read_array(value: str | Array) -> Array:
    """The array of a `Data` setting: itself, or what its .npy file holds."""
    if isinstance(value, np.ndarray):
        return value
    try:
        array = np.load(value, mmap_mode="r", allow_pickle=False)
    except OSError as error:
        raise LandscapeError(f"{value}: cannot be read: {error.strerror}") from error
    except (ValueError, EOFError, SyntaxError, TokenError, TypeError, OverflowError, BadZipFile) as error:
        raise LandscapeError(f"{value}: is not a whole .npy array of numbers") from error
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "buif":
        raise LandscapeError(f"{value}: is not a .npy array of numbers")
    return np.array(array)


def patiently(action: Callable[..., Value], *arguments: Any) -> Value:
    """Open, move or remove a file. Windows refuses that for a moment while another process moves or scans it."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause)
    return action(*arguments)


def check_distinct(paths: Iterable[Path]) -> None:
    """Raise if two would be one file, as the maps `High` and `high` would where case is ignored.

    That depends on the disk, not on the system. Give a list: on Windows a set or a dictionary has merged them already.
    """
    seen: dict[str, Path] = {}
    for path in paths:
        if (other := seen.setdefault(str(path).casefold(), path)).name != path.name and _ignores_case(path.parent):
            raise LandscapeError(f"{path}: would replace {other.name}, since case is ignored here. Rename one map.")


def _ignores_case(folder: Path) -> bool:
    """Tried with a file in the folder, or in the nearest one above it that exists."""
    with suppress(OSError):  # writing will then fail too, and say why
        existing = next((one for one in (folder, *folder.parents) if one.is_dir()), folder)
        (trial := existing / f".{os.urandom(6).hex()}.case").touch()
        ignores = trial.with_suffix(".CASE").exists()
        patiently(trial.unlink)
        return ignores
    return False


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which takes the place of `path` once the block ends well."""
    partial = path.with_name(f".{os.urandom(6).hex()}.part{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        patiently(partial.replace, path)
    except OSError as error:
        raise LandscapeError(f"{path}: cannot be written: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            partial.unlink()
