"""Telling that a download was cut short, for the formats whose libraries read zeros in place of what is missing."""

from __future__ import annotations

import math
import struct
from pathlib import Path
from typing import BinaryIO

from ..common.errors import LandscapeError
from .binary import check_length

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
"""By NetCDF's numbers for types."""


def check_whole(path: Path, head: bytes) -> None:
    if head.startswith(b"SQLite") and len(head) >= 100 and head[24:28] == head[92:96]:  # else its size is stale
        (page,), (pages,) = struct.unpack_from(">H", head, 16), struct.unpack_from(">I", head, 28)
        check_length(path, (65536 if page == 1 else page) * pages, "its header")
    elif head.startswith(b"CDF"):
        try:
            with path.open("rb") as file:
                needed = _ClassicNetcdf(file, path.stat().st_size).length()
        except (ValueError, LookupError) as error:
            raise LandscapeError(f"{path}: the file is truncated or damaged: its header is not whole") from error
        check_length(path, needed, "its header")


class _ClassicNetcdf:
    """The header of a NetCDF file of version 1, 2 or 5."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file, self._size, version = file, size, file.read(4)[3]
        self._count_bytes, self._offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def length(self) -> int:
        """Where its last variable ends. Of those that grow, only the first record is counted."""
        records, sides, end = self._number(self._count_bytes), [], 0
        for _ in range(self._list()):
            self._skip(self._count())
            sides.append(self._number(self._count_bytes) or min(records, 1))
        self._attributes()
        for _ in range(self._list()):
            self._skip(self._count())
            cells = math.prod(sides[self._count()] for _ in range(min(self._count(), 64)))
            self._attributes()
            item_bytes, _ = _TYPE_BYTES[self._number(4)], self._number(self._count_bytes)
            start = self._number(self._offset_bytes)
            end = max(end, start + cells * item_bytes if cells else 0)
        return end

    def _attributes(self) -> None:
        for _ in range(self._list()):
            self._skip(self._count())
            self._skip(_TYPE_BYTES[self._number(4)] * self._count())

    def _list(self) -> int:
        self._number(4)
        return self._count()

    def _count(self) -> int:
        if (count := self._number(self._count_bytes)) > self._size:
            raise ValueError
        return count

    def _number(self, size: int) -> int:
        if len(data := self._file.read(size)) < size:
            raise ValueError
        return int.from_bytes(data, "big")

    def _skip(self, size: int) -> None:
        self._file.seek(size + -size % 4, 1)
