"""In the scene.

From the call until Blender has evaluated the mesh, with the worker running and a new seed each time. The peer fills a
mesh of the same size from ready arrays with `foreach_set`, and has Blender find its edges.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import bpy
import numpy as np

from landscape_addon import api
from landscape_addon.scene.common import attributes

from .timing import Row, seconds, shown, within


def _bare_mesh() -> float:
    vertex = np.arange(1024**2, dtype=np.int32).reshape(1024, 1024)
    faces = np.stack([vertex[:-1, :-1], vertex[1:, :-1], vertex[1:, 1:], vertex[:-1, 1:]], axis=-1).reshape(-1, 4)
    points = np.column_stack([vertex.ravel() % 1024, vertex.ravel() // 1024, np.zeros(vertex.size)]).astype(np.float32)

    def work() -> None:
        mesh = bpy.data.meshes.new("Bare")
        mesh.vertices.add(len(points))
        attributes.write(mesh, "position", points)
        attributes.set_faces(mesh, faces, len(faces))
        mesh.update(calc_edges=True)
        bpy.context.collection.objects.link(bpy.data.objects.new("Bare", mesh))
        bpy.context.view_layer.update()

    return seconds(work)


def rows() -> Iterator[Row]:
    bpy.ops.wm.read_homefile(use_empty=True)
    bare, seeds = _bare_mesh(), count()
    bpy.ops.wm.read_homefile(use_empty=True)

    def add() -> None:
        api.add_to_scene([{"type": "noise", "seed": next(seeds)}])
        bpy.context.view_layer.update()

    def change() -> None:
        bpy.context.object.landscape.steps[0].settings.seed = next(seeds)
        bpy.ops.landscape.update()
        bpy.context.view_layer.update()

    new = seconds(add)
    ours, peer = f"{shown(new)} ({new / bare:.2f}× as long)", f"Bare mesh, {shown(bare)}"
    yield Row("A new noise terrain, 1024²", ours, peer, "within 1.7×", new <= 1.7 * bare)
    yield within("A changed setting, 1024²", seconds(change, repeats=15), 0.15)
