"""A project can be moved, searched for, or sent as one .blend."""

import shutil

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.scene.editing import paths
from landscape_addon.scene.updating import builder, watcher
from tests.scenes import HILLS, add, heights, settle
from tests.worlds import DEMS, ROOT

PICTURE = DEMS.parent / "exemplars" / "alpine.png"


@pytest.fixture
def project(tmp_path):
    """A folder with raw heights that need their sidecar, and a picture."""
    folder = tmp_path / "project" / "data"
    api.build([HILLS]).export(folder / "hills.r16")
    shutil.copy(PICTURE, folder / "mask.png")
    return folder.parent


def add_from(project):
    return add(
        {"type": "import", "path": str(project / "data" / "hills.r16")},
        {"type": "mask", "source": "image", "image": str(project / "data" / "mask.png"), "output": "spots"},
        {"type": "noise", "mask": "spots", "height": 20.0},
    )


def rebuilt(bpy):
    assert bpy.ops.landscape.update(fresh=True) == {"FINISHED"}
    return heights(bpy.data.objects["Landscape"])


def stored():
    return [reference.path.replace("\\", "/") for reference in paths.in_file()]


@pytest.mark.parametrize("saved_first", [False, True])
def test_a_moved_project_is_built_again(bpy, project, saved_first):
    if saved_first:
        bpy.ops.wm.save_as_mainfile(filepath=str(project / "a.blend"))
    before = heights(add_from(project))
    bpy.ops.wm.save_as_mainfile(filepath=str(project / "a.blend"))
    assert stored() == ["//data/hills.r16", "//data/mask.png"]
    bpy.ops.wm.open_mainfile(filepath=str(project.rename(project.with_name("moved")) / "a.blend"))
    assert np.array_equal(rebuilt(bpy), before)


def test_paths_stay_absolute_if_the_preferences_say_so(bpy, project):
    bpy.context.preferences.filepaths.use_relative_paths = False
    try:
        add_from(project)
        bpy.ops.wm.save_as_mainfile(filepath=str(project / "a.blend"))
        add_from(project)
    finally:
        bpy.context.preferences.filepaths.use_relative_paths = True
    bpy.ops.wm.save_mainfile()
    assert stored().count((project / "data" / "hills.r16").as_posix()) == 2  # an image's path is left to Blender
    bpy.ops.landscape.make_paths_relative()
    assert set(stored()) == {"//data/hills.r16", "//data/mask.png"}


def test_missing_files_are_found_where_the_folders_fit_best(bpy, project, tmp_path):
    before = heights(add_from(project))
    api.build([HILLS], seed=5).export(tmp_path / "a decoy" / "hills.r16")
    project.rename(tmp_path / "moved")
    with pytest.raises(RuntimeError, match="cannot be read"):
        rebuilt(bpy)
    with pytest.raises(RuntimeError, match=r"hills\.r16: cannot be packed"):
        bpy.ops.landscape.pack_files()
    assert not bpy.data.texts
    bpy.ops.landscape.find_missing_files(directory=str(tmp_path))
    assert np.array_equal(rebuilt(bpy), before)


def test_a_packed_file_is_edited_and_unpacked_without_the_originals(bpy, project, tmp_path):
    before = heights(add_from(project))
    bpy.ops.wm.save_as_mainfile(filepath=str(project / "a.blend"))
    bpy.ops.landscape.pack_files()
    bpy.ops.wm.save_mainfile()
    (sent := tmp_path / "colleague").mkdir()
    shutil.copy(project / "a.blend", sent)
    shutil.rmtree(project)
    bpy.ops.wm.open_mainfile(filepath=str(sent / "a.blend"))
    assert np.array_equal(rebuilt(bpy), before)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "b.blend"))
    assert np.array_equal(rebuilt(bpy), before)
    bpy.ops.landscape.save_recipe(filepath=str(sent / "a.toml"))
    assert np.array_equal(np.sort(api.build(sent / "a.toml").heights, None), np.sort(before))
    bpy.ops.landscape.unpack_files()
    assert not bpy.data.texts and all(path.startswith("//landscape_files/") for path in stored())
    assert np.array_equal(rebuilt(bpy), before)


def test_packing_needs_no_build_can_be_undone_and_drops_what_is_not_named(bpy, project):
    terrain = add_from(project)
    bpy.ops.ed.undo_push()
    bpy.ops.landscape.pack_files()
    bpy.ops.ed.undo_push()
    settle()
    assert not watcher.is_stale(terrain) and len(bpy.data.texts) == 2
    bpy.ops.ed.undo()
    assert not bpy.data.texts
    bpy.ops.ed.redo()
    bpy.data.objects["Landscape"].landscape.steps.remove(1)
    bpy.ops.wm.save_as_mainfile(filepath=str(project / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(project / "a.blend"))
    assert len(bpy.data.texts) == 1
    bpy.ops.landscape.unpack_files()
    assert stored() == ["//data/hills.r16"] and not (project / "landscape_files").exists()


def test_folders_and_recipes_of_exemplars_are_packed_with_all_they_read(bpy, project, tmp_path):
    api.save_recipe([{"type": "import", "path": str(project / "data" / "hills.r16")}], project / "own.toml")
    api.build([HILLS], seed=2).export(project / "surveys" / "one.r16")
    exemplars = [str(project / "surveys"), str(project / "own.toml")]
    before = heights(add(HILLS, {"type": "amplify", "factor": 2, "exemplars": exemplars}))
    bpy.data.use_autopack = True
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    shutil.rmtree(project)
    builder.shut_down()
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.append(directory=str(tmp_path / "a.blend" / "Object"), filename="Landscape")
    assert np.array_equal(rebuilt(bpy), before)


def test_a_damaged_packed_file_is_named(bpy, project):
    before = heights(add_from(project))
    bpy.ops.landscape.pack_files()
    block = bpy.data.texts[".Packed hills.r16"]
    block["landscape_bundle"], block["landscape_hash"] = block["landscape_bundle"][:99], "other"
    with pytest.raises(RuntimeError, match=r"hills\.r16: its packed copy is damaged"):
        rebuilt(bpy)
    assert np.array_equal(heights(bpy.data.objects["Landscape"]), before)


def test_the_first_format_of_packed_files_is_read(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "samples" / "packed" / "packed1.blend"))
    before = heights(bpy.data.objects["Landscape"])
    assert np.array_equal(rebuilt(bpy), before)
