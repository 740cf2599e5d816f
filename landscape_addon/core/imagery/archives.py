"""Named arrays in a .npz file with a format number: what classifiers and weights are stored as. Never pickles."""

from __future__ import annotations

import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from ..errors import LandscapeError
from ..files import replacing
from ..grid.types import Array

FORMAT = 1
_MOST_BYTES = 2**28


def write_archive(path: Path, kind: str, arrays: Mapping[str, Array]) -> None:
    contents: dict[str, Any] = {"kind": np.array(kind), "format": np.array(FORMAT), **arrays}
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez_compressed(file, **contents)


def read_archive(path: str | os.PathLike[str], kind: str) -> dict[str, Array]:
    wrong = LandscapeError(f"{path}: is not a whole {kind} file that Landscape saved")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_BYTES:
                raise LandscapeError(f"{path}: unpacks to more than the limit of {_MOST_BYTES // 2**20} MB")
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), allow_pickle=False)
                for name in archive.namelist()
            }
    except OSError as error:
        raise LandscapeError(f"{path}: cannot be read: {error.strerror or error}") from error
    except (zipfile.BadZipFile, zlib.error, TokenError, ValueError, EOFError, RuntimeError, MemoryError) as error:
        raise wrong from error
    found, number = (arrays.pop(key, np.array(None)).tolist() for key in ("kind", "format"))
    if found != kind or not isinstance(number, int):
        raise wrong
    if number != FORMAT:
        raise LandscapeError(f"{path}: has format {number}, and this version reads {FORMAT}. Update the add-on.")
    return arrays
