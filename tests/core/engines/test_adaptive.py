import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree

from landscape_addon.core.engines.adaptive import adaptive
from landscape_addon.core.formats import read_terrain
from landscape_addon.core.model.world import Terrain, World
from tests.worlds import HILLS, build, shaped


def heights_on(model, points):
    """By a search of its own for the triangle under each point."""
    corners = model.vertices[model.faces].astype(float)
    tree = shapely.STRtree(shapely.polygons(corners[..., :2]))
    which, under = tree.query_nearest(shapely.points(points[:, :2]), all_matches=False)
    a, b, c = np.moveaxis(corners[under], 1, 0)
    normals = np.cross(b - a, c - a)
    return a[:, 2] - ((points[which, :2] - a[:, :2]) * normals[:, :2]).sum(axis=1) / normals[:, 2]


def samples_of(terrain):
    return np.column_stack([*(grid.ravel() for grid in np.meshgrid(terrain.xs, terrain.ys)), terrain.heights.ravel()])


def assert_covers_without_cracks(model, terrain):
    a, b, c = np.moveaxis(model.vertices[model.faces].astype(float), 1, 0)
    areas = np.cross(b - a, c - a)[:, 2] / 2
    assert areas.min() > 0 and areas.sum() == pytest.approx(np.ptp(terrain.xs) * np.ptp(terrain.ys), rel=1e-5)
    edges, uses = np.unique(np.sort(model.faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0, return_counts=True)
    middles = model.attributes["uv"][edges[uses == 1]].mean(axis=1)
    assert uses.max() <= 2 and (np.abs(middles - 0.5).max(axis=1) == 0.5).all()


@pytest.mark.parametrize("error", [2.0, 20.0])
def test_a_real_terrain_is_within_the_stated_error(error):
    whole = read_terrain("builtin:grandcanyon")
    terrain = Terrain(whole.heights[200:301, 300:430].copy(), whole.cell_size)
    light, points = adaptive(World(terrain), error), samples_of(terrain)
    assert np.abs(heights_on(light.model, points) - points[:, 2]).max() == pytest.approx(light.error, abs=0.01)
    assert 0.95 * error < light.error <= error and len(light.model.vertices) < len(points) * {2: 0.8, 20: 0.2}[error]
    assert_covers_without_cracks(light.model, terrain)


@pytest.mark.parametrize("shape", [(2, 2), (2, 41), (33, 33), (19, 50)])
def test_steps_and_spikes_on_any_grid(shape):
    terrain = Terrain(np.random.default_rng(0).integers(0, 3, shape).astype(np.float32), 2.0)
    light, points = adaptive(World(terrain), 0.001), samples_of(terrain)
    assert np.allclose(heights_on(light.model, points), points[:, 2], atol=0.002)
    assert_covers_without_cracks(light.model, terrain)


def test_a_plane_is_two_triangles():
    assert len(adaptive(shaped(lambda x, y: 0.3 * x - 0.1 * y)).model.faces) == 2


def test_a_ditch_in_an_inset_is_kept_and_trees_stand_on_the_mesh():
    world = build(HILLS, {"type": "scatter", "spacing": 30.0}).refined(np.zeros((1, 2)), 30.0, 0.5)
    points = world.inset_points()
    ditch = np.exp(-(points[:, 0] ** 2)) * (np.abs(points[:, 1]) < 20)
    world = world.with_inset(points[:, 2] - ditch)
    light, bed = adaptive(world, 2.0), world.inset_points()[ditch > 0.5]
    assert np.abs(heights_on(light.model, bed) - bed[:, 2]).max() <= 2.0 / 16 + 1e-3
    assert_covers_without_cracks(light.model, world.terrain)
    feet = light.instances[0].positions
    assert np.abs(feet - world.instances[0].positions).max() > 0.5
    assert np.allclose(heights_on(light.model, feet), feet[:, 2], atol=0.01)


def test_an_overhang_keeps_its_vertices():
    world = shaped(lambda x, y: 0 * x, samples=16, size=160.0).refined(np.zeros((1, 2)), 15.0, 2.5)
    points = world.inset_points()
    shifts = (np.hypot(*points[:, :2].T) < 4)[:, None] * np.float32([3, 0])
    vertices = adaptive(world.with_inset(points[:, 2], None, shifts)).model.vertices
    assert cKDTree(vertices[:, :2]).query((points[:, :2] + shifts)[shifts[:, 0] > 0])[0].max() < 1e-4
