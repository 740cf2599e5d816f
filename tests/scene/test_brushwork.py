import numpy as np
import pytest

from landscape_addon.core.common.errors import LandscapeError
from tests.arrangements import square
from tests.scenes import HILLS, add, children, height_at, instances, pencil, settle, vertices
from tests.worlds import ROOT

PALETTE = str(ROOT / "tests" / "samples" / "palette1.json")


def paste(bpy, terrain, side=150, centre=(0, 0)):
    from landscape_addon.scene.input import palette
    from landscape_addon.scene.tools import brushwork

    color = palette.usable(palette.get(bpy.context.scene, palette.chosen(bpy.context.scene)))
    with brushwork.gesture_on(terrain) as work:
        work.call("paste", outline=square(side, centre), color=color, replacing=True)
    settle()


def posts(bpy):
    """Four objects of the user's, lying on their sides and with meshes of their own, as after Shift+D."""
    made = []
    for x, y in square(30, (100, 100)):
        bpy.ops.mesh.primitive_cone_add(location=(x, y, 0), rotation=(np.pi / 2, 0, 0.7))
        made.append(bpy.context.object)
        made[-1].scale = 2, 2, 2
    for found in made:
        found.select_set(True)
    return made


def test_painting_and_the_palette_survive_a_blend_a_recipe_and_new_ground(bpy, tmp_path):
    terrain = add(HILLS)
    bpy.ops.landscape.load_palette(filepath=PALETTE)
    bpy.ops.landscape.toggle_influence(kind="pebble", influence="kind:boulder")
    bpy.ops.landscape.set_kind(kind="pebble", order=1)
    bpy.ops.landscape.set_color(name="Strand")
    paste(bpy, terrain)
    before = vertices(children(terrain)["Boulder"])
    assert set(children(terrain)) == {"Boulder", "Pebble"} and 35 < len(before) < 50
    bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "painted.toml"))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "painted.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "painted.blend"))

    (terrain,) = (found for found in bpy.context.scene.objects if not found.parent)
    terrain.landscape.steps[0].settings.seed = 5
    settle()
    after = vertices(children(terrain)["Boulder"])
    assert np.array_equal(after[:, :2], before[:, :2]) and np.abs(after[:, 2] - before[:, 2]).max() > 1
    assert after[0, 2] == pytest.approx(height_at(terrain, *after[0, :2]), abs=0.3)
    bpy.ops.landscape.save_palette(filepath=str(tmp_path / "mine.json"))
    text = (tmp_path / "mine.json").read_text()
    assert '"Strand"' in text and '"kind:boulder":false' in text and text.index("pebble") < text.index("boulder")
    bpy.ops.landscape.load_recipe(filepath=str(tmp_path / "painted.toml"))
    assert np.array_equal(vertices(children(bpy.context.object)["Boulder"]), before)


def test_a_step_follows_a_colour_of_the_palette_and_takes_it_into_a_recipe(bpy, tmp_path):
    (tmp_path / "plot.csv").write_text("x,y,kind\n10,10,stone\n70,30,stone\n40,80,boulder\n")
    bpy.ops.landscape.load_palette(filepath=str(tmp_path / "plot.csv"), example_size=(100, 100))
    terrain = add(HILLS, {"type": "scatter_like", "color": "plot"})
    assert set(children(terrain)) == {"Stone", "Boulder"}
    bpy.ops.landscape.set_kind(kind="stone", order=0)
    settle()
    assert set(children(terrain)) == {"Boulder"}
    before = vertices(children(terrain)["Boulder"])
    bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "like.toml"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.landscape.load_recipe(filepath=str(tmp_path / "like.toml"))
    assert np.array_equal(vertices(children(bpy.context.object)["Boulder"]), before)


def test_the_users_objects_become_a_colour_that_outlasts_them(bpy):
    from landscape_addon.scene.input import palette

    terrain, made = add(HILLS), posts(bpy)
    turn = np.array(made[0].matrix_basis.to_3x3())
    bpy.ops.landscape.pick_color()
    bpy.data.batch_remove(made)
    paste(bpy, terrain)
    shown = instances(children(terrain)["Cone"])
    assert 18 < len(shown) < 32 and all(np.allclose(matrix.to_3x3(), turn, atol=0.01) for _, matrix in shown)

    bpy.data.collections["Cone"].name = "Renamed"
    paste(bpy, terrain, 100, (200, 0))
    assert len(instances(children(terrain)["Cone"])) > len(shown)
    bpy.data.objects.remove(bpy.data.collections["Renamed"].objects[0])
    with pytest.raises(LandscapeError, match="the object of 'Cone' in the colour 'Colour' has been deleted"):
        palette.usable(palette.get(bpy.context.scene, "Colour"))
    bpy.ops.landscape.update()
    assert "The object of 'Cone' is gone" in (note := terrain.landscape.steps[1].notes[0]).text and note.warning


def test_selected_lines_become_paths_and_outlines(bpy):
    from landscape_addon.scene.input import palette

    add(HILLS)
    with pytest.raises(RuntimeError, match="select two or more objects"):
        bpy.ops.landscape.pick_color()
    made = posts(bpy)
    pencil([(60, 100, 0), (140, 100, 0)], [(x, y, 0) for x, y in [*square(60, (100, 100)), (70, 70)]])
    for found in made:
        found.select_set(True)
    bpy.ops.landscape.pick_color()
    color = palette.get(bpy.context.scene, "Colour")
    assert len(color.layout) == 4 and set(color.lines) == {"road", "outline"} and color.path_width


@pytest.mark.parametrize("own", [False, True], ids=["built in", "the user's"])
def test_instances_become_objects_and_come_back(bpy, own):
    terrain = add(HILLS)
    terrain.location, terrain.rotation_euler.z = (5, -8, 3), 0.3
    if own:
        made = posts(bpy)
        bpy.ops.landscape.pick_color()
        bpy.data.batch_remove(made)
    else:
        bpy.ops.landscape.load_palette(filepath=PALETTE)
    paste(bpy, terrain, 80)

    def shown():
        found = (one for child in terrain.children for one in instances(child))
        return sorted((name.partition(".")[0], *np.round(matrix, 2).ravel()) for name, matrix in found)

    before = shown()
    bpy.ops.landscape.make_real()
    objects = bpy.data.collections["Real Objects"].objects
    real = sorted((found.data.name.partition(".")[0], *np.round(found.matrix_world, 2).ravel()) for found in objects)
    assert not terrain.children and len(real) > 4 and [row[0] for row in real] == [row[0] for row in before]
    assert np.allclose([row[1:] for row in real], [row[1:] for row in before], atol=0.02)
    bpy.ops.landscape.take_back()
    assert "Real Objects" not in bpy.data.collections and [row[0] for row in shown()] == [row[0] for row in before]
    assert np.allclose([row[1:] for row in shown()], [row[1:] for row in before], atol=0.02)


def test_real_objects_follow_the_ground_after_reloading_until_they_are_told_to_stop(bpy, tmp_path):
    bpy.ops.landscape.load_palette(filepath=PALETTE)
    paste(bpy, add(HILLS), 60)
    bpy.ops.landscape.make_real(follow_ground=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "real.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "real.blend"))
    terrain = bpy.context.object

    def places_on(seed):
        terrain.landscape.steps[0].settings.seed = seed
        settle()
        return np.array([found.matrix_world.translation for found in bpy.data.collections["Real Objects"].objects])

    before, after = places_on(0), places_on(5)
    assert np.allclose(after[:, :2], before[:, :2], atol=1e-3) and np.abs(after - before).max() > 1
    assert after[:, 2] == pytest.approx([height_at(terrain, x, y) for x, y, _ in after], abs=0.01)
    bpy.ops.landscape.follow_ground(follow=False)
    assert np.allclose(places_on(6), after, atol=1e-3)


def test_real_objects_are_the_models_that_were_shown_whatever_their_names_and_nesting(bpy):
    from landscape_addon.scene.tools import brushwork

    models, nested = bpy.data.collections.new("Models"), bpy.data.collections.new("Part 3")
    models.children.link(nested)
    for name, home in ("Part 2", models), ("Part 10", models), ("A Trunk", nested), ("A Crown", nested):
        mesh = bpy.data.meshes.new(name)
        mesh.from_pydata([(0, 0, 0), (1, 0, 0), (0, 0, 1)], [], [(0, 1, 2)])
        home.objects.link(bpy.data.objects.new(name, mesh))
    terrain = add(HILLS, {"type": "scatter", "spacing": 90.0, "collection": "Models"})

    def shown():
        graph = bpy.context.evaluated_depsgraph_get()
        found = (one for one in graph.object_instances if one.object.type == "MESH")
        named = ((one.object.data.name, *one.matrix_world.translation.to_tuple(1)) for one in found)
        return sorted(row for row in named if row[0].startswith(("Part", "A ")))

    before = shown()
    brushwork.make_real(terrain, square(2000))
    settle()
    assert len({row[0] for row in before}) == 4 and shown() == before


def test_take_back_leaves_other_landscapes_objects_and_the_adaptive_mesh_alone(bpy):
    bpy.ops.landscape.load_palette(filepath=PALETTE)
    counts = []
    for east in 0, 1000:
        bpy.context.scene.cursor.location.x = east
        terrain = add(HILLS)
        paste(bpy, terrain, 60)
        bpy.ops.landscape.make_real()
        counts.append(len(bpy.data.collections["Real Objects"].objects))
    bpy.ops.landscape.adaptive_mesh(texture_size=16)
    assert bpy.context.selected_objects == [bpy.data.objects[f"{terrain.name} Adaptive"]]
    bpy.ops.landscape.take_back()
    assert set(children(terrain)) == {"Boulder", "Pebble"}
    assert len(bpy.data.collections["Real Objects"].objects) == counts[0] < counts[1]


def test_renaming_a_colour_keeps_it_and_its_place_in_a_gradient(bpy):
    palette = bpy.context.scene.landscape_palette
    bpy.ops.landscape.load_palette(filepath=PALETTE)
    palette.second = palette.active
    bpy.ops.landscape.set_color(name="Strand")
    assert palette.second == "Strand"
    bpy.ops.landscape.set_color(name="Strand ")
    assert "Strand" in palette.colors


def test_a_stroke_that_was_anticipated_paints_on_the_stack_as_it_is_at_the_press(bpy):
    from landscape_addon.scene.editing import stack
    from landscape_addon.scene.tools import brushwork
    from landscape_addon.scene.updating import builder

    terrain = add(HILLS)
    bpy.ops.landscape.load_palette(filepath=PALETTE)

    def hover(x):
        before = len(bpy.data.objects)
        for _ in range(2):
            builder.worker().wait()
            brushwork.prepare_stroke(bpy.context, terrain, np.array([x, 0.0]))
        assert len(bpy.data.objects) == before

    def dab(x):
        """Whether the easel was ready, and how far east each painted thing is."""
        work = brushwork.stroke(bpy.context, terrain, False)
        ready = not work.session_arguments
        work.call("dab", dabs=np.array([[x, 0, 40, 1]]))
        work.finish()
        settle()
        return ready, stack.read(terrain)[-1].rows("instances", 5)[:, 0]

    hover(200)
    hover(-200)
    ready, first = dab(-200)
    assert ready and len(first) > 5 and np.abs(first + 200).max() < 41
    hover(0)
    terrain.landscape.steps[0].settings.seed = 2
    settle()
    ready, second = dab(0)
    assert not ready and len(second) > len(first)
    hover(200)
    builder.worker().stop()
    ready, third = dab(200)
    assert not ready and len(third) > len(second)
