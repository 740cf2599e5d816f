"""Learning a small dictionary: K-SVD (Aharon et al. 2006), and the variant whose atoms stay real patches."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..common.types import Array
from .pursuit import combined, pursue, unit

_SHORTLIST = 256
"""How many of the signals that are nearest to an atom's ideal are tried in its place."""


def learn_atoms(
    signals: Array,
    count: int,
    sparsity: int,
    *,
    rng: np.random.Generator,
    rounds: int = 10,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Array:
    """Up to `count` atoms of any shape, `sparsity` of which describe each signal well."""
    atoms = unit(signals[_first(signals, count, rng)])
    for done in range(rounds):
        progress(done / rounds)
        for atom, errors in _updates(signals, atoms, sparsity, inverted=True):
            for _ in range(2):  # power iteration, towards the first singular vector
                shape = (errors @ atoms[atom]) @ errors
                atoms[atom] = unit(shape if shape.any() else errors[0])
    return atoms


def choose_atoms(
    signals: Array,
    count: int,
    sparsity: int,
    *,
    rng: np.random.Generator,
    inverted: bool = True,
    rounds: int = 4,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Array:
    """The numbers of up to `count` signals that serve best as atoms for them all (Guérin et al. 2016, problem 2)."""
    picks, candidates = _first(signals, count, rng), unit(signals).astype(np.float32)
    atoms = unit(signals[picks])
    for done in range(rounds):
        for atom, errors in _updates(signals, atoms, sparsity, inverted=inverted):
            if atom % 64 == 0:
                progress((done + atom / len(atoms)) / rounds)
            ideal = (errors @ atoms[atom]) @ errors
            near = candidates @ (ideal if ideal.any() else errors[0]).astype(np.float32)
            near = np.abs(near) if inverted else near
            near[picks] = -np.inf
            some = min(_SHORTLIST, len(near) - len(picks))
            tried = np.append(picks[atom], np.argpartition(near, -some)[len(near) - some :])
            fits = errors @ candidates[tried].T
            picks[atom] = tried[np.square(fits if inverted else np.maximum(fits, 0)).sum(axis=0).argmax()]
            atoms[atom] = unit(signals[picks[atom]])
    return picks


def _first(signals: Array, count: int, rng: np.random.Generator) -> Array:
    """Signals at random, none of them flat unless all are."""
    usable = np.flatnonzero(signals.any(axis=1))
    return rng.permutation(usable)[:count] if len(usable) else np.zeros(1, np.intp)


def _updates(signals: Array, atoms: Array, sparsity: int, *, inverted: bool) -> Iterator[tuple[int, Array]]:
    """Each atom in turn, with the residuals of the signals that use it if it is left out. The caller replaces it.

    An unused atom gets the residual of the signal with the greatest error.
    """
    chosen, weights = pursue(signals, atoms, sparsity, inverted=inverted)
    residuals = signals - combined(atoms, chosen, weights)
    worst = iter(np.argsort(-np.einsum("ij,ij->i", residuals, residuals), kind="stable"))
    used = np.where(weights != 0, chosen, len(atoms)).ravel()
    order = np.argsort(used, kind="stable")
    ends = np.searchsorted(used[order], np.arange(len(atoms) + 1))
    for atom in range(len(atoms)):
        users, places = np.divmod(order[ends[atom] : ends[atom + 1]], sparsity)
        if not len(users):
            if (worst_residual := residuals[next(worst), None]).any():
                yield atom, worst_residual
            continue
        errors = residuals[users] + weights[users, places, None] * atoms[atom]
        yield atom, errors
        residuals[users] = errors - (errors @ atoms[atom])[:, None] * atoms[atom]
