import numpy as np
import pytest

from landscape_addon.core.grid.voids import fill_voids, smooth_steps

ROW, COL = np.indices((150, 201), dtype=np.float32)


def test_a_hole_in_a_slope_is_filled_with_that_slope():
    slope = 2000 + 0.5 * ROW - 0.25 * COL
    filled = fill_voids(np.where(np.hypot(ROW - 70, COL - 90) < 40, np.nan, slope))
    assert filled == pytest.approx(slope, abs=0.01)


def test_a_summit_is_rounded_and_meets_the_ground_without_a_crease():
    dome = -((ROW - 70) ** 2 + (COL - 90) ** 2) / 100
    dome[0, 0] = 50  # a fill never rises above the highest ground
    hole = np.hypot(ROW - 70, COL - 90) < 15
    filled = fill_voids(np.where(hole, np.nan, dome))
    assert np.array_equal(filled[~hole], dome[~hole])
    assert filled[70, 90] > -1  # a membrane would lie flat at -2.25
    assert np.abs(np.diff(filled[70], 2)).max() < 0.06  # and bend by 0.3 at the rim


def test_one_known_height_is_enough():
    assert fill_voids(np.where((ROW == 3) & (COL == 200), np.float32(7), np.nan)) == pytest.approx(7)


def test_the_fill_does_not_depend_on_the_thread_count(monkeypatch):
    rough = np.random.default_rng(0).random((600, 40), np.float32)
    rough[rough > 0.2] = np.nan
    fills = []
    for threads in "1", "2":
        monkeypatch.setenv("LANDSCAPE_THREADS", threads)
        fills.append(fill_voids(rough))
    assert np.array_equal(*fills)


def test_smoothing_takes_out_terraces_and_leaves_a_cliff():
    stepped = np.rint(COL / 12 + 30 * (ROW > 75))
    smooth = smooth_steps(stepped, 1.0)
    assert np.abs(smooth - stepped).max() <= 0.5001
    assert np.diff(smooth[30, 30:-30]) == pytest.approx(1 / 12, abs=0.04)
    assert (smooth[76] - smooth[75]).min() > 28.9
