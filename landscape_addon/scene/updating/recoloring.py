"""Keeping the ground's colours for Solid view up to date, with the idle worker, so that no edit waits for them."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import bpy

from ...core.common.digest import digest
from ...core.common.errors import LandscapeError
from .. import materials
from ..output import outputs, terrain_mesh
from ..presentation import solid_view
from . import builder
from .state import Activity, Recoloring, state


def update() -> None:
    """Take colours that are ready, and ask for the next that are needed."""
    done = state.recoloring if state.recoloring and state.recoloring.job.done else None
    for terrain in filter(_is_ground, bpy.context.scene.objects):
        known, mesh = state.of(terrain), terrain.data
        if terrain.mode == "VERTEX_PAINT":
            solid_view.give_canvas(mesh)
            known.was_painted = True
        elif terrain.mode == "OBJECT" and terrain_mesh.shape_of(mesh):
            if known.was_painted:
                known.was_painted = False
                solid_view.activate(mesh)
            _update(terrain, done if done and done.uid == terrain.session_uid else None)
    if done and state.recoloring is done:
        state.recoloring = None


def _is_ground(found: Any) -> bool:
    """Of a landscape or a tiled world. Older files have no `summit`, and their plants no colours for Solid view."""
    return found.type == "MESH" and found.data.is_editable and "summit" in found.data.get(outputs.LOOK, ())


def _update(terrain: Any, done: Recoloring | None) -> None:
    known, mesh, look = state.of(terrain), terrain.data, materials.look_shown(terrain)
    if look is None:  # the material is the user's
        solid_view.remove(mesh)
        return
    key = digest(look, outputs.signature_of(terrain), mesh.get(builder.FILE_DATES), len(mesh.vertices))
    shape = terrain_mesh.shape_of(mesh)
    assert shape
    if done and done.job.error:
        known.colors_failed = done.key
    elif done and done.job.value is not None and len(done.job.value) == len(mesh.vertices):
        known.colors = done.job.value[: shape[0] * shape[1]].reshape(*shape, 3)
        solid_view.write(terrain, done.job.value, done.key)
        solid_view.switch_views()
    if solid_view.key_of(mesh) == key:
        return
    solid_view.color_objects(terrain)
    if not solid_view.key_of(mesh) and known.colors is not None and known.colors.shape[:2] == shape:
        solid_view.write(terrain, terrain_mesh.on_vertices(mesh, known.colors), "outdated")  # or it would flash
    is_waiting = known.is_requested or (state.recoloring and not state.recoloring.job.done)
    if state.activity is Activity.IDLE and not is_waiting and key != known.colors_failed:
        known.colors_failed = key
        with suppress(LandscapeError):
            state.background_job = builder.worker().submit("vertex_colors", look=look, **solid_view.inputs_of(mesh))
            state.recoloring, known.colors_failed = Recoloring(terrain.session_uid, key, state.background_job), ""
