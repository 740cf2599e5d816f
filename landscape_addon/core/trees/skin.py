"""Texture synthesis on a crown: which pixel of the photo each place on it shows (Argudo 2018, 6.3.2).

The thesis fills a cube map. Here patches are laid on the surface itself, which has neither seams nor stretch.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..common.types import Array, Mask, Points
from ..grid.filters import blur
from ..grid.vectors import unit
from .crown import Envelope, pixel_at
from .parts import UP, Leaves

_SAMPLES, _TRIES = 3000, 32


@dataclass(frozen=True, eq=False)
class Skin:
    samples: cKDTree
    mappings: Array
    """For each sample of the surface, the 2 × 4 matrix that takes places near it to the photo's x and z."""

    def sources(self, points: Points) -> Array:
        """The x and the z in the photo of what each point shows."""
        mappings = self._at(points)
        return np.einsum("pik,pk->ip", mappings[..., :3], points) + mappings[..., 3].T

    def under(self, leaves: Leaves) -> Array:
        """For each leaf, its `aside`, `ahead` and centre in the photo. One seen edge on still gets some width."""
        mappings = self._at(leaves.centres)
        frames = np.stack([leaves.aside, leaves.ahead, leaves.centres], axis=1) @ mappings[..., :3].swapaxes(1, 2)
        frames[:, 2] += mappings[..., 3]
        lengths = np.linalg.norm([leaves.aside, leaves.ahead], axis=2, keepdims=True)
        along = unit(frames[:, 1])
        frames[:, 1] = along * np.maximum(np.linalg.norm(frames[:, 1], axis=1, keepdims=True), 0.6 * lengths[1])
        across = along[:, ::-1] * [1, -1]
        width = (frames[:, 0] * across).sum(axis=1, keepdims=True)
        frames[:, 0] += across * np.copysign((0.6 * lengths[0] - np.abs(width)).clip(0), width)
        return frames

    def _at(self, points: Points) -> Array:
        return self.mappings[self.samples.query(points, eps=2)[1]]


def synthesised(body: Envelope, albedo: Array, crown: Mask, rng: np.random.Generator) -> Skin:
    """The front is the photo. From there to the back, each patch is the one from about its height that fits best."""
    points = body.scattered(_SAMPLES, rng, deepest=body.cell)
    normals, samples = body.normals(points), cKDTree(points)
    tones = np.dstack([blur(np.sqrt(albedo[..., band], dtype=np.float32), 3) for band in range(3)])
    radius, variance = 0.13 * np.sqrt(crown.sum()), tones[crown].var(axis=0).sum() + 1e-6
    edge_distance = ndimage.distance_transform_edt(np.pad(crown, 1))[1:-1, 1:-1]
    row, col = (part[::37] for part in np.nonzero(edge_distance >= min(0.3 * radius, 0.5 * edge_distance.max())))
    mappings = np.tile(np.array([[1.0, 0, 0, 0], [0, 0, 1, 0]]), (_SAMPLES, 1, 1))
    known, shown, foliage = normals[:, 1] < -0.5, pixel_at(tones, points[:, 0], points[:, 2]), np.pad(crown, 1)
    for seed in np.argsort(normals[:, 1]):
        if known[seed]:
            continue
        right = unit(np.cross(UP, normals[seed]) + np.array([1e-3, 0, 0]))
        frame = np.array([right, np.cross(normals[seed], right)])
        near = np.array(samples.query_ball_point(points[seed], 1.3 * radius))
        near = near[(normals[near] @ normals[seed] > 0.3) | (near == seed)]
        offsets = (points[near] - points[seed]) @ frame.T
        weights = 1 / (1 + ((row + points[seed, 2]) / radius) ** 4)
        tried = rng.choice(len(row), _TRIES, p=weights / weights.sum())
        x, z = col[tried, None] + offsets[:, 0], offsets[:, 1] - row[tried, None]
        patches = pixel_at(tones, x, z)
        misfit = ((patches - shown[near]) ** 2).sum(axis=2) @ known[near] / (variance * max(known[near].sum(), 1))
        best = np.argmin(misfit - 4 * pixel_at(foliage, x + 1, z - 1).mean(axis=1))
        new = ~known[near] & (np.hypot(*offsets.T) < radius)
        shift = [col[tried[best]], -row[tried[best]]] - frame @ points[seed]
        mappings[near[new]], shown[near[new]] = np.column_stack([frame, shift]), patches[best, new]
        known[near[new]] = True
    return Skin(samples, mappings)
