import numpy as np
import pytest
import shapely

from landscape_addon.core.village import harbour
from landscape_addon.core.village.architecture import Boat, Site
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
    site, boat = Site(lambda points: np.full(len(points), 2.0), "coastal"), Boat((30.0, 5.0, 7.0), 0.0, length, 1)
    site.harbour([], [boat])
    model = site.models()["Harbour"]
    assert model.vertices[:, 2].min() == pytest.approx(7 - boat.draught, abs=0.1)
    assert np.ptp(model.vertices[:, :2], axis=0) == pytest.approx([length, boat.beam], rel=0.12)
    corners = model.vertices[model.faces].astype(float) - boat.place
    volumes = np.linalg.det(corners[:, :3]) + np.linalg.det(corners[:, [0, 2, 3]])
    assert (volumes.reshape(-1, 6).sum(axis=1) > -1e-4).all()
