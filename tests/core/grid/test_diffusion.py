import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from landscape_addon.core.grid.diffusion import diffuse


def exact(offsets, pinned):
    def line(count):
        steps = sparse.diags([-1.0, 1.0], [0, 1], shape=(count - 1, count))
        return steps.T @ steps

    free = ~pinned.ravel()
    matrix = sparse.kronsum(line(pinned.shape[1]), line(pinned.shape[0]), format="csr")[free]
    result = offsets.astype(float).ravel()
    result[free] = spsolve(matrix[:, free], -matrix[:, ~free] @ result[~free])
    return result.reshape(pinned.shape)


@pytest.mark.parametrize("shape", [(1, 40), (2, 2), (3, 301), (97, 64), (130, 171)])
@pytest.mark.parametrize("share", [0.0, 0.01, 0.5])
def test_it_agrees_with_a_direct_solver(shape, share):
    rng = np.random.default_rng(1)
    offsets, pinned = rng.normal(0, 50, shape).astype(np.float32), rng.random(shape) < share
    pinned[0, 0] = pinned[-1, -1] = True
    error = np.abs(diffuse(offsets, pinned) - exact(offsets, pinned)).max()
    assert error <= 1e-4 * np.ptp(offsets[pinned])


def test_a_harmonic_function_is_found_from_its_rim():
    y, x = np.indices((300, 257)) / 300
    saddle = (1000 + x * x - y * y).astype(np.float32)
    rim = np.pad(np.zeros((298, 255), bool), 1, constant_values=True)
    result = diffuse(np.where(rim, saddle, np.float32("nan")), rim)
    assert np.abs(result - saddle).max() < 3e-4
    assert np.array_equal(result[rim], saddle[rim])


def test_nothing_leaks_through_a_thin_diagonal_wall():
    offsets, pinned = np.zeros((128, 128), np.float32), np.eye(128, dtype=bool)
    offsets[20, 100], pinned[20, 100] = 1, True
    assert np.abs(np.tril(diffuse(offsets, pinned))).max() < 1e-4


def test_no_pins_one_value_and_all_pins():
    values = np.arange(30, dtype=np.float32).reshape(5, 6)
    assert not diffuse(values, values < 0).any()
    assert (diffuse(values, values == 7) == 7).all()
    assert np.array_equal(diffuse(values, values >= 0), values)
