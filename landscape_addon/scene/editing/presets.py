"""Presets: the recipes that ship with the add-on, and those that the user has saved."""

from __future__ import annotations

import re
from pathlib import Path

import bpy

from ...core.common.errors import LandscapeError, suggestion
from ...core.stack.recipe import PRESETS, SCENES, built_in_presets

_ADDON = __name__.rsplit(".", 3)[0]


def user_folder() -> Path:
    try:
        return Path(bpy.utils.extension_path_user(_ADDON, path="presets"))
    except ValueError:  # not installed as an extension
        return Path(bpy.utils.user_resource("CONFIG"), "landscape", "presets")


def available() -> dict[str, Path]:
    return built_in_presets() | {path.stem: path for path in sorted(user_folder().glob("*.toml"))}


def by_shelf() -> dict[str, dict[str, Path]]:
    """Under the headings of the gallery."""
    shelves: dict[str, dict[str, Path]] = {}
    for name, path in available().items():
        shelves.setdefault({SCENES: "Scenes", PRESETS: "Terrains"}.get(path.parent, "Yours"), {})[name] = path
    return shelves


def find(name: str) -> Path:
    known = available()
    key = name if name in known else _key(name)
    if key not in known:
        raise LandscapeError(f"there is no preset named '{name}'. {suggestion(name, known)}")
    return known[key]


def label(name: str) -> str:
    return name.replace("_", " ").title() if name.islower() else name


def path_for(name: str) -> Path:
    """Where the user's preset of this name goes."""
    name = name.strip()
    if not re.fullmatch(r"\w[\w -]{0,59}", name):
        raise LandscapeError(f"'{name}' cannot name a preset. Use letters, digits, spaces, '-' and '_'.")
    if _key(name) in built_in_presets():
        raise LandscapeError(f"'{name}' is a built-in preset. Choose another name.")
    return user_folder() / f"{name}.toml"


def _key(name: str) -> str:
    return name.lower().replace(" ", "_").replace("-", "_")
