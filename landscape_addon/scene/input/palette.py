"""The palette that a scene keeps, and the settings of steps that name colours and kinds."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import lru_cache
from itertools import count
from typing import Any

import bpy
from bpy import props

from ...core.arrangement import colors
from ...core.arrangement.colors import Color
from ...core.arrangement.layout import Kind
from ...core.common.errors import LandscapeError, suggestion
from ...core.steps.painted import GONE, Kinds
from ...core.steps.scatter_like import ColorName, ScatterLike
from ..common import named_collections
from ..editing.bindings import Binding, binds, property_group

KIND_TAG = "landscape_kind"
"""On a collection, the name by which colours know it, which outlasts renaming. On a real object, its kind as JSON."""


@lru_cache(maxsize=64)
def _parsed(text: str) -> Color:
    try:
        return colors.from_text(text)[0]
    except LandscapeError as error:
        raise LandscapeError(f"a colour of the scene's palette {error}") from None


def names(scene: Any) -> list[str]:
    """The built-in colours and then the scene's, which take the place of any of the same name."""
    return list(dict.fromkeys([*(color.name for color in colors.built_in()), *scene.landscape_palette.colors.keys()]))


def get(scene: Any, name: str) -> Color:
    if entry := scene.landscape_palette.colors.get(name):
        return _parsed(entry.text)
    if name.casefold() not in [color.name.casefold() for color in colors.built_in()]:
        raise LandscapeError(f"there is no colour named '{name}'. {suggestion(name, names(scene))}")
    return colors.named(colors.built_in(), name)


def chosen(scene: Any, key: str = "active") -> str:
    """The name of the `active` or the `second` colour."""
    name, known = getattr(scene.landscape_palette, key), names(scene)
    return str(name) if name in known else known[0 if key == "active" else 2]


def active(scene: Any) -> Color:
    return get(scene, chosen(scene))


def chosen_text(scene: Any, key: str = "active") -> str:
    """The `active` or the `second` colour, for the worker."""
    return usable(get(scene, chosen(scene, key)))


def put(scene: Any, color: Color) -> None:
    """Keep a colour under its name, and make it the active one."""
    palette = scene.landscape_palette
    entry = palette.colors.get(color.name) or palette.colors.add()
    entry.name, entry.text = color.name, colors.to_text(color)
    palette.active = color.name
    _notify_steps(scene)


def add(scene: Any, color: Color) -> str:
    """Under a name that no other has, unless the very same colour is there already."""
    taken, stem = names(scene), _tidy(color.name)
    for name in (stem if number == 1 else f"{stem} {number}" for number in count(1)):
        color = replace(color, name=name)
        if name not in taken or colors.to_text(get(scene, name)) == colors.to_text(color):
            put(scene, color)
            break
    return color.name


def change(scene: Any, name: str, color: Color) -> None:
    """Put a colour in the place of the one so named, for all that use it. A built-in one stays under its old name."""
    if name in (color.name, _tidy(color.name)):
        put(scene, replace(color, name=name))
        return
    palette, new = scene.landscape_palette, add(scene, color)
    if new != name and name in palette.colors:
        remove(scene, name)
        palette.second = new if palette.second == name else palette.second
        for group in _users(scene):
            if group.color == name:
                group.color = new


def remove(scene: Any, name: str) -> None:
    palette = scene.landscape_palette
    if name not in palette.colors:
        raise LandscapeError(f"'{name}' is built in, and cannot be removed")
    palette.colors.remove(palette.colors.find(name))
    _notify_steps(scene)


def usable(color: Color) -> str:
    """A colour's text for the worker. Raises if an object that it needs has been deleted."""
    kinds = tuple(Kind(**resolved(asdict(kind))) for kind in color.layout.kinds)
    for kind in kinds:
        if kind.species == GONE:
            raise LandscapeError(
                f"the object of '{kind.name}' in the colour '{color.name}' has been deleted. "
                "Give that kind another model under Kinds, or remove it."
            )
    return _text(color, kinds)


def collection_of(name: str) -> Any:
    """By its name, or by the name that it had when it was picked up. None if it is gone or empty."""
    tagged = (found for found in bpy.data.collections if found.get(KIND_TAG) == name)
    found = named_collections.find(name) or next(tagged, None)
    return found if found and found.all_objects else None


def resolved(kind: Mapping[str, Any]) -> dict[str, Any]:
    if not kind.get("collection"):
        return dict(kind)
    found = collection_of(kind["collection"])
    return (
        {**kind, "collection": named_collections.name_of(found)}
        if found
        else {**kind, "collection": "", "species": GONE}
    )


@lru_cache(maxsize=16)
def _text(color: Color, kinds: tuple[Kind, ...]) -> str:
    return colors.to_text(replace(color, layout=replace(color.layout, kinds=kinds)))


def _tidy(name: str) -> str:
    """A setting that starts with a brace holds a whole colour."""
    return name.strip()[:48].lstrip("{") or "Colour"


def _users(scene: Any) -> list[Any]:
    """The settings of the steps that name a colour."""
    terrains = [found for found in scene.objects if found.is_property_set("landscape") and found.is_editable]
    return [item.settings for found in terrains for item in found.landscape.steps if item.type == ScatterLike.type]


def _notify_steps(scene: Any) -> None:
    for group in _users(scene):
        group.id_data.update_tag(refresh={"OBJECT"})


def _scene_of(group: Any) -> Any:
    return group.id_data.users_scene[0] if group.id_data.users_scene else bpy.context.scene


@binds(ColorName)
class ColorBinding(Binding):
    """A name. The step gets the whole colour where that is the scene's own."""

    def properties(self) -> dict[str, Any]:
        known = lambda group, context, typed: names(_scene_of(group))  # noqa: E731
        return {self.key: props.StringProperty(search=known, **self.described())}

    def read(self, group: Any) -> Any:
        name, scene = getattr(group, self.key), _scene_of(group)
        return usable(get(scene, name)) if name in scene.landscape_palette.colors and not group.example else name

    def write(self, group: Any, value: Any, label: str) -> None:
        if value.startswith("{"):
            try:
                value = add(_scene_of(group), colors.from_text(value)[0])
            except LandscapeError as error:
                raise LandscapeError(f"'{self.key}' {error}") from None
        setattr(group, self.key, value)


@binds(Kinds)
class KindsBinding(Binding):
    """JSON."""

    def properties(self) -> dict[str, Any]:
        return {self.key: props.StringProperty(**self.described())}

    def stored(self, group: Any) -> tuple[dict[str, Any], ...]:
        try:
            return self.kind.check(json.loads(getattr(group, self.key) or "[]"))
        except ValueError as error:
            raise LandscapeError(f"'{self.key}' is damaged") from error

    def read(self, group: Any) -> Any:
        return [resolved(kind) for kind in self.stored(group)]

    def write(self, group: Any, value: Any, label: str) -> None:
        setattr(group, self.key, json.dumps(value))


ENTRY = property_group("color", {"text": props.StringProperty(description="A palette of this one colour, as JSON")})
_FIELDS = {
    "colors": props.CollectionProperty(type=ENTRY),
    "active": props.StringProperty(name="Colour"),
    "second": props.StringProperty(
        name="To",
        description="The colour in which a gradient ends",
        search=lambda palette, context, typed: names(palette.id_data),
    ),
}
PALETTE = property_group("palette", _FIELDS)
