"""A random forest (Breiman 2001) on features of one byte, whose splits are found from histograms."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..common.types import Array
from ..grid.kernels import in_bands, kernel, part
from .features import COUNT, OWN, STRIDE, Features

_TREES, _DEPTH, _FEATURES_PER_SPLIT, _MIN_SPLIT = 32, 15, 9, 6
_BAG = 12_000
"""The examples that one tree draws."""
_EARLY_TREES = 8
"""Where the first so many trees nearly agree, the others are skipped."""
_EARLY_AGREEMENT = 0.85
"""The share of their votes that one class needs for that."""


@dataclass(frozen=True, eq=False)
class Forest:
    nodes: Array
    """By tree and node: first child << 16 | threshold << 8 | feature. A leaf is its own child, with threshold 255."""
    votes: Array
    """By tree, node and class."""


def grow(examples: Array, classes: Array, shares: Array, usable: Array, rng: np.random.Generator) -> Forest:
    """Each tree draws the classes, numbered from 0, in the given `shares`, and splits on the `usable` features."""
    members = [np.flatnonzero(classes == number) for number in range(len(shares))]
    counts = np.maximum(shares / shares.sum() * min(_BAG, 2 * len(classes)), _MIN_SPLIT).astype(int)
    bags = np.array(
        [np.concatenate([rng.choice(*pair) for pair in zip(members, counts, strict=True)]) for _ in range(_TREES)]
    )
    most = 2 * bags.shape[1]
    nodes, votes = np.zeros((_TREES, most), np.uint32), np.zeros((_TREES, most, len(shares)), np.float32)
    random_features = rng.choice(usable, (_TREES, 4099)).astype(np.int64)
    columns = np.ascontiguousarray(examples.T)
    in_bands(
        _grow, _TREES, columns, classes.astype(np.int64), bags.astype(np.int64), random_features, nodes, votes, least=1
    )
    used = int(nodes.max() >> 16) + 1
    return Forest(nodes[:, :used].copy(), votes[:, :used].copy())


def examples_at(features: Features, rows: Array, cols: Array) -> Array:
    out = np.empty((len(rows), COUNT), np.uint8)
    _gather(features.own, features.around, rows.astype(np.int64), cols.astype(np.int64), out)
    return out


def probabilities(
    forest: Forest, features: Features, rows: Array, cols: Array, progress: Callable[[float], None] = lambda done: None
) -> list[Array]:
    """For each class, a grid over these rows and columns of the photo."""
    grids = [np.empty((len(rows), len(cols)), np.float32) for _ in range(forest.votes.shape[2])]

    def fill(start: int, stop: int, top: int) -> None:
        for first in range(top + start, top + stop, 8):
            some = rows[first : min(first + 8, top + stop)]
            examples = examples_at(features, np.repeat(some, len(cols)), np.tile(cols, len(some)))
            out = np.zeros((len(examples), len(grids)), np.float32)
            _vote(forest.nodes, forest.votes, examples, np.empty((2, len(examples)), np.uint32), out)
            for grid, values in zip(grids, out.T, strict=True):
                grid[first : first + len(some)] = values.reshape(len(some), -1)

    batch = 200_000 // len(cols) + 1
    for top in range(0, len(rows), batch):
        progress(top / len(rows))
        in_bands(fill, min(batch, len(rows) - top), top, least=8)
    return grids


@kernel
def _gather(own: Array, around: Array, rows: Array, cols: Array, out: Array) -> None:
    for at in range(len(rows)):
        row, col, target = rows[at], cols[at], out[at]
        for feature in range(OWN):
            target[feature] = own[row, col, feature]
        top, left, down, across = row // STRIDE, col // STRIDE, 2 * (row % STRIDE) + 1, 2 * (col % STRIDE) + 1
        a, b, c, d = around[top, left], around[top, left + 1], around[top + 1, left], around[top + 1, left + 1]
        for feature in range(COUNT - OWN):
            upper, lower = (
                a[feature] * (8 - across) + b[feature] * across,
                c[feature] * (8 - across) + d[feature] * across,
            )
            target[OWN + feature] = np.uint16(upper * (8 - down) + lower * down + 32) >> 6


@kernel
def _vote(nodes: Array, votes: Array, examples: Array, scratch: Array, out: Array) -> None:
    """Many examples go down a tree level by level, so that no step waits for the one before."""
    undecided, reached, count = scratch[0], scratch[1], len(examples)
    for at in range(count):
        undecided[at] = at
    for tree in range(len(nodes)):
        own = nodes[tree]
        for start in range(0, count, 128):
            some, now = undecided[start : min(start + 128, count)], reached[start : min(start + 128, count)]
            for at in range(len(now)):
                now[at] = 0
            for _ in range(_DEPTH):
                for at in range(len(now)):
                    node = own[now[at]]
                    now[at] = (node >> 16) + (examples[some[at], np.uint8(node)] > np.uint8(node >> 8))
            for at in range(len(now)):
                for number in range(out.shape[1]):
                    out[some[at], number] += votes[tree, now[at], number]
        if tree == _EARLY_TREES - 1:
            count = 0
            for at in range(len(examples)):
                best = np.float32(0)
                for number in range(out.shape[1]):
                    best = max(best, out[at, number])
                if best < _EARLY_AGREEMENT * _EARLY_TREES:
                    undecided[count], count = at, count + 1
    for at in range(len(examples)):
        total = np.float32(0)
        for number in range(out.shape[1]):
            total += out[at, number]
        for number in range(out.shape[1]):
            out[at, number] /= total


@kernel
def _grow(
    start: int,
    stop: int,
    columns: Array,
    classes: Array,
    bags: Array,
    random_features: Array,
    nodes: Array,
    votes: Array,
) -> None:
    spans, counts = np.zeros((nodes.shape[1], 3), np.int64), np.zeros((257, votes.shape[2]), np.int64)
    for tree in range(start, stop):
        bag, node, made, drawn = bags[tree], 0, 1, 0
        spans[0, 0], spans[0, 1], spans[0, 2] = 0, len(bag), 0
        while node < made:
            first, last, depth = spans[node, 0], spans[node, 1], spans[node, 2]
            totals, best, rule = votes[tree, node], 0.0, 0
            for at in range(first, last):
                totals[classes[bag[at]]] += 1
            if depth < _DEPTH and last - first >= _MIN_SPLIT and totals[classes[bag[first]]] < last - first:
                for _ in range(_FEATURES_PER_SPLIT):
                    feature, drawn = random_features[tree, drawn % random_features.shape[1]], drawn + 1
                    purity, threshold = _best_split(columns[feature], classes, bag[first:last], totals, counts)
                    if purity > best:
                        best, rule = purity, threshold << 8 | feature
            for number in range(len(totals)):
                totals[number] /= last - first
            nodes[tree, node] = made << 16 | rule if best else node << 16 | 255 << 8
            if best:
                middle = first
                for at in range(first, last):
                    if columns[rule & 255, bag[at]] <= rule >> 8:
                        bag[at], bag[middle], middle = bag[middle], bag[at], middle + 1
                spans[made, 0], spans[made, 1], spans[made, 2] = first, middle, depth + 1
                spans[made + 1, 0], spans[made + 1, 1], spans[made + 1, 2] = middle, last, depth + 1
                made += 2
            node += 1


@part
def _best_split(values: Array, classes: Array, members: Array, totals: Array, counts: Array) -> tuple[float, int]:
    """Gini's purity and the threshold, midway between two values. `counts` is scratch, and is left all 0."""
    low, high, below = 255, 0, counts[256]
    for member in members:
        value = int(values[member])
        counts[value, classes[member]] += 1
        low, high = min(low, value), max(high, value)
    best, threshold, taken, last = 0.0, 0, 0, low
    for value in range(low, high + 1):
        here = 0
        for number in range(len(totals)):
            here += counts[value, number]
        if here:
            left, right = 0.0, 0.0
            for number in range(len(totals)):
                left += below[number] * below[number]
                right += (totals[number] - below[number]) * (totals[number] - below[number])
                below[number] += counts[value, number]
                counts[value, number] = 0
            purity = left / taken + right / (len(members) - taken) if taken else 0.0
            if purity > best:
                best, threshold = purity, (last + value - 1) // 2
            taken, last = taken + here, value
    for number in range(len(totals)):
        below[number] = 0
    return best, threshold
