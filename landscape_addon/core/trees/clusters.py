"""Groups that are compact in place and alike in colour: SLIC (Achanta et al. 2012), for pixels and for leaves."""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from ..common.types import Array, Mask
from ..grid.filters import blur
from .parts import means


def superpixels(colors: Array, mask: Mask, count: int) -> Array:
    """A region's number for each pixel of the mask, and 0 outside it. There are about `count` regions."""
    step = max(np.sqrt(mask.sum() / count), 3)
    row, col = np.nonzero(mask)
    tones = np.column_stack([blur(np.sqrt(colors[..., band], dtype=np.float32), 0.7)[mask] for band in range(3)])
    tones *= 0.4 / (np.linalg.norm(tones.std(axis=0)) + 1e-3)
    features = np.column_stack([row / step, col / step, tones]).astype(np.float32)
    across = int(mask.shape[1] / step) + 3
    total = across * (int(mask.shape[0] / step) + 3)
    # Each pixel chooses among the centres that began in its own square and in the eight around it.
    groups = home = (row // step + 1).astype(int) * across + (col // step + 1).astype(int)
    around = np.array([down * across + right for down, right in product((-1, 0, 1), repeat=2)])
    for _ in range(4):
        centres = means(groups, features, total).astype(np.float32)
        centres[np.bincount(groups, minlength=total) == 0] = 1e4
        gaps = (features - centres[home + shift] for shift in around)
        groups = home + around[np.argmin([np.einsum("pk,pk->p", gap, gap) for gap in gaps], axis=0)]
    labels = np.zeros(mask.shape, np.int32)
    labels[mask] = groups
    return labels


def clustered(places: Array, colors: Array, count: int, rng: np.random.Generator) -> Array:
    """A group's number for each leaf, from 0 with none left out. There are about `count` groups."""
    seeds = rng.choice(len(places), min(count, len(places)), replace=False)
    spacing = np.median(cKDTree(places[seeds]).query(places[seeds], 2)[0][:, 1]) if len(seeds) > 1 else 0
    tones = np.sqrt(colors)
    features = np.column_stack([places, tones * (0.4 * spacing / (tones.std(axis=0).max() + 1e-3))])
    centres = features[seeds]
    for _ in range(3):
        nearest = cKDTree(centres).query(features)[1]
        found, groups = np.unique(nearest, return_inverse=True)
        centres = means(groups, features, len(found))
    return groups
