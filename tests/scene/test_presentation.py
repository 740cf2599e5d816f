"""Haze, palette, sun, season and wind change with no build."""

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.core.assets.plants import built_in, in_season
from landscape_addon.core.presentation.display import for_display
from landscape_addon.core.presentation.settings import look_of
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.core.steps import STEPS
from landscape_addon.core.tiles.view import view_of
from landscape_addon.scene.output import adaptive, outputs
from landscape_addon.scene.updating import builder, watcher
from tests.scenes import HILLS, TREES, add, children, instances, settle
from tests.worlds import build

SHRUBS = {**TREES, "species": "shrub", "spacing": 80.0}
LOOK = {"type": "look", "snow": 0.2}
EDITS = [
    (3, {"haze": 3.0, "palette": "canyon", "snow": 0.5, "barren": 0.7, "sun_azimuth": 40.0}),
    (1, {"season": "autumn", "wind": 0.5}),
    (2, {"season": "winter"}),
]


@pytest.fixture
def jobs(bpy, monkeypatch):
    """The tasks that the worker is given."""
    given, submit = [], builder.worker().submit
    monkeypatch.setattr(builder.worker(), "submit", lambda task, **how: given.append(task) or submit(task, **how))
    return given


def shown(bpy, terrain):
    """All that presentation sets."""
    bpy.context.scene.frame_set(7)
    (ground,) = (node for node in terrain.data.materials[0].node_tree.nodes if node.type == "GROUP")
    facts = {socket.name: np.ravel(socket.default_value).tolist() for socket in ground.inputs}
    for role, found in {"": terrain, **outputs.of(terrain)}.items():
        facts[role] = [np.ravel(found.get(f"landscape_{key}", 0)).tolist() for key in ("haze", "haze_color")]
        facts[role] += [list(found.get("landscape_season", (0, 0)))]
        facts[role] += [(name, np.round(matrix, 3).tolist()) for name, matrix in instances(found)]
    return facts


def edit(terrain, edits):
    for index, values in edits:
        for key, value in values.items():
            setattr(terrain.landscape.steps[index].settings, key, value)


def stack(edits=()):
    tables = [HILLS, SHRUBS, {**SHRUBS, "seed": 1}, LOOK]
    return [{**table, **dict(edits).get(index, {})} for index, table in enumerate(tables)]


@pytest.mark.parametrize("how", ["timer", "script"])
def test_an_edit_after_reloading_gives_what_a_build_does_without_the_worker(bpy, jobs, tmp_path, how):
    before = shown(bpy, add(*stack()))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    terrain = bpy.data.objects["Landscape"]
    jobs.clear()
    edit(terrain, EDITS)
    settle() if how == "timer" else bpy.ops.landscape.update()
    edited = shown(bpy, terrain)
    assert not jobs and not watcher.is_stale(terrain)
    assert terrain.landscape.steps[3].settings.rock_slope == 30 and terrain.landscape.steps[3].settings.rock_slope_auto
    assert edited == shown(bpy, add(*stack(EDITS))) != before
    assert all("Bare" in name for name, _ in instances(outputs.of(terrain)["instances 1 shrub"]))


def test_undo_and_redo_need_no_build(bpy, jobs):
    states = [shown(bpy, add(*stack()))]
    bpy.ops.ed.undo_push()
    jobs.clear()
    for one in EDITS:
        edit(bpy.data.objects["Landscape"], [one])
        bpy.ops.ed.undo_push()  # as in a window, before the timer applies it
        settle()
        states.append(shown(bpy, bpy.data.objects["Landscape"]))
    for move, index in *((bpy.ops.ed.undo, n) for n in (2, 1, 0)), *((bpy.ops.ed.redo, n) for n in (1, 2, 3)):
        move()
        settle()
        assert shown(bpy, bpy.data.objects["Landscape"]) == states[index]
    assert not jobs


def test_the_sun_and_camera_follow_until_the_user_moves_them(bpy):
    terrain, scene = add(HILLS, LOOK), bpy.context.scene
    bpy.ops.landscape.light()
    sun, look = scene.objects["Landscape Sun"], terrain.landscape.steps[1].settings
    look.sun_elevation, look.sun_azimuth, look.view, look.lens, look.palette = 30, 90, "custom", 80, "desert"
    settle()
    assert tuple(sun.matrix_world.col[2][:3]) == pytest.approx((0.75**0.5, 0, 0.5), abs=1e-5)
    assert tuple(scene.camera.location) == tuple(look.eye) and scene.camera.data.lens == 80
    assert scene.world.node_tree.nodes["Horizon"].outputs[0].default_value[0] == pytest.approx(0.48)
    sun.rotation_euler.x, scene.camera.location.z = 0.1, 77
    look.sun_elevation, look.eye = 60, (5, 5, 500)
    settle()
    assert sun.rotation_euler.x == pytest.approx(0.1) and scene.camera.location.z == 77


@pytest.mark.parametrize(
    ("after", "palette"), [({"type": "crop"}, "canyon"), ({"type": "import", "path": "builtin:jacksboro"}, "temperate")]
)
def test_later_steps_hand_the_look_on_or_start_anew(after, palette):
    steps = steps_from_tables([HILLS, {**LOOK, "palette": "canyon"}, after])
    built = for_display(evaluate(steps, preview=32).world).look
    assert look_of(steps, built)[0] == built and built["palette"] == palette


def test_a_bad_view_is_reported_on_its_step_until_it_is_mended(bpy):
    item = add(HILLS, {**LOOK, "view": "custom"}).landscape.steps[1]
    item.settings.eye = item.settings.target
    settle()
    assert "same point" in item.error
    item.settings.eye = 0, 0, 9
    settle()
    assert not item.error


def test_a_baked_mesh_gives_way_to_a_new_palette_but_not_to_haze(bpy):
    terrain = add(HILLS, LOOK)
    bpy.ops.landscape.adaptive_mesh(texture_size=16)
    terrain.landscape.steps[1].settings.haze = 0
    settle()
    assert adaptive.of(terrain)[0]["landscape_haze"] == 0
    terrain.landscape.steps[1].settings.palette = "desert"
    settle()
    assert not adaptive.of(terrain)


def test_a_season_that_a_later_step_reads_is_layout(bpy, jobs):
    terrain = add(HILLS, SHRUBS, {"type": "scatter_like", "spread": 8.0})
    for index, builds in (2, 1), (1, 2):
        terrain.landscape.steps[index].settings.season = "autumn"
        settle()
        assert len(jobs) == builds


@pytest.mark.parametrize("season", ["autumn", "spring", "winter"])
def test_cycles_shows_the_season_that_exports_get(bpy, tmp_path, season):
    from landscape_addon.scene.common import compat, objects
    from tests.scene.test_scene_export import from_above

    terrain = add({**HILLS, "height": 0.0}, {**SHRUBS, "count": 1, "season": season})
    points = children(terrain)["Shrub"]
    ((name, matrix),) = instances(points)
    compat.set_input(points.modifiers[0], "Detail", 1e4)
    (shift,) = (node for node in bpy.data.node_groups["Landscape Plant"].nodes if node.type == "HUE_SAT")
    shift.inputs[3].default_value = 0  # or each object has a random hue and brightness of its own
    terrain.location, terrain.hide_render = -matrix.translation, True
    live = from_above(bpy, tmp_path, 4, 24)[0]
    variant = int(name.split()[-2]) - 1
    plain = objects.with_model(objects.new_mesh("Plain"), in_season(built_in("shrub")[variant], season))
    bpy.context.scene.collection.objects.link(plain)
    plain.matrix_world, points.hide_render = terrain.matrix_world @ matrix, True
    baked = from_above(bpy, tmp_path, 4, 24)[0]
    assert live.sum(axis=(0, 1)) == pytest.approx(baked.sum(axis=(0, 1)), rel=0.1 if season == "winter" else 0.03)


def test_bare_trees_are_appended_out_of_sight_and_deleted_with_the_landscape(bpy, tmp_path):
    add(HILLS, {**SHRUBS, "season": "winter"})
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.append(directory=f"{tmp_path}/a.blend/Object/", files=[{"name": "Landscape"}, {"name": "Shrub"}])
    assert sorted(bpy.context.scene.objects.keys()) == ["Landscape", "Shrub"] and instances(bpy.data.objects["Shrub"])
    bpy.ops.landscape.delete()
    assert [block.name for kind in ("meshes", "materials", "node_groups") for block in getattr(bpy.data, kind)] == []


def test_a_tiled_build_keeps_each_steps_season_and_the_palette(tmp_path):
    api.build_tiles(stack(EDITS), tmp_path, tiles=(2, 1))
    view = view_of(tmp_path, eye=None, detail=16, instances=1000)
    assert sorted(group.season for group in view.instances) == ["autumn", "winter"] and view.look["palette"] == "canyon"


def test_exports_have_the_season(tmp_path):
    files = []
    for season in "summer", "autumn", "winter":
        api.build([HILLS, {**SHRUBS, "season": season}]).export_scene(tmp_path / "a.glb", texture_size=16)
        files.append((tmp_path / "a.glb").read_bytes())
    assert files[0] != files[1] and len(files[0]) == pytest.approx(len(files[1]), rel=0.001)
    assert len(files[2]) != len(files[0])


@pytest.mark.parametrize("kind", ["scatter", "forest"])
def test_season_and_wind_move_nothing(kind):
    assert {key for key, (one, _) in STEPS[kind].settings().items() if one.presentation} == {"season", "wind"}
    table = {"type": kind, "spacing": 40.0}
    usual, other = (build(HILLS, {**table, **more}) for more in ({}, {"season": "winter", "wind": 1.0}))
    for one, two in zip(usual.instances, other.instances, strict=True):
        assert np.array_equal(one.positions, two.positions) and (two.season, two.species) == ("winter", one.species)
