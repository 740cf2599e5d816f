"""A real terrain split into an exemplar and a blurred guide, and measures of what is synthesized from them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from landscape_addon.core.assets.exemplars import load_exemplars
from landscape_addon.core.model.library import Exemplar
from landscape_addon.core.model.step import Context
from landscape_addon.core.model.world import Terrain, World
from landscape_addon.core.stack.evaluate import new_context
from landscape_addon.core.synthesis import merging
from landscape_addon.core.synthesis.patches import by_features
from landscape_addon.core.synthesis.rebuilding import Request, planned
from tests.worlds import run

METHODS = ("features", "quilt", "pixel")
BLUR = 8


@dataclass(frozen=True)
class Trial:
    exemplar: np.ndarray
    guide: np.ndarray
    cell_size: float

    @classmethod
    def of(cls, name, first, second):
        (whole,) = load_exemplars([name], new_context())
        return cls(whole.heights[first].copy(), blurred(whole.heights[second]), whole.cell_size)

    @property
    def world(self):
        return World(Terrain(self.guide, self.cell_size))

    @property
    def entry(self):
        return {"heights": self.exemplar, "cell_size": self.cell_size}

    def run(self, world=None, **settings):
        """The world and the notes."""
        return run(world or self.world, {"type": "synthesize", "exemplars": [self.entry], **settings})

    def heights(self, world=None, **settings):
        return self.run(world, **settings)[0].terrain.heights

    def plan(self, **order):
        exemplar = Exemplar("exemplar", self.exemplar, self.cell_size)
        return planned(self.world.terrain, [[exemplar]], Request(**order), Context())


def blurred(heights, sigma=BLUR):
    return ndimage.gaussian_filter(heights, sigma, mode="nearest")


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


def mean_slope(heights):
    return np.hypot(*np.gradient(heights)).mean()


def fine_relief(heights):
    return (heights - blurred(heights, 2)).std()


def seam(heights, pieces):
    """The mean curvature of the cells beside a cut, over that of the others."""
    cross = ndimage.generate_binary_structure(2, 1)
    beside = ndimage.maximum_filter(pieces, footprint=cross) != ndimage.minimum_filter(pieces, footprint=cross)
    bends = np.abs(ndimage.laplace(heights))
    return bends[beside].mean() / bends[~beside].mean()


def seams_by_merge(plan):
    """`seam` for the features method: with bent slopes, a plain Poisson blend, and a plain cut."""
    patches = []

    def recording(old, new, taken, known):
        patches.append((new, taken, known.copy()))
        return np.where(taken, new, old)

    bent, blended = (by_features(plan.task, plan.sources, merge) for merge in (merging.shepard, recording))
    side = plan.task.patch
    pasted = np.zeros(np.add(bent.heights.shape, 4 * side))
    for ((south, east), taken, known), centre in zip(patches, blended.origins[:, :2], strict=True):
        heights = (south[:, :1].cumsum(axis=0) - south[:, :1]) + (east.cumsum(axis=1) - east)
        top, left = np.rint(centre + 1.5 * side).astype(int)
        there = pasted[top : top + side, left : left + side]
        there[taken] = heights[taken] + ((there - heights)[known].mean() if known.any() else 0)
    cut = pasted[2 * side : -2 * side, 2 * side : -2 * side]
    return seam(bent.heights, bent.pieces), seam(blended.heights, blended.pieces), seam(cut, blended.pieces)


def repeated(heights, side=24, reach=96):
    """The share of places whose fine relief is found again within `reach` cells, with a correlation over 0.9."""
    fine = (heights - blurred(heights, 2)).astype(float)
    norms = np.sqrt(signal.fftconvolve(fine**2, np.ones((side, side)), "valid").clip(1e-12))
    twins = []
    for row, col in np.random.default_rng(0).integers(norms.shape, size=(100, 2)):
        top, left = max(row - reach, 0), max(col - reach, 0)
        around = fine[top : row + reach + side, left : col + reach + side]
        likeness = signal.correlate(around, fine[row : row + side, col : col + side], "valid", "fft")
        likeness /= norms[top : row + reach + 1, left : col + reach + 1] * norms[row, col]
        likeness[max(row - top - 6, 0) : row - top + 7, max(col - left - 6, 0) : col - left + 7] = 0
        twins.append(likeness.max() > 0.9)
    return np.mean(twins)
