"""Instances touch the triangles that are rendered."""

from dataclasses import replace

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.core.model.seating import MeshSurface
from landscape_addon.core.model.world import Terrain, World
from landscape_addon.scene.common import objects
from landscape_addon.scene.output import terrain_mesh
from landscape_addon.scene.tools import brushwork
from tests.scenes import HILLS, add, children, height_at, vertices

ROUGH = [{**HILLS, "resolution": 24, "height": 150.0, "roughness": 0.8}]
ROCKS = {"type": "scatter", "species": "rock", "spacing": 25.0, "max_slope": 90.0}


def gaps(ground, feet):
    return np.array([abs(z - height_at(ground, x, y)) for x, y, z in feet])


def test_instances_and_real_objects_touch_the_grid_and_the_adaptive_mesh_and_exports_keep_their_rows(bpy):
    terrain, rows = add(*ROUGH, ROCKS), api.build([*ROUGH, ROCKS]).instances["rock"]
    rocks = children(terrain)["Rock"]
    assert gaps(terrain, rows[:, :3]).max() > 1 and np.allclose(vertices(rocks)[:, :2], rows[:, :2], atol=1e-4)
    assert gaps(terrain, vertices(rocks)).max() < 0.01
    bpy.ops.landscape.adaptive_mesh(error=8, texture_size=16)
    assert gaps(bpy.context.object, vertices(rocks)).max() < 0.01
    bpy.ops.landscape.full_grid()
    assert gaps(terrain, vertices(rocks)).max() < 0.01
    brushwork.make_real(terrain, 200.0 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]))
    assert gaps(terrain, [found.location for found in bpy.data.collections["Real Objects"].objects]).max() < 0.01


@pytest.mark.parametrize("overhangs", [False, True])
def test_heights_are_those_of_blenders_triangles_on_folded_quads_and_insets(bpy, overhangs):
    rng = np.random.default_rng(0)
    world = World(Terrain(rng.normal(0, 6, (12, 14)).astype(np.float32), 10.0))
    world = world.refined(np.array([[0.0, 0], [25, 10]]), 12.0, np.array([1.0, 3.0]))
    points = world.inset_points()
    world = world.with_inset(points[:, 2] + rng.normal(0, 1.5, len(points)))
    if overhangs:
        near = np.hypot(*points[:, :2].T) < 8
        world = replace(world, insets=replace(world.insets, shifts=near[:, None] * np.array([[2.5, 0.3]])))
    terrain = objects.add_mesh(bpy.context, "Ground")
    terrain_mesh.write_ground(terrain.data, world)
    places = np.vstack([rng.uniform(-54, 54, (1000, 2)), rng.uniform(-15, 15, (1000, 2))])
    feet = np.column_stack([places, MeshSurface(world).heights(places, world.height_at(places))])
    assert np.abs([terrain.closest_point_on_mesh(foot)[1] for foot in feet] - feet).max() < 0.01
    assert np.array_equal(terrain_mesh.built_positions(terrain.data, world.terrain), vertices(terrain))
