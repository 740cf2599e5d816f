"""A light scene.

The Showcase as first released, with its own camera. Triangles are all that the viewport draws, instances included, at
the default budget. Files are saved without compression. The peer for a file is the least that Blender needs for the
terrain alone: its mesh, with each map as a float attribute.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from landscape_addon import api
from landscape_addon.scene.output import terrain_mesh
from tests.layouts import RECORDS
from tests.scenes import triangles

from .timing import Row, seconds, shown

_MAX_TRIANGLES, _MAX_MEGABYTES = 10e6, 120


def _saved_megabytes() -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scene.blend")
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, compress=False)
        return path.stat().st_size / 1e6


def _terrain_megabytes(mesh: Any) -> float:
    numbers = len(mesh.vertices) * (3 + len(terrain_mesh.map_names(mesh)))
    return 4e-6 * (numbers + 2 * len(mesh.edges) + 2 * len(mesh.loops) + len(mesh.polygons))


def rows() -> Iterator[Row]:
    bpy.ops.wm.read_homefile(use_empty=True)
    terrain = api.add_to_scene(RECORDS / "showcase.toml")
    bpy.ops.landscape.light()
    for quality in "Final", "Preview":
        terrain.landscape.quality = quality.upper()
        bpy.ops.landscape.update()
        count, size = triangles(), _saved_megabytes()
        work = f"Triangles in the viewport, {quality}"
        yield Row(work, f"{count / 1e6:.2f} million", target="10 million", met=count <= _MAX_TRIANGLES)
        peer = f"The terrain alone, {_terrain_megabytes(terrain.data):.0f} MB"
        yield Row(f"Saved .blend, {quality}", f"{size:.0f} MB", peer, "120 MB", size <= _MAX_MEGABYTES)

    def change_budget() -> None:
        terrain.landscape.viewport_triangles = 15 - terrain.landscape.viewport_triangles
        bpy.context.view_layer.update()

    def move_camera() -> None:
        bpy.context.scene.camera.location.x += 10
        bpy.context.view_layer.update()

    yield Row("A changed budget, until Blender has the result", shown(seconds(change_budget)))
    yield Row("A moved camera, until Blender has the result", shown(seconds(move_camera)))
