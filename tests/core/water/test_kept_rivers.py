import numpy as np
import pytest
from scipy.spatial import cKDTree

from landscape_addon.core.common.digest import digest
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import steps_from_tables
from tests.worlds import build

NOISE = {"type": "noise", "resolution": 192, "size": 1200.0, "height": 90.0, "seed": 6}
RIVERS = {"type": "rivers", "count": 4, "keep_plan": True}


def built(noise, rivers, preview=None):
    """The world, and the Rivers step as the scene would then hold it."""
    result = evaluate(steps_from_tables([noise, rivers]), preview=preview)
    return result.world, rivers | dict(result.reports[1].stored)


def shared(one, other):
    """The share of one world's streams that lie within 15 m of the other's."""
    a, b = (np.vstack([f.points[:, :2] for f in world.features if f.kind != "pool"]) for world in (one, other))
    return np.mean(cKDTree(b).query(a)[0] < 15)


@pytest.fixture(scope="module")
def previewed():
    return built(NOISE, RIVERS, preview=96)


def test_the_plan_gives_the_world_that_it_came_from(previewed):
    world, step = built(NOISE, previewed[1], preview=96)
    assert step["plan"] and step == previewed[1] and digest(world) == digest(previewed[0])


def test_final_has_the_rivers_of_the_preview_also_after_a_small_edit(previewed):
    world, step = built({**NOISE, "height": 91.0}, previewed[1])
    assert step == previewed[1] and min(shared(world, previewed[0]), shared(previewed[0], world)) > 0.95


@pytest.mark.parametrize(("noise", "rivers"), [({"seed": 7}, {}), ({}, {"count": 2})])
def test_other_land_or_settings_find_rivers_anew(previewed, noise, rivers):
    assert built(NOISE | noise, previewed[1] | rivers, 96)[1] == built(NOISE | noise, RIVERS | rivers, 96)[1]


def test_a_damaged_plan_is_named(previewed):
    with pytest.raises(LandscapeError, match="'plan' is damaged"):
        build(NOISE, RIVERS | {"plan": previewed[1]["plan"][:-30]})
