"""The colours that leaves turn. The shader in `scene/materials/seasons.py` does the same. Needs numpy alone."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.types import Array
from ..model.trees import LeafColors
from ..model.world import Model
from .parts import LUMINANCE

PALETTES = {
    "spring": [((0.05, 0.11, 0.015), (0.15, 0.25, 0.03), (0.28, 0.38, 0.06))],
    "autumn": [
        ((0.08, 0.035, 0.01), (0.27, 0.125, 0.02), (0.48, 0.3, 0.035)),
        ((0.1, 0.075, 0.012), (0.31, 0.22, 0.025), (0.5, 0.39, 0.05)),
        ((0.06, 0.02, 0.01), (0.19, 0.06, 0.02), (0.36, 0.16, 0.03)),
        ((0.05, 0.07, 0.012), (0.16, 0.155, 0.025), (0.38, 0.28, 0.04)),
    ],
}
"""Of the darkest, middle and lightest leaves."""
_MIN_SHADE, _MIN_SPREAD = 0.2, 1e-3


def palette_of(season: str, variant: int) -> tuple[tuple[float, float, float], ...]:
    return PALETTES[season][variant % len(PALETTES[season])]


def with_turning_leaves(model: Model, variant: int, *, blossoms: bool = False) -> Model:
    """The model with its `leaf_colors`.

    Lighter levels are darker, to stand for the shadows between leaves. Their leaves' alpha runs from 0.5 to 1 for that
    shade, so that they turn the colours that the leaves themselves do.
    """
    if not len(leaves := _leaves(model)):
        return model
    low, median, high = np.quantile(leaves, [0.05, 0.5, 0.95], axis=0)
    spread = np.maximum((high - low) / 2, _MIN_SPREAD)
    colors = LeafColors(tuple(median.tolist()), tuple(spread.tolist()), variant, blossoms)

    def shaded(level: Model) -> Model:
        tint, own = level.attributes["tint"].copy(), _leaves(level)
        shade = np.median(own @ LUMINANCE) / (median @ LUMINANCE) if len(own) else 1
        tint[tint[:, 3] > 0.5, 3] = (1 + np.clip(shade, _MIN_SHADE, 1)) / 2
        return replace(level, attributes={**level.attributes, "tint": tint}, leaf_colors=colors)

    return replace(model, leaf_colors=colors, lighter=tuple(map(shaded, model.lighter)))


def turned(model: Model, season: str) -> Model:
    """A plain model, whose tint is that of spring or autumn."""
    colors = model.leaf_colors
    if colors is None or season not in PALETTES or (season == "spring" and colors.blossoms):
        return model
    tint = model.attributes["tint"].copy()
    is_leaf = tint[:, 3] > 0.5
    shade = 2 * tint[is_leaf, 3:] - 1
    own, (dark, middle, light) = tint[is_leaf, :3] / shade, np.array(palette_of(season, colors.variant))
    rank = np.clip((own - colors.median) / colors.spread, -1, 1)
    new = middle + np.maximum(rank, 0) * (light - middle) + np.minimum(rank, 0) * (middle - dark)
    # Shadows stay as deep as they were.
    brightest = (own @ LUMINANCE) / (colors.median @ LUMINANCE) * (middle @ LUMINANCE)
    tint[is_leaf, :3] = new * np.minimum(brightest / (new @ LUMINANCE), 1)[:, None] * shade
    lighter = tuple(turned(level, season) for level in model.lighter)
    return replace(model, attributes={**model.attributes, "tint": tint}, lighter=lighter, leaf_colors=None, bare=None)


def _leaves(model: Model) -> Array:
    """The colours of a sample of them."""
    tint = model.attributes["tint"]
    tint = tint[:: len(tint) // 5000 | 1]
    return tint[tint[:, 3] > 0.5, :3]
