from functools import cache

import numpy as np
import pytest
import shapely

from landscape_addon.core.common.digest import digest
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.stack.results import features_of
from landscape_addon.core.village.fields import ploughable
from landscape_addon.core.village.presets import INTERESTS, PRESETS
from tests.villages import centres, faults, grown, networks, of_kind, parcel_shapes, polygons, road_lines, road_surfaces
from tests.worlds import DEMS, build, run, shaped

SMALL = {"buildings": 12, "center": [0, 0], "radius": 130, "farmland": 0}


@cache
def level():
    return shaped(lambda x, y: 0.02 * x, samples=40, size=800.0)


@cache
def coast():
    """The sea in the west, a plain, and a hill in the east."""
    land = shaped(lambda x, y: 0.03 * (x + 300) + 45 * np.exp(-((x - 200) ** 2 + y**2) / 170**2))
    return run(land, {"type": "sea", "level": 0.0})[0]


@cache
def on_the_coast(preset):
    return grown(coast(), preset=preset, center=[-30, 0], radius=380, buildings=36, farmland=0.15)


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_keeps_every_promise(preset):
    world, _, built = on_the_coast(preset)
    assert len(built) == len(of_kind(world, "building")) == len(of_kind(world, "parcel")) == 36
    assert not faults(world, built)


@pytest.mark.parametrize("name", ["jacksboro", "carrizo"])
def test_so_does_a_village_on_real_ground_coarse_or_fine(name):
    ground = build({"type": "import", "path": str(DEMS / f"{name}.tif")})
    world, _, built = grown(ground, preset="highland", buildings=30, farmland=0.1, max_grade=10, seed=3)
    assert len(built) == 30 and not faults(world, built, grade=0.1)


def test_fishers_live_by_the_water_and_lords_on_the_hill():
    fishing, fortified, farming = (centres(on_the_coast(name)[0]) for name in ("fishing", "fortified", "farming"))
    assert fishing[:, 0].mean() + 300 < 0.6 * (farming[:, 0].mean() + 300)
    assert coast().height_at(fortified).mean() > coast().height_at(farming).mean() + 10


def test_parcels_are_quadrilaterals_with_neighbours_and_roads_make_cycles():
    worlds = [on_the_coast(preset)[0] for preset in PRESETS]
    edges, neighbours = np.concatenate([parcel_shapes(world) for world in worlds], axis=1).mean(axis=1)
    assert 3.9 < edges < 4.4 and 2.3 < neighbours < 3.2
    assert sum(networks(world)[1] for world in worlds) >= 2


def test_a_fortified_village_has_its_castle_and_most_houses_inside_its_wall():
    world = on_the_coast("fortified")[0]
    inside = shapely.contains(polygons(world, "rampart")[0], polygons(world, "building"))
    kinds = np.array([one.properties["type"] for one in of_kind(world, "building")])
    assert inside[kinds == "castle"].all() and inside.mean() > 0.5 and "Rampart" in world.surfaces
    walls = shapely.boundary(polygons(world, "rampart")[0])
    assert shapely.distance(walls, polygons(world, "building")).min() > 2


def test_terraced_houses_share_walls():
    world = on_the_coast("fishing")[0]
    row = polygons(world, "building")[[one.properties["type"] == "terraced" for one in of_kind(world, "building")]]
    assert (np.sort(shapely.distance(row[:, None].copy(), row), axis=1)[:, 1] < 0.05).mean() > 0.7


def test_a_seed_gives_one_village_and_leaves_its_input_alone():
    before = digest(level())
    first, again, other = (grown(level(), **SMALL, seed=seed)[0] for seed in (1, 1, 2))
    assert digest(first) == digest(again) != digest(other) and digest(level()) == before


def test_the_scenario_says_what_is_built_and_in_which_order():
    world = grown(level(), **SMALL | {"buildings": None}, scenario="2 barns; church, fishing, 3 houses")[0]
    assert [one.properties["type"] for one in of_kind(world, "building")] == ["barn"] * 2 + ["church"] + ["house"] * 3


def test_density_draws_the_houses_together():
    loose, close = (centres(grown(level(), **SMALL, scenario="house", density=amount)[0]) for amount in (0, 1))
    gaps = [np.sort(np.linalg.norm(at[:, None] - at, axis=2))[:, 1].mean() for at in (loose, close)]
    assert gaps[0] > 1.3 * gaps[1]


def test_it_grows_round_pins_roads_walls_and_paint():
    paint = np.zeros((40, 40))
    paint[:17, 22:] = 1
    street, wall = [[-150, 0], [150, 0]], [[-90, -70], [-20, -70]]
    pins = [{"kind": "church", "points": [[-60, 70], [-60, 0]]}, {"points": [[20, -12]]}, {"points": [[90, 0]]}]
    world, notes, built = grown(
        level(), **SMALL, pins=pins, roads=[street, [[0, -60], [0, 60]]], walls=[wall], no_build=paint
    )
    assert not faults(world, built) and len(built) == 12
    assert np.allclose(centres(world)[:2], [[-60, 70], [20, -12]])
    assert of_kind(world, "building")[0].properties["facing"] == pytest.approx(-np.pi / 2, abs=1e-3)
    assert [note[:17] for note in notes if note.startswith("Pin")] == ["Pin 3 is not used"]
    assert shapely.union_all(road_surfaces(world)).covers(shapely.LineString(street))
    assert shapely.distance(shapely.LineString(wall), polygons(world, "building")).min() > 2
    painted = shapely.box(45, 65, 400, 400)
    assert not shapely.intersects(painted, [*polygons(world, "building"), *road_lines(world)]).any()


def test_an_outline_and_a_mask_limit_it():
    loop = [[0, -200], [300, -200], [300, 200], [0, 200]]
    north = level().with_maps({"north": np.repeat([1.0, 0.0], 20)[:, None] + np.zeros(40)})
    world = grown(north, buildings=12, outline=[loop], mask="north", farmland=0.3)[0]
    used = [*polygons(world, "building"), *polygons(world, "field")]
    assert len(used) > 12 and shapely.box(-1, -8, 301, 201).covers(shapely.union_all(used))


@pytest.mark.parametrize(
    ("ground", "radius", "reason"),
    [
        (lambda: level().with_maps({"water": np.ones((40, 40))}), 130, "100% is water"),
        (lambda: shaped(lambda x, y: 1.5 * x), 130, "100% is too steep"),
        (level, 45, "the area is too small"),
        (level, 2, "the area is too small"),
    ],
)
def test_where_they_do_not_fit_it_says_how_many_do_and_why(ground, radius, reason):
    world, notes, built = grown(ground(), **SMALL | {"radius": radius, "buildings": 200})
    assert bool(built) == (radius == 45) and reason in notes[0]
    assert notes[0].startswith(f"Only {len(built)} of 200" if built else "None of 200")
    assert not built or not faults(world, built)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"center": [5000, 0]}, "off the terrain"),
        ({"outline": [[[0, 0], [9, 9]]]}, "encloses no ground"),
        ({"scenario": "3 huose"}, "Did you mean 'house'"),
        ({"scenario": "rampart"}, "1 to 5,000 buildings"),
        ({"pins": [{"kind": "tower", "points": [[0, 0]]}]}, "'pins' cannot be 'tower'"),
        ({"pins": [[0, 0]]}, "tables of kind and points"),
        ({"preset_file": "nowhere.toml"}, "nowhere.toml: cannot be read"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(LandscapeError, match=message):
        grown(level(), **settings)


def test_scatter_keeps_off_it_whether_it_comes_before_or_after():
    rocks, settings = {"type": "scatter", "species": "rock", "spacing": 5.0}, SMALL | {"farmland": 0.6}
    for world in run(grown(level(), **settings)[0], rocks)[0], grown(run(level(), rocks)[0], **settings)[0]:
        used = shapely.union_all([*polygons(world, "parcel"), *polygons(world, "field"), *road_surfaces(world)])
        places = next(group for group in world.instances if group.kind == "rock").positions
        assert len(of_kind(world, "field")) > 2 and 1 < shapely.distance(used, shapely.points(places)).min() < 8


def test_the_maps_have_the_edges_of_roads_and_fields_finer_than_the_cells():
    world = grown(level(), **SMALL | {"farmland": 1})[0]
    points = np.random.default_rng(0).uniform(-130, 130, (20_000, 2))
    fields, roads = (
        shapely.union_all(shapely.buffer(polygons(world, "field"), -3)),
        shapely.union_all(road_surfaces(world)),
    )
    assert (world.map_at("field", points)[shapely.contains_xy(fields, points)] > 0.5).all()
    assert (world.map_at("road", points)[shapely.contains_xy(roads.buffer(-0.3), points)] > 0.5).all()
    assert (world.map_at("road", points)[shapely.contains_xy(fields, points)] < 0.5).all()


def test_the_seven_interests_can_be_mapped_without_changing_the_village():
    world = grown(coast(), preset="fishing", center=[-200, 0], radius=160, buildings=8, interest="house")[0]
    plain = grown(coast(), preset="fishing", center=[-200, 0], radius=160, buildings=8)[0]
    assert set(world.maps) - set(plain.maps) == {"interest", *(f"interest_{name}" for name in INTERESTS)}
    assert np.array_equal(centres(world), centres(plain))
    shore, inland = world.map_at("interest_water", np.array([[-275.0, 0], [-80, 0]]))
    assert shore > inland + 0.3 and world.map_at("interest", np.array([[-340.0, 0]])) == 0


def test_geojson_has_polygons_for_buildings_and_parcels():
    features = features_of(on_the_coast("fortified")[0])["features"]
    shapes = {(one["properties"]["kind"], shapely.geometry.shape(one["geometry"]).geom_type) for one in features}
    assert shapes == {("road", "LineString"), ("parcel", "Polygon"), ("building", "Polygon")}
    assert all(shapely.geometry.shape(one["geometry"]).has_z for one in features)


def test_a_second_village_keeps_off_the_first_and_a_road_joins_them():
    first = grown(level(), **SMALL | {"center": [-220, 0], "farmland": 0.3})[0]
    apart = grown(first, **SMALL | {"center": [230, 60]})[0]
    joined = run(apart, {"type": "road"})[0]
    assert networks(apart)[0] == 2 and not faults(joined)
    assert np.allclose(joined.height_at(centres(first)), first.height_at(centres(first)), atol=0.01)
    over = grown(first, **SMALL | {"center": [-120, 0], "radius": 200})[0]
    assert len(centres(over)) == 24 and not faults(over)


def test_a_field_stays_inside_its_ground():
    for seed in range(60):
        rng, ground = np.random.default_rng(seed), shapely.box(0, 0, 90, 70)
        for middle in rng.uniform(0, 80, (4, 2)):
            ground -= shapely.multipoints(middle + rng.uniform(-25, 25, (4, 2))).convex_hull
        for field in ploughable(ground):
            assert field.is_valid and field.difference(ground).area < 0.2


def test_no_garden_tree_or_fence_stands_on_a_cliff():
    brink = shaped(lambda x, y: -1.5 * np.clip(x - 25, 0, 40), samples=200, size=600.0)
    world, _, _ = grown(brink, center=[0, 0], radius=150, buildings=30, farmland=0, roads=[[[5, -140], [5, 140]]])
    assert max(shapely.bounds(polygons(world, "parcel"))[:, 2]) > 30
    things = [group.positions for group in world.instances] + [world.surfaces["Hedges"].vertices]
    assert not ((np.concatenate(things)[:, 0] > 29) & (np.concatenate(things)[:, 0] < 61)).any()
