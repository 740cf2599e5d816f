"""Choosing patches, in two rounds. A site is a position where a patch is to be placed.

The costs that are known before anything is placed are one matrix product of all sites with all patches, which leaves a
shortlist for each site. Only those are compared with what has been placed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid, Mask
from ..grid.kernels import kernel
from ..grid.orientations import inverse_orientations

FORBIDDEN = 1e4
"""A cost that keeps a patch off the shortlist."""
_SHORTLIST = 400
_THINNING = 3
_REPEAT_REACH = 4.0
"""Patches. Ground that lies this far away costs a third as much to use again as that next door."""
_PRODUCT_CELLS = 4_000_000


class Costs:
    """A sum of costs between sites and patches, as the two factors of a product."""

    def __init__(self) -> None:
        self._site_terms: list[Array] = []
        self._patch_terms: list[Array] = []
        self._site_constants: Array | float = 0.0

    def compare(self, sites: Array, patches: Array, weight: float, emphasis: Array | None = None) -> None:
        """Add the mean squared difference of numbers, or of square pictures, which turn with the patch."""
        turns = sites.ndim == 3
        sites, patches = (values.reshape(len(values), 1, 1) if not turns else values for values in (sites, patches))
        weights = np.ones_like(sites) if emphasis is None else emphasis
        weights = weights * (weight / weights.sum(axis=(1, 2), keepdims=True))
        flat = patches.reshape(len(patches), -1)
        self._add(inverse_orientations(-2 * weights * sites), flat)
        if emphasis is None:
            self._add(np.full((8, len(sites), 1), weight), (flat * flat).mean(axis=1, keepdims=True))
        else:
            self._add(inverse_orientations(weights), flat * flat)
        self._site_constants = self._site_constants + (weights * sites * sites).sum(axis=(1, 2))

    def differ(self, sites: Array, patches: Array, cost: float) -> None:
        """Add a cost where two labels are not the same."""
        labels = np.unique(patches)
        self._add(np.stack([cost * (sites[:, None] != labels)] * 8), patches[:, None] == labels)

    def factors(self) -> tuple[Grid, Grid]:
        """Sites × orientations × terms, and terms × patches."""
        site_terms = np.concatenate(self._site_terms, axis=2).swapaxes(0, 1)
        return np.ascontiguousarray(site_terms), np.ascontiguousarray(np.concatenate(self._patch_terms, axis=1).T)

    def shortlists(self, progress: Callable[[], None]) -> list[Shortlist]:
        site_terms, patch_terms = self.factors()
        count, lists = patch_terms.shape[1], []
        batch = max(1, _PRODUCT_CELLS // (8 * count))
        product = np.empty((8 * batch, count), np.float32)
        for start in range(0, len(site_terms), batch):
            progress()
            part = site_terms[start : start + batch].reshape(-1, len(patch_terms))
            rows = np.matmul(part, patch_terms, out=product[: len(part)]).reshape(-1, 8 * count)
            for costs, own in zip(rows, np.asarray(self._site_constants)[start:], strict=False):
                # The very best are all one place, shifted a little, so a few of many are taken.
                best = _lowest(costs, min(_THINNING * _SHORTLIST, len(costs) // 8 + 8))
                best = best[:: len(best) // _SHORTLIST + 1]
                best = best[costs[best] + own < FORBIDDEN / 2]
                lists.append(Shortlist(best % count, best // count, _relative(costs[best] + own)))
        return lists

    def _add(self, site_terms: Array, patch_terms: Array) -> None:
        self._site_terms.append(site_terms.reshape(8, site_terms.shape[1], -1).astype(np.float32))
        self._patch_terms.append(patch_terms.astype(np.float32))


@dataclass(frozen=True, eq=False)
class Shortlist:
    patches: Array
    orientations: Array
    costs: Grid
    """From about 0 for a perfect fit to about 1."""


def _relative(costs: Grid) -> Grid:
    return costs / (costs.mean() + 1e-6) if len(costs) else costs


def _lowest(costs: Grid, count: int) -> Array:
    """About `count` of them: a sample gives the limit, which spares sorting them all."""
    stride = 13 if len(costs) > 20 * count else 1
    rank = min(count // stride, len(costs) - 1)
    return np.flatnonzero(costs <= np.partition(costs[::stride], rank)[rank])


def mismatch(field: Grid, corners: Array, orientations: Array, placed: Grid, known: Mask, floor: float) -> Grid:
    """How much each patch differs from what is placed at its best height: 0 the same, 1 unrelated.

    It is measured against the relief of both, or level patches would always win. A relief of `floor` counts as none.
    """
    costs = np.zeros(len(corners), np.float32)
    if area := np.count_nonzero(known):
        weights = known * np.float32(1 / area)
        centred = placed - np.vdot(placed, weights)
        layers = inverse_orientations(np.array([weights, centred * weights]))
        _mismatch(
            field,
            corners,
            orientations,
            layers,
            np.float32(np.vdot(centred, layers[0, 1])),
            np.float32(floor**2),
            costs,
        )
    return costs


def repeats(origins: Grid, used: Grid, centre: Array, size: int) -> Grid:
    """The cost of reusing ground, in any orientation, near where it lies. `used` is as `Synthesized.origins`."""
    costs = np.zeros(len(origins), np.float32)
    row, col = centre.astype(np.float32)
    _repeats(np.ascontiguousarray(origins.T), used, row, col, np.float32(size), costs)
    return costs


@kernel
def _mismatch(
    field: Grid, corners: Array, orientations: Array, layers: Grid, spread: np.float32, floor: np.float32, out: Grid
) -> None:
    side = layers.shape[2]
    sums = np.empty((3, side), np.float32)
    for index in range(len(corners)):
        orientation, top, left = (
            np.uint64(orientations[index]),
            np.uint64(corners[index, 0]),
            np.uint64(corners[index, 1]),
        )
        for col in range(side):
            sums[0, col] = sums[1, col] = sums[2, col] = 0
        for row in range(side):
            for col in range(side):
                value = field[top + np.uint64(row), left + np.uint64(col)]
                sums[0, col] += layers[orientation, 0, row, col] * value
                sums[1, col] += layers[orientation, 0, row, col] * value * value
                sums[2, col] += layers[orientation, 1, row, col] * value
        mean = square = product = np.float32(0)
        for col in range(side):
            mean, square, product = mean + sums[0, col], square + sums[1, col], product + sums[2, col]
        both = spread + square - mean * mean
        out[index] = (both - 2 * product) / (both + floor)


@kernel
def _repeats(origins: Grid, used: Grid, row: np.float32, col: np.float32, size: np.float32, out: Grid) -> None:
    one, zero, near = np.float32(1), np.float32(0), np.float32(1 / 0.6) / size
    for patch in range(len(used)):
        away = ((used[patch, 0] - row) ** 2 + (used[patch, 1] - col) ** 2) / (size * _REPEAT_REACH) ** 2
        if away < 3:
            weight, source, down, across = np.float32(np.exp(-away)), used[patch, 2], used[patch, 3], used[patch, 4]
            for index in range(len(out)):
                shared = max(one - abs(origins[1, index] - down) * near, zero)
                shared *= max(one - abs(origins[2, index] - across) * near, zero)
                out[index] += weight * shared if origins[0, index] == source else zero
