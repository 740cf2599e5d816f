from functools import cache

import numpy as np
import pytest
import shapely

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.village import linking
from tests.villages import faults, grown, networks, of_kind, road_faults, road_lines, steepest
from tests.worlds import run, shaped


@cache
def valley():
    """A stream runs south through the middle."""
    land = shaped(lambda x, y: 0.02 * y + 0.04 * np.abs(x), samples=20, size=600.0)
    return run(land, {"type": "water", "controllers": [{"points": [[0, 280], [0, -280]], "flow": 5.0}]})[0]


def road(world, *strokes, **settings):
    return run(world, {"type": "road", "strokes": strokes, **settings})


def test_on_level_ground_a_road_runs_straight_at_any_heading():
    ends = [[-200, -90], [210, 63]]
    world = road(shaped(lambda x, y: 0), ends)[0]
    assert shapely.length(road_lines(world)).sum() < 1.02 * shapely.LineString(ends).length
    assert shapely.distance(shapely.points(ends), shapely.union_all(road_lines(world))).max() < 0.01


@pytest.mark.parametrize("samples", [20, 300])
def test_it_climbs_a_steep_slope_in_hairpins_cut_into_the_ground(samples):
    hill = shaped(lambda x, y: 0.45 * y, samples=samples, size=600.0)
    band = hill.with_maps({"band": np.abs(hill.terrain.xs) + np.zeros((samples, 1)) < 100})
    world = road(band, [[0, -100], [0, 100]], mask="band")[0]
    line = np.concatenate([one.points for one in of_kind(world, "road")])
    assert not road_faults(world) and np.ptp(line[:, 2]) > 80
    assert 2 <= np.count_nonzero(np.diff(np.sign(np.diff(line[::5, 0])))) <= 12
    ahead = np.gradient(line[:, :2], axis=0)
    aside = ahead[:, ::-1] * (-1, 1) / np.hypot(*ahead.T)[:, None] * 1.8
    assert np.abs(world.height_at(line[:, :2] + aside) - world.height_at(line[:, :2] - aside)).max() < 0.35


def test_a_bridge_leaves_the_river_as_it_was():
    before, (world, _) = valley(), road(valley(), [[-150, -20], [150, 30]])
    (bridge,) = (one.points for one in of_kind(world, "road") if one.properties["bridge"])
    water = before.surfaces["Water"]
    under = water.vertices[
        (water.attributes["depth"] > 0.02) & (np.abs(water.vertices[:, 1] - bridge[:, 1].mean()) < 30)
    ]
    assert not road_faults(world) and "Bridges" in world.surfaces and world.surfaces["Water"] is water
    assert np.abs(world.height_at(under) - before.height_at(under)).max() < 0.01
    assert np.allclose(world.map_at("water", under), before.map_at("water", under), atol=1e-3)
    assert bridge[len(bridge) // 2, 2] > under[np.abs(under[:, 1] - bridge[:, 1].mean()) < 3, 2].max() + 1


def test_a_village_spreads_over_a_stream_by_bridges():
    pins = [{"points": [[-60, 0]]}, {"points": [[60, 0]]}]
    world, _, built = grown(valley(), buildings=16, pins=pins, radius=150, farmland=0.4)
    assert not faults(world, built) and any(one.properties["bridge"] for one in of_kind(world, "road"))


def network_of(world):
    return linking.network_on(
        linking.land_between(world, np.zeros((1, 2))), allowed=np.ones((2, 2), np.float32), grade=0.15
    )


def test_no_bridge_is_built_beside_another():
    network = network_of(road(valley(), [[-30, 0], [30, 0]], follow=True)[0])
    lead = np.array([[[-40, 100, np.nan], [-34, 100, np.nan]]])
    assert not network.lead_to(lead, np.array([40.0, 100]), 3.2, effort=100_000).decks()


@pytest.mark.parametrize(("rim", "bridges"), [(25, 0), (120, 1)])
def test_no_street_ends_just_beyond_a_bridge(rim, bridges):
    network, lead = network_of(valley()), np.array([[[-120, 0, np.nan], [-114, 0, np.nan]]])
    assert len(network.lead_out(lead, np.float32(rim - network.land.xy[0]), 3.2, effort=100_000).decks()) == bridges


def test_a_second_road_uses_the_first():
    world = road(shaped(lambda x, y: 0), [[-300, 0], [300, 0]], [[-280, 60], [280, -60]])[0]
    assert not road_faults(world) and shapely.length(road_lines(world)).sum() < 900
    assert len(of_kind(world, "road")) == 5


def test_followed_strokes_meet_in_junctions_and_keep_the_grade():
    hill = shaped(lambda x, y: 25 * np.exp(-(x**2 + y**2) / 70**2))
    loop = [[150 + 60 * np.cos(turn), 60 * np.sin(turn)] for turn in np.linspace(0, 2 * np.pi, 24)]
    world, notes = road(hill, [[-250, 0], [250, 0]], [[-150, -100], [-150, 100]], loop, follow=True, max_grade=6)
    assert not road_faults(world, 0.06) and steepest(world) > 0.05 and networks(world)[1] == 2
    assert "Stroke 1 needs" in notes[0]


def test_what_cannot_be_joined_is_said():
    cliff = shaped(lambda x, y: 80.0 * (x > 0), samples=60, size=240.0)
    world, notes = road(cliff, [[-60, 0], [60, 0]], [[0, 0], [900, 0]])
    assert world is cliff and "Stroke 1 is not joined" in notes[0] and "off the terrain" in notes[1]
    with pytest.raises(LandscapeError, match="nothing to join"):
        road(cliff)
