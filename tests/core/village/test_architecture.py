import numpy as np
import pytest

from landscape_addon.core.village.architecture import STYLES, BuildingSpec, ModelBuilder
from landscape_addon.core.village.architecture.facades import Facade
from landscape_addon.core.village.architecture.kit import BlockMesh

SIZES = {
    "house": (9, 7),
    "terraced": (5.5, 8),
    "farm": (15, 8),
    "barn": (12, 8),
    "church": (10, 25),
    "castle": (30, 30),
}


def hillside(grade):
    return lambda points: grade * points[:, 0] + 0.3 * np.sin(points[:, 1] / 4)


def volumes(model):
    """Of each block, which is positive where its faces look outwards."""
    corners = model.vertices.astype(float).reshape(-1, 8, 3)
    quads = (corners - corners.mean(axis=1, keepdims=True)).reshape(-1, 3)[model.faces]
    return (np.linalg.det(quads[:, :3]) + np.linalg.det(quads[:, [0, 2, 3]])).reshape(-1, 6).sum(axis=1) / 6


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("grade", [0, 0.25, 0.7])
def test_nothing_is_buried_and_nothing_floats(style, grade):
    ground, rng = hillside(grade), np.random.default_rng(1)
    specs = [
        BuildingSpec(kind, (60.0 * n, 0.0), rng.uniform(0, 7), *size, storeys=1 + n % 3, seed=n)
        for n, (kind, size) in enumerate([*SIZES.items()] * 3)
    ]
    site = ModelBuilder(ground, style)
    for spec, built in zip(specs, site.buildings(specs), strict=True):
        assert len(built.openings) >= 6, spec
        assert (built.openings[:, 2] > ground(built.openings)).all(), spec
        assert (built.foot[:, 2] < ground(built.foot)).all(), spec
        assert built.door[2] == pytest.approx(ground(np.array([built.door]))[0], abs=0.05)
    assert volumes(site.models()["Buildings"]).min() > -1e-3


def test_a_window_moves_aside_then_shrinks_then_gives_up():
    def wall(bank):
        return Facade(
            BlockMesh(lambda points: np.where(points[:, 0] < bank, 1.6, 0.0)).frame(0, 0, -np.pi / 2), 8, top=2.5
        )

    shapes = (1.0, 1.2), (0.5, 0.3)
    free, moved, shrunk = (wall(bank).window(4, 2.2, shapes) for bank in (-9, 3.9, 20))
    assert (free.middle, free.width) == (4, 1)
    assert moved.left > 3.9 and (moved.width, moved.head) == pytest.approx((1, 2.2))
    assert shrunk.width == 0.5 and shrunk.sill > 1.6
    assert wall(20).window(4, 2.2, shapes[:1]) is None


def test_steps_lead_from_the_door_to_a_road_below():
    site = ModelBuilder(lambda points: 0.3 * points[:, 1], "stone")
    (built,) = site.buildings([BuildingSpec("house", (0, 0), -np.pi / 2, 9, 8, 1)])
    assert -6 <= built.door[1] < -4.8 and built.door[2] < built.openings[:, 2].min() - 0.4


@pytest.mark.parametrize("style", STYLES)
def test_nothing_reaches_over_a_party_wall(style):
    for seed in range(6):
        site = ModelBuilder(hillside(0.1), style)
        site.buildings([BuildingSpec("terraced", (0, 0), -np.pi / 2, 6, 8, party=(True, False), seed=seed)])
        x = site.models()["Buildings"].vertices[:, 0]
        assert x.min() > -3.08 and x.max() > 3.2


def test_a_road_passes_through_a_gate_and_water_under_a_bridge():
    site = ModelBuilder(lambda points: -3 * np.exp(-((points[:, 0] / 5) ** 2)) * (points[:, 1] > 50), "timber")
    site.rampart(np.array([[-40, 0], [40, 0]]), np.array([[10, 0]]))
    site.bridge(np.array([[-9, 100, 0], [9, 100, 0]]), 4)
    models = site.models()

    def blocked(name, point):
        corners = models[name].vertices.reshape(-1, 8, 3)
        return ((corners.min(axis=1) <= point) & (point <= corners.max(axis=1))).all(axis=1).any()

    assert [blocked("Rampart", (x, 0, 2)) for x in (0, 6, 8, 10, 12, 14, 30)] == [1, 1, 0, 0, 0, 1, 1]
    assert [blocked("Bridges", (0.1, 100, z)) for z in (-2.9, -1, -0.2, 0.3)] == [0, 0, 1, 0]
    assert min(volumes(model).min() for model in models.values()) > -1e-3


@pytest.mark.parametrize("kind", ["wall", "fence", "hedge"])
def test_boundaries_stand_on_the_ground(kind):
    ground = hillside(0.4)
    site = ModelBuilder(ground, "alpine")
    site.boundaries([np.array([[0, 0], [30, 5], [30, 30]]), np.zeros((2, 2))], kind)
    (model,) = site.models().values()
    rise = model.vertices[:, 2] - ground(model.vertices)
    assert -1.2 < rise.min() < 0 and 0.8 < rise.max() < 2.8


def test_other_ground_leaves_a_house_its_roof_and_chimneys():
    for seed in range(8):
        tops = []
        for slope in 0.0, 0.4:
            builder = ModelBuilder(lambda points, slope=slope: slope * points[:, 0], "timber")
            builder.buildings([BuildingSpec("house", (0, 0), -np.pi / 2, 11, 7, seed=seed)])
            vertices = builder.models()["Buildings"].vertices
            tops.append(vertices[vertices[:, 2] > vertices[:, 2].max() - 2, :2])
        assert np.allclose(*tops, atol=1e-3)
