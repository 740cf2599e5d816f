"""The branches of a tree without leaves, traced from its picture."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ..grid.types import Array, Points
from .colors import to_linear
from .cutout import Cutout, closed
from .parts import UP, Wood, means

_BAND = 7
"""Pixels between nodes."""


def traced_wood(cutout: Cutout, rng: np.random.Generator) -> Wood:
    """Each connected band of pixels at one distance from the foot is a node.

    The picture says nothing of depth, so each limb takes its own way towards or away from the viewer.
    """
    mask = closed(cutout.alpha > 0.3, 1)
    labels = ndimage.label(mask, np.ones((3, 3)))[0]
    row, col = np.nonzero(labels == np.bincount(labels[mask]).argmax())
    index = np.full((mask.shape[0] + 1, mask.shape[1] + 1), -1)
    index[row, col] = np.arange(len(row))
    ends = np.concatenate([index[row + down, col + across] for down, across in ((0, 1), (1, 0), (1, 1), (1, -1))])
    starts, lengths = np.tile(np.arange(len(row)), 4), np.repeat([1, 1, 2**0.5, 2**0.5], len(row))
    starts, lengths, ends = starts[ends >= 0], lengths[ends >= 0], ends[ends >= 0]
    links = sparse.csr_matrix((lengths, (starts, ends)), (len(row), len(row)))
    foot = np.flatnonzero(row >= row.max() - 3)
    distances, before, _ = dijkstra(links, False, foot, return_predecessors=True, min_only=True)
    bands = (distances // _BAND).astype(int)
    same = bands[starts] == bands[ends]
    count, groups = connected_components(sparse.csr_matrix((lengths[same], (starts[same], ends[same])), links.shape))
    groups[bands == 0] = groups[foot[0]]
    by_distance = np.argsort(distances, kind="stable")
    entries = by_distance[np.sort(np.unique(groups[by_distance], return_index=True)[1])]
    number = np.zeros(count, int)
    number[groups[entries]] = np.arange(len(entries))
    groups, count = number[groups], len(entries)
    parents = np.where(before[entries] >= 0, groups[before[entries].clip(0)], -1)

    nodes = means(groups, np.column_stack([col, np.zeros(len(row)), len(mask) - 1 - row]), count)
    nodes -= nodes[0] * [1, 0, 0]
    nodes[0, 2] = 0
    clearance = ndimage.distance_transform_edt(np.pad(mask, ((1, 0), (1, 1))))[row + 1, col + 1]
    radii = np.maximum(ndimage.maximum(clearance, groups, np.arange(count)) - 0.4, 0.6)
    carried = np.ones(count)
    for node in range(count - 1, 0, -1):
        carried[parents[node]] += carried[node]
    # Where limbs cross in the picture, a band is too thick and lies between them.
    for node in range(1, count):
        radii[node] = min(radii[node], 1.03 * radii[parents[node]], 1 + 1.4 * np.sqrt(carried[node]))
    heirs, order = np.arange(count), np.argsort(carried[1:], kind="stable") + 1
    heirs[parents[order]] = order
    _give_depth(nodes, parents, carried, rng)
    inner = np.flatnonzero((heirs != np.arange(count)) & (parents >= 0))
    for _ in range(2):
        nodes[inner] = (nodes[parents[inner]] + 2 * nodes[inner] + nodes[heirs[inner]]) / 4
    colors = means(groups, to_linear(cutout.colors[row, col]), count)
    colors = 0.5 * (colors + colors.mean(axis=0))
    first = np.concatenate([[0], np.arange(count)])
    nodes = np.vstack([-1e-3 * UP, nodes])
    return Wood(nodes, np.concatenate([[-1], parents + 1]), radii[first], colors[first])


def _give_depth(nodes: Points, parents: Array, carried: Array, rng: np.random.Generator) -> None:
    """Set y, so that the tree is about as deep as it is wide. The trunk stays in the picture's plane."""
    slopes, side = np.zeros(len(nodes)), 1
    for node in range(1, len(nodes)):
        parent = parents[node]
        slopes[node] = slopes[parent] + (rng.normal(0, 0.1) if carried[node] < 0.8 * len(nodes) else 0)
        if 4 < carried[node] < 0.5 * carried[parent]:
            side = -side
            slopes[node] = 0.4 * slopes[parent] + side * rng.uniform(0.5, 1.1)
        nodes[node, 1] = nodes[parent, 1] + slopes[node] * _BAND
    nodes[:, 1] *= np.minimum(1.5, 0.85 * np.ptp(nodes[:, 0]) / (np.ptp(nodes[:, 1]) + 1e-9))
