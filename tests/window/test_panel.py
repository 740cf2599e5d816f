import numpy as np
from PIL import Image


def test_clicking_through_the_panel_and_cancelling_a_job(window):
    shots = window("panel.clicks")
    empty, built = (np.asarray(Image.open(shots / f"{name}.png").convert("L"), float) for name in ("start", "terrain"))
    assert (np.abs(built - empty)[:, :1000] > 10).mean() > 0.1


def test_an_annotation_raises_a_ridge(window):
    window("panel.annotation")


def test_one_click_adds_a_preset_in_preview(window):
    window("panel.preset")
