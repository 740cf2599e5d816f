"""What must hold of any network, however it was drawn."""

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from landscape_addon.core.common.digest import digest
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.model.memo import Memo
from landscape_addon.core.model.step import Context
from landscape_addon.core.stack.recipe import step_from_table
from landscape_addon.core.steps.water import Water
from landscape_addon.core.water import carve, courses, levels, systems
from tests.waters import faults, scene
from tests.worlds import run, shaped

SEEDS = st.integers(0, 10**6)


def settled(world, table):
    step, quiet = Water(controllers=table["controllers"]), lambda *words: None
    options = {"narrowest": 0.5, "seed": 0}
    ready = courses.prepare(
        world, step.controllers, flow=3, meander=0.5, allowed=None, remark=quiet, memo=Memo(), **options
    )
    rules = levels.LevelOptions(min_slope=0.001, fall_slope=1.1, **options)
    return systems.solve_systems(world, ready, 3, rules, quiet, Memo())


@settings(deadline=None, max_examples=150, derandomize=True)
@given(SEEDS)
def test_water_never_runs_uphill_and_none_is_lost(seed):
    land, table = scene(seed)
    waters, season = settled(land, table), table["season"]
    channels = {channel.arc: channel for channel in waters.channels}
    for channel in waters.channels:
        assert (np.diff(channel.stage(season)) <= 1e-6).all()
        assert channel.arc.flow > 0
    for node in waters.nodes:
        if node.entering and node.leaving:
            assert sum(arc.flow for arc in node.leaving) == pytest.approx(sum(arc.flow for arc in node.entering))
        here = [pool.stage(season) for pool in waters.pools if pool.owner is node]
        above, below = (
            [channels[arc].stage(season)[-1] for arc in node.entering],
            [channels[a].stage(season)[0] for a in node.leaving],
        )
        assert min(above + here, default=np.inf) >= max(here + below, default=-np.inf) - 1e-6
        for arc, end in [(arc, -1) for arc in node.entering] + [(arc, 0) for arc in node.leaving]:
            assert node.pools or channels[arc].points[end] == pytest.approx(node.place, abs=1e-3)
    sources = sum(node.flow for node in waters.nodes if not node.entering and node.leaving)
    assert sum(node.flow for node in waters.nodes if node.entering and not node.leaving) == pytest.approx(sources)


@settings(deadline=None, max_examples=25, derandomize=True)
@given(SEEDS)
@example(191882)  # a stream across a fall that runs on along the ground
@example(800010)  # a brook that reaches a pool through the mouth of a river
@example(236)  # a brook in the shallows of a river
@example(800070)  # a small fall beside a large one
@example(800193)  # a stream that turns back past the plunge pool above it
@example(800512)  # a brook that joins a river at a narrow angle, from above
@example(800762)  # a brook through the rim of a plunge pool
@example(800884)  # a brook that enters a river in a drought
@example(800902)  # a fall drawn into the middle of a river
@example(801152)  # pools drawn all round the top of a fall
@example(801196)  # a trickle along the edge of wider water
def test_the_bed_is_under_the_water_and_the_banks_meet_its_edge(seed):
    try:
        land, table = scene(seed)
        world, _ = run(land, {**table, "season": table["season"] if seed % 2 else -1.0})
    except LandscapeError as error:
        assume("no stroke can be used" not in str(error))
        raise
    assert not faults(world)


@pytest.mark.parametrize(
    ("seed", "words"),
    [(800800, "2 touches controller 1"), (800711, "2 runs under the bank"), (800658, "5 has a pool under")],
)
def test_water_that_is_in_the_way_of_other_water_is_named(seed, words):
    land, table = scene(seed)
    _, notes = run(land, {**table, "season": -1.0})
    assert any(note.startswith(f"Controller {words}") for note in notes), notes


def again(land, table, kept):
    context = Context(memo=Memo(kept))
    try:
        return digest(step_from_table(table).run(land, context), context.notes), context.memo.kept
    except LandscapeError as error:
        return str(error), kept


@settings(deadline=None, max_examples=6, derandomize=True)
@given(SEEDS)
def test_what_is_kept_from_the_last_run_does_not_change_the_result(seed):
    (land, table), rng = scene(seed), np.random.default_rng(seed)
    _, kept = again(land, table, {})
    moved, other = (table["controllers"][at] for at in rng.integers(len(table["controllers"]), size=2))
    edits = [(moved, "points", moved["points"] + rng.normal(0, 2, moved["points"].shape)), (table, "season", -0.4)]
    for where, key, value in [*edits, (other, "flow", 2.0)]:
        where[key] = value
        result, kept = again(land, table, kept)
        assert result == again(land, table, None)[0]


def test_a_new_season_carves_nothing_and_a_moved_point_little(monkeypatch):
    land, carved, cut = shaped(lambda x, y: 0.03 * y, samples=20, size=600.0), [], carve._carve_tile
    monkeypatch.setattr(carve, "_carve_tile", lambda x, *more: carved.append(len(x)) or cut(x, *more))

    def points_carved(kept, bend, season):
        carved.clear()
        lines = [{"points": [[x, 280], [x + bend * (x == 200), 0], [x, -280]]} for x in (-200, -60, 60, 200)]
        _, kept = again(land, {"type": "water", "controllers": lines, "season": season}, kept)
        return sum(carved), kept

    whole, kept = points_carved({}, 0, 0)
    none, kept = points_carved(kept, 0, 1)
    some, _ = points_carved(kept, 9, 1)
    assert none == 0 < some < 0.55 * whole
