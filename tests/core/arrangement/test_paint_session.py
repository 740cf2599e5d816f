"""The painting tools, without Blender."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from landscape_addon.core.arrangement.colors import to_text
from landscape_addon.core.arrangement.layout import Layout
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.model.step import Context
from landscape_addon.core.model.world import Instances
from landscape_addon.core.painting.populating import layout_of, path_rows
from landscape_addon.core.steps.painted import Painted
from landscape_addon.core.worker.paint_session import PaintSession
from tests.arrangements import ROCK, SHRUB, closest, clustered, color_of, regular, spacing, square
from tests.worlds import run, shaped

FLAT = shaped(lambda x, y: 0, samples=100, size=400.0)
EVEN, LUMPY = to_text(color_of(regular())), to_text(color_of(Layout.of(SHRUB, clustered())))
DENSITY = len(regular()) / 100**2


def did(tool, step=None, world=FLAT, **arguments):
    session = PaintSession(world, step or Painted(), 1)
    getattr(session, tool)(**arguments)
    return Painted(**session.finish())


def stroked(color, start, end, step=None, world=FLAT, *, radius=40.0, strength=1.0, softness=0.0, replacing=True):
    session = PaintSession(world, step or Painted(), 1)
    session.begin_stroke(color, softness, replacing)
    for place in np.linspace(start, end, 30):
        before = session.new.places
        session.dab(np.array([[*place, radius, strength]]))
        assert set(map(tuple, before)) <= set(map(tuple, session.new.places))
    return Painted(**session.finish())


def pasted(color, side, centre, step=None, world=FLAT):
    return did("paste", step, world, outline=square(side, centre), color=color, replacing=True)


def places(step, world=FLAT):
    return layout_of(step.run(world, Context())).places


def test_a_stroke_has_the_colours_density_and_spacing_however_narrow():
    wide = places(stroked(EVEN, (-150, 0), (150, 0)))
    assert np.abs(wide[:, 1]).max() <= 40 and closest(wide) > 5.8
    assert len(wide) == pytest.approx(DENSITY * (300 * 80 + np.pi * 40**2), rel=0.08)
    assert spacing(places(stroked(LUMPY, (-150, 0), (150, 0), radius=15.0))) < 1.35 * spacing(clustered())


def test_pressure_and_a_soft_edge_thin_a_stroke():
    hard, light, soft = (
        places(stroked(EVEN, (-150, 0), (150, 0), **keys)) for keys in ({}, {"strength": 0.4}, {"softness": 0.5})
    )
    assert len(light) == pytest.approx(0.4 * len(hard), rel=0.2)
    core, rim = (
        [(np.abs(np.abs(one[np.abs(one[:, 0]) < 150, 1]) - at) < 5).sum() for one in (hard, soft)] for at in (5, 35)
    )
    assert core[1] == core[0] and rim[1] < 0.4 * rim[0]


def test_new_work_joins_the_old_without_a_seam():
    first = pasted(EVEN, 300, (0, 0))
    for second in stroked(EVEN, (-100, 0), (100, 0), first), pasted(EVEN, 80, (0, 0), first):
        old, new = places(first), places(second)
        assert closest(new) > 5.8 and len(new) == pytest.approx(len(old), rel=0.05)
        assert cKDTree(new).query(old[np.abs(old[:, 1]) > 41])[0].max() == 0
        assert cKDTree(old).query(new[np.abs(new).max(axis=1) < 39])[0].min() > 0
    between = stroked(LUMPY, (-100, 0), (100, 0), first, replacing=False).layout()
    assert len(between.only(ROCK)) == len(first.instances) and len(between.only(SHRUB)) > 200


def test_a_clearing_in_an_earlier_step_outlasts_its_seed():
    first, second = (
        run(FLAT, {"type": "scatter", "species": "rock", "spacing": 6.0, "seed": seed})[0] for seed in (0, 1)
    )
    step, old = stroked("", (-100, 0), (100, 0), world=first), layout_of(first).places
    outside = np.hypot(np.maximum(np.abs(old[:, 0]) - 100, 0), old[:, 1]) > 40
    assert outside.sum() <= len(places(step, first)) <= outside.sum() + 3
    assert not (np.abs(places(step, second)) < (100, 34)).all(axis=1).any()


def test_painted_things_stay_put_follow_the_ground_and_wait_under_water():
    step = pasted(EVEN, 100, (0, 0))
    (group,) = step.run(shaped(lambda x, y: x / 10, samples=64, size=400.0), Context()).instances
    assert np.array_equal(group.positions[:, :2], places(step))
    assert group.positions[:, 2] == pytest.approx(group.positions[:, 0] / 10, abs=1e-4)
    for name in "water", "settled":
        taken = FLAT.with_maps({name: np.tile(FLAT.terrain.xs > 0, (100, 1))})
        assert places(step, taken)[:, 0].max() < 0 < len(places(step, taken))
    assert len(pasted(EVEN, 30, (-150, 0), step, taken).instances) > len(step.instances)


def test_moving_keeps_an_arrangement_as_far_as_the_new_ground_allows():
    step, outline = pasted(EVEN, 100, (-100, 0)), square(100, (-100, 0))
    moved = places(did("move", step, outline=outline, shift=np.array([200.0, 0])))
    assert (
        len(moved) == len(step.instances)
        and np.mean(cKDTree(moved).query(np.add(places(step), (200, 0)))[0] < 0.01) > 0.9
    )
    cliff = shaped(lambda x, y: 3 * np.maximum(x - 100, 0), samples=100, size=400.0)
    moved = places(did("move", step, cliff, outline=outline, shift=np.array([200.0, 0])), cliff)
    assert moved[:, 0].max() < 101 and len(moved) == pytest.approx(len(step.instances) / 2, rel=0.2)
    with pytest.raises(LandscapeError, match="nothing stands inside"):
        did("move", step, outline=square(20, (100, 100)), shift=np.ones(2))


def test_stretching_keeps_the_spacing_and_takes_paths_along():
    step = replace(pasted(EVEN, 100, (0, 0)), paths=path_rows([(np.array([[30.0, -45], [30, 45]]), 3.0)]))
    after = did("stretch", step, outline=square(100, (0, 0)), factors=np.array([2.0, 1]), about=np.array([-50.0, 0]))
    assert places(after)[:, 0].max() > 140 and (after.paths[:, 0] > 80).all()
    assert spacing(places(after)) == pytest.approx(spacing(places(step)), rel=0.1)
    assert not len(stroked("", (100, -60), (100, 60), after, radius=60.0).paths)


def test_blurring_carries_each_kind_across_a_border():
    step = pasted(to_text(color_of(Layout.of(SHRUB, regular(seed=1)))), 150, (75, 0), pasted(EVEN, 150, (-75, 0)))
    after = did("blur", step, dabs=np.array([[0, 0, 40.0, 1]])).layout()
    assert (after.only(ROCK).places[:, 0] > 0).sum() > 4 and (after.only(SHRUB).places[:, 0] < 0).sum() > 4
    assert len(after) == pytest.approx(len(step.instances), rel=0.03)


@pytest.mark.parametrize(
    "keys", [{"instances": np.ones((2, 4))}, {"instances": np.ones((2, 5))}, {"cleared": np.full((1, 3), np.nan)}]
)
def test_damaged_work_is_refused(keys):
    with pytest.raises(LandscapeError, match=f"'{next(iter(keys))}' must"):
        Painted(**keys).run(FLAT, Context())


def test_a_stroke_shows_all_that_is_left_of_a_large_group_but_seldom_sends_it_whole():
    spots = np.random.default_rng(0).uniform(-190, 190, (40_000, 3))
    group = Instances("rock", spots, np.zeros(len(spots)), np.ones(len(spots)), "rock", tints=np.abs(spots))
    session, shown, sent = PaintSession(replace(FLAT, instances=(group,)), Painted(), 1), {}, 0
    session.begin_stroke("", 0.0, True)
    for x in np.linspace(-150, 150, 40):
        session.dab(np.array([[x, 0, 15, 1]]))
        changes = session.changes()
        shown, sent = shown | dict(changes["old"] + changes["new"]), sent + len(changes["old"])
        assert np.array_equal(
            np.sort(np.concatenate([part.positions[:, 0] for part in shown.values()])),
            np.sort(spots[session.alive, 0]).astype(np.float32),
        )
    assert 1 < sent < 8 and session.alive.sum() < 38_000
    assert all(np.allclose(part.tints, np.abs(part.positions)) for part in shown.values())
