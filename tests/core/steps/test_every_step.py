"""What holds for all steps: any order and any value in range give a sound world or a message, in bounded resources."""

import random
import resource
import signal
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from landscape_addon.core.common.digest import arrays_in, digest
from landscape_addon.core.common.errors import Cancelled, LandscapeError
from landscape_addon.core.model.settings import Integer, Number, Vector
from landscape_addon.core.model.step import Context
from landscape_addon.core.stack.recipe import step_from_table
from landscape_addon.core.steps import STEPS
from tests.needs import THOROUGH
from tests.worlds import DEMS, build

GROUND = {"type": "noise", "resolution": 48, "size": 480.0, "height": 25.0}
LINE = [[-150.0, -40.0, 60.0], [0.0, 10.0, 75.0], [150.0, 0.0, 60.0]]
INPUTS = {
    "import": {"path": "builtin:rocky_mountain_park"},
    "stamp": {"path": "builtin:rocky_mountain_park"},
    "drape": {"path": str(DEMS.parent / "exemplars" / "alpine.png")},
    "amplify": {"exemplars": ["builtin:rocky_mountain_park"], "factor": 2},
    "synthesize": {"exemplars": ["builtin:rocky_mountain_park"]},
    "resample": {"resolution": 40},
    "crop": {"width": 400.0},
    "ridge": {"strokes": [LINE]},
    "landform": {"strokes": [LINE]},
    "silhouette": {"strokes": [LINE], "eye": [0.0, -700.0, 80.0]},
    "sculpt": {"offsets": np.eye(8, dtype=np.float32)},
    "water": {"controllers": [{"points": [[-200, -120], [0, -90], [200, -130]]}]},
    "rivers": {"count": 2},
    "road": {"strokes": [[[-150, 120], [150, 100]]]},
    "village": {"buildings": 4},
    "arrange": {"strokes": [[[-90, -90], [90, -90], [90, 90], [-90, 90]]], "species": "rock"},
    "scatter": {"species": "rock", "spacing": 15.0},
    "forest": {"spacing": 15.0},
}
"""What a step needs to have work to do, and little of it."""
MOST_BYTES, MOST_SECONDS = 4 * 2**30, 60


def table(name):
    return {"type": name, **INPUTS.get(name, {})}


@contextmanager
def capped():
    def overdue(*_):
        raise TimeoutError(f"{MOST_SECONDS} s of work without a chance to cancel")

    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    usual, handler = resource.getrlimit(resource.RLIMIT_AS), signal.signal(signal.SIGPROF, overdue)
    resource.setrlimit(resource.RLIMIT_AS, (used + MOST_BYTES, usual[1]))
    signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_AS, usual)


def attempt(world, step, patience=np.inf):
    """The step's world, or None if it gave a message or was cancelled for taking longer than `patience`."""
    deadline = time.process_time() + patience

    def progress(fraction):
        if time.process_time() > deadline:
            raise Cancelled

    with suppress(LandscapeError, Cancelled):
        result = step_from_table(step).run(world, Context(progress=progress))
        placed = arrays_in([result.terrain.heights, result.maps, result.instances, result.surfaces])
        assert all(np.isfinite(array).all() for array in placed), step
        return result
    return None


@cache
def after(name):
    world = build(GROUND)
    return attempt(world, table(name)) or world


def some(name, cases, count):
    return cases if THOROUGH else random.Random(name).sample(cases, min(count, len(cases)))


@pytest.mark.parametrize("name", STEPS)
def test_a_step_runs_after_any_other_or_says_what_it_needs(name):
    for earlier in some(name, list(STEPS), 3):
        print("after", earlier)
        before = digest(after(earlier))
        attempt(after(earlier), table(name))
        assert digest(after(earlier)) == before, f"{name} wrote into the world of {earlier}"


def limits(name):
    """Each number at each end of its range, with the settings that bring it into use."""
    for key, (kind, _) in STEPS[name].settings().items():
        for end in (kind.low, kind.high) if type(kind) in (Number, Integer, Vector) and key != "seed" else ():
            value = [end] * kind.size if isinstance(kind, Vector) else end
            yield {**{other: values[0] for other, values in kind.when.items()}, key: value}


@pytest.mark.parametrize("name", STEPS)
def test_a_step_keeps_its_limits_in_bounded_memory_and_time(name):
    after(name)  # compiling is not what is capped
    faults = []
    for limit in some(name, list(limits(name)), 3):
        try:
            with capped():
                attempt(build(GROUND), table(name) | limit, patience=0.3)
        except Exception as error:
            faults.append(f"{limit}: {error!r}")
    assert not faults, "\n".join(faults)
