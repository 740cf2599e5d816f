"""Showing the ground of a long build before the rest is done.

A landscape that has no mesh yet gets one. In any other only the vertices move, so water, houses and trees stay until
their successors come, and the old heights can be put back. Either way the mesh counts as out of date meanwhile, so an
undo step that catches it so is built again, and a file saved then opens as Out of Date.
"""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

from ...core.common.errors import LandscapeError
from ...core.model.world import Terrain, World
from ..common import viewport
from ..editing import landscapes
from ..output import outputs, terrain_mesh
from ..tools import sculpting
from .state import Build, ReplacedGround, state

VERSION = "landscape_ground_version"
"""On the mesh: a hash of the ground before water and villages cut into it."""
_LONG_BUILD = 1.0
"""Seconds. A shorter build shows only its result."""
_MIN_LEAD = 0.25
"""Seconds that the ground waits for the rest, so that the two do not flash by one after the other."""


def shown_version(terrain: Any) -> str | None:
    """Empty if there is no mesh. None if there is no telling whether a build changes its ground."""
    return terrain.data.get(VERSION) or None if len(terrain.data.vertices) else ""


def show_if_due(build: Build) -> None:
    """For a build whose ground has come."""
    job, now = build.job, time.monotonic()
    build.ground_ready_at = build.ground_ready_at or now
    if job.cancelled or now < max(job.started + _LONG_BUILD, build.ground_ready_at + _MIN_LEAD):
        return
    interim, job.interim, terrain = job.interim, None, landscapes.by_uid(build.uid)
    if not _may_write(terrain):
        return
    if "terrain" in interim:
        _move_vertices(terrain, interim["terrain"], interim["version"])
    elif not (len(terrain.data.vertices) or outputs.of(terrain)):  # bare ground would remove the children
        _show_first(terrain, interim["world"], interim["version"])


def _show_first(terrain: Any, world: World, version: str) -> None:
    if not any(group.collection for group in world.instances):
        outputs.show(terrain, world, "")
        terrain.data[VERSION] = version
        viewport.fit(terrain, world, frame=True)


def _move_vertices(terrain: Any, ground: Terrain, version: str) -> None:
    mesh, known = terrain.data, state.of(terrain)
    built = terrain_mesh.built_terrain(mesh)
    if built is None or (built.shape, built.cell_size) != (ground.shape, ground.cell_size):
        return
    points = terrain_mesh.built_positions(mesh, built)
    if known.replaced_ground and _is_replaced(terrain):
        known.replaced_ground = replace(known.replaced_ground, replaced_by=version)
    else:
        signature = outputs.signature_of(terrain)
        known.replaced_ground = ReplacedGround(points.copy(), signature, mesh.get(VERSION, ""), version)
    points[:, 2] = terrain_mesh.on_vertices(mesh, ground.heights[..., None])[:, 0]
    _write(terrain, points, "", version)


def take_back(terrain: Any) -> None:
    """After a build that gave no result, show the last result again."""
    known = state.of(terrain)
    if (old := known.replaced_ground) and _is_replaced(terrain) and _may_write(terrain):
        _write(terrain, old.points, old.signature, old.version)
    known.replaced_ground = None


def _is_replaced(terrain: Any) -> bool:
    """An undo may have brought back another mesh since."""
    old, mesh = state.of(terrain).replaced_ground, terrain.data
    same = old and mesh.get(VERSION) == old.replaced_by and len(mesh.vertices) == len(old.points)
    return bool(same and not outputs.signature_of(terrain))


def _write(terrain: Any, points: Any, signature: str, version: str) -> None:
    terrain_mesh.write_positions(terrain.data, points)
    outputs.set_signature(terrain, signature)
    terrain.data[VERSION] = version


def _may_write(terrain: Any) -> bool:
    """Not over hand work, nor into a mesh that another object shares."""
    if terrain is None or terrain.mode != "OBJECT" or terrain.data.users > 1:
        return False
    try:
        return sculpting.pending(terrain) is None
    except LandscapeError:
        return False
