import json
import shutil

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.cli import main
from landscape_addon.scene.common import attributes
from landscape_addon.scene.output import outputs, terrain_mesh
from tests.tiles import LAND, ROCKS, built, joined
from tests.worlds import ROOT

WIDE = [{**LAND, "resolution": 1025, "size": 1025.0, "roughness": 0.6}, {**ROCKS, "spacing": 5.0}]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    built(WIDE, folder := tmp_path_factory.mktemp("world"), coarse=512, tiles=(2, 3))
    return folder


def vertices(found):
    return attributes.read(found.data.attributes["position"])


def test_detail_follows_the_camera_and_leaves_no_cracks(bpy, folder, tmp_path):
    heights = joined(folder)
    bpy.ops.object.camera_add(location=(0, 171, heights[341, 512] + 2))  # where four tiles meet
    camera = bpy.context.scene.camera = bpy.context.object
    bpy.ops.landscape.load_tiles(directory=str(folder))
    world = bpy.context.object
    world.landscape_tiles.detail, world.landscape_tiles.instances = 100, 3000
    for place in (0, 171), (-400, -300):
        camera.location = (*place, heights[512 - place[1], 512 + place[0]] + 2)
        bpy.ops.landscape.focus_tiles()
        points = vertices(world)
        away = np.abs(points[:, :2] - place).max(axis=1)
        near = points[away < 40.5]
        assert len(near) == 81**2 and len(points) < 0.3 * heights.size
        cols, rows = np.rint(512 + near[:, :2] * [1, -1]).astype(int).T
        np.testing.assert_allclose(near[:, 2], heights[rows, cols], atol=1e-3)
        rocks = vertices(*outputs.of(world).values())
        assert len(rocks) == 3000 and np.median(np.hypot(*(rocks[:, :2] - place).T)) < 300

    faces_at_edge = np.bincount(attributes.read(world.data.attributes[".corner_edge"]))
    open_edges = attributes.read(world.data.attributes[".edge_verts"])[faces_at_edge == 1]
    assert faces_at_edge.max() == 2 and (np.abs(points[open_edges, :2]).max(axis=2) > 511.99).all()

    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "world.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "world.blend"))
    bpy.ops.landscape.focus_tiles(around="CURSOR")
    assert bpy.context.object.landscape_tiles.detail == 100


def test_a_region_opens_with_the_worlds_own_samples_in_its_place(bpy, folder):
    bpy.context.scene.cursor.location = (1000, 0, 0)
    bpy.ops.landscape.load_tiles(directory=str(folder))
    world = bpy.context.object
    with pytest.raises(RuntimeError, match="outside"):
        bpy.context.scene.cursor.location = (0, 0, 0)
        bpy.ops.landscape.open_region()
    bpy.context.scene.cursor.location = (1020, 160, 0)
    bpy.ops.landscape.open_region(samples=101)
    region = bpy.context.object
    ground = terrain_mesh.built_terrain(region.data)
    assert np.array_equal(ground.heights, joined(folder)[302:403, 482:583]) and ground.cell_size == 1
    assert tuple(region.location) == (1020, 160, 0) and world.hide_render and region.landscape.steps[0].type == "import"


def test_the_panel_builds_tiles_and_shows_them_in_the_landscapes_place(bpy, tmp_path):
    terrain = api.add_to_scene([LAND])
    terrain.location.x = 70
    bpy.ops.landscape.build_tiles(directory=str(tmp_path), tiles=(2, 2), coarse=128, processes=1)
    assert np.array_equal(joined(tmp_path), terrain_mesh.built_terrain(terrain.data).heights)
    assert bpy.context.object.landscape_tiles.folder == str(tmp_path) and bpy.context.object.location.x == 70
    assert terrain.hide_render
    terrain.landscape.auto_update = False
    bpy.ops.landscape.add_step(type="crop")
    with pytest.raises(RuntimeError, match=r"step 2 \(crop\): cannot be tiled"):
        bpy.ops.landscape.build_tiles(directory=str(tmp_path), coarse=128, processes=1)


def test_the_sample_loads_and_a_damaged_folder_adds_nothing(bpy, tmp_path):
    sample = ROOT / "tests/samples/tiles1"
    bpy.ops.landscape.load_tiles(directory=str(sample))
    assert len(vertices(bpy.context.object)) == 66**2 and len(bpy.data.objects["Grass"].data.vertices) > 10
    before = len(bpy.data.objects), len(bpy.data.meshes)
    damages = [
        ("tiles.json", None, "no tiled world"),
        ("tiles.json", json.dumps({"format": 2}).encode(), "'format' is 2"),
        ("scene/overview.world", (sample / "scene/overview.world").read_bytes()[:-9], "damaged"),
        ("scene/1_0.instances", b"3\n", "damaged"),
        ("scene/0_0.instances", None, "cannot be read"),
    ]
    for number, (name, content, message) in enumerate(damages):
        path = shutil.copytree(sample, tmp_path / str(number)) / name
        path.write_bytes(content) if content else path.unlink()
        with pytest.raises(RuntimeError, match=message):
            bpy.ops.landscape.load_tiles(directory=str(tmp_path / str(number)))
    assert (len(bpy.data.objects), len(bpy.data.meshes)) == before


def test_the_command_saves_a_large_world_as_a_scene(bpy, tmp_path):
    api.save_recipe([LAND], tmp_path / "r.toml")
    flags = ["--tiles", "2x2", "--coarse", "128", "--processes", "1", "--blend"]
    assert main(["build", str(tmp_path / "r.toml"), "-o", str(tmp_path / "out"), *flags]) == 0
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out/scene.blend"))
    assert bpy.context.scene.camera and len(bpy.data.objects["out"].data.vertices) == 201**2


def test_a_relative_folder_follows_a_file_that_is_saved_elsewhere(bpy, tmp_path):
    shutil.copytree(ROOT / "tests" / "samples" / "tiles1", tmp_path / "world")
    bpy.ops.landscape.load_tiles(directory=str(tmp_path / "world"))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.context.object.landscape_tiles.folder = "//world/"
    (tmp_path / "later").mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "later" / "a.blend"))
    assert bpy.ops.landscape.focus_tiles(around="CURSOR") == {"FINISHED"}
