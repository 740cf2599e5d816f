"""Random numbers that are a hash of a position. Needs numpy alone."""

from __future__ import annotations

import numpy as np

from ..common.types import Array, Points


def random_at(positions: Points, salt: int) -> Array:
    """A number from 0 to 1 for each position. An instance so keeps its look when others are added or removed."""
    x, y = (np.ascontiguousarray(positions[:, axis], np.float64).view(np.uint64) for axis in (0, 1))
    bits = (x ^ (x >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15) + y + np.uint64(salt)
    for factor in 0xBF58476D1CE4E5B9, 0x94D049BB133111EB:
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(factor)
    return (bits >> np.uint64(40)).astype(np.float32) / np.float32(2**24)
