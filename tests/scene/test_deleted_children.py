"""A child that the user deletes stays away until it is asked for."""

import pytest

from tests.scenes import HILLS, STREAM, TREES, add, children, settle
from tests.worlds import ROOT


def delete(bpy, *objects):
    with bpy.context.temp_override(selected_objects=objects):
        bpy.ops.object.delete()


def test_deleted_children_stay_away_through_builds_muting_and_reloading(bpy, tmp_path):
    from landscape_addon.scene.output import deleted

    terrain = add(HILLS, STREAM, TREES)
    everything = set(children(terrain))
    delete(bpy, children(terrain)["Fir"], children(terrain)["Water"])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "bare.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "bare.blend"))
    terrain = bpy.context.object
    for mute in True, False:
        terrain.landscape.steps[2].mute = mute
        settle()
    assert set(children(terrain)) == everything - {"Fir", "Water"}
    assert set(deleted.of(terrain).values()) == {"Fir", "Water"}

    with pytest.raises(RuntimeError, match="no part named 'Firs' was deleted"):
        bpy.ops.landscape.bring_back(name="Firs")
    bpy.ops.landscape.bring_back(name="Fir")
    assert set(children(terrain)) == everything - {"Water"}
    bpy.ops.landscape.bring_back()
    assert set(children(terrain)) == everything and not deleted.of(terrain)


def test_the_only_child_stays_away_but_a_terrain_that_is_copied_or_appended_alone_gets_its_own(bpy, tmp_path):
    terrain, path = add(HILLS, TREES), tmp_path / "wood.blend"
    name = terrain.name
    bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True)
    bpy.ops.object.duplicate()
    delete(bpy, children(terrain)["Fir"])
    settle()
    assert not terrain.children and set(children(bpy.context.object)) == {"Fir"}

    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.append(directory=f"{path}/Object", filename=name)
    bpy.ops.landscape.update()
    assert set(children(bpy.data.objects[name])) == {"Fir"}


def test_a_child_of_an_earlier_versions_file_stays_away(bpy):
    from landscape_addon.scene.editing import landscapes
    from landscape_addon.scene.output import deleted, outputs

    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "samples" / "format1.blend"))
    terrain = landscapes.active(bpy.context)
    role, child = outputs.of(terrain).popitem()
    assert not deleted.of(terrain)
    delete(bpy, child)
    assert list(deleted.of(terrain)) == [role]
