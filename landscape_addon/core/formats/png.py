"""Writing PNG. Needs numpy alone."""

from __future__ import annotations

import struct
import zlib

import numpy as np

from ..common.types import Array


def png(pixels: Array, **texts: str) -> bytes:
    """A file of 8-bit grey, RGB or RGBA, or of 16-bit grey. The texts must be ASCII."""
    rows, cols, bands = np.atleast_3d(pixels).shape
    raw = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">")).reshape(rows, -1).view(np.uint8)
    lines = np.full((rows, raw.shape[1] + 1), 2, np.uint8)  # filter 2: each byte less the one above it
    lines[:, 1:] = np.diff(raw, axis=0, prepend=np.uint8(0))
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", cols, rows, 8 * pixels.itemsize, {1: 0, 3: 2, 4: 6}[bands], 0, 0, 0),
        *(f"tEXt{key}\0{text}".encode("ascii") for key, text in texts.items()),
        b"IDAT" + zlib.compress(lines.tobytes(), 3),
        b"IEND",
    )
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
