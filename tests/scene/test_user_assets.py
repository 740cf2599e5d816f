"""The user's assets are scattered whole, standing on their base."""

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.scene.editing import stack
from landscape_addon.scene.tools import brushwork
from tests.scenes import HILLS, add, children, instances, settle, vertices

SPARSE = {"type": "scatter", "spacing": 120.0, "scale_variation": 0.0}


def box(bpy, name, home, place, size, parent=None):
    bpy.ops.mesh.primitive_cube_add(size=1)
    found = bpy.context.object
    found.name = found.data.name = name
    found.location, found.scale, found.parent = place, size, parent
    bpy.context.collection.objects.unlink(found)
    home.objects.link(found)
    return found


def collection(bpy, name, parent=None):
    made = bpy.data.collections.new(name)
    if parent:
        parent.children.link(made)
    return made


def bought_tree(bpy, home, form="hierarchy", foot=(70, -30, 12)):
    """A trunk 4 m high under a crown that ends at 10 m. It stands far from the origin, and its empty is at 5 m."""
    root, inner = bpy.data.objects.new("Oak", None), home
    if form == "hierarchy":
        root.location, foot = np.add(foot, (0, 0, 5)), (0, 0, -5)
    else:
        inner = collection(bpy, "Oak", home if form == "sub-collection" else None)
        root.instance_type, root.instance_collection, root.location = "COLLECTION", inner, (5, 5, 5)
    if form != "sub-collection":
        home.objects.link(root)
    parent = root if form == "hierarchy" else None
    box(bpy, "Trunk", inner, np.add(foot, (0, 0, 2)), (1, 1, 4), parent)
    box(bpy, "Crown", inner, np.add(foot, (0, 0, 7)), (6, 6, 6), parent)
    return root


def centres(bpy, name):
    """Of all instances of a mesh, from west to east."""
    shown = bpy.context.evaluated_depsgraph_get().object_instances
    meshes = (one for one in shown if one.is_instance and one.object.type == "MESH")
    return west_to_east([one.matrix_world.translation.copy() for one in meshes if one.object.data.name == name])


def west_to_east(points):
    points = np.array(points).reshape(-1, 3)
    return points[np.argsort(points[:, 0])]


def assert_whole_trees_on(bpy, feet):
    assert len(feet) > 5
    for name, height in ("Trunk", 2), ("Crown", 7):
        assert np.allclose(centres(bpy, name) - west_to_east(feet), (0, 0, height), atol=0.01)


@pytest.mark.parametrize("form", ["hierarchy", "sub-collection", "instance"])
def test_a_bought_tree_is_scattered_made_real_and_exported_whole(bpy, form):
    from landscape_addon.scene.input import own_models

    bought_tree(bpy, collection(bpy, "Trees"), form)
    terrain = add(HILLS, {**SPARSE, "collection": "Trees"})
    feet = vertices(children(terrain)["Trees"])
    assert_whole_trees_on(bpy, feet)
    (model,) = own_models.with_collections([step.table() for step in stack.read(terrain)], None)["collections"]["Trees"]
    assert np.allclose([model.vertices.min(axis=0), model.vertices.max(axis=0)], [[-3, -3, 0], [3, 3, 10]], atol=1e-3)
    brushwork.make_real(terrain, 900.0 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]))
    settle()
    assert len(bpy.data.collections["Real Objects"].objects) == len(feet)
    assert_whole_trees_on(bpy, feet)


def test_edits_of_an_asset_show_without_a_build_and_leave_nothing_behind(bpy):
    home = collection(bpy, "Trees", bpy.context.scene.collection)
    root = bought_tree(bpy, home)
    terrain = add(HILLS, {**SPARSE, "collection": "Trees"})
    terrain.landscape.auto_update, feet = False, vertices(children(terrain)["Trees"])
    stores = bpy.data.node_groups, bpy.data.collections, bpy.data.scenes, bpy.data.materials
    counts = [len(store) for store in stores]
    root.location.x += 40
    assert_whole_trees_on(bpy, feet)
    box(bpy, "Nest", home, (0, 0, 6), (1, 1, 1), root)
    settle()
    assert np.allclose(centres(bpy, "Nest") - west_to_east(feet), (0, 0, 11), atol=0.01)
    assert [len(store) for store in stores] == counts
    bpy.ops.object.select_all(action="DESELECT")
    bpy.data.objects["Nest"].select_set(True)
    bpy.ops.object.delete()
    settle()
    assert not len(centres(bpy, "Nest"))


def test_each_instance_has_the_same_asset_in_full_and_as_a_stand_in(bpy):
    home = collection(bpy, "Trees")
    bought_tree(bpy, home)
    box(bpy, "A Stone", home, (9, 9, 9), (1, 1, 1))
    for name in "Crown", "A Stone":
        bpy.data.objects[name].modifiers.new("Fine", "SUBSURF").levels = 4
    terrain = add(HILLS, {**SPARSE, "spacing": 30.0, "scale_variation": 0.3, "collection": "Trees"})
    graph = bpy.context.evaluated_depsgraph_get()
    stones = {
        one.matrix_world.translation.to_tuple(1) for one in graph.object_instances if one.object.name == "A Stone"
    }
    terrain.landscape.viewport_triangles = 0.1
    shown = [(name, matrix.translation.to_tuple(1)) for name, matrix in instances(terrain.children[0]) if "LOD" in name]
    assert len(shown) > 100 and all(name.startswith("Trees 1") == (place in stones) for name, place in shown)


def test_a_linked_collection_is_told_from_a_local_one_of_the_same_name(bpy, tmp_path):
    library = str(tmp_path / "plants.blend")
    box(bpy, "Linked", collection(bpy, "Trees"), (0, 0, 0), (1, 1, 1))
    bpy.data.libraries.write(library, {bpy.data.collections["Trees"]})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(library, link=True) as (_, wanted):
        wanted.collections = ["Trees"]
    terrain = add(HILLS, {**SPARSE, "collection": "Trees"})
    feet, local = centres(bpy, "Linked"), collection(bpy, "Trees")
    box(bpy, "Local", local, (0, 0, 0), (1, 1, 1))
    bpy.ops.landscape.update()
    assert len(feet) > 5 and np.array_equal(centres(bpy, "Linked"), feet) and not len(centres(bpy, "Local"))
    copy = api.add_to_scene([step.table() for step in stack.read(terrain)])
    assert copy.landscape.steps[1].settings.collection.library
    terrain.landscape.steps[1].settings.collection = local
    settle()
    assert np.array_equal(centres(bpy, "Local"), feet)


def test_a_forest_takes_the_users_trees_for_one_species_and_keeps_its_layout(bpy):
    bought_tree(bpy, collection(bpy, "Trees"))
    terrain = add(HILLS, {"type": "forest", "mix": "conifer", "spacing": 40.0})
    before = {name: vertices(child) for name, child in children(terrain).items()}
    terrain.landscape.steps[1].settings.fir_collection = bpy.data.collections["Trees"]
    settle()
    assert all(np.array_equal(vertices(child), before[name]) for name, child in children(terrain).items())
    assert np.allclose(centres(bpy, "Crown")[:, :2], west_to_east(before["Fir"])[:, :2], atol=0.01)
    assert all(name.startswith("Spruce") for name, _ in instances(children(terrain)["Spruce"]))


def test_assets_are_added_by_name_or_from_the_selection_and_bad_ones_are_refused(bpy):
    bought_tree(bpy, bpy.context.scene.collection, "sub-collection")
    terrain = add(HILLS, SPARSE)
    terrain.landscape.active_index, settings = 1, terrain.landscape.steps[1].settings
    with pytest.raises(RuntimeError, match="select the objects"):
        bpy.ops.landscape.add_selected_assets()
    for name, cause in ("Elm", "no object or collection"), (terrain.name, "holds the landscape"):
        settings.collection_asset = name
        assert cause in terrain.landscape.error and settings.collection is None
    settings.collection_asset = "Oak"
    settle()
    assert_whole_trees_on(bpy, vertices(terrain.children[0]))
    settings.collection_asset = settings.collection.name
    assert "into itself" in terrain.landscape.error

    settings.collection = None
    bpy.data.batch_remove([bpy.data.objects[name].data for name in ("Trunk", "Crown")])
    bought_tree(bpy, bpy.context.scene.collection)
    bpy.context.view_layer.update()
    bpy.data.objects["Crown"].select_set(True)
    bpy.ops.landscape.add_selected_assets()
    assert_whole_trees_on(bpy, vertices(terrain.children[0]))
