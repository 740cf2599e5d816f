"""The terrain while patches are laid on it, with a margin for those that hang over its edge."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..common.types import Array, Grid, Mask
from ..grid.orientations import oriented
from ..grid.poisson import Integrator, rises
from ..grid.resample import block_means, repeated
from .anchoring import gain, guide_anchor, roughness
from .bank import Fields, PatchBank
from .matching import Shortlist, mismatch, repeats
from .merging import cuts, fine_cut, shepard, tubular
from .task import Synthesized, Task

Merge: TypeAlias = Callable[[Grid, Grid, Mask, Mask], Grid]
_FINALISTS = 5
_REPEAT_WEIGHT = 2.0


class Canvas:
    """A site is the coarse row and column, margin included, of a patch's corner."""

    def __init__(self, task: Task, bank: PatchBank, merge: Merge, valley_weight: float) -> None:
        self.task, self.bank, self._merge, self._valley_weight = task, bank, merge, valley_weight
        self.margin = bank.side
        factor, border = bank.factor, self.margin * bank.factor
        self._padding = [(border, border + -side % factor) for side in task.guide.shape]
        self._inside = tuple(slice(border, border + side) for side in task.guide.shape)
        self.guide = block_means(self.padded(task.guide, odd=True), factor)
        shape = self.guide.shape[0] * factor, self.guide.shape[1] * factor
        self._slopes, self._known = np.zeros((2, *shape), np.float32), np.zeros(shape, bool)
        self._colors, self._pieces = np.zeros((len(bank.colors), *shape), np.float32), np.zeros(shape, np.int32)
        self.detail, self._valleys = np.zeros((2, *self.guide.shape), np.float32)
        self.known, self._kept = np.zeros(self.guide.shape, bool), np.zeros(shape, bool)
        self.wanted: Mask = (
            block_means(np.pad(np.ones_like(task.guide) if task.kept is None else ~task.kept, self._padding), factor)
            > 0
        )
        """The coarse cells that are still to be covered by the inner part of a patch."""
        if task.kept is not None and task.ground is not None:
            ground = self.padded(task.ground, odd=True)
            self._kept = np.pad(task.kept, self._padding)
            self._slopes, self._known = rises(ground), self._kept.copy()
            fields = Fields.of(ground, factor, task.softness)
            self.detail, self._valleys, self.known = (
                fields.detail,
                fields.valleys,
                block_means(self._known, factor) > 0.999,
            )
        self.relief = float(bank.fields.detail[bank.valid].std())
        self._used = np.empty((0, 5), np.float32)
        self._rng = np.random.default_rng(task.seed)

    def padded(self, grid: Array, *, odd: bool = False) -> Array:
        return (
            np.pad(grid, self._padding, "reflect", reflect_type="odd") if odd else np.pad(grid, self._padding, "edge")
        )

    def window(self, site: Array, inset: int = 0) -> tuple[slice, slice]:
        return _square(site + inset, self.bank.side - 2 * inset)

    def place(self, site: Array, corners: Array, origins: Grid, shortlist: Shortlist) -> None:
        """Lay the best of a shortlist, whose patches are numbers in `corners` and their `origins`."""
        corners, origins = corners[shortlist.patches], origins[shortlist.patches]
        best, detail, gap = self._choose(site, corners, origins, shortlist)
        corner, orientation = corners[best], shortlist.orientations[best]
        bank, coarse = self.bank, self.window(site)
        size = bank.side * bank.factor
        fine = _square(site * bank.factor, size)
        known, old = self._known[fine], self._slopes[:, fine[0], fine[1]]
        start = corner * bank.factor
        new = rises(oriented(bank.heights[_square(start - 1, size + 2)], orientation))[:, 1:-1, 1:-1]
        gap = repeated(gap, bank.factor)
        taken = fine_cut(np.abs(new - old).sum(axis=0) + gap * np.float32(0.5 / bank.factor), known)
        taken &= ~self._kept[fine]
        # A tube would reach into ground that has to stay as it is.
        old[:] = (shepard if self._kept[fine].any() else self._merge)(old, new, taken, known)
        if bank.colors:
            before = self._colors[:, fine[0], fine[1]]
            colors = np.stack([oriented(band[_square(start, size)], orientation) for band in bank.colors])
            before[:] = tubular(before, colors, taken, known & before.any(axis=0))
        self._used = np.concatenate([self._used, [[*self._centre(site), *origins[best]]]], dtype=np.float32)
        self._pieces[fine][taken], self._known[fine] = len(self._used), True
        mostly = taken[bank.factor // 2 :: bank.factor, bank.factor // 2 :: bank.factor] | ~self.known[coarse]
        np.copyto(self.detail[coarse], detail, where=mostly)
        np.copyto(
            self._valleys[coarse], oriented(bank.fields.valleys[_square(corner, bank.side)], orientation), where=mostly
        )
        self.known[coarse], self.wanted[self.window(site, bank.side // 8)] = True, False

    def finished(self) -> Synthesized:
        task, rows, cols = self.task, *self._inside
        anchor = guide_anchor(task.guide, task.softness, task.patch, task.fidelity)
        integrator, slopes = Integrator([anchor]), self._slopes[:, rows, cols]
        heights = integrator.heights(*slopes)
        # Cuts avoid the strongest forms and mild patches join best, so some roughness must be restored.
        new = ~self._kept[rows, cols]
        wanted = np.mean([roughness(source.heights, source.valid) for source in self.bank.sources])
        heights = integrator.heights(*np.where(new, slopes * gain(float(wanted), roughness(heights, new)), slopes))
        origins = self._used - [rows.start, cols.start, 0, 0, 0]
        return Synthesized(heights, tuple(self._colors[:, rows, cols]), self._pieces[rows, cols], origins)

    def _choose(self, site: Array, corners: Array, origins: Grid, shortlist: Shortlist) -> tuple[int, Grid, Grid]:
        """The best patch's number in the shortlist, its detail, and the gap between that and what is there."""
        bank, window, orientations = self.bank, self.window(site), shortlist.orientations
        known, placed = self.known[window], self.detail[window]
        costs = shortlist.costs + 0.08 * self._rng.random(len(orientations))
        costs += mismatch(bank.fields.detail, corners, orientations, placed, known, 0.1 * self.relief)
        if self._valley_weight:
            costs += self._valley_weight * mismatch(
                bank.fields.valleys, corners, orientations, self._valleys[window], known, 0.3
            )
        costs += _REPEAT_WEIGHT * repeats(origins, self._used, self._centre(site), bank.side * bank.factor)
        finalists = np.argsort(costs, kind="stable")[:_FINALISTS]
        details = np.array(
            [oriented(bank.fields.detail[_square(corners[i], bank.side)], orientations[i]) for i in finalists]
        )
        # Each is moved up or down to meet what is there (Cruz 2015, section 4.3.3.1).
        lifts = ((placed - details) * known).sum(axis=(1, 2), keepdims=True) / max(np.count_nonzero(known), 1)
        sizes = np.abs(details).sum(axis=(1, 2)) + np.abs(placed * known).sum() + 1e-12
        details += np.minimum(np.maximum(lifts, -self.relief), self.relief)
        gaps = np.abs(placed - details) * known
        lengths = cuts(gaps, known)[1] / sizes
        best = np.argmin(costs[finalists] + 0.4 * len(lengths) * lengths / (lengths.sum() + 1e-12))
        return finalists[best], details[best], gaps[best]

    def _centre(self, site: Array) -> Array:
        return (site + self.bank.side / 2) * self.bank.factor


def _square(corner: Array, side: int) -> tuple[slice, slice]:
    row, col = corner.tolist()
    return slice(row, row + side), slice(col, col + side)
