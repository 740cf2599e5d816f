"""Pictures of presets and exemplars as icons, loaded when first drawn."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy.utils.previews
import numpy as np

from ..core.common.types import Array

_previews: Any = None
_versions: dict[str, object] = {}


def icon_of(recipe: Path) -> int:
    """The picture beside a recipe; 0 if it has none."""
    global _previews
    picture = str(recipe.with_suffix(".png"))
    if _previews is None:
        _previews = bpy.utils.previews.new()
    if picture not in _previews and Path(picture).is_file():
        _previews.load(picture, picture, "IMAGE")
    return int(_previews[picture].icon_id) if picture in _previews else 0


def icon_from(key: str, version: object, draw: Callable[[], Array]) -> int:
    """The square picture of RGBA bytes that `draw` gives, which is asked again when the version changes."""
    global _previews
    if _previews is None:
        _previews = bpy.utils.previews.new()
    name = f"drawn {key}"
    if name not in _previews or _versions[name] != version:
        picture = draw()
        preview = _previews[name] if name in _previews else _previews.new(name)
        preview.image_size, _versions[name] = picture.shape[:2], version
        preview.image_pixels_float.foreach_set(picture[::-1].reshape(-1) / np.float32(255))
    return int(_previews[name].icon_id)


def release() -> None:
    global _previews
    if _previews is not None:
        bpy.utils.previews.remove(_previews)
    _previews = None
