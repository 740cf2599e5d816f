import numpy as np

from landscape_addon.core.village.ground_sampler import GroundSampler
from tests.worlds import shaped


def test_it_gives_the_worlds_heights_in_insets_beside_them_and_off_the_terrain():
    rng, plain = np.random.default_rng(0), shaped(lambda x, y: 9 * np.sin(x / 30) + y / 7, samples=20, size=200.0)
    world = plain.refined(np.array([[0.0, 0], [95, -95]]), 25.0, 1.0)
    world = world.with_inset(world.inset_points()[:, 2] + rng.normal(0, 1, len(world.inset_points())))
    places = rng.uniform(-110, 110, (20_000, 2))
    for one in plain, world:
        assert np.allclose(GroundSampler(one)(places), one.height_at(places), atol=1e-4)
