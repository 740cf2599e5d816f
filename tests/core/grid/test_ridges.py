import numpy as np

from landscape_addon.core.grid.ridges import ridge_lines

ROWS, COLS = np.indices((80, 120))


def test_a_winding_crest_is_one_line_along_it():
    def crest(cols):
        return 40 + 12 * np.sin(cols / 15)

    (line,) = ridge_lines(-np.abs(ROWS - crest(COLS)).astype(np.float32), drop=0.5)
    assert np.ptp(line[:, 1]) > 110
    assert np.median(np.abs(line[:, 0] - crest(line[:, 1]))) < 0.5


def test_a_spur_ends_on_the_longer_ridge():
    heights = np.maximum(-np.abs(ROWS - 20), np.where(ROWS >= 20, -np.abs(COLS - 60) - 0.2 * (ROWS - 20), -99))[:60]
    main, spur = ridge_lines(heights.astype(np.float32), drop=0.5, shortest=10)
    assert np.ptp(main[:, 1]) > 110 and np.ptp(spur[:, 0]) > 30
    assert np.hypot(*(spur[0] - [20, 60])) < 3


def test_a_crater_rim_is_broken_at_its_lowest():
    heights = -np.abs(np.hypot(ROWS - 40, COLS - 60) - 30) + 0.1 * ROWS
    line = ridge_lines(heights.astype(np.float32), drop=0.5)[0]
    assert len(line) > 150
    assert line[[0, -1], 0].max() < 16


def test_planes_and_valleys_have_none():
    for heights in (0 * ROWS, ROWS + 2 * COLS, np.abs(ROWS - 40)):
        assert ridge_lines(heights.astype(np.float32)) == []
