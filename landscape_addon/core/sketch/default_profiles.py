"""Profiles for lines that were drawn on the ground without one. Needs numpy alone."""

from __future__ import annotations

import numpy as np

from ..common.types import Array, Points

_ARCHES = {"range": (0.8, 0.45), "hill": (1.2, 0.0), "canyon": (0.5, 0.03)}
"""For a baseline without a silhouette: the power of the arch over it, and how rugged that is."""


def default_height(length: float, size: float, kind: str) -> float:
    """A height that suits a landform of this length on a terrain of this size."""
    return float(np.clip(length / 8, size / 60, size / 9)) * (1 if kind == "range" else 0.55)


def default_offsets(baseline: Points, height: float, kind: str, seed: int) -> Array:
    """Offsets for a baseline that has no silhouette yet: an arch, which for a range has summits and saddles."""
    exponent, rugged = _ARCHES[kind]
    along = np.linspace(0, 1, len(baseline))
    waves = 2.2 * 1.7 ** np.arange(7)[:, None]
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, waves.shape)
    arch = np.sin(np.pi * along).clip(0) ** exponent * (
        1 + rugged * (np.sin(2 * np.pi * waves * along + phases) / waves).sum(axis=0)
    )
    return height * arch / arch.max() if len(baseline) > 2 else np.full(len(baseline), height)
