"""The branches of a tree without leaves, traced from its picture."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from ..common.types import Array, Mask, Points
from ..grid.srgb import to_linear
from .cutout import Cutout, closed
from .parts import UP, Wood

_NODE_SPACING = 4
"""Pixels between nodes."""


def traced_wood(cutout: Cutout, rng: np.random.Generator) -> Wood:
    """The shortest paths from the foot along the skeleton of the limbs, as thick as they are in the picture.

    The picture has no depth, so each limb leans at random towards or away from the viewer.
    """
    mask = cutout.alpha > 0.4
    labels = ndimage.label(joined := closed(cutout.alpha > 0.2, 1), np.ones((3, 3)))[0]
    whole = labels == np.bincount(labels[joined]).argmax()
    # Gaps are bridged only where a twig would come loose. The trunk goes on below the picture.
    whole &= (cutout.alpha > 0.2) | ~ndimage.maximum_filter(ndimage.binary_opening(mask, iterations=2), 7)
    labels = ndimage.label(whole, np.ones((3, 3)))[0]
    whole = labels == np.bincount(labels[whole]).argmax()
    row, col = np.nonzero(_thinned(np.pad(whole, ((0, 60), (0, 0)), "edge"))[: len(mask)])
    index = np.full((mask.shape[0] + 1, mask.shape[1] + 1), -1)
    index[row, col] = np.arange(len(row))
    ends = np.concatenate([index[row + down, col + across] for down, across in ((0, 1), (1, 0), (1, 1), (1, -1))])
    starts, lengths = np.tile(np.arange(len(row)), 4), np.repeat([1, 1, 2**0.5, 2**0.5], len(row))
    starts, lengths, ends = starts[ends >= 0], lengths[ends >= 0], ends[ends >= 0]
    clearance = ndimage.distance_transform_edt(np.pad(mask, ((1, 0), (1, 1))))[row + 1, col + 1]
    # Thick paths are cheap, so a loop of crossing limbs is cut where it is thin.
    links = sparse.csr_matrix((lengths / (clearance[starts] + clearance[ends] + 1), (starts, ends)), (len(row),) * 2)
    foot = int(np.argmax(row + clearance))
    costs, before = dijkstra(links, False, foot, return_predecessors=True)
    pixels, parents = _nodes(np.argsort(costs)[: np.isfinite(costs).sum()], before)

    nodes = np.column_stack([col[pixels] - col[foot], np.zeros(len(pixels)), len(mask) - 1.0 - row[pixels]])
    nodes[0, 2] = 0
    # Up to a few pixels, the cover around a twig tells its width more finely than the distance to its edge.
    fine = 3.5 * ndimage.uniform_filter(cutout.alpha, 7)[row, col]
    radii = np.maximum(np.minimum(fine, clearance + 0.2), clearance - 0.3)[pixels].clip(0.6)
    descendants = np.ones(len(nodes))
    for node in range(len(nodes) - 1, 0, -1):
        descendants[parents[node]] += descendants[node]
    for node in range(1, len(nodes)):  # where limbs cross, the picture is thicker than either
        radii[node] = min(radii[node], 1.08 * radii[parents[node]] + 0.15)
    _give_depth(nodes, parents, descendants, rng)
    colors = ndimage.uniform_filter(to_linear(cutout.colors), (3, 3, 1))[row[pixels], col[pixels]]
    colors = 0.5 * (colors + colors.mean(axis=0))
    first = np.concatenate([[0], np.arange(len(nodes))])
    nodes = np.vstack([-1e-3 * UP, nodes])
    return Wood(nodes, np.concatenate([[-1], parents + 1]), radii[first], colors[first])


def _nodes(order: Array, before: Array) -> tuple[Array, Array]:
    """The forks, the tips and every few pixels between, with their parents. `order` starts at the foot."""
    children = np.bincount(before[before >= 0], minlength=len(before))
    pixels, parents, behind = [order[0]], [-1], {order[0]: (0, 0)}
    for pixel in order[1:]:
        node, steps = behind[before[pixel]]
        behind[pixel] = node, steps + 1
        if steps + 1 >= _NODE_SPACING or children[pixel] > 1 or (steps and not children[pixel]):
            behind[pixel] = len(pixels), 0
            pixels.append(pixel)
            parents.append(node)
    return np.array(pixels), np.array(parents)


def _thinned(mask: Mask) -> Mask:
    """Lines one pixel wide along the middle (Guo and Hall 1989)."""
    mask = np.pad(mask, 1)
    flat, width = mask.ravel(), mask.shape[1]
    around = np.array([1, 1 - width, -width, -1 - width, -1, width - 1, width, width + 1])
    while True:
        count = flat.sum()
        for half in 0, 4:
            pixels = np.flatnonzero(flat)
            ring = flat[pixels + np.roll(around, half)[:, None]]
            sides, corners, following = ring[::2], ring[1::2], np.roll(ring[::2], -1, axis=0)
            simple = (~sides & (corners | following)).sum(axis=0) == 1
            touching = np.minimum((sides | corners).sum(axis=0), (corners | following).sum(axis=0))
            facing = ~((ring[1] | ring[2] | ~ring[7]) & ring[0])
            flat[pixels[simple & (touching >= 2) & (touching <= 3) & facing]] = False
        if flat.sum() == count:
            return mask[1:-1, 1:-1]


def _give_depth(nodes: Points, parents: Array, descendants: Array, rng: np.random.Generator) -> None:
    """Set y, so that the tree is about as deep as it is wide. The trunk stays in the picture's plane."""
    slopes, side = np.zeros(len(nodes)), 1
    for node in range(1, len(nodes)):
        parent = parents[node]
        slopes[node] = slopes[parent] + (rng.normal(0, 0.07) if descendants[node] < 0.8 * len(nodes) else 0)
        if 6 < descendants[node] < 0.5 * descendants[parent]:
            side = -side
            slopes[node] = 0.4 * slopes[parent] + side * rng.uniform(0.5, 1.1)
        nodes[node, 1] = nodes[parent, 1] + slopes[node] * np.hypot(*(nodes[node] - nodes[parent])[::2])
    nodes[:, 1] *= np.minimum(1.5, 0.85 * np.ptp(nodes[:, 0]) / (np.ptp(nodes[:, 1]) + 1e-9))
