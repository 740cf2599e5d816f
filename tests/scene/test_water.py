import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from landscape_addon import api
from tests.scenes import HILLS, add, children, height_at, settle, vertices

NORTH = np.linspace(320, -320, 64)[:, None] + np.zeros(2)
LAND = [{**HILLS, "height": 6.0}, {"type": "sculpt", "offsets": 0.05 * NORTH + 14 * np.tanh(NORTH / 5)}]
BROOK = {"type": "water", "controllers": [{"points": [[0, 90], [0, -90]], "flow": 2.0}]}


def controllers(terrain):
    from landscape_addon.scene.editing import stack

    return next(step for step in stack.read(terrain) if step.type == "water").controllers


def test_the_mesh_has_no_cracks_and_is_the_worlds_ground(bpy):
    terrain = add(*LAND, BROOK)
    mesh, built = terrain.data, api.build([*LAND, BROOK])
    assert not mesh.copy().validate()
    edges, uses = np.empty(2 * len(mesh.edges), np.int32), np.empty(len(mesh.loops), np.int32)
    mesh.edges.foreach_get("vertices", edges), mesh.loops.foreach_get("edge_index", uses)
    open_ends = vertices(terrain)[edges.reshape(-1, 2)[np.bincount(uses, minlength=len(mesh.edges)) != 2]]
    assert (np.abs(open_ends[..., :2]).max(axis=2) == 315).all()
    assert np.array_equal(vertices(terrain)[: 64 * 64, 2], built.heights.ravel())
    for x in np.linspace(-8, 8, 17):
        assert height_at(terrain, x, 60) == pytest.approx(built.height_at(x, 60), abs=0.1)


def test_an_inset_shades_like_the_ground_round_it(bpy):
    from landscape_addon.scene.output import terrain_mesh
    from tests.worlds import shaped

    hill = shaped(lambda x, y: 60 * np.sin(x / 170) * np.cos(y / 210), samples=32, size=960.0)
    errors = []
    for world in hill, hill.refined(np.linspace([-300, -200], [300, 250], 400), 3.0, 1.0):
        mesh = bpy.data.meshes.new("Ground")
        terrain_mesh.write_ground(mesh, world)
        points, normals = (
            np.array([[*one.co, *one.normal] for one in mesh.vertices]).reshape(-1, 2, 3).transpose(1, 0, 2)
        )
        x, y = points[:, 0] / 170, points[:, 1] / 210
        true = np.column_stack([-60 / 170 * np.cos(x) * np.cos(y), 60 / 210 * np.sin(x) * np.sin(y), np.ones(len(x))])
        angles = np.arccos(np.minimum((true * normals).sum(axis=1) / np.linalg.norm(true, axis=1), 1))
        errors.append(np.degrees(angles[np.abs(points[:, :2]).max(axis=1) < 430]).max())
    assert errors[1] < errors[0] + 1


def test_controllers_keep_their_kinds_numbers_and_heights(bpy, tmp_path):
    given = [
        {"kind": "contact", "points": [[0, 120], [0, 8]], "flow": 2.5, "offset": -0.5},
        {"kind": "fall", "points": [[0, 8], [0, -8]]},
        {"kind": "pool", "points": [[x, y, -17] for x, y in ([-20, -4], [-20, -40], [20, -40], [20, -4])]},
        {"kind": "contact", "points": [[0, -38], [30, -150]], "share": 2.0},
    ]
    step = {"type": "water", "controllers": given}
    terrain = add(*LAND, step)
    assert [{k: v for k, v in vars(one).items() if v is not None} for one in controllers(terrain)] == [
        {**one, "points": tuple(map(tuple, one["points"]))} for one in given
    ]
    assert {"Water", "Falls", "Mist", "River rock"} <= set(children(terrain))
    before = vertices(terrain)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.landscape.update()
    assert np.array_equal(vertices(bpy.data.objects["Landscape"]), before)


def test_a_curve_is_a_controller_whose_flow_can_be_set_and_undone(bpy):
    terrain = add(*LAND, BROOK)
    curve = bpy.data.curves.new("Mine", "CURVE")
    spline = curve.splines.new("POLY")
    spline.points.add(1)
    spline.points.foreach_set("co", [100, 200, 999, 1, 100, 60, 999, 1])
    source = terrain.landscape.steps[2].settings.controllers = bpy.data.objects.new("Mine", curve)
    bpy.context.collection.objects.link(source)
    terrain.landscape.active_index = 2
    settle()
    narrow = vertices(children(terrain)["Water"])
    assert narrow[:, 2].max() < 60 and narrow[:, 0].mean() == pytest.approx(100, abs=8)
    bpy.ops.ed.undo_push()
    bpy.ops.landscape.set_controller(stroke=1, flow=60)
    bpy.ops.landscape.set_controller(stroke=1, offset=-2)
    bpy.ops.ed.undo_push()
    assert (controllers(terrain)[0].flow, controllers(terrain)[0].offset) == (60, -2)
    assert np.ptp(vertices(children(terrain)["Water"])[:, 0]) > np.ptp(narrow[:, 0]) + 10
    with pytest.raises(RuntimeError, match="no stroke 2"):
        bpy.ops.landscape.set_controller(stroke=2)
    bpy.ops.ed.undo()
    settle()
    assert np.array_equal(vertices(children(bpy.data.objects["Landscape"])["Water"]), narrow)


def test_found_rivers_become_strokes_that_give_the_same_water(bpy):
    terrain = add(HILLS, {"type": "erode"}, {"type": "rivers", "count": 4, "season": 0.5, "detail": 0.5})
    before = vertices(children(terrain)["Water"])
    terrain.landscape.active_index = 2
    bpy.ops.landscape.edit_rivers()
    assert [item.type for item in terrain.landscape.steps] == ["noise", "erode", "water"]
    assert len(controllers(terrain)) >= 3
    assert np.array_equal(vertices(children(terrain)["Water"]), before)


def test_sculpting_between_the_grids_samples_is_kept(bpy):
    terrain = add(*LAND, BROOK)
    points, before = vertices(terrain), height_at(terrain, 0, 60)
    points[:, 2] += 2 * np.clip(2 - np.hypot(points[:, 0], points[:, 1] - 60) / 1.5, 0, 1)
    terrain.data.vertices.foreach_set("co", points.ravel())
    bpy.ops.landscape.update()
    assert terrain.landscape.steps[-1].type == "sculpt"
    assert height_at(terrain, 0, 60) == pytest.approx(before + 2, abs=0.05)
    assert vertices(terrain) == pytest.approx(points, abs=0.01)


def test_paint_of_every_domain_outlasts_new_insets(bpy):
    terrain = add(*LAND, BROOK)

    def east(domain):
        mesh, x = terrain.data, vertices(terrain)[:, 0]
        if domain == "FACE":
            return np.array([face.center.x for face in mesh.polygons])
        return x if domain == "POINT" else x[[corner.vertex_index for corner in mesh.loops]]

    domains = ("POINT", "FACE", "CORNER")
    for domain in domains:
        terrain.data.attributes.new(domain, "FLOAT", domain).data.foreach_set("value", east(domain))
    count, terrain.landscape.steps[2].settings.seed = len(terrain.data.vertices), 5
    settle()
    assert len(terrain.data.vertices) != count
    for domain in domains:
        values = [one.value for one in terrain.data.attributes[domain].data]
        assert np.abs(values - east(domain)).max() < (12 if domain == "FACE" else 2.5)


def test_the_water_moves_in_a_blender_without_the_add_on_or_scripts(bpy, tmp_path):
    from landscape_addon.scene.presentation import rendering

    look = {"type": "look", "view": "custom", "eye": [0, -30, 12], "target": [0, 0, -6], "lens": 22}
    terrain = add(*LAND, BROOK, look)
    rendering.use_cycles(bpy.context.scene, size=(64, 64), samples=1)
    bpy.context.scene.cycles.use_denoising = False
    bpy.ops.landscape.light()
    terrain.data.materials.clear()
    rendering.save(tmp_path / "a.blend")
    script = """
import bpy, os
bpy.ops.wm.open_mainfile(filepath=os.path.abspath("a.blend"), use_scripts=False)
for name, frame in ("a", 1), ("b", 9), ("c", 1):
    bpy.context.scene.frame_set(frame)
    bpy.context.scene.render.filepath = f"//{name}.png"
    bpy.ops.render.render(write_still=True)
"""
    done = subprocess.run([sys.executable, "-I", "-c", script], cwd=tmp_path, capture_output=True, timeout=200)
    assert done.returncode == 0, done.stderr
    first, later, again = (np.asarray(Image.open(tmp_path / f"{name}.png"), float) for name in "abc")
    assert np.array_equal(first, again) and (np.abs(first - later).max(axis=2) > 8).mean() > 0.01
