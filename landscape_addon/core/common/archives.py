"""Named arrays with a kind and a format number, as a .npz file. Nothing is pickled, and no stated size is trusted."""

from __future__ import annotations

import math
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from .errors import LandscapeError
from .files import replacing
from .types import Array

MAX_BYTES = 2**31
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, SyntaxError, TokenError, TypeError)


def write_archive(path: Path, kind: str, number: int, arrays: Mapping[str, Any]) -> None:
    if (size := sum(np.asarray(array).nbytes for array in arrays.values())) > MAX_BYTES - 2**20:
        raise LandscapeError(f"{path}: would hold {size / 2**30:.1f} GB, over the limit of {MAX_BYTES // 2**30} GB")
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez_compressed(file, kind=kind, format=number, **arrays)


class Archive:
    """Whatever is asked for comes in the form asked for, or raises ValueError."""

    def __init__(self, file: zipfile.ZipFile) -> None:
        self._file = file

    def array(self, name: str, kinds: str, *shape: int | None) -> Array:
        """`kinds` are numpy's letters for the types allowed. None stands for a side of any length but 0."""
        if f"{name}.npy" not in self._file.namelist():
            raise ValueError(f"it has no '{name}'")
        with self._file.open(f"{name}.npy") as member:
            first = np.lib.format.read_magic(member)[0] == 1
            header = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
            sides, by_columns, dtype = header(member)
            fits = len(sides) == len(shape) and all(
                a > 0 if b is None else a == b for a, b in zip(sides, shape, strict=True)
            )
            if dtype.kind not in kinds or not fits or math.prod(sides) * dtype.itemsize > MAX_BYTES:
                raise ValueError(f"'{name}' has the wrong size or type")
            data = member.read(math.prod(sides) * dtype.itemsize + 1)
        array = np.frombuffer(data, dtype).reshape(sides, order="F" if by_columns else "C")
        if dtype.kind == "f" and not (np.abs(array) < np.float64(1e15)).all():
            raise ValueError(f"'{name}' holds numbers that are not finite, or far too large")
        return array

    def grid(self, name: str, *shape: int | None) -> Array:
        return np.array(self.array(name, "f", *shape), np.float32, order="C")

    def number(self, name: str, low: float, high: float, kinds: str = "iu") -> Any:
        value = self.array(name, kinds).item()
        if not low <= value <= high:
            raise ValueError(f"'{name}' is {value}")
        return value

    def text(self, name: str) -> str:
        return str(self.array(name, "U").item())


@contextmanager
def opened(path: str | os.PathLike[str], kind: str, newest: int, most_bytes: int = MAX_BYTES) -> Iterator[Archive]:
    """A ValueError in the block is reported as damage to the file."""
    try:
        with zipfile.ZipFile(path) as file:
            if sum(member.file_size for member in file.infolist()) > most_bytes:
                raise LandscapeError(f"{path}: unpacks to more than the limit of {most_bytes // 2**20:,} MB")
            archive = Archive(file)
            if archive.text("kind") != kind:
                raise LandscapeError(f"{path}: is not a {kind} file")
            if (number := archive.number("format", 1, math.inf)) > newest:
                raise LandscapeError(f"{path}: has format {number}, and this version reads {newest}. Update Landscape.")
            yield archive
    except _DAMAGE as error:
        raise LandscapeError(f"{path}: is damaged, or is not a {kind} file: {error}. Save it again.") from error
    except OSError as error:
        raise LandscapeError(f"{path}: cannot be read: {error.strerror or error}") from error
