"""Batch orthogonal matching pursuit (Mallat and Zhang 1993), on the atoms' inner products."""

from __future__ import annotations

import numpy as np

from ..common.types import Array
from ..grid.kernels import in_bands, kernel

_SCORES = 2**20
"""How many inner products are held at a time."""


def pursue(signals: Array, atoms: Array, sparsity: int, *, inverted: bool = True) -> tuple[Array, Array]:
    """For each row of `signals`, the numbers and the weights of the few rows of `atoms` whose sum is nearest to it.

    Atoms have length 1. Places that a signal does not need have weight 0. Without `inverted`, an atom is taken only
    if it points the way of what is left of the signal.
    """
    atoms = np.ascontiguousarray(atoms, np.float64)
    gram = atoms @ atoms.T if sparsity > 1 else np.empty((0, 0))
    chosen, weights = np.zeros((len(signals), sparsity), np.int32), np.zeros((len(signals), sparsity))
    stride = max(_SCORES // len(atoms), 256)
    for start in range(0, len(signals), stride):
        part = slice(start, start + stride)
        scores = np.asarray(signals[part], np.float64) @ atoms.T
        in_bands(_pursue, len(scores), scores, gram, inverted, chosen[part], weights[part], least=256)
    return chosen, weights


def combined(atoms: Array, chosen: Array, weights: Array) -> Array:
    """The signals that `pursue`'s result stands for."""
    total = atoms[chosen[:, 0]] * weights[:, :1]
    for place in range(1, chosen.shape[1]):
        total += atoms[chosen[:, place]] * weights[:, place, None]
    return total


def unit(rows: Array) -> Array:
    """Each row at length 1. Rows of zeros stay so."""
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-30)


@kernel
def _pursue(start: int, stop: int, scores: Array, gram: Array, inverted: bool, chosen: Array, weights: Array) -> None:
    """`axes` holds every atom's part along each chosen one made orthogonal to those before: a Cholesky factor."""
    count, sparsity = scores.shape[1], chosen.shape[1]
    axes, along, lengths = np.empty((sparsity, count)), np.empty(sparsity), np.empty(sparsity)
    for signal in range(start, stop):
        residual, used, floor = scores[signal], 0, 0.0
        while used < sparsity:
            best, most = -1, floor
            for atom in range(count):
                score = abs(residual[atom]) if inverted else residual[atom]
                if score > most:
                    best, most = atom, score
            if best < 0:
                break
            rest = 1.0
            for earlier in range(used):
                rest -= axes[earlier, best] ** 2
            if rest < 1e-9:  # the chosen atoms span it already
                break
            floor = max(floor, most * 1e-9)
            chosen[signal, used], lengths[used] = best, np.sqrt(rest)
            step = along[used] = residual[best] / lengths[used]
            if used + 1 < sparsity:
                axis, products, scale = axes[used], gram[best], 1 / lengths[used]
                for atom in range(count):
                    axis[atom] = products[atom] * scale
                for earlier in range(used):
                    other, share = axes[earlier], axes[earlier, best] * scale
                    for atom in range(count):
                        axis[atom] -= share * other[atom]
                for atom in range(count):
                    residual[atom] -= step * axis[atom]
            used += 1
        for place in range(used - 1, -1, -1):
            total = along[place]
            for later in range(place + 1, used):
                total -= axes[place, chosen[signal, later]] * weights[signal, later]
            weights[signal, place] = total / lengths[place]
