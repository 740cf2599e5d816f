import numpy as np
import pytest
from scipy.spatial import cKDTree

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.model.step import Context
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import step_from_table, steps_from_tables
from landscape_addon.core.water import kinds, stones
from landscape_addon.core.water.eddies import Opening, currents
from landscape_addon.core.water.network import Node
from landscape_addon.core.water.waters import Pool
from tests.worlds import build, run, shaped

SLOPE = shaped(lambda x, y: 0.03 * y, samples=20, size=600.0)
CLIFF = shaped(lambda x, y: 0.02 * y + 12 * np.tanh(y / 2), samples=150, size=300.0)
DOWN = [[0, 140], [0, -140]]


def water(world, *controllers, **settings):
    tables = [one if isinstance(one, dict) else {"points": one} for one in controllers]
    return run(world, {"type": "water", "controllers": tables, "meander": 0, **settings})


def pool(x, y, radius, **more):
    turn = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    return {"kind": "pool", "points": np.column_stack([x + radius * np.cos(turn), y + radius * np.sin(turn)]), **more}


def of(world, kind):
    return [feature for feature in world.features if feature.kind == kind]


def flow_at(world, x, y):
    return min(of(world, "contact"), key=lambda one: np.hypot(*(one.points[:, :2] - (x, y)).T).min()).properties["flow"]


def width_at(world, y):
    across = np.arange(-60, 60, 0.05)
    lines = [np.column_stack([across, np.full(len(across), y + step)]) for step in range(-60, 60, 6)]
    return np.mean([(world.map_at("water", line) > 0.5).sum() * 0.05 for line in lines])


@pytest.mark.parametrize("flow", [0.5, 5, 50])
def test_width_follows_the_flow_on_cells_of_30_m(flow):
    world, _ = water(SLOPE, {"points": [[0, 250], [0, -250]], "flow": flow})
    assert width_at(world, 0) == pytest.approx(4 * flow**0.5, rel=0.2)
    far = np.array([[120.0, 0], [-120, 50]])
    assert world.height_at(far) == pytest.approx(SLOPE.height_at(far), abs=1e-4)


def test_the_seeds_of_the_table_are_their_own_types():
    seeds = zip(kinds.NAMES, [11, 5.6, 11, 22.5, 45, 45, 90, 90, 90, 90], [2, 5, 5, 3, 2, 6, 1, 2, 5, 8], strict=True)
    for name, degrees, units in seeds:
        assert kinds.NAMES[kinds.classify(np.radians(degrees), 10 ** (units / 2 - 1), falling=degrees == 90)] == name


def test_one_stroke_over_a_cliff_is_a_stream_a_fall_and_a_pool():
    world, _ = water(CLIFF, DOWN)
    (above, below), (fall,), (basin,) = (of(world, kind) for kind in ("contact", "fall", "pool"))
    assert np.array_equal(above.points[-1], fall.points[0])
    assert fall.points[0, 2] - fall.points[-1, 2] == pytest.approx(24, abs=2.5)
    assert basin.points[:, 2] == pytest.approx(fall.points[-1, 2]) == below.points[0, 2]
    out, down = np.hypot(*(fall.points - fall.points[0])[:, :2].T), fall.points[0, 2] - fall.points[:, 2]
    assert down == pytest.approx(down[-1] * (out / out[-1]) ** 2)
    assert (world.height_at(fall.points[1:]) < fall.points[1:, 2]).all()
    assert set(world.surfaces) == {"Water", "Falls", "Mist"}


def test_the_rock_behind_a_fall_overhangs():
    world, _ = water(CLIFF, DOWN)
    lip, points = of(world, "fall")[0].points[0], world.inset_points()
    points[:, :2] += world.insets.shifts
    wall = points[(np.abs(points[:, 0] - lip[0]) < 1.5) & (np.abs(points[:, 2] - lip[2] + 15) < 4)]
    assert len(wall) and wall[:, 1].min() > lip[1] + 1


def test_a_drawn_fall_joins_the_stream_above_and_the_pool_below():
    fall = {"kind": "fall", "points": [[0, 5], [0, -8]]}
    world, notes = water(
        CLIFF, pool(0, -16, 17), [[0, -30], [0, -140]], fall, {"points": [[0, 140], [0, 6]], "flow": 5}
    )
    assert [feature.properties["flow"] for feature in world.features] == [5] * len(world.features)
    assert of(world, "fall")[0].points[-1] == pytest.approx([0, -8, of(world, "pool")[0].points[0, 2]], abs=0.1)
    assert len(of(world, "pool")) == 1 and not notes


def test_a_pool_drawn_round_the_lip_leaves_the_cliff_standing():
    world, _ = water(CLIFF, [[0, 140], [0, 5]], {"kind": "fall", "points": [[0, 5], [0, -8]]}, pool(0, -10, 24))
    above = of(world, "contact")[0].points
    assert np.abs(above[:, 2] - world.height_at(above) - 1).max() < 1 and len(of(world, "fall")) == 1


def test_tributaries_add_up_and_a_branch_favours_straight_on():
    main, side = {"points": [[0, 280], [0, -280]], "flow": 4}, {"points": [[150, 250], [8, 120]], "flow": 2}
    world, _ = water(SLOPE, main, side, [[0, -50], [200, -70]])
    assert (flow_at(world, 0, 200), flow_at(world, 0, 50)) == (4, 6)
    straight, aside = flow_at(world, 0, -200), flow_at(world, 150, -65)
    assert straight + aside == pytest.approx(6) and straight / aside == pytest.approx(2 / 1.1, rel=0.1)


@pytest.mark.parametrize(("share", "expected"), [(None, (3, 3)), (2, (4, 2))])
def test_a_pool_shares_its_water_equally_or_by_weight(share, expected):
    ways = {"points": [[-20, -20], [-150, -200]], "share": share}, [[0, -30], [0, -250]]
    world, _ = water(SLOPE, {"points": [[0, 250], [0, 20]], "flow": 6}, pool(0, 0, 35), *ways)
    assert (flow_at(world, -120, -160), flow_at(world, 0, -200)) == pytest.approx(expected)


def test_a_stream_through_a_hill_cuts_a_gorge():
    hill = shaped(lambda x, y: 0.02 * y + 40 * np.exp(-(x * x + y * y) / 60**2), samples=60, size=600.0)
    world, _ = water(hill, [[0, 250], [0, -250]])
    floor, rim = world.height_at(np.array([[0.0, 0], [45, 0]]))
    assert floor < 3 and rim == pytest.approx(hill.height_at(np.array([[45.0, 0]]))[0], abs=3)


def test_heights_and_offsets_place_the_water():
    given, _ = water(SLOPE, [[0, 200, 2], [0, -200, -12]])
    assert given.features[0].points[[0, -1], 2] == pytest.approx([2, -12], abs=0.1)
    plain, sunk = (water(SLOPE, {"points": DOWN, "offset": offset})[0].features[0].points for offset in (0, -5))
    assert sunk[:, 2] == pytest.approx(plain[:, 2] - 5, abs=0.01)


def test_meanders_wander_and_seek_low_ground():
    trough = shaped(lambda x, y: 0.02 * y + 0.2 * np.abs(x - 12), samples=100, size=600.0)
    line = water(trough, [[0, 250], [0, -250]], meander=1)[0].features[0].points
    assert 3 < line[:, 0].mean() < 14
    small, large = (
        water(SLOPE, [[0, 280], [0, -280]], meander=1, flow=flow)[0].features[0].points for flow in (0.3, 30)
    )
    turns = [np.count_nonzero(np.diff(np.sign(np.diff(points[:, 0])))) for points in (small, large)]
    assert turns[0] > 3 * turns[1] > 0


def test_the_season_moves_the_water_and_not_the_ground():
    dry, usual, flood = (water(CLIFF, DOWN, season=season)[0] for season in (-1, 0, 1))
    assert np.array_equal(dry.inset_points(), flood.inset_points())
    assert np.array_equal(dry.instances[0].positions, flood.instances[0].positions)
    assert (dry.features[0].points[:, 2] < usual.features[0].points[:, 2] - 0.2).all()
    assert width_at(dry, -80) < width_at(usual, -80) < width_at(flood, -80)


@pytest.mark.parametrize(
    ("strokes", "said"),
    [
        ([DOWN[::-1]], "Controller 1 was drawn uphill"),
        ([[[0, 100], [0, -1e7]]], "Controller 1 leaves the terrain"),
        ([DOWN, [[900, 0], [990, 0]]], "Controller 2 is not used: it lies outside"),
        ([DOWN, [[50, 50]]], "Controller 2 is not used: it is shorter"),
        ([DOWN, [[-90, 60], [90, -60]]], "Controller 2 crosses controller 1"),
        ([DOWN, [[0, 60], [0, -60]]], "Controller 2 is not used: it lies within controller 1"),
        ([[[0, 100], [0, -100]], [[0, -100], [150, 0]], [[150, 0], [0, 100]]], "round in a loop"),
        ([[[0, 280], [0, 0], [60, -30], [60, 40], [-40, 40], [-60, -280]]], "Controller 1 comes back to itself"),
        (
            [DOWN, {"kind": "pool", "points": [[90, 0], [90, 50]]}],
            "Controller 2 is not used: it is a pool that encloses",
        ),
        ([pool(0, 0, 30), pool(30, 0, 30)], "Controller 2 overlaps controller 1"),
    ],
)
def test_awkward_strokes_are_resolved_and_named(strokes, said):
    world, notes = water(SLOPE, *strokes)
    assert any(said in note for note in notes), notes
    assert world.features and all((np.diff(one.points[:, 2]) <= 1e-9).all() for one in world.features)


def test_a_pool_on_a_slope_is_level_and_held():
    world, notes = water(shaped(lambda x, y: 0.4 * y, samples=40, size=400.0), pool(0, 0, 25))
    level = world.features[0].points[0, 2]
    assert "lies on a slope" in notes[0] and world.height_at(np.zeros((1, 2)))[0] < level - 1
    for turn in np.linspace(0, 6, 24):
        assert world.height_at(np.outer(np.arange(20, 34, 0.25), [np.cos(turn), np.sin(turn)])).max() > level


@pytest.mark.parametrize(
    ("world", "table", "said"),
    [
        (SLOPE, {"controllers": [{"kind": "fall", "points": [[0, 50], [0, 0]]}]}, "is a fall on a slope of only 2°"),
        (CLIFF, {"controllers": [{"points": DOWN}], "fall_slope": 90}, "too steep"),
    ],
)
def test_implausible_stretches_are_marked(world, table, said):
    context = Context()
    step_from_table({"type": "water", **table}).run(world, context)
    (note,) = context.notes
    assert said in note.text and note.warning and note.stroke == ("controllers", 1)
    assert np.abs(np.concatenate(note.lines)[:, 1]).max() < 51


def test_falls_that_cross_land_together_and_share_their_water():
    falls = [{"kind": "fall", "points": [[x, 6], [-x, -22]], "flow": flow} for x, flow in ((-14, 1), (14, 2))]
    world, notes = water(CLIFF, *falls, [[14, -22], [20, -140]], [[-14, -22], [-20, -140]])
    assert notes[0] == "Controller 2 crosses controller 1, so they land together and share their water."
    one, other = (fall.points[-1] for fall in of(world, "fall"))
    assert one[2] == pytest.approx(other[2]) and np.hypot(*(one - other)[:2]) < 4
    ends = [line.properties["flow"] for line in of(world, "contact") if line.points[-1, 1] < -130]
    assert sum(ends) == pytest.approx(3)


def test_a_plunge_pool_gives_way_to_a_stream_at_another_level():
    world, notes = water(CLIFF, DOWN, {"points": [[80, -8], [9, -12], [60, -140]], "offset": 3})
    alone, _ = water(CLIFF, DOWN)
    wide, narrow = (next(one for one in each.features if one.kind == "pool").points[:, 0] for each in (alone, world))
    assert narrow.max() < wide.max() - 1
    assert narrow.min() == pytest.approx(wide.min())
    assert notes == []


def test_crop_keeps_the_water_in_its_bed():
    whole, _ = water(CLIFF, DOWN)
    world, notes = run(whole, {"type": "crop", "center": [10, 40], "width": 100, "length": 100})
    sheet, (stream,), (basin,) = world.surfaces["Water"], of(world, "contact"), of(world, "pool")
    assert not notes and stream.points[0, 1] == pytest.approx(49) and (np.diff(stream.points[:, 2]) <= 0).all()
    assert basin.points[:, 1].min() == pytest.approx(-49) and np.array_equal(basin.points[0], basin.points[-1])
    assert basin.points[:, 2] == pytest.approx(of(whole, "pool")[0].points[0, 2])
    ground = world.inset_points()
    ground[:, :2] += world.insets.shifts
    beneath = sheet.vertices - np.outer(sheet.attributes["depth"], [0, 0, 1])
    assert np.quantile(cKDTree(ground).query(beneath)[0], 0.99) < 0.01 and np.abs(beneath[:, :2]).max() < 51


@pytest.mark.parametrize(
    ("later", "warned"),
    [
        ({"type": "sculpt", "offsets": np.full((4, 4), 2.0)}, True),
        ({"type": "sculpt", "offsets": np.tile([0.0] * 14 + [30, 30], (2, 1))}, False),
        ({"type": "resample", "resolution": 200}, False),
        ({"type": "crop"}, False),
    ],
)
def test_a_later_step_that_moves_the_shore_says_so(later, warned):
    hills = {"type": "noise", "resolution": 64, "size": 600.0, "height": 20.0}
    steps = steps_from_tables([hills, {"type": "water", "controllers": [{"points": DOWN}]}, later])
    notes = evaluate(steps).reports[-1].notes
    assert ["'Water' moves by up to 2 m" in note.text and note.warning for note in notes] == [True] * warned


@pytest.mark.parametrize(
    ("controller", "said"),
    [
        ({"points": [[900, 0], [990, 0]]}, "Controller 1 is not used"),
        ({"points": DOWN, "kind": "pol"}, "pool"),
        ({"points": DOWN, "share": -1}, "'share' in entry 1"),
    ],
)
def test_bad_input_is_named(controller, said):
    with pytest.raises(LandscapeError, match=said):
        water(SLOPE, controller)


def test_a_river_ends_level_with_the_sea():
    coast, _ = run(SLOPE, {"type": "sea", "level": -2.0})
    world, _ = water(coast, {"points": [[0, 250], [0, -250]], "flow": 20})
    line = world.features[0].points
    assert line[-1, 2] == pytest.approx(-2, abs=0.1) == line[:, 2].min() and -130 < line[-1, 1] < -50


def test_rocks_follow_the_type_and_plants_keep_off_the_banks():
    steep = shaped(lambda x, y: np.where(y > 0, 0.36, 0.01) * y, samples=20, size=600.0)
    world, _ = run(water(steep, [[0, 250], [0, -250]])[0], {"type": "scatter", "species": "shrub", "spacing": 2.5})
    rocks, shrubs = (group.positions for group in world.instances)
    assert (rocks[:, 1] > 0).sum() > 2.5 * (rocks[:, 1] < 0).sum() > 0
    assert (rocks[:, 2] <= world.height_at(rocks) + 1e-3).all()
    assert world.map_at("wet", shrubs).max() < 0.5 and np.abs(shrubs[np.abs(shrubs[:, 1]) < 200, 0]).min() < 9


def test_a_boulder_on_the_lip_parts_a_ledge():
    parted, whole = (water(CLIFF, {"points": DOWN, "flow": 20}, rocks=rocks)[0] for rocks in (1, 0))
    (fall,), rocks = of(parted, "fall"), parted.instances[0].positions
    assert np.linalg.norm(rocks - fall.points[0], axis=1).min() < 0.3 * kinds.channel_width(20)
    thinned = whole.surfaces["Falls"].attributes["thickness"] - parted.surfaces["Falls"].attributes["thickness"]
    assert thinned.min() == 0 and thinned.max() > 0.5


def test_the_current_runs_downstream_fastest_in_the_middle_and_foams_on_slopes():
    steep = shaped(lambda x, y: np.where(y > 0, 0.36, 0.004) * y, samples=20, size=600.0)
    sheet = water(steep, [[0, 250], [0, -250]])[0].surfaces["Water"]
    (x, y, _), south, foam = sheet.vertices.T, -sheet.attributes["current"][:, 1], sheet.attributes["foam"]
    calm, wild = np.abs(y + 120) < 80, np.abs(y - 120) < 80
    assert south.min() > 0 and south[calm & (np.abs(x) < 1)].mean() > 1.5 * south[calm & (np.abs(x) > 3.2)].mean()
    assert south[wild].mean() > 2 * south[calm].mean() and foam[wild].mean() > 0.4 > 0.1 > foam[calm].mean()


def test_a_jet_through_a_pool_turns_an_eddy_on_each_side():
    openings = [Opening(np.array([0.0, y]), np.array([0.0, -1]), 2.5, foam=float(y > 0)) for y in (19, -19)]
    outline = pool(0, 0, 20)["points"]
    places = np.array([[0.0, 10], [-11, 8], [11, 8]])
    velocity, foam, _ = currents(np.vstack([outline, outline[:1]]), openings).at(places)
    assert velocity[0, 1] < -0.4 and (velocity[1:, 1] > 0).all() and foam[0] > 3 * foam[1:].max()


LAND = [{"type": "noise", "resolution": 128, "size": 1500.0, "height": 160.0}, {"type": "erode"}]


def test_found_rivers_lie_in_the_valleys_and_gather_the_flow():
    land = build(*LAND)
    world, _ = run(land, {"type": "rivers", "count": 8, "flow": 12.0, "detail": 0.5})
    lines = np.concatenate([feature.points for feature in of(world, "contact")])
    around = np.mean([land.height_at(lines[:, :2] + step) for step in ([60, 0], [-60, 0], [0, 60], [0, -60])], axis=0)
    assert (land.height_at(lines) < around).mean() > 0.9
    assert max(feature.properties["flow"] for feature in world.features) == pytest.approx(12, rel=0.05)


def test_found_rivers_fill_a_hollow_leap_a_cliff_and_can_be_made_editable():
    def ground(x, y):
        return 0.04 * y + 0.15 * np.abs(x) + 12 * np.tanh((y + 200) / 5) - 14 * np.exp(-(x * x + y * y) / 70**2)

    land = shaped(ground, samples=160, size=800.0)
    step = step_from_table({"type": "rivers", "count": 1, "flow": 3.0})
    world = step.run(land, Context())
    assert len(of(world, "fall")) == 1 and not world.is_dry(np.array([[20.0, 0], [-20, 0]])).any()
    assert np.array_equal(step.editable(land).run(land, Context()).inset_points(), world.inset_points())


def test_the_result_does_not_depend_on_the_threads(monkeypatch):
    results = []
    for threads in "13":
        monkeypatch.setenv("LANDSCAPE_THREADS", threads)
        results.append(water(CLIFF, DOWN, flow=0.6, detail=1.5)[0].inset_points())
    assert len(results[0]) > 70_000 and np.array_equal(*results)


def test_no_rocks_are_strewn_under_a_fall_that_leaps_from_its_first_point(monkeypatch):
    found, stony = [], stones._rock_density
    monkeypatch.setattr(stones, "_rock_density", lambda *given: found.append((given[1], stony(*given))) or found[-1][1])
    water(CLIFF, {"kind": "fall", "points": [[0, 2], [0, -12]]})
    channel, (_, counts, _) = found[0]
    assert channel.falls[0].lip == 0 and not counts[: channel.falls[0].impact].any() and counts.any()


def test_a_pool_that_draws_in_its_rim_has_the_radius_of_its_new_outline():
    turn = np.linspace(0, 2 * np.pi, 33)
    basin = Pool(10 * np.column_stack([np.cos(turn), np.sin(turn)]), 0.0, 1.0, 4.0, Node(np.zeros(2)))
    before = basin.radius
    basin.reshape(basin.outline / 2)
    assert basin.radius == pytest.approx(before / 2)
