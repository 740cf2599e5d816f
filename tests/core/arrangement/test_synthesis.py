import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree

from landscape_addon.core.arrangement import blending
from landscape_addon.core.arrangement.environment import Environment, Lines, Region
from landscape_addon.core.arrangement.graphs import grow_streets, learn_streets
from landscape_addon.core.arrangement.layout import Layout, circle
from landscape_addon.core.arrangement.learning import learn
from landscape_addon.core.arrangement.synthesis import Job, fill
from landscape_addon.core.painting.examples import color_from_survey
from tests.arrangements import ROCK, SHRUB, closest, clustered, color_of, filled, pair_correlation, regular, spacing
from tests.worlds import measured

EDGES = np.linspace(0, 24, 9)


@pytest.mark.parametrize("example", [regular(), clustered()], ids=["regular", "clustered"])
def test_ten_times_the_area_has_the_examples_statistics_and_none_of_its_groups(example):
    places = filled(color_of(example), 316.0).places
    assert len(places) == pytest.approx(10 * len(example), rel=0.03)
    assert spacing(places) == pytest.approx(spacing(example), rel=0.08)
    before, after = pair_correlation(example, example, 100.0, EDGES), pair_correlation(places, places, 316.0, EDGES)
    assert np.abs(after - before).mean() < 0.12 * before.mean()
    assert closest(places) > 0.9 * closest(example)
    shapes = [cKDTree(points).query(points, [2, 3, 4, 5])[0] for points in (example, places)]
    assert cKDTree(shapes[0]).query(shapes[1])[0].min() > 1e-3


@pytest.mark.parametrize("name", ["redwood", "swedishpines", "finpines", "waka"])
def test_real_plots(name):
    window = json.loads(measured("points/windows.json").read_text())[name]
    size = np.ptp([window["xrange"], window["yrange"]], axis=1)
    color = color_from_survey(measured(f"points/{name}.csv"), size)[0]
    places = fill(learn(color), Job(environment=Environment(), region=Region(np.zeros(2), size * 10**0.5))).places
    assert len(places) == pytest.approx(10 * window["n"], rel=0.05)
    assert spacing(places) == pytest.approx(spacing(color.layout.places), rel=0.08)


def test_a_kind_gathers_round_another_unless_the_matrix_says_not_to():
    rocks = regular(gap=17.0)
    turns = np.random.default_rng(0).uniform(0, 7, (len(rocks), 3))
    ring = (rocks[:, None] + 3 * np.dstack([np.cos(turns), np.sin(turns)])).reshape(-1, 2).clip(0, 100)
    color = color_of(rocks, Layout.of(SHRUB, ring))

    def near(color):
        things = filled(color, 200.0)
        return np.mean(cKDTree(things.only(ROCK).places).query(things.only(SHRUB).places)[0] < 4.5)

    assert near(color) > 0.85 and near(color.with_influence(SHRUB, "kind:rock", False)) < 0.4


def test_houses_keep_their_distance_from_another_road_and_face_it():
    xs = np.arange(4.0, 100, 8)
    houses = [
        Layout.of(ROCK, np.column_stack([xs, 50 + side * (10 + xs % 3 / 2)]), (side < 0) * np.pi, 1.5)
        for side in (1, -1)
    ]
    color = color_of(*houses, lines={"road": (np.array([[-20.0, 50], [120, 50]]),)})
    things = filled(color, 200.0, Environment(lines={"road": Lines([np.array([[0.0, 0], [200, 200]])])}))
    across = things.places @ (-1, 1) / 2**0.5
    assert len(things) > 50 and (np.abs(np.abs(across) - 10.5) < 2.5).all()
    fronts = np.column_stack([np.sin(things.rows[:, 2]), -np.cos(things.rows[:, 2])])
    assert (fronts @ (-1, 1) / 2**0.5 * -np.sign(across) > 0.99).all()
    assert things.rows[:, 3] == pytest.approx(1.5, rel=0.002)


def test_the_depth_inside_an_outline_is_a_share_of_its_size():
    places = regular(gap=3.0)
    rim = places[np.abs(np.hypot(*(places - 50).T) - 36) < 4]
    color = color_of(rim, lines={"outline": (circle(np.full(2, 50.0), 40),)})
    environment = Environment().with_lines("outline", [circle(np.full(2, 100.0), 80)])
    radii = np.hypot(*(filled(color, 200.0, environment).places - 100).T)
    assert np.mean((radii > 62) & (radii < 82)) > 0.97 and np.mean(radii < 72) > 0.3


def test_a_map_is_heeded_once_the_matrix_says_so():
    places = regular(gap=4.0)
    color = color_of(places[places[:, 0] > 70], maps={"wet": np.tile(np.linspace(0, 1, 32, dtype=np.float32), (32, 1))})
    environment = Environment({"wet": lambda at: at[:, 1] / 150})
    assert np.mean(filled(color.with_influence(ROCK, "wet", True), 150.0, environment).places[:, 1] > 100) > 0.97
    assert np.mean(filled(color, 150.0, environment).places[:, 1] > 100) < 0.8


def test_tiles_leave_no_trace_and_threads_change_nothing(monkeypatch):
    color, results = color_of(regular()), []
    for threads in "13":
        monkeypatch.setenv("LANDSCAPE_THREADS", threads)
        results.append(filled(color, 900.0, effort=0.15))
    assert np.array_equal(results[0].rows, results[1].rows) and closest(results[0].places) > 5.8
    for across in results[0].places.T:
        strips = np.histogram(across, np.arange(6, 895, 12))[0]
        assert np.abs(strips / strips.mean() - 1).max() < 0.22


def test_transport_moves_a_peak_instead_of_mixing_two():
    edges, first, second = np.arange(21.0), np.eye(20)[2], 3 * np.eye(20)[14]
    assert blending.transported(edges, first, second, 0.5) == pytest.approx(2 * np.eye(20)[8], abs=0.01)


@pytest.mark.parametrize(("shape", "start"), [("linear", (0, 0)), ("bilinear", (150, 0)), ("radial", (150, 150))])
def test_a_gradient_runs_from_regular_to_clustered(shape, start):
    start, end = np.array(start, float), np.array([300.0, start[1]])
    level, job = (
        blending.ramp(shape, start, end),
        Job(environment=Environment(), region=Region(np.zeros(2), np.full(2, 300.0)), effort=0.3),
    )
    places = blending.gradient(learn(color_of(regular())), learn(color_of(clustered())), job, level, 100).places
    gaps, levels = cKDTree(places).query(places, 2)[0][:, 1], level(places)
    near, middle, far = (gaps[np.abs(levels - at) < 0.1].mean() for at in (0, 0.5, 1))
    assert near > 6 > middle > 3 > far


def _corners(lines):
    """The angles between the arcs that meet at each node, in degrees."""
    spokes = {}
    for line in lines:
        for start, stop in [*pairwise(line), *pairwise(line[::-1])]:
            spokes.setdefault(tuple(start.round(3)), []).append(np.degrees(np.arctan2(*(stop - start)[::-1])))
    return np.concatenate([np.diff(sorted(angles)) for angles in spokes.values()])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("plan", ["blocks", "forks"])
def test_streets_are_planar_connected_and_like_the_example(plan, seed):
    if plan == "blocks":
        roads = [np.array([[at, -5.0], [at, 105]])[:, ::way] for at in (12, 37, 62, 87) for way in (1, -1)]
    else:
        roads = [
            np.array(line, float)
            for line in (
                [(50, -5), (50, 30), (24, 45), (24, 75)],
                [(50, 30), (76, 45), (76, 75)],
                [(24, 45), (-2, 30)],
                [(76, 45), (102, 30)],
            )
        ]
    streets = learn_streets(replace(color_of(), lines={"road": tuple(roads)}, path_width=2.0))
    pond = lambda places: np.hypot(*(places - 220).T) > 45  # noqa: E731
    lines = grow_streets(streets, Region(np.zeros(2), np.full(2, 300.0)), pond, [], seed)
    network = shapely.MultiLineString(lines)
    assert network.is_simple and network.buffer(0.01).geom_type == "Polygon"
    assert network.length / (300**2 - np.pi * 45**2) == pytest.approx(streets.density, rel=0.25)
    assert pond(np.vstack(lines)).all() and bool(network.buffer(0.01).interiors) == (plan == "blocks")
    step = 90 if plan == "blocks" else 120
    assert np.mean(np.abs((_corners(lines) + step / 2) % step - step / 2) < 5) > 0.8
