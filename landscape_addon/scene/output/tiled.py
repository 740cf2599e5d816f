"""Tiled worlds in the scene: a plain mesh with its children, and the folder that it can be read from again."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import bpy
from bpy import props
from mathutils import Matrix, Vector

from ...core.common.errors import LandscapeError
from ...core.steps.look import Look
from ...core.tiles.region import region_of
from ..common import compat, leftovers, named_collections, objects, viewport
from ..editing import landscapes, scaling
from ..editing.bindings import absolute, property_group, stored_path
from ..updating import builder
from . import outputs

_FIELDS = {
    "folder": props.StringProperty(
        name="Folder", description="Where the tiles are", subtype="DIR_PATH", options=compat.RELATIVE_PATHS
    ),
    "detail": props.IntProperty(
        name="Detail",
        description="Up to this many cells from the eye the ground has all its samples; at twice that, every other",
        default=320,
        min=16,
        max=1024,
        options=set(),
    ),
    "instances": props.IntProperty(
        name="Instances",
        description="The most that are loaded: all near the eye, and ever fewer beyond",
        default=500_000,
        min=0,
        max=10_000_000,
        options=set(),
    ),
}
SETTINGS = property_group("tiles", _FIELDS)


def among(candidates: Any) -> list[Any]:
    return [one for one in candidates if one and one.is_editable and one.is_property_set("landscape_tiles")]


def active(context: Any) -> Any:
    """The tiled world that the active object is or belongs to; else the scene's first; else None."""
    current = context.view_layer.objects.active
    return next(iter(among([current, current and current.parent]) or among(context.scene.objects)), None)


def folder_of(world: Any) -> Path:
    return Path(absolute(world.landscape_tiles.folder))


def camera_place(context: Any) -> Any:
    context.view_layer.update()
    return context.scene.camera.matrix_world.translation if context.scene.camera else None


def add(context: Any, folder: Path, matrix: Any = None) -> Any:
    """With detail by the scene's camera, or without one in the middle. If it cannot be read, nothing is added."""
    world = objects.add_mesh(context, folder.name or "Tiles")
    to_units = Matrix.Scale(1 / scaling.scene_unit(context.scene), 4)
    world.matrix_world = matrix or Matrix.Translation(context.scene.cursor.location) @ to_units
    world.landscape_tiles.folder = stored_path(str(folder))
    try:
        show(world, camera_place(context))
    except LandscapeError:
        leftovers.remove(world)
        raise
    landscapes.select(context, world)
    return world


def show(world: Any, eye: Any) -> None:
    """Read the world anew, finest near a place in the scene."""
    if world.mode != "OBJECT":
        raise LandscapeError("a tiled world can be loaded only in Object Mode")
    settings, first = world.landscape_tiles, not len(world.data.vertices)
    eye = None if eye is None else list(world.matrix_world.inverted_safe() @ Vector(eye))
    wanted = {"folder": str(folder_of(world)), "eye": eye, "detail": settings.detail, "instances": settings.instances}
    view = builder.run_task("view_tiles", **wanted)
    for group in view.instances:
        if group.collection and not named_collections.find(group.collection):
            raise LandscapeError(f"the world has instances of the collection '{group.collection}'. Append it first.")
    outputs.show(world, view, "tiles")
    viewport.fit(world, view, frame=first)


def open_region(context: Any, world: Any, place: Any, samples: int) -> Any:
    """A landscape that starts from the tiles round a place in the scene, and stands where they do."""
    context.view_layer.update()
    step, middle = region_of(folder_of(world), (world.matrix_world.inverted_safe() @ Vector(place))[:2], samples)
    look = {key: world.data[outputs.LOOK][key] for key in ("palette", "vegetation", "rock_slope", "strata")}
    terrain = builder.add_built(context, f"{world.name} Region", [step, Look(**look)])
    terrain.matrix_world = world.matrix_world @ Matrix.Translation((*middle, 0))
    hide(world)
    return terrain


def hide(terrain: Any, hidden: bool = True) -> None:
    """With its water and instances, so that two grounds do not lie in one place."""
    for found in terrain, *outputs.of(terrain).values():
        found.hide_render = hidden
        if found.name in bpy.context.view_layer.objects:
            found.hide_set(hidden)
