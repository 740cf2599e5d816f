"""Microsoft's C++ runtime, which numba and PyMaxflow need on Windows. Neither their wheels nor Windows include it."""

from __future__ import annotations

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

from .errors import LandscapeError

_LIBRARY = "msvcp140.dll"


def load_cpp_runtime() -> None:
    """Load it, so that libraries which ask for it by name find it. Call this before importing them.

    The system's comes first, since it is kept up to date. Blender has its own in blender.crt beside blender.exe, where
    its Python, in VERSION/python/bin, does not look.
    """
    in_blender = (folder / "blender.crt" / _LIBRARY for folder in Path(sys.executable).parents)
    for name in _LIBRARY, *map(str, in_blender):
        with suppress(OSError):
            ctypes.CDLL(name)
            return
    raise LandscapeError(
        f"{_LIBRARY} was not found. Install the Microsoft Visual C++ Redistributable for x64 (vc_redist.x64.exe, or "
        "'winget install Microsoft.VCRedist.2015+.x64'), and start again."
    )
