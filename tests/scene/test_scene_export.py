"""Exports are read back by Blender's own importers, and baked pictures are held against Cycles."""

import zipfile

import numpy as np
import OpenEXR
import pytest
from PIL import Image
from scipy.spatial import cKDTree

from landscape_addon import api
from landscape_addon.core.formats import gltf
from landscape_addon.core.grid.srgb import to_linear
from landscape_addon.scene.output import adaptive
from landscape_addon.scene.presentation import rendering
from landscape_addon.scene.updating import builder, watcher
from tests.scenes import HILLS, STREAM, add, children, height_at, instances, vertices

ROCKS = {"type": "scatter", "species": "rock", "spacing": 60.0}
HAMLET = {"type": "village", "scenario": "5 house", "center": [0.0, 0.0], "radius": 110.0, "farmland": 0.6}
RANGE = {"type": "noise", "resolution": 96, "size": 1500.0, "height": 420.0}


def reimport(bpy, path):
    bpy.ops.wm.read_homefile(use_empty=True)
    (bpy.ops.import_scene.gltf if path.suffix == ".glb" else bpy.ops.wm.usd_import)(filepath=str(path))


def shown(bpy, start):
    """The bounds of each visible mesh whose name starts so, and how many different meshes those are."""
    bounds, meshes = [], set()
    for one in bpy.context.evaluated_depsgraph_get().object_instances:
        if one.object.type == "MESH" and one.object.data.name.lower().startswith(start) and one.object.data.polygons:
            points, matrix = vertices(one.object), np.array(one.matrix_world)
            points = points @ matrix[:3, :3].T + matrix[:3, 3]
            bounds.append(np.concatenate([points.min(axis=0), points.max(axis=0)]))
            meshes.add(one.object.data.name)
    return np.array(bounds), len(meshes)


def assert_placed_alike(after, before):
    """In height they may differ by the twist of a cell, which triangles do not have."""
    gaps = np.abs(after[cKDTree(after).query(before)[1]] - before)
    assert gaps[:, [0, 1, 3, 4]].max() < 0.01 and gaps.max() < 0.5


def from_above(bpy, tmp_path, width, side=48):
    """Cycles' colours without light, and its normals, of a square round the origin."""
    scene = bpy.context.scene
    for found in scene.objects:
        found["landscape_haze"] = 0.0
    scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    scene.collection.objects.link(scene.camera)
    lens = scene.camera.data
    lens.type, lens.ortho_scale, lens.clip_end, scene.camera.location = "ORTHO", width, 5000, (0, 0, 1500)
    rendering.use_cycles(scene, size=(side, side), samples=12)
    scene.cycles.use_denoising, scene.cycles.max_bounces, scene.cycles.pixel_filter_type = False, 0, "BOX"
    scene.view_layers[0].use_pass_diffuse_color = scene.view_layers[0].use_pass_normal = True
    settings, scene.render.filepath = scene.render.image_settings, str(tmp_path / "passes.exr")
    if hasattr(settings, "media_type"):
        settings.media_type = "MULTI_LAYER_IMAGE"
    settings.file_format = "OPEN_EXR_MULTILAYER"
    bpy.ops.render.render(write_still=True)
    parts = OpenEXR.File(scene.render.filepath, separate_channels=True).parts
    layers = {name.split(".", 1)[1][:4] + name[-1]: one.pixels for part in parts for name, one in part.channels.items()}
    return np.dstack([layers[f"Diff{band}"] for band in "RGB"]), np.dstack([layers[f"Norm{axis}"] for axis in "XYZ"])


def assert_alike(baked, live):
    assert np.abs(baked.mean(axis=(0, 1)) / live.mean(axis=(0, 1)) - 1).max() < 0.06
    assert np.corrcoef(baked[..., 0].ravel(), live[..., 0].ravel())[0, 1] > 0.7


@pytest.mark.parametrize("name", ["a.glb", "packed.glb", "a.usdz", "ü 1.usda"])
def test_instances_come_back_as_instances_in_their_places(bpy, tmp_path, monkeypatch, name):
    add(HILLS, ROCKS)
    before, variants = shown(bpy, "rock")
    if name == "packed.glb":
        monkeypatch.setattr(gltf, "MAX_NODES", 10)
        api.build([HILLS, ROCKS]).export_scene(tmp_path / name, error=0.01, texture_size=32, detail="full")
    else:
        bpy.ops.landscape.export_scene(filepath=str(tmp_path / name), error=0.01, texture_size=32, detail="FULL")
    reimport(bpy, tmp_path / name)
    after, meshes = shown(bpy, "rock")
    assert len(after) == len(before) > 3 * variants and meshes == variants
    assert_placed_alike(after, before)
    assert [tuple(image.size) for image in bpy.data.images] == [(32, 32)] * 2
    if name == "packed.glb":
        assert gltf.INSTANCING.encode() in (tmp_path / name).read_bytes()
    if name == "a.usdz":
        for entry in zipfile.ZipFile(tmp_path / name).infolist():
            assert (entry.header_offset + 30 + len(entry.filename) + len(entry.extra)) % 64 == entry.compress_type == 0


@pytest.mark.parametrize(("palette", "name"), [("alpine", "a.glb"), ("canyon", "a.usdz"), ("temperate", "")])
def test_the_ground_looks_as_it_does_in_blender(bpy, tmp_path, palette, name):
    recipe = [RANGE, {"type": "look", "palette": palette, "snow": 0.25 * (palette == "alpine")}]
    add(*recipe)
    live = from_above(bpy, tmp_path, 1440)[0]
    if name:
        bpy.ops.landscape.export_scene(filepath=str(tmp_path / name), error=25, texture_size=256)
        reimport(bpy, tmp_path / name)
    else:
        bpy.ops.landscape.adaptive_mesh(error=25, texture_size=256)
    colors, normals = from_above(bpy, tmp_path, 1440)
    assert_alike(colors, live)
    # The normal map gives back the slopes that so coarse a mesh has lost.
    x, y = np.meshgrid(np.linspace(-705, 705, 48), np.linspace(705, -705, 48))
    height = api.build(recipe).height_at
    for axis, (dx, dy) in enumerate([(15, 0), (0, 15)]):
        slopes = (height(x - dx, y - dy) - height(x + dx, y + dy)) / 30
        assert np.corrcoef(normals[..., axis].ravel() / normals[..., 2].ravel(), slopes.ravel())[0, 1] > 0.95


def test_a_village_comes_with_its_fields_houses_and_water(bpy, tmp_path):
    terrain = add({**HILLS, "resolution": 32, "height": 12.0}, STREAM, HAMLET)
    houses = vertices(children(terrain)["Buildings"])
    for child in terrain.children:
        child.hide_render = True
    live = from_above(bpy, tmp_path, 620, 64)[0]
    bpy.ops.landscape.export_scene(filepath=str(tmp_path / "game"), target="GODOT", texture_size=256)
    baked = to_linear(np.array(Image.open(tmp_path / "game/color.png")) / 255)
    assert_alike(baked.reshape(64, 4, 64, 4, 3).mean(axis=(1, 3)), live)
    assert np.array(Image.open(tmp_path / "game/splat_1.png"))[..., 2:].max(axis=(0, 1)).min() > 128
    reimport(bpy, tmp_path / "game/surfaces.glb")
    assert np.allclose(shown(bpy, "buildings")[0], np.hstack([houses.min(axis=0), houses.max(axis=0)]), atol=0.01)
    assert {"Water", "Glass"} < set(bpy.data.materials.keys()) and len(bpy.data.images) >= 2


def test_the_operator_can_write_plain_nodes(bpy, tmp_path):
    add(HILLS, {"type": "scatter", "species": "rock", "count": gltf.MAX_NODES + 1, "scale": 0.2})
    for plain in False, True:
        bpy.ops.landscape.export_scene(filepath=str(tmp_path / "a.glb"), texture_size=16, plain_nodes=plain)
        assert (gltf.INSTANCING.encode() in (tmp_path / "a.glb").read_bytes()) != plain


def test_a_sea_is_joined_into_few_faces_of_the_same_area(bpy, tmp_path):
    terrain = add({**HILLS, "height": 400.0}, {"type": "sea", "level": 300.0})
    faces = children(terrain)["Sea"].data.polygons
    count, area = len(faces), sum(face.area for face in faces)
    bpy.ops.landscape.export_scene(filepath=str(tmp_path / "a"), texture_size=16)
    reimport(bpy, tmp_path / "a.glb")
    faces = bpy.data.objects["Sea"].data.polygons
    assert len(faces) < 0.6 * count and sum(face.area * face.normal.z for face in faces) == pytest.approx(area, 1e-4)


def test_the_user_s_own_models_are_exported(bpy, tmp_path):
    own, paint = bpy.data.collections.new("Props"), bpy.data.materials.new("Paint")
    paint.diffuse_color = (1, 0, 0, 1)
    for name, make in ("prop 10", bpy.ops.mesh.primitive_cube_add), ("prop 9", bpy.ops.mesh.primitive_cone_add):
        make(location=(9, 9, 9), rotation=(0.4, 0, 0))
        found = bpy.context.object
        found.name = found.data.name = name
        found.modifiers.new("Row", "ARRAY")
        found.data.materials.append(paint)
        own.objects.link(found)
        bpy.context.collection.objects.unlink(found)
    add(HILLS, {**ROCKS, "collection": "Props"})
    before = shown(bpy, "prop ")[0]
    bpy.ops.landscape.export_scene(filepath=str(tmp_path / "a.glb"), error=0.01, texture_size=16)
    reimport(bpy, tmp_path / "a.glb")
    after, meshes = shown(bpy, "props")
    assert meshes == 2 and len(after) == len(before)
    assert_placed_alike(after, before)


def test_the_adaptive_mesh_stands_in_until_the_next_build(bpy, tmp_path):
    terrain = add(HILLS, ROCKS)
    feet = vertices(children(terrain)["Rock"])
    for error in 5, 2:
        bpy.ops.landscape.adaptive_mesh(error=error, texture_size=32)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    light, terrain = bpy.context.object, bpy.data.objects["Landscape"]
    assert terrain.hide_render and terrain.hide_get() and not watcher.is_stale(terrain)
    assert 1.9 < light[adaptive.ERROR] <= 2 and len(light.data.vertices) < len(terrain.data.vertices) / 8
    assert [bool(image.packed_file) for image in bpy.data.images] == [True, True]
    places = [matrix.translation for _, matrix in instances(children(terrain)["Rock"])]
    assert len(places) == len(feet) and max(abs(height_at(light, x, y) - z) for x, y, z in places) < 0.01

    builder.build_now(terrain)
    assert not (adaptive.of(terrain) or terrain.hide_render or terrain.hide_get() or bpy.data.images)
    assert np.array_equal(vertices(children(terrain)["Rock"]), feet) and bpy.context.object == terrain

    bpy.ops.landscape.adaptive_mesh(texture_size=32)
    bpy.data.objects.remove(bpy.context.object)
    bpy.ops.landscape.full_grid()
    assert not (terrain.hide_get() or bpy.data.images)
    with pytest.raises(RuntimeError, match="'texture_size' must be from"):
        bpy.ops.landscape.adaptive_mesh(texture_size=3)
