"""Groups that are compact in place and alike in colour: SLIC (Achanta et al. 2012), for pixels or for leaves."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..grid.types import Array
from .parts import means


def slic(places: Array, colors: Array, count: int, rng: np.random.Generator, *, rounds: int = 3) -> Array:
    """A group's number for each sample, from 0 with none left out. There are about `count` groups."""
    seeds = rng.choice(len(places), min(count, len(places)), replace=False)
    spacing = np.median(cKDTree(places[seeds]).query(places[seeds], 2)[0][:, 1]) if len(seeds) > 1 else 0
    tones = np.sqrt(colors)
    features = np.column_stack([places, tones * (0.4 * spacing / (tones.std(axis=0).max() + 1e-3))])
    centres = features[seeds]
    for _ in range(rounds):
        nearest = cKDTree(centres).query(features)[1]
        found, groups = np.unique(nearest, return_inverse=True)
        centres = means(groups, features, len(found))
    return groups
