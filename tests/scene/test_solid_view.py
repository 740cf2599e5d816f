"""The colours that Solid view shows. Only a window asks for them by itself."""

import time

import numpy as np
import pytest

from landscape_addon.scene.output.map_preview import GROUND_COLORS
from landscape_addon.scene.updating import recoloring
from landscape_addon.scene.updating.state import state
from tests.scenes import HILLS, add, heights, settle

PEAKS = {**HILLS, "height": 120.0}


def colors(terrain):
    """Once the worker has them."""
    recoloring.update()
    while state.recoloring:
        time.sleep(0.002)
        settle()
        recoloring.update()
    values = np.empty((len(terrain.data.vertices), 4), np.float32)
    terrain.data.color_attributes.active_color.data.foreach_get("color", values.reshape(-1))
    return values[:, :3]


def test_snow_grass_and_a_road_have_their_colours_and_follow_the_palette(bpy):
    road = {"type": "road", "strokes": [[[-200, 200], [200, 150]]]}
    terrain = add(PEAKS, road, {"type": "look", "snow": 0.4, "rock_slope": 80.0})
    shown, z = colors(terrain), heights(terrain)
    on_road = np.array([one.value for one in terrain.data.attributes["landscape_road"].data]) > 0.9
    low = z < np.quantile(z, 0.2)
    assert np.median(shown[z > 0.9 * z.max()]) > 0.8
    assert np.median(shown[low & ~on_road], axis=0).argmax() == 1 and np.median(shown[on_road], axis=0).argmax() == 0
    terrain.landscape.steps[2].settings.palette = "desert"
    settle()
    red, green, _ = np.median(colors(terrain)[low & ~on_road], axis=0)
    assert red > 1.3 * green


def test_a_new_mesh_keeps_the_old_colours_until_it_has_its_own(bpy):
    terrain = add(PEAKS, {"type": "road", "strokes": [[[-200, 200], [200, 150]]]})
    before = colors(terrain)[:100]
    terrain.landscape.steps[1].mute = True
    settle()
    recoloring.update()
    assert state.recoloring and terrain.data.attributes[GROUND_COLORS].data[7].color[:3] == pytest.approx(before[7])
    assert len(colors(terrain)) == 64**2


def test_maps_painting_and_the_users_material_take_their_place(bpy):
    terrain = add(PEAKS)
    own, active = colors(terrain), terrain.data.color_attributes
    terrain.landscape.show_map = "convexity"
    assert not np.array_equal(colors(terrain), own)
    terrain.landscape.show_map = ""
    assert np.array_equal(colors(terrain), own)
    for _ in range(2):
        bpy.ops.object.mode_set(mode="VERTEX_PAINT")
        recoloring.update()
        assert active.active_color_name == "Attribute"
        bpy.ops.object.mode_set(mode="OBJECT")
        assert np.array_equal(colors(terrain), own)
    terrain.data.materials[0] = bpy.data.materials.new("Mine")
    recoloring.update()
    assert GROUND_COLORS not in terrain.data.attributes
