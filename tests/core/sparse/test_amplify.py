from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from landscape_addon import api, cli
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats import read_terrain
from landscape_addon.core.formats.color_maps import COLOR_MAPS
from landscape_addon.core.grid.filters import slope
from landscape_addon.core.grid.resample import resample
from landscape_addon.core.model.library import Exemplar
from landscape_addon.core.model.world import Terrain, World
from landscape_addon.core.sparse import features
from landscape_addon.core.sparse.amplify import Biome, amplify, reach
from landscape_addon.core.sparse.dictionary import make_dictionary
from landscape_addon.core.sparse.matching import Criteria
from tests.worlds import HILLS, ROOT, build, run, shaped

REAL = read_terrain("builtin:jacksboro")
CELL = REAL.cell_size
TRUTH, OTHER = REAL.heights[:240, :180].copy(), REAL.heights[:, 190:].copy()
COARSE = World(Terrain(resample(TRUTH, (60, 45)), 4 * CELL))
WEST = np.broadcast_to(np.arange(45) < 22, (60, 45)).astype(np.float32)


def exemplar(heights=OTHER, **maps):
    return {"heights": heights, "cell_size": CELL, "maps": {name: grid * 1.0 for name, grid in maps.items()}}


def amplified(world=COARSE, **settings):
    return run(world, {"type": "amplify", "factor": 4, "exemplars": [exemplar()], **settings})[0]


def fine(heights):
    return heights - ndimage.gaussian_filter(heights, 1)


def above(heights):
    return heights - ndimage.gaussian_filter(heights, 6)


def test_fine_relief_is_restored_near_the_truth_and_averages_back():
    ours, cubic = amplified().terrain, resample(COARSE.terrain.heights, TRUTH.shape, cubic=True)
    assert ours.cell_size == CELL and fine(ours.heights).std() == pytest.approx(fine(TRUTH).std(), rel=0.3)
    assert (ours.heights - TRUTH).std() < 1.5 * (cubic - TRUTH).std()
    assert np.abs(resample(ours.heights, (60, 45)) - COARSE.terrain.heights).max() < 0.01


def test_an_even_slope_shows_neither_patches_nor_repeats():
    ramp = shaped(lambda x, y: 0.2 * x, samples=96, size=96 * 4 * CELL)
    detail = amplified(ramp).terrain.heights - amplified(ramp, strength=0.0).terrain.heights
    by_cell = np.abs(detail).reshape(32, 3, 4, 32, 3, 4).mean(axis=(0, 2, 3, 5))
    assert by_cell.std() < 0.08 * by_cell.mean()
    assert abs(np.corrcoef(detail[12:].ravel(), detail[:-12].ravel())[0, 1]) < 0.15


@pytest.mark.parametrize(("shape", "factor", "radius"), [((7, 11), 16, 2), ((2, 3), 2, 5), ((13, 9), 3, 8)])
def test_any_size_and_factor_averages_back_twice_over(shape, factor, radius):
    world = World(Terrain(resample(TRUTH, shape), 500.0))
    heights = amplified(amplified(world, factor=factor, radius=radius), factor=2).terrain.heights
    assert heights.shape == (2 * factor * shape[0], 2 * factor * shape[1])
    assert np.allclose(resample(heights, shape), world.terrain.heights, atol=0.02)


def test_level_ground_stays_level_and_strength_scales_the_detail():
    assert np.ptp(amplified(shaped(lambda x, y: 321.0, samples=16)).terrain.heights) < 1e-3
    none, one, two = (amplified(strength=strength).terrain.heights for strength in (0.0, 1.0, 2.0))
    assert np.allclose(two - none, 2 * (one - none), atol=0.01)
    masked = amplified(COARSE.with_maps({"west": WEST}), mask="west").terrain.heights
    assert np.allclose(masked[:, :40], one[:, :40], atol=0.02) and np.allclose(
        masked[:, 140:], none[:, 140:], atol=0.02
    )


def test_a_tile_with_its_margin_is_the_same_as_the_whole(monkeypatch):
    source = Exemplar("a", OTHER, CELL, {"trees": above(OTHER)})
    biomes = [Biome(make_dictionary([source], 2, 3, rng=np.random.default_rng(0), count=4096))]
    criteria, margin = Criteria(drainage=1, sunlight=1, altitude=1, heights=(200, 1100)), reach(3)
    whole, maps = amplify(Terrain(TRUTH, 2 * CELL), biomes, criteria, layers=["trees"])
    monkeypatch.setenv("LANDSCAPE_THREADS", "3")
    tile = Terrain(TRUTH[30 : 71 + 2 * margin, 21 : 62 + 2 * margin].copy(), 2 * CELL)
    part, own = amplify(tile, biomes, criteria, layers=["trees"], origin=(30, 21))
    inner = np.s_[2 * margin : -2 * margin, 2 * margin : -2 * margin]
    there = np.s_[60 + 2 * margin : 142 + 2 * margin, 42 + 2 * margin : 124 + 2 * margin]
    assert np.allclose(part[inner], whole[there], atol=1e-3) and np.array_equal(
        own["trees"][inner], maps["trees"][there]
    )


def test_an_atom_is_pasted_as_it_was_measured_in_every_turn():
    source = Exemplar("a", np.rint(OTHER), CELL)
    dictionary = make_dictionary(
        [source, replace(source, heights=np.rint(TRUTH))], 2, 2, rng=np.random.default_rng(0), count=99
    )
    sheet, places = dictionary.atlas([one.heights for one in dictionary.exemplars])
    pasted = sheet[places[:, :1, None] + places[:, 1:, None] * np.arange(8)[:, None] + np.arange(8)]
    measured = dictionary.measured(lambda one, sampler: sampler.blocks(one.heights, 1, 4))
    assert np.allclose(pasted.reshape(-1, 4, 2, 4, 2).mean(axis=(2, 4)), measured)


def test_valley_vegetation_stays_in_valleys_and_scatter_follows_it():
    world = amplified(exemplars=[exemplar(trees=above(OTHER) < -25)], layers=["trees"])
    trees, relative = world.maps["trees"], above(world.terrain.heights)
    assert 0 <= trees.min() < trees.max() < 1.001
    assert trees[relative < -35].mean() > 0.6 and trees[relative > 15].mean() < 0.05
    firs = run(world, {"type": "scatter", "mask": "trees", "spacing": 120.0})[0].instances[0].positions
    assert (world.terrain.sample(relative, firs) < 0).mean() > 0.85


def _ranked(heights):
    return (heights - heights.min()) / np.ptp(heights)


def _coarsely(measure):
    return lambda heights: resample(
        measure(resample(heights, (len(heights) // 4, heights.shape[1] // 4))), heights.shape
    )


@pytest.mark.parametrize(
    ("key", "measure"),
    [
        ("match_altitude", _ranked),
        ("match_slope", lambda heights: ndimage.gaussian_filter(_coarsely(lambda h: slope(h, 4 * CELL))(heights), 4)),
        ("match_context", lambda heights: ndimage.gaussian_filter(heights, 6) - ndimage.gaussian_filter(heights, 20)),
        ("match_drainage", _coarsely(features.drainage)),
        ("match_sunlight", _coarsely(lambda heights: features.sunlight(heights, 4 * CELL, 45))),
    ],
)
def test_each_weight_brings_its_layer_to_like_places(key, measure):
    errors = []
    for weight in 0.0, 5.0:
        carried = amplified(exemplars=[exemplar(it=measure(OTHER))], layers="it", **{key: weight}).maps["it"]
        errors.append((carried - measure(TRUTH)).std())
    assert errors[1] < 0.9 * errors[0]


def test_water_gathers_in_a_valley_and_the_sun_favours_the_south():
    valley = shaped(lambda x, y: np.abs(x) * 0.5 + y * 0.2, samples=33).terrain.heights
    assert features.drainage(valley)[20].argmax() == 16
    light = features.sunlight(valley.T.copy(), 1000 / 33, 45)
    assert light[8, 16] > 1 > light[24, 16]


def test_painted_classes_and_a_density_steer_the_layers_and_steps_chain():
    north = np.broadcast_to(np.arange(len(OTHER))[:, None] < len(OTHER) // 2, OTHER.shape)
    source, world = [exemplar(wood=north, trees=north * 0.7, shrubs=north * 0.3)], COARSE.with_maps({"wood": WEST})
    first = amplified(world, exemplars=source, layers="trees", classes="wood")
    second = amplified(first, exemplars=source, layers="shrubs", density="trees", factor=1)
    assert second.terrain.heights is first.terrain.heights
    for name, full in ("trees", 0.7), ("shrubs", 0.3):
        assert second.maps[name][:, :70].mean() > 0.9 * full and second.maps[name][:, 105:].mean() < 0.05 * full


def test_biomes_take_each_exemplar_where_it_is_painted():
    smooth = ndimage.gaussian_filter(OTHER, 3)
    sources = [exemplar(soil=OTHER * 0 + 1), exemplar(smooth, soil=OTHER * 0 + 3)]
    world = amplified(COARSE.with_maps({"west": WEST}), exemplars=sources, biomes=["west"], layers="soil")
    assert np.allclose(world.maps["soil"], 1 + 2 * resample(WEST, TRUTH.shape), atol=1e-4)
    detail = world.terrain.heights - amplified(strength=0.0).terrain.heights
    assert detail[:, :70].std() < 0.5 * detail[:, 105:].std()
    both = amplified(exemplars=sources, layers="soil").maps["soil"]
    assert both.min() < 1.01 and both.max() > 2.99


def test_an_inset_has_the_whole_s_detail_and_can_be_amplified_again():
    center, size = [600.0, -900.0], 7000.0
    inset = {"area": "inset", "center": center, "size": size}
    source = {"exemplars": [exemplar(trees=above(OTHER) < 0)], "layers": "trees"}
    world, whole = amplified(**inset, **source), amplified(**source)
    points = world.inset_points()
    away = np.hypot(*(points[:, :2] - center).T)
    near, rim = points[away < 0.3 * size], points[away > size / 2]
    assert world.terrain.shape == (60, 45) and len(near) > 2000
    assert np.allclose(near[:, 2], whole.height_at(near, smooth=True), atol=0.05)
    assert np.allclose(world.map_at("trees", near), whole.map_at("trees", near), atol=1e-3)
    assert np.allclose(rim[:, 2], COARSE.height_at(rim, smooth=True), atol=0.01)
    again = amplified(world, **inset | {"size": 2000.0}).inset_points()
    again = again[np.hypot(*(again[:, :2] - center).T) < 600]
    assert np.diff(np.unique(again[:, 0].round(2))).max() == pytest.approx(CELL / 4, abs=0.02)
    assert 0.1 < (again[:, 2] - world.height_at(again)).std() < 0.1 * CELL


def test_a_preview_is_the_final_reduced():
    tables = {**HILLS, "resolution": 32}, {"type": "amplify"}
    final, preview = build(*tables).terrain, build(*tables, preview=64).terrain
    assert final.shape == (128, 128) and np.array_equal(preview.heights, resample(final.heights, (64, 64)))
    assert build(*tables, preview=32).terrain.shape == (32, 32)


@pytest.mark.parametrize("atoms", [{}, {"atoms": 16}])
def test_a_saved_dictionary_gives_what_its_exemplars_do(tmp_path, atoms):
    hills, step = {**HILLS, "resolution": 24}, {"type": "amplify", "layers": ["trees"]}
    recipe = [hills, {**step, "factor": 3, "exemplars": [exemplar(trees=above(OTHER) < 0)], **atoms}]
    api.save_recipe(recipe, tmp_path / "a.toml")
    assert cli.main(["dictionary", str(tmp_path / "a.toml"), "-o", str(tmp_path / "a.atoms")]) == 0
    direct, reused = build(*recipe), build(hills, {**step, "exemplars": [str(tmp_path / "a.atoms")]})
    assert np.array_equal(direct.terrain.heights, reused.terrain.heights)
    assert np.array_equal(direct.maps["trees"], reused.maps["trees"])


SAMPLE = str(ROOT / "tests" / "samples" / "sparse" / "dictionary1.atoms")


def test_the_first_format_of_dictionary_still_serves():
    world = amplified(exemplars=[SAMPLE], factor=None, layers="trees")
    assert world.terrain.shape == (120, 90) and above(world.terrain.heights)[world.maps["trees"] > 0.8].mean() < -5


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"exemplars": []}, "'exemplars' is empty"),
        ({"exemplars": [exemplar(OTHER[:40, :40])], "factor": 16}, "too small: it has 40 × 40 cells.*needs 108"),
        ({"exemplars": [exemplar(OTHER * 0)]}, "is flat"),
        ({"exemplars": [exemplar(tree=OTHER), exemplar()], "layers": "trees"}, "no map named 'trees'. Did you mean"),
        ({"exemplars": [exemplar(wood=OTHER)], "classes": "wood"}, "no earlier step makes a map named 'wood'"),
        ({"exemplars": [SAMPLE]}, "a 'factor' of 2"),
        ({"exemplars": [{"path": SAMPLE, "cell_size": 3.0}]}, "takes no options"),
        ({"biomes": "a, b"}, "it names 2, and 'exemplars' has 1"),
        ({"density": "a"}, "Name at least one in 'layers'"),
        ({"factor": 1}, "only carries layers"),
        ({"layers": [3]}, "'layers' must be text"),
        ({"area": "inset", "center": [1e6, 0]}, "off the terrain"),
        ({"area": "inset", "size": 1.0}, "at least four cells"),
    ],
)
def test_bad_input_is_named(settings, said):
    with pytest.raises(LandscapeError, match=said):
        amplified(**settings)


def test_too_large_a_result_is_refused_before_an_exemplar_is_read():
    world, settings = shaped(lambda x, y: x, samples=1024), {"factor": 16, "exemplars": ["missing.tif"]}
    with pytest.raises(LandscapeError, match=r"16,384 × 16,384 cells and take 1\.00 GB"):
        amplified(world, **settings)
    with pytest.raises(LandscapeError, match=r"inset would have [\d,]+ points"):
        amplified(world, **settings, area="inset", size=900.0)
    with pytest.raises(LandscapeError, match="Carry fewer 'layers'"):
        amplified(world, **settings | {"factor": 8}, layers=[f"map {number}" for number in range(9000)])


def test_a_repair_shows_no_blocks_no_rim_and_none_of_the_pictures_gaps():
    shadow = np.zeros(TRUTH.shape, np.float32)
    shadow[88:144, 56:112] = 1
    true = resample(0.1 + 0.4 * (slope(TRUTH, CELL) > np.median(slope(TRUTH, CELL))).astype(np.float32), (480, 360))
    shaded = true * np.where(resample(shadow, true.shape) > 0.5, 0.1, 1)
    shaded[:100] = 0
    world = World(Terrain(TRUTH, CELL)).with_maps({"shadow": shadow, **dict.fromkeys(COLOR_MAPS, shaded)})
    mended, inside = run(world, {"type": "repair", "mask": "shadow"})[0].maps["color_red"], np.s_[176:288, 112:224]
    assert np.corrcoef(mended[inside].ravel(), true[inside].ravel())[0, 1] > 0.8
    steps = np.abs(np.diff(mended[inside], axis=1, append=mended[176:288, 224:225])).reshape(-1, 8).mean(axis=0)
    assert steps.max() < 1.3 * steps.mean()
    assert mended[176, 112:224].mean() == pytest.approx(true[176, 112:224].mean(), rel=0.08)
    assert mended[inside].min() > 0.005 and not mended[:100].any()


def test_a_shadow_is_repaired_from_the_terrain_beneath():
    world, shadow = World(Terrain(TRUTH, CELL)), np.zeros(TRUTH.shape, np.float32)
    shadow[90:140, 60:110] = 1
    true = resample(0.1 + slope(TRUTH, CELL) / 60, (480, 360))
    shaded = true * np.where(resample(shadow, true.shape) > 0.5, 0.2, 1)
    world = world.with_maps({"shadow": shadow, **dict.fromkeys(COLOR_MAPS, shaded)})
    mended, inside = run(world, {"type": "repair", "mask": "shadow"})[0].maps["color_red"], np.s_[180:280, 120:220]
    assert mended[inside].mean() == pytest.approx(true[inside].mean(), rel=0.1)
    assert np.corrcoef(mended[inside].ravel(), true[inside].ravel())[0, 1] > 0.6
    assert np.array_equal(mended[:170], world.maps["color_red"][:170])
    for maps, said in ({"shadow": shadow * 0 + 1}, "Mask less"), (None, "no picture yet"):
        with pytest.raises(LandscapeError, match=said):
            run(
                world.with_maps(maps) if maps else replace(world, maps={"shadow": shadow}),
                {"type": "repair", "mask": "shadow"},
            )
