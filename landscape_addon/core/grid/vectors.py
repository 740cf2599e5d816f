"""Rows of vectors. Needs numpy alone."""

from __future__ import annotations

import numpy as np

from ..common.types import Array


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)
