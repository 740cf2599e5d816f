import numpy as np
from PIL import Image


def red_in(path):
    pixels = np.asarray(Image.open(path).convert("RGB"), float)[100:-50, 80:1000]
    return (np.abs(pixels - (255, 41, 36)).max(axis=2) < 30).sum()


def test_drawing_snapping_and_editing_water(window):
    shots = window("water.tool")
    assert red_in(shots / "water-drawn.png") > red_in(shots / "water-mended.png") + 100
