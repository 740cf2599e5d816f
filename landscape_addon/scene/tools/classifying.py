"""Editing the selected Classify step: its classes, the photo that they are painted on, and the detail made of them."""

from __future__ import annotations

from typing import Any

from ...core.common.errors import LandscapeError
from ...core.formats.color_maps import COLOR_MAPS
from ...core.imagery.classes import MAX_CLASSES, ROLES, checked_name
from ...core.steps.classify import Classify
from ...core.steps.detail import Detail
from ...core.steps.drape import Drape
from ..editing import stack
from ..editing.properties import OWN
from ..output import terrain_mesh
from ..updating import builder

_LABELS: Any = OWN[Classify.type]["strokes"]


def add_class(group: Any, name: str) -> None:
    """Without a name, the next of the usual ones."""
    taken = {entry.name.lower() for entry in group.classes}
    usual = [words[0] for words in ROLES.values()] + [f"other {number}" for number in range(1, MAX_CLASSES + 2)]
    try:
        name = checked_name(name or next(one for one in usual if one not in taken))
    except LandscapeError as error:
        raise LandscapeError(f"the name {error}") from None
    if name.lower() in taken:
        raise LandscapeError(f"there is a class named '{name}' already")
    if len(group.classes) >= MAX_CLASSES:
        raise LandscapeError(f"there can be no more than {MAX_CLASSES} classes")
    group.classes.add().name = name


def remove_class(group: Any, label: int) -> None:
    if label > len(group.classes):
        raise LandscapeError(f"there is no class {label}")
    _LABELS.remove_class(group, label)
    group.classes.remove(label - 1)
    for entry in group.classes:
        entry.costs = (*entry.costs[: label - 1], *entry.costs[label:], 1)


def show_photo(terrain: Any) -> None:
    """The step fails until two classes are labelled, so the steps before it are built without it."""
    _drape(terrain)
    terrain.landscape.show_map = ""
    if terrain_mesh.MAP_PREFIX + COLOR_MAPS[0] in terrain.data.attributes:
        return
    later = [item for item in terrain.landscape.steps[terrain.landscape.active_index :] if not item.mute]
    for item in later:
        item.mute = True
    try:
        builder.build_now(terrain)
    finally:
        for item in later:
            item.mute = False


def add_detail(terrain: Any) -> None:
    """Select the Detail step that follows, adding it if there is none."""
    _drape(terrain)
    after = terrain.landscape.active_index + 1
    later = [index for index, item in enumerate(terrain.landscape.steps) if item.type == Detail.type]
    if later and later[-1] >= after:
        terrain.landscape.active_index = later[-1]
        stack.active(terrain).mute = False
    else:
        stack.insert(terrain, Detail(), after)


def _drape(terrain: Any) -> None:
    """Put the step's photo on the ground, unless a picture is there already."""
    index, photo = terrain.landscape.active_index, stack.active(terrain).settings.photo
    if not photo:
        raise LandscapeError("choose a photo first")
    if not any(item.type == Drape.type and not item.mute for item in terrain.landscape.steps[:index]):
        stack.insert(terrain, Drape(path=photo), index)
        terrain.landscape.active_index = index + 1
