import numpy as np
from PIL import Image


def pixels_of(shots, name, color):
    pixels = np.asarray(Image.open(shots / f"{name}.png").convert("RGB"), float)[100:-50, 80:1000]
    return (np.abs(pixels - color).max(axis=2) < 45).sum()


def test_drawing_a_skyline_undoing_strokes_and_picking_a_ridge(window):
    shots = window("drawing.skyline")
    red = (255, 41, 36)
    assert pixels_of(shots, "draw-marked", red) > pixels_of(shots, "draw-skyline", red) + 300


def test_the_toolbar_tools_and_the_draw_button_of_any_step(window):
    assert pixels_of(window("drawing.from_above"), "draw-ridge", (255, 89, 13)) > 500
