import numpy as np
from PIL import Image


def _view(shots, name):
    return np.asarray(Image.open(shots / f"look-{name}.png").convert("RGB"), float)[150:900, 100:1000]


def test_solid_view_shows_snow_and_grass_and_follows_the_look(window):
    shots = window("look.solid")
    green, snowy, undone, reloaded = (_view(shots, name) for name in ("solid", "snow", "undone", "reloaded"))
    assert (green[..., 1] > 1.3 * green[..., 2]).mean() > 0.1
    assert (snowy.min(axis=2) > 130).mean() > (green.min(axis=2) > 130).mean() + 0.1
    assert np.abs(undone - green).mean() < 1 and np.abs(reloaded - snowy).mean() < 3


def test_f12_and_render_add_only_what_is_missing(window):
    red, green, blue = np.asarray(Image.open(window("look.renders") / "look-f12.png"), float)[12:22, 24:40, :3].T
    assert green.mean() > max(red.mean(), blue.mean(), 60)
