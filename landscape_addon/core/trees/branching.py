"""Branches by space colonisation (Runions et al. 2007), as thick as the pipe model makes them."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..common.types import Array, Points
from ..grid.vectors import unit
from .parts import UP, Tree, Wood, means, sums

_MAX_ROUNDS = 60


def colonise(
    trunk: Points,
    targets: Points,
    step: float,
    rng: np.random.Generator,
    *,
    bare: int = 1,
    lift: float = 0.15,
    parents: Array | None = None,
) -> tuple[Points, Array]:
    """Nodes and their parents, grown from a chain of nodes until each target has one near it.

    The first `bare` nodes of the trunk bear no branches. `lift` bends growth upwards. With `parents`, the trunk is
    no chain but has branches already.
    """
    nodes, parents = trunk.astype(float), np.arange(len(trunk)) - 1 if parents is None else parents
    shoots = np.zeros(len(nodes), int)
    distances, nearest = cKDTree(nodes[bare:]).query(targets)
    nearest += bare
    for _ in range(_MAX_ROUNDS):
        # A node pulled equally two ways would sprout for ever.
        unreached = (distances > 1.2 * step) & (shoots[nearest] < 4)
        targets, distances, nearest = targets[unreached], distances[unreached], nearest[unreached]
        if not len(targets):
            break
        growing, group = np.unique(nearest, return_inverse=True)
        heading = unit(sums(group, unit(targets - nodes[nearest]), len(growing)))
        heading += 0.45 * unit(nodes[growing] - nodes[np.maximum(parents[growing], 0)])
        new = nodes[growing] + step * unit(heading + lift * UP + rng.normal(0, 0.2, heading.shape))
        shoots[growing] += 1
        gaps, found = cKDTree(new).query(targets)
        nearest, distances = np.where(gaps < distances, found + len(nodes), nearest), np.minimum(gaps, distances)
        nodes, parents = np.vstack([nodes, new]), np.concatenate([parents, growing])
        shoots = np.concatenate([shoots, np.zeros(len(new), int)])
    return nodes, parents


def with_twigs(
    nodes: Points, parents: Array, ends: Points, step: float, rng: np.random.Generator, *, bare: int, lift: float
) -> tuple[Points, Array]:
    """The branches with their kinks eased, and colonised again in shorter steps."""
    nodes = nodes.copy()
    children = np.bincount(parents[1:], minlength=len(nodes))
    inner = (children > 0) & (np.arange(len(nodes)) > bare)
    for _ in range(2):
        nodes[inner] = (2 * nodes + nodes[parents] + means(parents[1:], nodes[1:], len(nodes)))[inner] / 4
    return colonise(nodes, ends, step, rng, bare=bare, lift=lift, parents=parents)


def leafless(tree: Tree) -> Tree:
    """Without leaves, and with a fine twig to where some of them were."""
    wood, ends = tree.wood, tree.leaves.centres[:: len(tree.leaves) // 1500 + 1]
    if not len(ends):
        return tree
    nearest = cKDTree(wood.nodes[1:]).query(ends)[1] + 1
    forks = np.where(np.arange(len(ends)) % 2, nearest, np.maximum(wood.parents[nearest], 1))
    thinnest = 0.0007 * np.ptp(wood.nodes[1:], axis=0).max()
    radii = np.concatenate([np.maximum(wood.radii, thinnest), np.full(len(ends), 0.6 * thinnest)])
    nodes, colors = np.vstack([wood.nodes, ends]), np.vstack([wood.colors, wood.colors[nearest]])
    return Tree(Wood(nodes, np.concatenate([wood.parents, forks]), radii, colors))


def pipe_radii(parents: Array, trunk: float, tip: float) -> Array:
    """Each branch carries the pipes of all the tips beyond it, with the power that gives the trunk its radius."""
    tips = (np.bincount(parents[1:], minlength=len(parents)) == 0).astype(float).tolist()
    for node, parent in zip(range(len(parents) - 1, 0, -1), parents[:0:-1].tolist(), strict=True):
        tips[parent] += tips[node]
    return tip * np.array(tips) ** (np.log(max(trunk / tip, 1)) / np.log(max(tips[0], 2)))
