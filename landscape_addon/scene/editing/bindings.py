"""How each kind of plain setting is held in Blender properties. `inputs` has those that point at Blender's data."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy import props

from ...core.model import settings
from ...core.model.library import PRESET
from ...core.model.stored import Stored
from ..common import compat
from ..output import terrain_mesh

_PACKAGE = Path(__file__).parents[2]
BINDINGS: dict[Any, type[Binding]] = {}
"""By the class of a setting, or for `Data` by its source."""


def announce(group: Any, context: Any) -> None:
    """Blender tells of an edit in the panel by itself, but not of one by a script."""
    group.id_data.update_tag(refresh={"OBJECT"})


EDITABLE: dict[str, Any] = {"update": announce, "options": set()}
"""For every property that a build reads. None is animated, since each frame would be a build."""


def property_group(name: str, properties: dict[str, Any], **members: Any) -> Any:
    return type(f"LANDSCAPE_PG_{name}", (bpy.types.PropertyGroup,), {"__annotations__": properties, **members})


def binds(*kinds: Any) -> Callable[[type[Binding]], type[Binding]]:
    def enter(binding: type[Binding]) -> type[Binding]:
        BINDINGS.update(dict.fromkeys(kinds, binding))
        return binding

    return enter


def binding_for(key: str, kind: settings.Setting, default: Any) -> Binding:
    found = next(name for name in (getattr(kind, "source", None), *type(kind).__mro__) if name in BINDINGS)
    return BINDINGS[found](key, kind, default)


@binds(settings.Text)
class Binding:
    """One setting as one or more properties of a `group`. The property named `key` is the one that scripts set."""

    def __init__(self, key: str, kind: Any, default: Any) -> None:
        self.key, self.kind, self.default = key, kind, default

    def properties(self) -> dict[str, Any]:
        return {self.key: props.StringProperty(default=self.default, **self.described())}

    def views(self) -> dict[str, Any]:
        """Further properties for the panel, which store nothing themselves."""
        return {}

    def described(self) -> dict[str, Any]:
        return {"name": self.kind.label, "description": self.kind.help, **EDITABLE}

    def read(self, group: Any) -> Any:
        return getattr(group, self.key)

    def write(self, group: Any, value: Any, label: str) -> None:
        """`label` names any data that has to be made to hold the value."""
        setattr(group, self.key, value)

    def copy(self, source: Any, target: Any) -> None:
        """Make a new group hold the same, pointing at the same data."""
        for name in self.properties():
            setattr(target, name, getattr(source, name))

    def sources(self, group: Any) -> list[Any]:
        """The data whose editing changes the value."""
        return []

    def is_polled(self, group: Any) -> bool:
        """Whether the value can change without Blender announcing it."""
        return False


@binds(Stored)
class StoredTextBinding(Binding):
    """Written by builds, and emptied by Regrow."""


@binds(settings.Flag)
class FlagBinding(Binding):
    def properties(self) -> dict[str, Any]:
        return {self.key: props.BoolProperty(default=self.default, **self.described())}


@binds(settings.Choice)
class ChoiceBinding(Binding):
    def properties(self) -> dict[str, Any]:
        # A .blend stores the number, so that comes from the key and not from the option's place in the list.
        items = [
            (key, key.replace("_", " ").title().replace("Fbm", "fBm"), text, zlib.crc32(key.encode()) & 0xFFFFF)
            for key, text in self.kind.options.items()
        ]
        return {self.key: props.EnumProperty(items=items, default=self.default, **self.described())}


@binds(settings.Number)
class NumberBinding(Binding):
    """One that may be automatic has a second property, `KEY_auto`, which setting the number turns off."""

    def properties(self) -> dict[str, Any]:
        kind = self.kind
        options = self.described() | {"min": kind.low, "max": kind.high}
        if kind.unit not in ("", "m"):
            options["name"] = f"{kind.label} ({kind.unit})"
        default = self.default
        extra = {}
        if default is None:
            automatic = f"{self.key}_auto"
            extra[automatic] = props.BoolProperty(
                name="Automatic", description="Leave this setting to the step", default=True, **EDITABLE
            )
            options["update"] = lambda group, context: setattr(group, automatic, False)
            default = min(max(0, kind.low), kind.high)
        if isinstance(kind, settings.Integer):
            options |= {"min": int(kind.low), "max": int(kind.high), "default": int(default)}
            return {self.key: props.IntProperty(**options), **extra}
        options |= {"unit": "LENGTH" if kind.unit == "m" else "NONE", "precision": 3 if 0 < kind.low < 0.01 else 2}
        if isinstance(kind, settings.Vector):
            default = default if isinstance(default, tuple) else (default,) * kind.size
            return {self.key: props.FloatVectorProperty(size=kind.size, default=default, **options), **extra}
        options |= {"subtype": "FACTOR" if (kind.low, kind.high) == (0, 1) else "NONE"}
        options |= {"step": 100 if kind.unit in ("m", "°") else 5}
        return {self.key: props.FloatProperty(default=default, **options), **extra}

    def read(self, group: Any) -> Any:
        if self.default is None and getattr(group, f"{self.key}_auto"):
            return None
        value = getattr(group, self.key)
        if isinstance(value, int):
            return value
        return self._tidy(value) if isinstance(value, float) else [self._tidy(item) for item in value]

    def write(self, group: Any, value: Any, label: str) -> None:
        if value is None:
            setattr(group, f"{self.key}_auto", True)
        else:
            setattr(group, self.key, value)

    def show_chosen(self, group: Any, value: float | tuple[float, ...]) -> None:
        """Show the value that the step took, leaving the setting automatic."""
        if self.default is None and self.read(group) is None:
            number_type = int if isinstance(self.kind, settings.Integer) else float
            within = np.clip(value, self.kind.low, self.kind.high).astype(number_type)
            compat.set_quietly(group, self.key, within.tolist())
            if self.read(group) is not None:
                setattr(group, f"{self.key}_auto", True)

    def _tidy(self, value: float) -> float:
        """The number that was typed: 0.1, not the 0.10000000149 that 32 bits hold."""
        return min(max(as_typed(value), self.kind.low), self.kind.high)


@binds(settings.MapName)
class MapBinding(Binding):
    def properties(self) -> dict[str, Any]:
        return {self.key: props.StringProperty(default=self.default, search=map_names, **self.described())}


def map_names(group: Any, context: Any, typed: str) -> list[str]:
    return terrain_mesh.map_names(group.id_data.data)


@binds(settings.File)
class FileBinding(Binding):
    def properties(self) -> dict[str, Any]:
        options = self.described() | {"options": compat.RELATIVE_PATHS}
        return {self.key: props.StringProperty(subtype="FILE_PATH", **options)}

    def read(self, group: Any) -> Any:
        return absolute(getattr(group, self.key), group.id_data.library)

    def paths(self, group: Any) -> list[str]:
        """As the user gave them, with any `//`."""
        return [getattr(group, self.key)]

    def write(self, group: Any, value: Any, label: str) -> None:
        self.set_paths(group, [stored_path(path) for path in ([value] if isinstance(value, str) else value)])

    def set_paths(self, group: Any, paths: list[str]) -> None:
        setattr(group, self.key, paths[0])


def absolute(path: str, library: Any = None) -> str:
    """A path without Blender's `//`. One that was saved on Windows has backslashes."""
    if not path.startswith("//"):
        return path
    return os.path.normpath(bpy.path.abspath(path.replace("\\", "/"), library=library))


def is_file_path(text: str) -> bool:
    """False if it is empty, or names something that comes with the add-on."""
    return bool(text) and not text.startswith((settings.BUILTIN, PRESET))


def relative(path: str, blend: str = "") -> str:
    """An absolute path from the folder of a .blend, by default the open one, if there is a way from there."""
    if not Path(path).is_absolute() or Path(path).is_relative_to(_PACKAGE):
        return path
    try:
        return "//" + os.path.relpath(path, Path(blend or bpy.data.filepath).parent)
    except ValueError:  # on another drive
        return path


def stored_path(path: str) -> str:
    """A newly chosen path, made relative if the preferences ask for that and the .blend has been saved."""
    preferences: Any = bpy.context.preferences
    wanted = bpy.data.filepath and preferences.filepaths.use_relative_paths and not path.startswith("//")
    return relative(path) if wanted else path


def as_typed(number: float) -> float:
    """A property's single-precision number as the user typed it: 0.1, not 0.10000000149."""
    return float(str(np.float32(number)))
