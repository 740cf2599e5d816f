import shutil

import numpy as np
import pytest
from PIL import Image

from landscape_addon.cli import main
from landscape_addon.core.model.world import Model
from tests.scenes import HILLS, TREES, add, children, instances, settle, vertices
from tests.trees import PHOTOS, filled, fitted, overlap, silhouette

PLUM = PHOTOS / "purple-leaf-plum.png"
WIDE = {**HILLS, "size": 2000.0}


def camera_at(bpy, *place):
    bpy.ops.object.camera_add(location=place, rotation=(np.pi / 2, 0, 0))
    bpy.context.scene.camera = bpy.context.object
    return bpy.context.object


def test_detail_falls_with_distance_and_follows_the_camera(bpy):
    firs = children(add(WIDE, {**TREES, "spacing": 12.0}))["Fir"]
    camera = camera_at(bpy, 0, 0, 30)
    for place in (0, 0, 30), (600, -500, 30):
        camera.location = place
        shown = instances(firs)
        distances = np.array([(matrix.translation - camera.location).length for _, matrix in shown])
        levels = np.array([int(name[-1]) for name, _ in shown])
        rings = [distances[levels == level] for level in range(4)]
        assert (np.diff([ring.mean() for ring in rings]) > 0).all() and rings[0].max() < rings[2].min()
        assert len(shown) == len(firs.data.vertices) and len({name for name, _ in shown}) == 16


def test_a_few_trees_show_in_full_wherever_the_camera_is(bpy):
    firs = children(add(WIDE, {**TREES, "count": 50}))["Fir"]
    assert {name[-4:] for name, _ in instances(firs)} == {"LOD0"}


def test_trees_show_again_after_all_objects_were_removed(bpy):
    add(HILLS, TREES)
    bpy.data.batch_remove(list(bpy.data.objects))
    firs = children(add(HILLS, TREES))["Fir"]
    assert len(instances(firs)) == len(firs.data.vertices) > 100


@pytest.mark.parametrize("wind", [0.0, 1.0])
def test_only_wind_moves_trees_and_their_feet_stay(bpy, wind):
    firs = children(add(HILLS, {**TREES, "wind": wind}))["Fir"]
    before = np.array([matrix for _, matrix in instances(firs)])
    bpy.context.scene.frame_set(20)
    after = np.array([matrix for _, matrix in instances(firs)])
    lean = np.hypot(after[:, 0, 2], after[:, 1, 2]) / after[:, 2, 2]
    assert np.array_equal(before[..., 3], after[..., 3]) and np.allclose(before, after, atol=1e-3) == (not wind)
    assert lean.max() <= 0.15 * wind + 1e-6


def test_models_that_are_no_longer_shown_leave_the_file(bpy):
    terrain = add(HILLS, {**TREES, "species": "photo", "photo": str(PLUM)})
    blocks = bpy.data.meshes, bpy.data.materials, bpy.data.images
    counts = [len(kind) for kind in blocks]
    terrain.landscape.steps[1].settings.tree_height = 20
    settle()
    assert [len(kind) for kind in blocks] == counts
    shown = {name for name, _ in instances(children(terrain)["Photo"])}
    assert min(max(vertex.co.z for vertex in bpy.data.meshes[name].vertices) for name in shown) > 18
    terrain.landscape.steps[1].settings.species = "fir"
    settle()
    assert not bpy.data.images


def test_a_drawn_tree_and_a_forest_survive_saving(bpy, tmp_path):
    drawn = {**TREES, "species": "drawn", "outline": [[[0, 0], [60, 0], [70, 50], [30, 90], [-10, 50], [0, 0]]]}
    terrain = add(HILLS, drawn, {"type": "forest", "mix": "broadleaf", "spacing": 30.0})
    name, counts = terrain.name, {kind: len(instances(child)) for kind, child in children(terrain).items()}
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    settle()
    assert {kind: len(instances(child)) for kind, child in children(bpy.data.objects[name]).items()} == counts
    assert counts["Drawn"] > 100 and counts["Broadleaf"] > 20


def test_the_commands_file_opens_in_blender_as_the_photo_shows_it(bpy, tmp_path):
    assert main(["tree", str(PLUM), "-o", str(tmp_path), "--height", "8"]) == 0
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "tree.glb"))
    (tree,) = bpy.context.scene.objects
    points = vertices(tree) @ np.array(tree.matrix_world)[:3, :3].T
    model = Model(points, np.array([face.vertices for face in tree.data.polygons]), "")
    photo = np.asarray(Image.open(PLUM).convert("RGBA"))[..., 3] > 127
    assert overlap(filled(fitted(silhouette(model, 8))), filled(fitted(photo))) > 0.85
    assert points[:, 2].min() == pytest.approx(0, abs=1e-4) and np.abs(points[points[:, 2] < 0.05, :2]).max() < 0.5
    assert [material.name for material in tree.data.materials] == ["Bark", "Leaves"] and tree.data.color_attributes
    (image,) = bpy.data.images
    assert max(image.size) == 512 and tree.data.uv_layers


def test_a_tree_keeps_its_picture_through_undo_and_saving_and_needs_no_transparency(bpy, tmp_path):
    def pixels():
        (material,) = bpy.data.objects[PLUM.stem].data.materials
        assert not any(node.type == "BSDF_TRANSPARENT" for node in material.node_tree.nodes)
        (image,) = (node.image for node in material.node_tree.nodes if node.type == "TEX_IMAGE")
        return np.array(image.pixels)

    bpy.ops.ed.undo_push()
    bpy.ops.landscape.add_tree("EXEC_DEFAULT", True, filepath=str(PLUM))
    first = pixels()
    bpy.ops.ed.undo()
    assert not (bpy.data.objects or bpy.data.meshes or bpy.data.images)
    bpy.ops.ed.redo()
    assert first.std() > 0.1 and np.array_equal(pixels(), first)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert np.array_equal(pixels(), first)


def test_operators_make_a_tree_and_variations(bpy, tmp_path):
    bpy.context.scene.cursor.location = 3, 4, 5
    bpy.ops.landscape.add_tree(filepath=str(PLUM), height=6)
    tree = bpy.context.object
    assert tuple(tree.location) == (3, 4, 5) and vertices(tree)[:, 2].max() == pytest.approx(6, abs=0.2)
    with pytest.raises(RuntimeError, match="cannot be read"):
        bpy.ops.landscape.add_tree(filepath=str(tmp_path / "none.png"))
    for _ in range(2):
        bpy.ops.landscape.vary_trees(filepath=str(shutil.copy(PLUM, tmp_path)), count=1)
    assert sorted(path.parent.name for path in tmp_path.glob("*/variation_1.png")) == ["variations", "variations 2"]
