"""Scatter.

The peer is Blender's Distribute Points on Faces in Poisson Disk mode, on one square face, set to give as many points.
"""

from __future__ import annotations

from collections.abc import Iterator

import bpy

from landscape_addon.core.model.step import Context
from landscape_addon.core.scatter.blue_noise import blue_noise
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.steps.noise import Noise
from landscape_addon.core.steps.scatter import Scatter
from landscape_addon.scene.common.nodes import Nodes

from .timing import Row, against, seconds, shown

_SIDE = 940.0


def _peer() -> tuple[int, float]:
    """Few candidates, which is the peer at its fastest: its points are packed less closely than ours."""
    bpy.ops.mesh.primitive_plane_add(size=_SIDE)
    plane, nodes = bpy.context.object, Nodes(bpy.data.node_groups.new("Peer", "GeometryNodeTree"))
    inputs = {"Mesh": nodes.input("Geometry", "Geometry"), "Distance Min": 0.6, "Density Max": 1.0}
    points = nodes.add("GeometryNodeDistributePointsOnFaces", inputs, distribute_method="POISSON")
    nodes.output("Geometry", "Geometry", nodes.add("GeometryNodePointsToVertices", {"Points": points}))
    plane.modifiers.new("Peer", "NODES").node_group = nodes.tree

    def work() -> int:
        plane.update_tag(refresh={"DATA"})
        return len(plane.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices)

    return work(), seconds(work)


def rows() -> Iterator[Row]:
    def points() -> int:
        return sum(len(batch) for batch in blue_noise(_SIDE, _SIDE, 1.0, seed=0))

    count, theirs = _peer()
    yield against(f"{points():,} blue-noise points", seconds(points), f"Blender, {count:,} points", theirs, times=1)
    world, step = evaluate([Noise(size=5 * _SIDE, height=150.0)]).world, Scatter(spacing=5.0)
    placed = len(step.run(world, Context()).instances[0])
    yield Row(f"The whole step, {placed:,} firs on 1024²", shown(seconds(lambda: step.run(world, Context()))))
