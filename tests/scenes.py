"""Making and reading things in Blender, for tests that use the `bpy` fixture."""

import time

import numpy as np

from landscape_addon import api

HILLS = {"type": "noise", "resolution": 64, "size": 640.0, "height": 40.0}
CREST = [[-150.0, 0.0, 110.0], [0.0, 30.0, 130.0], [150.0, 0.0, 110.0]]
STREAM = {"type": "water", "controllers": [{"points": [[-280, -200], [0, -150], [280, -220]], "flow": 20.0}]}
TREES = {"type": "scatter", "spacing": 25.0}


def add(*tables, **options):
    return api.add_to_scene(list(tables), **options)


def vertices(found):
    points = np.empty(3 * len(found.data.vertices), np.float32)
    found.data.attributes["position"].data.foreach_get("vector", points)
    return points.reshape(-1, 3)


def heights(terrain):
    return vertices(terrain)[:, 2]


def height_at(terrain, x, y):
    """By Blender's own ray cast, in the terrain's space."""
    hit, place, *_ = terrain.ray_cast((x, y, 1e4), (0, 0, -1))
    assert hit
    return place.z


def children(terrain):
    """By name, without Blender's number."""
    return {child.name.split(".")[0]: child for child in terrain.children}


def instances(points):
    """The name of the model and the matrix of each instance that Blender shows for an object."""
    import bpy

    shown = bpy.context.evaluated_depsgraph_get().object_instances
    return [
        (one.object.data.name, one.matrix_world.copy())
        for one in shown
        if one.is_instance and one.parent.original == points
    ]


def triangles():
    """All that the viewport draws."""
    import bpy

    meshes = (one.object.data for one in bpy.context.evaluated_depsgraph_get().object_instances)
    return sum(len(mesh.loops) - 2 * len(mesh.polygons) for mesh in meshes if isinstance(mesh, bpy.types.Mesh))


def pencil(*lines):
    """A Grease Pencil object of the user's."""
    import bpy

    bpy.ops.object.grease_pencil_add(type="EMPTY")
    source = bpy.context.object
    layer = source.data.layers[0]
    drawing = (layer.frames[0] if len(layer.frames) else layer.frames.new(1)).drawing
    drawing.add_strokes([len(line) for line in lines])
    for stroke, line in zip(drawing.strokes, lines, strict=True):
        for point, place in zip(stroke.points, line, strict=True):
            point.position = place
    return source


def settle():
    """Do what the timer does in a window, until nothing is left to build."""
    import bpy

    from landscape_addon.scene.updating import watcher
    from landscape_addon.scene.updating.state import state

    deadline, quiet = time.monotonic() + 120, 0
    while quiet < 2:
        assert time.monotonic() < deadline, "the scene never settles"
        bpy.context.view_layer.update()
        watcher.tick()
        quiet = 0 if state.build else quiet + 1
        time.sleep(0.002)
