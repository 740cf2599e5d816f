from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats.color_maps import COLOR_MAPS
from landscape_addon.core.grid.flow import filled
from landscape_addon.core.grid.orientations import inverse_orientations, oriented
from landscape_addon.core.grid.poisson import Anchor, Integrator, rises
from landscape_addon.core.model.library import Exemplar
from landscape_addon.core.model.step import Context
from landscape_addon.core.model.world import Terrain, World
from landscape_addon.core.synthesis import merging
from landscape_addon.core.synthesis.bank import PatchBank
from landscape_addon.core.synthesis.finishing import drained
from landscape_addon.core.synthesis.levels import nodes_at
from landscape_addon.core.synthesis.patches import by_features, by_quilting
from landscape_addon.core.synthesis.pixels import by_pixels
from landscape_addon.core.synthesis.rebuilding import Request, planned
from landscape_addon.core.synthesis.ridges import ridge_tree, spaced_nodes
from landscape_addon.core.synthesis.task import Source
from tests.syntheses import (
    METHODS,
    Trial,
    blurred,
    correlation,
    fine_relief,
    mean_slope,
    repeated,
    seam,
    seams_by_merge,
)
from tests.worlds import run, shaped

each_method = pytest.mark.parametrize("method", METHODS)
each_engine = pytest.mark.parametrize("method", ["features", "pixel"])


@pytest.fixture(scope="module")
def hills():
    return Trial.of("builtin:jacksboro", np.s_[:220, :200], np.s_[230:420, :197])


@pytest.fixture(scope="module")
def small(hills):
    return replace(hills, exemplar=hills.exemplar[90:, :130].copy(), guide=hills.guide[:96, :101].copy())


def level(trial):
    return trial.world.with_heights(np.zeros_like(trial.guide))


def disc(shape, radius):
    return np.hypot(*np.ogrid[-shape[0] // 2 : shape[0] // 2, -shape[1] // 2 : shape[1] // 2]) < radius


@each_method
def test_the_guide_gets_the_exemplars_slopes_and_relief_and_drains(hills, method):
    heights = hills.heights(method=method)
    assert correlation(blurred(heights), hills.guide) >= 0.95
    assert mean_slope(heights) == pytest.approx(mean_slope(hills.exemplar), rel=0.25)
    assert fine_relief(heights) == pytest.approx(fine_relief(hills.exemplar), rel=0.25)
    assert repeated(heights) <= 0.05
    assert np.array_equal(filled(heights), heights)


@pytest.mark.parametrize("method", [by_features, by_quilting, by_pixels])
def test_cuts_bend_no_more_than_the_ground_between_them(hills, method):
    plan = hills.plan()
    made = method(plan.task, plan.sources)
    assert seam(made.heights, made.pieces) <= 1


def test_bending_the_slopes_beats_a_plain_poisson_blend_and_a_plain_cut(hills):
    bent, blended, cut = seams_by_merge(hills.plan())
    assert bent < 0.9 * blended < 0.9 * cut


def test_a_diagonal_trench_is_a_groove_and_no_row_of_dots():
    ground = np.full((20, 20), 50, np.float32)
    trench = ground - np.diag(np.arange(20, 40, dtype=np.float32))
    heights = drained(ground, np.ones(ground.shape, bool), lambda _: trench)
    assert np.array_equal(np.diag(heights), np.diag(trench))
    assert np.diag(heights, 1).max() < 40 and np.diag(heights, 2).min() == 50
    assert np.array_equal(filled(heights), heights)


def test_a_cut_goes_where_the_two_agree():
    known = np.zeros((24, 24), bool)
    known[:, :8] = True
    difference = np.ones((24, 24), np.float32)
    difference[:, 3:5] = 0
    taken, _ = merging.cuts((difference * known)[None], known)
    assert taken[0, 4:-4, 4:].all() and not taken[0, :, :4].any()


def test_slopes_give_back_the_heights_that_they_came_from(small):
    anchor = Anchor(ndimage.gaussian_filter(small.exemplar, 4, truncate=6), 4, 40)
    assert np.abs(Integrator([anchor]).heights(*rises(small.exemplar)) - small.exemplar).max() < 0.05


def test_turning_a_question_back_is_turning_the_patch():
    square = np.arange(16.0).reshape(4, 4)
    assert len({oriented(square, orientation).tobytes() for orientation in range(8)}) == 8
    assert all(
        np.array_equal(oriented(back, orientation), square)
        for orientation, back in enumerate(inverse_orientations(square))
    )


def test_oblique_patches_know_where_they_came_from():
    rows, cols = np.mgrid[-39.5:40, -49.5:50].astype(np.float32)
    bank = PatchBank([Source("ramp", rows + 3 * cols, 1, np.ones(rows.shape, bool))], 16, 2)
    corners = np.argwhere(bank.whole)[::50]
    middles = [bank.heights[row + 7 : row + 9, col + 7 : col + 9].mean() for row, col in corners]
    assert corners[:, 0].max() > 80
    assert np.allclose(middles, bank.origins(corners) @ [0, 1, 3], atol=0.1)


def test_a_forked_ridge_has_one_fork_with_its_three_branches():
    rows, cols = np.mgrid[-40:41, -40:41]
    orientations = np.array([(np.sin(angle), np.cos(angle)) for angle in (0.3, 2.4, 4.5)])
    along = [np.clip(rows * down + cols * across, 0, None) for down, across in orientations]
    away = np.min(
        [np.hypot(rows - t * down, cols - t * across) for t, (down, across) in zip(along, orientations, strict=True)],
        axis=0,
    )
    nodes = spaced_nodes(ridge_tree(-away.astype(np.float32), 16, 0.5), np.ones(away.shape, bool), 16)
    (fork,) = np.flatnonzero(nodes.degrees == 3)
    assert np.abs(nodes.cells[fork] - 40).max() <= 2
    assert ((nodes.branches[fork] @ orientations.T).max(axis=0) > 0.9).all()


def test_ground_is_not_used_twice_side_by_side(hills):
    ramp = np.broadcast_to(np.arange(197, dtype=np.float32) * 4, hills.guide.shape).copy()
    plan = replace(hills, guide=ramp).plan(patch_size=32 * hills.cell_size)
    origins = by_quilting(plan.task, plan.sources).origins
    apart, in_source = (np.linalg.norm(part[:, None] - part, axis=2) for part in (origins[:, :2], origins[:, 3:]))
    # Every site of a ramp asks for the same, so with no cost on repeats a quarter of neighbours are twins.
    assert (in_source[(apart > 0) & (apart < 50)] <= 8).mean() < 0.01


@each_engine
def test_a_seed_gives_one_result_on_any_number_of_threads(hills, method, monkeypatch):
    results = []
    for threads, seed in ("1", 0), ("3", 0), ("1", 1):
        monkeypatch.setenv("LANDSCAPE_THREADS", threads)
        results.append(hills.heights(hills.world.with_heights(hills.guide[:, :48]), method=method, seed=seed))
    assert np.array_equal(results[0], results[1])
    assert not np.allclose(results[0], results[2], atol=5)


@each_method
def test_a_hole_is_filled_from_the_ground_round_it_without_a_seam(hills, method):
    hole = disc(hills.exemplar.shape, 35)
    world = World(Terrain(np.where(hole, np.float32(-5000), hills.exemplar), hills.cell_size)).with_maps({"hole": hole})
    heights = hills.heights(world, method=method, exemplars=[], mask="hole", fill_hole=True)
    assert np.array_equal(heights[~hole], hills.exemplar[~hole])
    assert heights.min() > hills.exemplar.min() - 100
    bends, rim = np.abs(ndimage.laplace(heights)), ndimage.binary_dilation(hole) & ~ndimage.binary_erosion(hole)
    assert bends[rim].mean() < 1.15 * np.abs(ndimage.laplace(hills.exemplar))[rim].mean()
    assert bends[hole].mean() == pytest.approx(bends[~hole].mean(), rel=0.3)


@pytest.mark.parametrize(("method", "regions"), [("features", "height"), ("quilt", "map"), ("pixel", "map")])
def test_each_exemplar_keeps_to_its_region_and_brings_its_colour(small, method, regions, tmp_path):
    entries = []
    for name in ("red", "blue"):
        Image.new("RGB", (40, 40), name).save(tmp_path / f"{name}.png")
        entries.append({**small.entry, "color": tmp_path / f"{name}.png"})
    east = np.broadcast_to(np.linspace(0, 1, 101), (96, 101))
    world = small.world.with_heights(400 * east).with_maps({"west": 1 - east})
    maps = small.run(world, method=method, exemplars=entries, regions=regions, region_map="west")[0].maps
    first, second = (np.s_[:, :25], np.s_[:, -25:])[:: 1 if regions == "height" else -1]
    assert maps["color_red"][first].min() > 0.9 and maps["color_blue"][second].min() > 0.9


@each_engine
def test_colour_stays_with_the_ground_that_it_lay_on(small, method):
    steepness = np.hypot(*np.gradient(small.exemplar))
    entry = {**small.entry, "maps": dict.fromkeys(COLOR_MAPS, 0.01 + steepness / steepness.max())}
    world = small.run(method=method, exemplars=[entry])[0]
    assert correlation(world.maps["color_red"], np.hypot(*np.gradient(world.terrain.heights))) > 0.6


@pytest.mark.parametrize(("guide", "ink"), [("ridges", 1), ("valleys", 0)])
def test_a_picture_of_lines_is_a_guide(small, guide, ink):
    picture = np.full((200, 200), 1.0 - ink)
    picture[58:62] = ink
    profile = small.heights(level(small), guide=guide, picture=picture).mean(axis=1) * (1 if guide == "ridges" else -1)
    assert abs(profile.argmax() - 29) <= 3
    assert profile.max() - profile[60:].mean() > 100


def test_seeds_give_their_heights_to_the_ground_round_them(small):
    heights = small.heights(level(small), guide="seeds", strokes=[[[-2000, 0, 100]], [[2000, 0, 700]]])
    assert heights[:, :25].mean() == pytest.approx(100, abs=80)
    assert heights[:, -25:].mean() == pytest.approx(700, abs=80)
    assert np.ptp(blurred(small.heights(level(small), guide="seeds"))) > 200


def test_the_result_passes_through_the_strokes(small):
    crest = np.linspace([-2000, -500, 1300], [2000, 800, 1100], 30)
    world = small.run(strokes=[crest])[0]
    assert np.abs(world.height_at(crest) - crest[:, 2]).mean() < 5


@each_engine
def test_level_ground_is_filled_freely(small, method):
    world, notes = small.run(level(small), method=method)
    assert "no guide to follow" in notes[0]
    assert mean_slope(world.terrain.heights) == pytest.approx(mean_slope(small.exemplar), rel=0.3)


def test_a_preview_has_the_landforms_and_the_final_adds_finer_ones():
    worlds = [shaped(lambda x, y: 40 * np.sin(x / 150) * np.cos(y / 200), samples=side) for side in (64, 128)]
    preview, final = (run(world, {"type": "synthesize", "scale": 0.21})[0].terrain for world in worlds)
    assert correlation(blurred(preview.heights, 3), blurred(final.resampled(64).heights, 3)) > 0.95
    finest = [np.abs(ndimage.laplace(terrain.heights)).mean() for terrain in (preview.resampled(128), final)]
    assert finest[1] > 1.2 * finest[0]


@each_engine
def test_exemplars_of_very_different_cell_sizes_work_together(small, method):
    heights = small.heights(method=method, exemplars=["builtin:rocky_mountain_park", small.entry, "builtin:carrizo"])
    assert correlation(blurred(heights), small.guide) > 0.9


def test_the_graph_hands_fine_levels_to_the_finer_exemplar_and_then_to_its_copies():
    sources = [Source("", np.zeros((200, 200), np.float32), cell, np.ones((200, 200), bool)) for cell in (30, 2)]
    assert [nodes_at(sources, cell) for cell in (120, 25, 8)] == [{0: 1}, {0: 1, 1: 1}, {1: 1}]
    assert nodes_at(sources, 0.5)[1] < 0.3


def test_of_a_folder_only_what_covers_the_guide_is_used(small):
    folder = [Exemplar(f"{k}", small.exemplar * np.float32(k), small.cell_size) for k in (0.02, 0.05, 1, 0.03)]
    context = Context()
    plan = planned(small.world.terrain, [folder], Request(relief=1), context)
    assert [source.name for source in plan.sources] == ["1"]
    assert [note.text for note in context.notes] == ["Of a folder's 4, these cover the guide: 1."]


def test_an_exemplar_that_covers_part_of_the_guide_is_used_with_a_warning(small):
    notes = small.run(relief=0.2)[1]
    assert "cover only" in notes[0] and "raise 'relief'" in notes[0]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"relief": 0.02}, "cannot cover the guide. The guide is .* times as steep"),
        ({"exemplars": []}, "'exemplars' is empty"),
        ({"scale": 0.05}, "too small at this scale.* Raise 'scale'"),
        ({"scale": 50}, "Lower 'scale'"),
        ({"guide": "ridges"}, "'picture' is empty"),
        ({"guide": "valleys", "picture": np.ones((9, 9))}, "has no lines"),
        ({"regions": "map"}, "'region_map' is empty"),
        ({"fill_hole": True}, "needs a mask"),
    ],
)
def test_bad_input_says_what_to_change(small, settings, cause):
    with pytest.raises(LandscapeError, match=cause):
        small.run(**settings)


def test_an_exemplar_riddled_with_voids_is_refused(small):
    riddled = small.exemplar.copy()
    riddled[::9, ::9] = np.nan
    with pytest.raises(LandscapeError, match="no stretch of ground without voids"):
        replace(small, exemplar=riddled).run()


def test_black_lines_on_a_clear_layer_are_a_guide(small, tmp_path):
    layer = np.zeros((200, 200, 4), np.uint8)
    layer[58:62, :, 3] = 255
    Image.fromarray(layer).save(path := tmp_path / "lines.png")
    drawn, plain = (small.heights(level(small), guide="ridges", picture=one) for one in (path, layer[..., 3] / 255))
    assert np.array_equal(drawn, plain)
