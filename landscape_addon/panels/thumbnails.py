"""Presets' pictures as icons, loaded when first drawn."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import bpy.utils.previews

_previews: Any = None


def icon_of(recipe: Path) -> int:
    """The picture beside a recipe; 0 if it has none."""
    global _previews
    picture = str(recipe.with_suffix(".png"))
    if _previews is None:
        _previews = bpy.utils.previews.new()
    if picture not in _previews and Path(picture).is_file():
        _previews.load(picture, picture, "IMAGE")
    return int(_previews[picture].icon_id) if picture in _previews else 0


def release() -> None:
    global _previews
    if _previews is not None:
        bpy.utils.previews.remove(_previews)
    _previews = None
