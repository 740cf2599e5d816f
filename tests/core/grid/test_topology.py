import numpy as np
import pytest

from landscape_addon.core.grid import topology
from landscape_addon.core.grid.splitting import covering


def assert_sound(made):
    """Each side names its own edge, and no edge is there twice or unused."""
    groups = made.corners[: 4 * made.quads].reshape(-1, 4), made.corners[4 * made.quads :].reshape(-1, 3)
    pairs = np.concatenate([np.stack([faces, np.roll(faces, -1, axis=1)], -1).reshape(-1, 2) for faces in groups])
    assert np.array_equal(np.sort(made.edges[made.sides]), np.sort(pairs))
    assert len(np.unique(np.sort(made.edges), axis=0)) == len(made.edges) == len(np.unique(made.sides))
    assert pairs.max() + 1 - len(made.edges) + sum(map(len, groups)) == 1


@pytest.mark.parametrize("shape", [(2, 2), (2, 7), (9, 2), (12, 17)])
def test_the_edges_are_those_of_the_faces(shape):
    assert_sound(topology.of_grid(shape))
    for seed in range(25):
        rng = np.random.default_rng(seed)
        centres = rng.uniform(0, np.subtract(shape, 1), (3, 2))
        tree = covering(shape, centres, rng.uniform(0.1, 2, 3), 2.0 ** rng.uniform(-4, 1.5, 3))
        assert_sound(topology.of_grid(shape, tree))
