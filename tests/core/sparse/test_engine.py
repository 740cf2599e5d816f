import numpy as np
import pytest

from landscape_addon.core.grid.resample import resample
from landscape_addon.core.sparse.enlarging import add_enlarged
from landscape_addon.core.sparse.learning import choose_atoms, learn_atoms
from landscape_addon.core.sparse.pursuit import combined, pursue, unit


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_pursuit_agrees_with_the_textbook_s(rng):
    signals, atoms = rng.standard_normal((40, 32)), unit(rng.standard_normal((60, 32)))
    for signal, chosen, weights in zip(signals, *pursue(signals, atoms, 6), strict=True):
        taken, left = [], signal
        for _ in range(6):
            taken.append(np.abs(atoms @ left).argmax())
            best = np.linalg.lstsq(atoms[taken].T, signal, rcond=None)[0]
            left = signal - best @ atoms[taken]
        assert chosen.tolist() == taken and np.allclose(weights, best, atol=1e-10)


def test_pursuit_stops_when_nothing_is_left_and_survives_twin_atoms(rng):
    atoms = np.tile(unit(rng.standard_normal((3, 8))), (2, 1))
    signals = np.array([np.zeros(8), -2 * atoms[1], atoms[0] + atoms[2]])
    chosen, weights = pursue(signals, atoms, 5)
    assert np.allclose(combined(atoms, chosen, weights), signals)
    assert np.count_nonzero(weights[:2], axis=1).tolist() == [0, 1]


def test_pursuit_can_refuse_to_invert(rng):
    signals, atoms = rng.standard_normal((50, 8)), unit(rng.standard_normal((30, 8)))
    assert pursue(signals, atoms, 1)[1].min() < 0 < pursue(signals, atoms, 1, inverted=False)[1].min()


def test_learning_finds_the_atoms_that_made_the_signals(rng):
    hidden = unit(rng.standard_normal((12, 24)))
    signals = combined(hidden, rng.integers(0, 12, (800, 2)), rng.standard_normal((800, 2)))
    assert np.median(np.abs(hidden @ learn_atoms(signals, 14, 2, rng=rng, rounds=20).T).max(axis=1)) > 0.999


@pytest.mark.parametrize("inverted", [True, False])
def test_chosen_atoms_are_distinct_signals_that_serve_better_than_chance(rng, inverted):
    signals = unit(rng.standard_normal((10, 24)))[rng.integers(0, 10, 600)] + 0.1 * rng.standard_normal((600, 24))

    def error(picks):
        atoms = unit(signals[picks])
        return np.square(signals - combined(atoms, *pursue(signals, atoms, 1, inverted=inverted))).sum()

    picks = choose_atoms(signals, 16, 1, rng=rng, inverted=inverted)
    assert len(set(picks)) == 16 and error(picks) < 0.8 * np.mean([error(rng.permutation(600)[:16]) for _ in range(9)])


@pytest.mark.parametrize("factor", [2, 3, 16])
def test_enlarging_keeps_each_cell_s_mean_and_a_plane_plane(rng, factor):
    rough, fine = rng.uniform(0, 100, (5, 9)).astype(np.float32), np.zeros((5 * factor, 9 * factor), np.float32)
    add_enlarged(fine, rough)
    assert np.allclose(resample(fine, (5, 9)), rough, atol=2e-3)
    fine[:] = 0
    add_enlarged(fine, np.tile(np.arange(9, dtype=np.float32), (5, 1)))
    assert np.allclose(np.diff(fine), 1 / factor, atol=1e-4)
