import numpy as np
import pytest

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats.color_maps import COLOR_MAPS
from landscape_addon.core.formats.photos import read_photo, write_photo
from tests.scenes import HILLS, add
from tests.worlds import build


@pytest.fixture
def picture(tmp_path):
    """Mid blue in the north-west, black in the north-east and clear in the south."""
    pixels = np.zeros((100, 100, 4))
    pixels[:50, :, 3], pixels[:50, :50, 2] = 1, 0.5
    write_photo(tmp_path / "picture.png", pixels)
    return {"type": "drape", "path": str(tmp_path / "picture.png")}


def test_a_picture_becomes_linear_maps_with_gaps_only_where_it_is_clear(picture):
    red, _, blue = (build(HILLS, picture).maps[name] for name in COLOR_MAPS)
    assert blue.shape == (100, 100) and blue[10, 10] == pytest.approx(0.216, abs=0.002)
    assert (red[:50] > 0).all() and not red[50:].any()
    with pytest.raises(LandscapeError, match="Choose a picture"):
        build(HILLS, {"type": "drape"})


def test_the_ground_shows_the_picture_and_is_itself_in_the_gaps(bpy, picture, tmp_path):
    from landscape_addon.scene.presentation import lighting, rendering

    scene = bpy.context.scene
    lighting.light_and_frame(scene, add(HILLS, picture, {"type": "look", "haze": 0.0}))
    scene.camera.location, scene.camera.rotation_euler = (0, 0, 600), (0, 0, 0)
    rendering.use_cycles(scene, size=(32, 32), samples=2)
    rendering.render(scene, tmp_path / "above.png")
    seen = read_photo(tmp_path / "above.png")
    north, south = seen[4:12, 4:12].mean(axis=(0, 1)), seen[20:28, 4:12].mean(axis=(0, 1))
    assert north[2] > 1.5 * north[1] and south[1] > south[2]
