"""What holds for all steps: they touch only what they declare, run after any other, and keep their limits."""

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
from landscape_addon.core.model import maps, parts
from landscape_addon.core.model.access import EVERYTHING, HEIGHTS, Part
from landscape_addon.core.model.settings import Choice, Integer, Number, Vector
from landscape_addon.core.model.step import Context
from landscape_addon.core.stack.evaluate import run_step
from landscape_addon.core.stack.recipe import step_from_table
from landscape_addon.core.steps import STEPS
from tests.needs import THOROUGH
from tests.worlds import DEMS, build

GROUND = {"type": "noise", "resolution": 48, "size": 480.0, "height": 25.0}
LINE = [[-150.0, -40.0, 60.0], [0.0, 10.0, 75.0], [150.0, 0.0, 60.0]]
LOOP = [[-90.0, -90.0, 20.0], [90.0, -90.0, 20.0], [90.0, 90.0, 20.0], [-90.0, 90.0, 20.0]]
PHOTO = str(DEMS.parent / "exemplars" / "alpine.png")
LABELS = [{"label": label, "radius": 25.0, "points": [[x, -100], [x, 100]]} for label, x in ((1, -120), (2, 120))]
INPUTS = {
    "import": {"path": "builtin:rocky_mountain_park"},
    "stamp": {"path": "builtin:rocky_mountain_park"},
    "drape": {"path": PHOTO},
    "classify": {"photo": PHOTO, "classes": ["trees", "rocks"], "strokes": LABELS},
    "detail": {"cell_size": 10.0, "density": 0.05, "crown_size": 20.0},
    "repair": {"mask": "patch"},
    "amplify": {"exemplars": ["builtin:rocky_mountain_park"], "factor": 2},
    "synthesize": {"exemplars": ["builtin:rocky_mountain_park"]},
    "fit_noise": {"resolution": 64},
    "resample": {"resolution": 40},
    "crop": {"width": 400.0, "length": 400.0},
    "dunes": {"spacing": 120.0},
    "ridge": {"strokes": [LINE]},
    "landform": {"strokes": [LINE]},
    "silhouette": {"strokes": [LINE], "eye": [0.0, -700.0, 80.0]},
    "sculpt": {"offsets": np.eye(8, dtype=np.float32)},
    "sea": {"inland": True},
    "lakes": {"min_size": 5.0, "min_depth": 0.05},
    "water": {"controllers": [{"points": [[-200, -120], [0, -90], [200, -130]]}]},
    "rivers": {"count": 2},
    "road": {"strokes": [[[-150, 120], [150, 100]]]},
    "village": {"buildings": 4},
    "arrange": {"strokes": [LOOP], "species": "rock"},
    "scatter": {"species": "rock", "spacing": 15.0},
    "scatter_like": {"outline": [LOOP]},
    "painted": {"kinds": [{"name": "fir", "species": "fir"}], "instances": np.array([[120.0, 40.0, 0.0, 1.0, 0.0]])},
    "edit_instances": {"edits": [{"species": "rock", "position": [120.0, -40.0]}]},
    "resize_layout": {"outline": [LOOP]},
    "forest": {"spacing": 15.0},
}
"""What a step needs to have work to do, and little of it."""
PATCH = {"type": "mask", "source": "outline", "output": "patch", "strokes": [LOOP]}
NEEDS = {"detail": ["drape", "classify"], "repair": ["drape", PATCH], "resize_layout": ["arrange"]}
"""The steps that must come before one."""
VARIANTS = {
    "mask": [
        *({"source": source} for source in ("slope", "aspect", "curvature", "flow", "sunlight", "water", "noise")),
        {"source": "map", "map": "forest"},
        {"source": "outline", "strokes": [LOOP], "output": "patch", "combine": "union"},
    ],
    "erode": [
        {"keep_crests": True},
        {"method": "hydraulic", "rain_map": "patch"},
        {"method": "thermal", "hardness_map": "patch"},
    ],
    "amplify": [
        {"area": "inset", "size": 60.0, "center": [150.0, 150.0]},
        {"exemplars": [{"path": "builtin:carrizo", "color": PHOTO}], "layers": "color"},
    ],
    "village": [{"interest": "house"}],
    "painted": [{"paths": np.array([[100.0, 0, 3, 0], [180, 20, 3, 0]]), "cleared": np.array([[0.0, 150, 80]])}],
}
"""Other settings that change what a step reads or writes."""
MAX_BYTES, MAX_SECONDS = 4 * 2**30, 60


def table(step):
    return {"type": step, **INPUTS.get(step, {})} if isinstance(step, str) else step


def applied(world, *steps, progress=lambda fraction: None):
    for step in map(table, steps):
        world = run_step(0, step_from_table(step), world, Context(progress=progress))
        placed = arrays_in([world.terrain.heights, world.maps, world.instances, world.surfaces])
        assert all(np.isfinite(array).all() for array in placed), step
    return world


@cache
def ready_for(name):
    return applied(build(GROUND), *NEEDS.get(name, ()))


@cache
def after(name):
    return applied(ready_for(name), name)


@cache
def everything():
    """A world that has every part, and every map that a built-in step makes."""
    erosion = "ridge", "terrace", "erode", {"type": "erode", "method": "thermal", "talus_angle": 10.0}
    people = {**table("village"), "interest": "house"}, "arrange", "forest"
    look = {"type": "look", "mask": "patch"}
    return applied(build(GROUND), *erosion, PATCH, "drape", "classify", "sea", "water", *people, look)


def some(name, cases, count):
    return cases if THOROUGH else random.Random(name).sample(cases, min(count, len(cases)))


@pytest.mark.parametrize("name", STEPS)
def test_a_step_does_its_work(name):
    assert parts.differences(ready_for(name), after(name))


@pytest.mark.parametrize("name", STEPS)
def test_a_step_runs_after_any_other(name):
    """Import leaves ground of another size, on which the strokes here would be out of place."""
    for earlier in some(name, [other for other in STEPS if other != "import"], 3):
        print("after", earlier)
        before = digest(after(earlier))
        applied(after(earlier), *NEEDS.get(name, ()), name)
        assert digest(after(earlier)) == before, f"{name} wrote into the world of {earlier}"


def test_the_world_that_checks_declarations_has_everything():
    assert set(Part) <= parts.differences(parts.World(), everything())
    assert [name for name in maps.KNOWN if not any(maps.matches(one, name) for one in everything().maps)] == []


def assert_keeps_to_its_declaration(step, world):
    """Given the whole world, a step must make what it makes of the parts that it declares."""
    whole = step.run(world, Context())
    access = parts.on_world(step.access(), world)
    changed = parts.differences(world, whole)
    following = {Part.INSTANCES} if HEIGHTS in changed else set()
    assert {item for item in changed if not access.can_write(item)} <= following, "it writes more than it declares"
    declared = run_step(0, step, world, Context())
    differing = [key for key, value in vars(whole).items() if digest(value) != digest(getattr(declared, key))]
    assert differing == [], "it reads more than it declares"


@pytest.mark.parametrize("name", [name for name, step in STEPS.items() if step.reads != EVERYTHING])
def test_a_step_touches_only_what_it_declares(name):
    masked = [] if name in ("import", "resample") else [{"mask": "patch", "invert_mask": name != "repair"}]
    for variant in [{}, *masked, *VARIANTS.get(name, ())]:
        print(variant)
        assert_keeps_to_its_declaration(step_from_table(table(name) | variant), everything())


@pytest.mark.parametrize(
    ("side", "item"), [("reads", maps.SETTLED), ("reads", Part.INSTANCES), ("writes", maps.FOREST)]
)
def test_a_false_declaration_is_caught(monkeypatch, side, item):
    step = STEPS["scatter"]
    monkeypatch.setattr(step, side, tuple(one for one in getattr(step, side) if one != item))
    with pytest.raises(AssertionError, match=f"it {side} more than it declares"):
        assert_keeps_to_its_declaration(step(spacing=8.0), everything())


@contextmanager
def capped():
    def overdue(*_):
        raise TimeoutError(f"{MAX_SECONDS} s of work without a chance to cancel")

    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    usual, handler = resource.getrlimit(resource.RLIMIT_AS), signal.signal(signal.SIGPROF, overdue)
    resource.setrlimit(resource.RLIMIT_AS, (used + MAX_BYTES, usual[1]))
    signal.setitimer(signal.ITIMER_PROF, MAX_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_AS, usual)


def cancelling_after(seconds):
    deadline = time.process_time() + seconds

    def progress(fraction):
        if time.process_time() > deadline:
            raise Cancelled

    return progress


IN_USE = {
    ("mask", "source", "water"): {"source": "stroke", "strokes": [LINE]},
    ("mask", "source", "stroke"): {"strokes": [LINE]},
    ("scatter", "species", "photo"): {"species": "drawn", "outline": [[[-4, 3], [4, 3], [3, 9], [0, 12], [-3, 9]]]},
}
"""The input that a choice needs."""


def limits(name):
    """Each number at each end of its range, after the settings that bring it into use."""
    settings = STEPS[name].settings()
    for key, (kind, _) in settings.items():
        usual = table(name)
        for other, values in kind.when.items():
            if not isinstance(settings[other][0], Choice) or settings[other][1] not in values:
                usual |= {other: values[0]} | IN_USE.get((name, other, values[0]), {})
        for end in (kind.low, kind.high) if type(kind) in (Number, Integer, Vector) and key != "seed" else ():
            yield usual, {key: [end] * kind.size if isinstance(kind, Vector) else end}


@pytest.mark.parametrize("name", STEPS)
def test_a_step_keeps_its_limits_in_bounded_memory_and_time(name):
    """A limit may be refused with a message. The same step without it must run, so that the limit is the cause."""
    faults, tried = [], set()
    for usual, limit in some(name, list(limits(name)), 3):
        if digest(usual) not in tried:  # this also compiles, which is not what is capped
            tried.add(digest(usual))
            applied(ready_for(name), usual)
        try:
            with capped(), suppress(LandscapeError, Cancelled):
                applied(ready_for(name), usual | limit, progress=cancelling_after(0.3))
        except Exception as error:
            faults.append(f"{limit}: {error!r}")
    assert not faults, "\n".join(faults)
