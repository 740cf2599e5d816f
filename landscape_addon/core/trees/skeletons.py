"""A tree's wood with fewer segments, and as lines from which the scene makes tubes. Needs numpy alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.types import Array, Mask, Points
from .parts import Wood


class Lines(NamedTuple):
    """Polylines that share no points."""

    points: Points
    edges: Array
    radii: Array
    colors: Array


def simplified(wood: Wood, every: int, most: int, sides: int) -> tuple[Wood, Mask]:
    """Without all but every few nodes between forks, for tubes of so many sides; and its `most` thickest nodes."""
    children = np.bincount(wood.parents[1:], minlength=len(wood.parents))
    kept, parents, steps = (children != 1).tolist(), wood.parents.tolist(), [0] * len(children)
    kept[:3] = [True] * len(kept[:3])
    for node in range(1, len(parents)):
        if not kept[parent := parents[node]]:
            parents[node], steps[node] = parents[parent], steps[parent] + 1
        kept[node] |= steps[node] + 1 >= every
    keep = np.array(kept)
    renumbered = np.concatenate([[-1], (np.cumsum(keep) - 1)[np.array(parents)[keep][1:]]])
    # A prism with few sides is narrower than the circle through its edges.
    wood = Wood(wood.nodes[keep], renumbered, wood.radii[keep] / np.sinc(1 / sides), wood.colors[keep])
    return wood, np.argsort(np.argsort(-wood.radii, kind="stable")) < most


def pruned(wood: Wood, tips: int) -> Wood:
    """Only the stem and the limbs that lead to so many tips, each as far as can be from the limbs before it."""
    kept, gaps = np.arange(len(wood.nodes)) < 3, np.linalg.norm(wood.nodes - wood.nodes[1], axis=1)
    for _ in range(tips):
        node = int(gaps.argmax())
        gaps = np.minimum(gaps, np.linalg.norm(wood.nodes - wood.nodes[node], axis=1))
        while not kept[node]:
            kept[node], node = True, wood.parents[node]
    parents = np.concatenate([[-1], (np.cumsum(kept) - 1)[wood.parents[kept][1:]]])
    return Wood(wood.nodes[kept], parents, wood.radii[kept], wood.colors[kept])


def heirs(wood: Wood) -> Array:
    """Each node's thickest child, or 0."""
    heir, order = np.zeros(len(wood.parents), int), np.argsort(wood.radii[1:], kind="stable") + 1
    heir[wood.parents[order]] = order
    return heir


def goes_on(wood: Wood, nodes: Array) -> Mask:
    """Which of these continue their parent's tube, and do not start one of their own."""
    parents = wood.parents[nodes]
    return (heirs(wood)[parents] == nodes) & (wood.radii[nodes] > 0.4 * wood.radii[parents])


def lines_of(wood: Wood, chosen: Mask) -> Lines:
    """An edge from each chosen node to its parent."""
    ends = np.flatnonzero(chosen[1:]) + 1
    parents, continues = wood.parents[ends], goes_on(wood, ends)
    is_joined = continues & chosen[parents] & (parents > 0)
    starts = np.where(is_joined, np.searchsorted(ends, parents), len(ends) + np.cumsum(~is_joined) - 1)
    places = np.concatenate([ends, parents[~is_joined]])
    like = np.concatenate([ends, np.where(continues, parents, ends)[~is_joined]])
    edges = np.column_stack([starts, np.arange(len(ends))])
    return Lines(wood.nodes[places], edges, wood.radii[like], wood.colors[like])
