"""The import scripts for Unreal and Unity. They read the export's files, so no text of the user's is put into them."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from pathlib import Path

_FOLDER = Path(__file__).parents[2] / "assets" / "engines"


def unreal_script() -> dict[str, bytes]:
    return {"import_landscape.py": (_FOLDER / "import_landscape.py").read_bytes()}


def unity_script(contents: Iterable[object]) -> dict[str, bytes]:
    """Named by the contents of the other files, since two classes of one name stop a Unity project from compiling."""
    checksum = zlib.crc32(b"".join(b"%d" % zlib.crc32(content) for content in contents if isinstance(content, bytes)))
    text = (_FOLDER / "ImportLandscape.cs").read_bytes()
    return {
        "ImportLandscape.cs": text.replace(b"namespace LandscapeExport", b"namespace LandscapeExport%08x" % checksum)
    }
