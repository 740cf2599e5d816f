"""The viewport's triangles stay within the budget, renders have everything, and plants take few bytes."""

import numpy as np
import pytest

import landscape_addon
from landscape_addon.core.assets.plants import built_in
from landscape_addon.core.presentation.budget import Demand, share_out
from landscape_addon.core.village.architecture import boundaries
from landscape_addon.scene.common import attributes, compat, objects
from landscape_addon.scene.output import leaves
from tests.scenes import HILLS, TREES, add, children, instances, settle, triangles
from tests.worlds import ROOT

WOOD = {**TREES, "spacing": 9.0}
SHRUBS = {**TREES, "species": "shrub", "spacing": 14.0}


def rendered(bpy):
    """The name and the triangles of each mesh that a render engine is given."""
    found = []

    class Counter(bpy.types.RenderEngine):
        bl_idname = bl_label = "COUNTER"

        def render(self, graph):
            meshes = (one.object.data for one in graph.object_instances if one.object.type == "MESH")
            found.extend((mesh.name, len(mesh.loops) - 2 * len(mesh.polygons)) for mesh in meshes)

    bpy.utils.register_class(Counter)
    scene = bpy.context.scene
    scene.render.engine, scene.render.resolution_percentage = "COUNTER", 1
    bpy.ops.render.render()
    scene.render.engine = "CYCLES"
    bpy.utils.unregister_class(Counter)
    return found


def add_camera(bpy):
    bpy.ops.object.camera_add(location=(0, 0, 40))
    bpy.context.scene.camera = bpy.context.object


def test_any_demands_stay_within_any_budget_and_use_most_of_it():
    rng = np.random.default_rng(0)
    for _ in range(300):
        ladders = [np.sort(10 ** rng.uniform(1.5, 5, rng.choice([3, 5])))[::-1].astype(int) for _ in range(4)]
        demands = [Demand(int(10 ** rng.uniform(0, 5)) - 1, one.tolist(), rng.uniform(1, 20)) for one in ladders]
        budget, total = 10 ** rng.uniform(6, 8), 0
        for demand, allowance in zip(demands, share_out(budget, demands), strict=True):
            shown = allowance.shown * demand.instances
            at_level = np.diff([0, *np.minimum(allowance.counts, shown), shown])
            assert (at_level >= 0).all()
            total += at_level @ demand.triangles
        assert 0.7 * min(budget, sum(one.instances * one.triangles[0] for one in demands)) <= total <= budget


def test_the_budget_changes_without_a_build_and_holds_from_any_camera_without_the_add_on(bpy, tmp_path):
    terrain = add(HILLS, WOOD, SHRUBS)
    add_camera(bpy)
    everything = sum(len(child.data.vertices) for child in terrain.children)
    for millions in 10, 0.1, 30, 2:
        terrain.landscape.viewport_triangles = millions
        assert 0.8e6 * millions < triangles() <= 1e6 * millions
        assert (sum(len(instances(child)) for child in terrain.children) == everything) == (millions > 0.1)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    landscape_addon.unregister()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    for place in (0, 0, 5), (300, -200, 60), (9000, 0, 0):
        bpy.context.scene.camera.location = place
        assert 1.6e6 < triangles() <= 2e6


def test_a_render_is_the_same_whatever_the_budget(bpy):
    terrain = add(HILLS, WOOD)
    add_camera(bpy)
    before = rendered(bpy)
    terrain.landscape.viewport_triangles = 0.1
    assert rendered(bpy) == before
    firs = [(name[-4:], count) for name, count in before if "LOD" in name]
    assert len(firs) == len(children(terrain)["Fir"].data.vertices) and {name for name, _ in firs} == {"LOD0", "LOD1"}
    assert min(count for name, count in firs if name == "LOD0") > 50_000


def test_the_users_own_assets_count(bpy):
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3)
    ball, balls = bpy.context.object, bpy.data.collections.new("Balls")
    ball.modifiers.new("Row", "ARRAY").count = 40
    balls.objects.link(ball)
    bpy.context.collection.objects.unlink(ball)
    terrain = add(HILLS, {**WOOD, "collection": "Balls"})
    add_camera(bpy)
    count = len(children(terrain)["Balls"].data.vertices)
    assert count * 12_800 > 30e6 and 8e6 < triangles() <= 10e6 and len(instances(terrain.children[0])) == count
    assert [size for name, size in rendered(bpy) if name == "Icosphere"] == [12_800] * count


def test_a_released_file_gets_the_budget_at_its_next_build_and_keeps_its_render_detail(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "samples" / "format1.blend"))
    terrain = bpy.data.objects["Landscape"]
    firs = children(terrain)["Fir"]
    compat.set_input(firs.modifiers[0], "Detail", 2.5)
    had_detail = compat.get_input(firs.modifiers[0], "Detail")
    terrain.landscape.viewport_triangles = 0.2
    bpy.ops.landscape.update()
    settle()
    assert triangles() <= 0.2e6 and len(firs.modifiers) == 1
    assert compat.get_input(firs.modifiers[0], "Detail") == had_detail == 2.5


def hedge():
    line = np.array([[0.0, 0], [40, 5]])
    return boundaries.hedges([line, line + 9], lambda points: 0.2 * points[:, 0], line, 1.0, np.random.default_rng(0))


@pytest.mark.parametrize("make", [hedge, lambda: built_in("fir")[0], lambda: built_in("shrub")[1].lighter[0]])
def test_leaves_stored_as_points_give_the_model_back(bpy, make):
    model, found = make(), objects.add_mesh(bpy.context, "Plant")
    leaves.fill(found, model)
    made = found.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    assert len(found.data.vertices) < 0.4 * len(model.vertices)
    assert np.array_equal(attributes.read(made.attributes[".corner_vert"]), model.faces.ravel())
    assert np.abs(attributes.read(made.attributes["position"]) - model.vertices).max() < 0.01
    assert np.abs(attributes.read(made.attributes["tint"]) - model.attributes["tint"]).max() < 0.01
