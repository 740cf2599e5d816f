import numpy as np
import pytest

from landscape_addon.core.common.digest import digest
from landscape_addon.core.stack.evaluate import evaluate, new_context
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.core.steps.amplify import save_dictionary
from landscape_addon.scene.output import terrain_mesh
from tests.scenes import HILLS, add, heights, vertices

SMALL = {**HILLS, "resolution": 32}


def test_a_dictionary_is_saved_used_and_kept_through_a_reload(bpy, tmp_path):
    terrain = add(SMALL)
    assert not bpy.ops.landscape.save_dictionary.poll()
    bpy.ops.landscape.add_step(type="amplify")
    before = heights(terrain)
    assert terrain_mesh.shape_of(terrain.data) == (128, 128)
    bpy.ops.landscape.save_dictionary(filepath=str(tmp_path / "canyon"))
    terrain.landscape.steps[1].settings.exemplars[0].path = str(tmp_path / "canyon.atoms")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.landscape.update(fresh=True)
    assert np.array_equal(heights(bpy.data.objects["Landscape"]), before)

    bpy.ops.landscape.export_terrain(filepath=str(tmp_path / "small"), file_format="SCT", sparsity=8)
    bpy.ops.landscape.import_terrain(filepath=str(tmp_path / "small.sct"))
    assert 0 < (heights(bpy.context.object) - before).std() < 0.01 * np.ptp(before)


def test_the_inset_goes_where_the_camera_looks(bpy):
    terrain = add(SMALL, {"type": "amplify", "size": 120.0})
    terrain.location.x, terrain.landscape.active_index = 1000, 1
    with pytest.raises(RuntimeError, match="no camera"):
        bpy.ops.landscape.inset_at_camera()
    camera = bpy.context.scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    bpy.context.collection.objects.link(camera)
    camera.location = (1150, -100, 100)
    bpy.ops.landscape.inset_at_camera()
    assert np.allclose(vertices(terrain)[32 * 32 :, :2].mean(axis=0), (150, -110), atol=15)


def test_the_dictionary_is_of_the_last_step_in_use_or_of_the_selected_one(bpy, tmp_path):
    tables = [SMALL, {"type": "amplify", "factor": 2}, {"type": "amplify", "factor": 4, "mute": True}]
    add(*tables).landscape.active_index = 2
    bpy.ops.landscape.save_dictionary(filepath=str(tmp_path / "selected.atoms"))
    for name, used in ("all", tables), ("live", tables[:2]):
        save_dictionary(
            steps_from_tables(used), tmp_path / f"{name}.atoms", lambda steps: evaluate(steps).world, new_context()
        )
    whole, live, selected = (digest(dict(np.load(tmp_path / f"{name}.atoms"))) for name in ("all", "live", "selected"))
    assert whole == live != selected
