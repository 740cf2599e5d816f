import numpy as np
import pytest
from affine import Affine

from landscape_addon import api
from landscape_addon.core.formats import read_terrain
from tests.core.formats.samples import CELL, NORTH, UTM, WEST, WRITERS, hills, raster, zipped
from tests.scenes import HILLS, add, height_at, heights, settle

GROUND = hills()


def shown(terrain):
    """The mesh's heights in an order that does not depend on how its vertices are numbered."""
    return np.sort(heights(terrain))


def tiles(folder):
    raster(folder / "west.tif", GROUND[:, :16], **UTM)
    raster(folder / "east.tif", GROUND[:, 16:], crs=UTM["crs"], transform=Affine(CELL, 0, WEST + 480, 0, -CELL, NORTH))
    return [{"name": "west.tif"}, {"name": "east.tif"}]


def ramp(bpy):
    """A plane of 100 by 40 m around (500, -300) that rises to the north, by its transform alone."""
    bpy.ops.mesh.primitive_plane_add(size=2, location=(500, -300, 20), rotation=(np.arctan(0.5), 0, 0))
    bpy.context.object.scale = 50, 20 * np.hypot(1, 0.5), 1
    return bpy.context.object


def test_a_file_becomes_a_terrain_at_its_true_size_with_north_up(bpy, tmp_path):
    bpy.ops.landscape.import_terrain(filepath=str(WRITERS["float.tif"](tmp_path / "Höhe 山.TIF", GROUND)))
    terrain = bpy.context.object
    assert terrain.name == "Höhe 山"
    assert tuple(terrain.dimensions[:2]) == pytest.approx((31 * CELL, 23 * CELL))
    assert height_at(terrain, -14.5 * CELL, 10.5 * CELL) == pytest.approx(GROUND[1, 1], abs=0.01)


def test_a_zipped_table_with_a_spike_is_mended_from_the_panel_and_stays_so(bpy, tmp_path):
    ground = GROUND / 4
    ground[9, 9] += 200
    rows = "".join(f"{z},{row * -CELL},{col * CELL}\n" for (row, col), z in np.ndenumerate(ground))
    bpy.ops.landscape.import_terrain(
        filepath=str(zipped(tmp_path / "a.zip", {"a.csv": f"h,north,east\n{rows}".encode()}))
    )
    step = bpy.context.object.landscape.steps[0]
    notes = " ".join(note.text for note in step.notes)
    assert "'east' as x, 'north' as y, 'h' as z" in notes and "Spikes in 1 cell" in notes
    step.settings.remove_outliers, step.settings.table_columns = True, "x=north, y=east"
    settle()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    terrain = bpy.data.objects["a"]
    assert terrain.landscape.steps[0].settings.remove_outliers and heights(terrain).max() == GROUND.max() / 4
    assert tuple(terrain.dimensions[:2]) == pytest.approx((23 * CELL, 31 * CELL))


def test_assumptions_are_shown_on_the_step_and_can_be_changed(bpy, tmp_path):
    bpy.ops.landscape.import_terrain(filepath=str(raster(tmp_path / "a.png", GROUND.astype("u2"), "PNG")))
    terrain = bpy.context.object
    step = terrain.landscape.steps[0]
    assert "no ground size" in step.notes[0].text and "no unit of height" in step.notes[1].text
    assert step.settings.cell_size_auto and step.settings.cell_size == pytest.approx(terrain.dimensions.x / 31)
    step.settings.cell_size, step.settings.height_scale = 10, 0.3048
    settle()
    assert [note.text for note in step.notes] == [] and terrain.dimensions.x == pytest.approx(310)
    assert heights(terrain).max() == pytest.approx(GROUND.max() * 0.3048)


def test_a_broken_file_adds_nothing(bpy, tmp_path):
    path = WRITERS["float.tif"](tmp_path / "cut.tif", GROUND)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(RuntimeError, match=r"cut\.tif: the file is truncated"):
        bpy.ops.landscape.import_terrain(filepath=str(path))
    with pytest.raises(RuntimeError, match="choose an elevation file"):
        bpy.ops.landscape.import_terrain()
    with pytest.raises(RuntimeError, match="choose an elevation file"):  # as the browser calls it with nothing chosen
        bpy.ops.landscape.import_terrain(filepath=f"{tmp_path}/", directory=f"{tmp_path}/", files=[{"name": ""}])
    assert not len(bpy.data.objects)


def test_dropped_tiles_are_joined_and_their_headers_left_out(bpy, tmp_path):
    handler = bpy.types.FileHandler.bl_rna_get_subclass_py("LANDSCAPE_FH_terrain")
    assert {".tif", ".laz", ".r16"} <= set(handler.bl_file_extensions.split(";"))
    (tmp_path / "west.prj").write_text("")
    operator = getattr(bpy.ops.landscape, handler.bl_import_operator.removeprefix("landscape."))
    operator("INVOKE_DEFAULT", directory=str(tmp_path), files=[*tiles(tmp_path), {"name": "west.prj"}])
    terrain = bpy.context.object
    assert np.array_equal(shown(terrain), np.sort(GROUND, None))

    bpy.ops.landscape.duplicate_step()
    assert len(heights(terrain)) == GROUND.size
    terrain.landscape.steps[1].settings.path = str(tmp_path / "west.tif")
    settle()
    assert len(heights(terrain)) == GROUND.size // 2
    bpy.ops.landscape.choose_tiles(directory=str(tmp_path), files=tiles(tmp_path))
    assert len(heights(terrain)) == GROUND.size


def test_relative_paths_follow_a_project_that_is_moved(bpy, tmp_path):
    project = tmp_path / "project"
    (project / "dem").mkdir(parents=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(project / "a.blend"))
    bpy.ops.landscape.import_terrain(directory="//dem/", files=tiles(project / "dem"))
    bpy.ops.wm.save_mainfile()
    moved = project.rename(tmp_path / "moved")
    bpy.ops.wm.open_mainfile(filepath=str(moved / "a.blend"))
    terrain = bpy.data.objects["east"]
    terrain.landscape.steps[0].settings.height_scale = 2
    bpy.ops.landscape.update()
    assert np.array_equal(shown(terrain), 2 * np.sort(GROUND, None))
    bpy.ops.landscape.save_recipe(filepath="//a.toml")
    assert np.array_equal(api.build(moved / "a.toml").heights, 2 * GROUND)
    bpy.ops.landscape.load_recipe(filepath="//a.toml")
    assert np.array_equal(shown(bpy.context.object), shown(terrain))


def test_importing_and_converting_can_be_undone(bpy):
    ramp(bpy)
    bpy.ops.ed.undo_push(message="Start")
    bpy.ops.landscape.from_mesh("EXEC_DEFAULT", True)
    bpy.ops.landscape.import_terrain("EXEC_DEFAULT", True, filepath="builtin:rocky_mountain_park")
    before = heights(bpy.data.objects["rocky_mountain_park"])
    bpy.ops.ed.undo()
    assert bpy.data.objects.keys() == ["Plane", "Plane Landscape"]
    bpy.ops.ed.undo()
    assert bpy.data.objects.keys() == ["Plane"] and bpy.data.objects["Plane"].visible_get()
    bpy.ops.ed.redo()
    bpy.ops.ed.redo()
    settle()
    assert np.array_equal(heights(bpy.data.objects["rocky_mountain_park"]), before)


def test_a_mesh_becomes_a_terrain_in_its_place_and_stays_editable(bpy, tmp_path):
    source = ramp(bpy)
    bpy.ops.landscape.from_mesh()
    terrain = bpy.context.object
    assert tuple(terrain.location) == pytest.approx((500, -300, 0), abs=1e-3)
    assert tuple(terrain.dimensions) == pytest.approx((100, 40, 20), abs=0.3)
    assert height_at(terrain, 30, 10) == pytest.approx(25, abs=0.01)
    assert not source.visible_get() and source.hide_render

    source.location.z += 5
    settle()
    assert height_at(terrain, 30, 10) == pytest.approx(30, abs=0.01)

    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    terrain, lift = bpy.data.objects["Plane Landscape"], bpy.data.objects["Plane"].modifiers.new("Lift", "DISPLACE")
    lift.direction, lift.space, lift.mid_level, lift.strength = "Z", "LOCAL", 0, 3
    settle()
    assert height_at(terrain, 0, 0) == pytest.approx(25 + 3 / np.hypot(1, 0.5), abs=0.01)

    bpy.ops.landscape.save_recipe(filepath="//a.toml")
    bpy.ops.landscape.load_recipe(filepath="//a.toml")
    assert bpy.context.object != terrain and np.array_equal(heights(bpy.context.object), heights(terrain))


@pytest.mark.parametrize("removal", ["disabled", "deleted"])
def test_a_source_mesh_that_is_put_away_still_gives_the_same_ground(bpy, tmp_path, removal):
    source = ramp(bpy)
    bpy.ops.landscape.from_mesh()
    terrain = bpy.context.object
    before = heights(terrain)
    if removal == "disabled":
        source.hide_viewport = True
    else:
        source.users_collection[0].objects.unlink(source)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.landscape.update(fresh=True)
    assert heights(bpy.context.object) == pytest.approx(before, abs=1e-4)

    bpy.data.objects["Plane"].modifiers.new("Twice", "ARRAY")
    with pytest.raises(RuntimeError, match="does not run its modifiers"):
        bpy.ops.landscape.update()
    assert heights(bpy.context.object) == pytest.approx(before, abs=1e-4)


def test_a_mesh_that_covers_no_ground_is_left_as_it_was(bpy):
    bpy.ops.mesh.primitive_plane_add()
    wall = bpy.context.object
    for vertex in wall.data.vertices:
        vertex.co = vertex.co.x, 0, vertex.co.y
    with pytest.raises(RuntimeError, match="covers no ground"):
        bpy.ops.landscape.from_mesh()
    assert bpy.data.objects.keys() == ["Plane"] and wall.visible_get() and not wall.hide_render


@pytest.mark.parametrize("ending", ["tif", "png", "exr", "r16"])
def test_export_has_the_final_resolution_while_previewing(bpy, tmp_path, ending):
    tables = HILLS, {"type": "mask", "source": "height", "output": "high"}
    terrain, final = add(*tables), api.build(tables)
    terrain.landscape.quality, terrain.landscape.preview_resolution = "PREVIEW", 32
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.landscape.export_terrain(filepath="//out/hills", file_format=ending.upper(), maps=True)
    back = read_terrain(tmp_path / "out" / f"hills.{ending}")
    assert back.cell_size == final.cell_size and back.heights == pytest.approx(final.heights, abs=1e-3)
    assert read_terrain(tmp_path / "out" / f"hills_high.{ending}").heights == pytest.approx(
        final.maps["high"], abs=1e-4
    )


def test_export_does_not_replace_the_imported_file(bpy, tmp_path):
    path = WRITERS["lzw.TIF"](tmp_path / "survey.tif", GROUND)
    before = path.read_bytes()
    bpy.ops.landscape.import_terrain(filepath=str(path))
    with pytest.raises(RuntimeError, match="the Import step reads it"):
        bpy.ops.landscape.export_terrain(filepath=str(path))
    with pytest.raises(RuntimeError, match="the ending must be one of"):
        bpy.ops.landscape.export_terrain(filepath=str(tmp_path / "a.jpg"))
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
