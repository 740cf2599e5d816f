import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree

from landscape_addon.core.engines import cover, objects
from landscape_addon.core.village import harbour
from landscape_addon.core.village.architecture import Boat, ModelBuilder
from tests.villages import grown, polygons
from tests.worlds import run, shaped

AREA = {"center": [0, 0], "radius": 160, "buildings": 24, "farmland": 0}


def shore(slope):
    return run(
        shaped(lambda x, y: slope * x + 3 * np.sin(y / 90), samples=80, size=800.0), {"type": "sea", "level": 0}
    )[0]


@pytest.mark.parametrize("slope", [0.04, 0.2])
def test_jetties_lead_from_the_land_to_boats_that_float_clear_of_each_other(slope, monkeypatch):
    found, moor = [], harbour.boats
    monkeypatch.setattr(harbour, "boats", lambda *given: found.extend([given[1], moor(*given)]) or found[1])
    world, _, _ = grown(shore(slope), preset="fishing", **AREA)
    jetties, boats = found
    assert jetties and len(boats) > len(jetties) and "Harbour" in world.surfaces
    for jetty in jetties:
        foot, head = world.height_at(jetty.deck)
        assert 0 < foot < jetty.deck[0, 2] + 1.5 and head < -0.8
        assert not shapely.intersects(jetty.path, polygons(world, "building")).any()
    hulls = shapely.polygons([boat.outline for boat in boats])
    assert shapely.STRtree(hulls).query(hulls, "intersects").shape[1] == len(boats)
    assert all(boat.place[2] == 0 and (world.height_at(boat.outline) < -boat.draught).all() for boat in boats)


def test_farmers_and_the_people_on_a_brook_have_no_harbour():
    valley = shaped(lambda x, y: 0.02 * y + 0.03 * np.abs(x), samples=40, size=800.0)
    brook, _ = run(valley, {"type": "water", "controllers": [{"points": [[0, 390], [0, -390]]}], "detail": 0.4})
    for ground, preset in (shore(0.04), "farming"), (brook, "fishing"):
        assert "Harbour" not in grown(ground, preset=preset, **AREA)[0].surfaces


@pytest.mark.parametrize("length", [4.2, 11.0])
def test_a_boat_has_its_keel_in_the_water_and_faces_outwards(length):
    site, boat = (
        ModelBuilder(lambda points: np.full(len(points), 2.0), "coastal"),
        Boat((30.0, 5.0, 7.0), 0.0, length, 1),
    )
    site.harbour([], [boat])
    model = site.models()["Harbour"]
    assert model.vertices[:, 2].min() == pytest.approx(7 - boat.draught, abs=0.1)
    assert np.ptp(model.vertices[:, :2], axis=0) == pytest.approx([length, boat.beam], rel=0.12)
    corners = model.vertices[model.faces].astype(float) - boat.place
    volumes = np.linalg.det(corners[:, :3]) + np.linalg.det(corners[:, [0, 2, 3]])
    assert (volumes.reshape(-1, 6).sum(axis=1) > -1e-4).all()


def sea(function, samples=80, size=800.0):
    return run(shaped(function, samples=samples, size=size), {"type": "sea", "level": 0})[0]


def test_two_villages_on_one_sound_keep_their_jetties_and_boats_apart():
    world = sea(lambda x, y: 0.06 * (np.abs(x) - 42))
    for x in -110, 110:
        world = grown(world, preset="fishing", **AREA | {"center": [x, 0], "radius": 90})[0]
    first, second = (world.surfaces[name].vertices[:, :2] for name in ("Harbour", "Harbour 2"))
    assert cKDTree(first).query(second, distance_upper_bound=2)[0].min() > 1


def test_no_jetty_lies_at_the_foot_of_a_cliff():
    world = sea(lambda x, y: np.clip(y, -6, 9) + 0.01 * y, 200)
    assert "Harbour" not in grown(world, preset="fishing", **AREA | {"center": [0, 40]})[0].surfaces


def test_jetties_find_the_shore_between_samples_that_are_90_m_apart():
    world = grown(sea(lambda x, y: 0.05 * y, 40, 3600.0), preset="fishing", **AREA | {"center": [0, 60]})[0]
    assert 0 < world.surfaces["Harbour"].vertices[:, 1].max() < 30


def test_a_harbour_is_cropped_and_exported_with_the_rest():
    world = grown(shore(0.04), preset="fishing", **AREA)[0]
    cropped = run(world, {"type": "crop", "center": [-50, 0], "width": 500, "length": 500})[0]
    before, after = (one.surfaces["Harbour"].vertices for one in (world, cropped))
    assert before.shape == after.shape and np.allclose(after - before, (50, 0, 0), atol=0.01)
    assert "Harbour" in [
        thing.name for thing in objects.surfaces(cover.ready(cropped), objects.UniqueNames()) if thing.parts
    ]


def test_fishers_far_from_the_sea_are_told_to_go_to_it():
    _, notes, _ = grown(shore(0.04), preset="fishing", center=[250, 0], radius=100, buildings=5, farmland=0)
    assert "There is no water in the area. Let it take in a shore." in notes
