import numpy as np
import pytest

from landscape_addon.core.grid.noise import Fractal


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("options", [{}, {"style": "ridged", "warp": 0.7}])
def test_noise_is_a_function_of_position(seed, options):
    """Close samples and distant ones are summed in different ways."""
    fractal = Fractal(wavelength=100, octaves=3, seed=seed, **options)
    xs, ys = np.arange(-150, 153) * 0.5, np.arange(40, -41, -1) * 7.0
    fine = fractal.on_grid(xs, ys)
    np.testing.assert_allclose(fine[:, ::12], fractal.on_grid(xs[::12], ys), atol=2e-5)
    np.testing.assert_allclose(fine[3:, :200:-1], fractal.on_grid(xs[:200:-1], ys[3:]), atol=2e-5)
    np.testing.assert_allclose(3 * fine + 5, fractal.on_grid(xs, ys, scale=3, offset=5), atol=2e-5)
