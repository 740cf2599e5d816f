"""New pictures of trees from a few exemplars (Argudo 2018, 6.2)."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..grid.resample import resample, sample
from ..grid.types import Array, Points
from .colors import in_season, to_linear, to_srgb, transferred
from .cutout import Cutout

_TRUNK_POINTS, _CROWN_POINTS, _MARGIN = 4, 20, 0.02
_WARP_CELLS = 64


def variation(
    first: Cutout,
    second: Cutout,
    rng: np.random.Generator,
    *,
    side: int = 1024,
    season: str = "summer",
    colors_of: Cutout | None = None,
) -> Array:
    """A square RGBA picture of the first tree, with an outline and colours part of the way to the second's.

    The outline also wanders a little, so that the two may be the same.
    """
    share, outline = rng.uniform(0.25, 0.55), contour(first)
    change = contour(second) - outline
    if not (len(first.stem) and len(second.stem)):  # a trunk cannot be grown or lost by warping
        change[:, 1] = change[:_TRUNK_POINTS] = change[-_TRUNK_POINTS:] = 0
    target = _wandering(outline + share * change, rng)
    fit = 0.98 / max(target[:, 1].max(), 2 * np.abs(target[:, 0]).max())
    centres = (np.arange(_WARP_CELLS) + 0.5) / _WARP_CELLS
    across, up = np.meshgrid((centres - 0.5) * rng.choice([-1, 1]) / fit, (1 - centres) / fit)
    # Half a cell is extrapolated at the edges, where the foot stands, so the grid is warped with a rim.
    across, up = (np.pad(part, 1, "reflect", reflect_type="odd") for part in (across, up))
    source = mean_value_coordinates(np.column_stack([across.ravel(), up.ravel()]), target) @ outline
    rim, (rows, cols) = side // _WARP_CELLS, first.alpha.shape
    x, y = (
        resample(part.reshape(up.shape).astype(np.float32), (side + 2 * rim,) * 2)[rim:-rim, rim:-rim]
        for part in source.T
    )
    row, col = (1 - y) * rows - 0.5, x * rows + np.float32(first.foot)
    inside = (row > -1) & (row < rows) & (col > -1) & (col < cols)
    picture = np.zeros((side, side, 4), np.float32)
    picture[inside, 3] = sample(first.alpha, row[inside], col[inside])
    inside = picture[..., 3] > 0
    colors = _recoloured(first, colors_of or second, 1.0 if colors_of else share, season, int(rng.integers(99)))
    picture[inside, :3] = np.column_stack([sample(band, row[inside], col[inside]) for band in colors])
    return picture


def contour(cutout: Cutout) -> Points:
    """A loose outline, in heights from the foot, anticlockwise. Its points match those of any other tree's.

    The foot, the top of the trunk and the top of the crown are pinned, with the same number of points between them.
    """
    mask, rows = cutout.mask, len(cutout.mask)
    base = np.clip(len(cutout.stem) / rows, 0.04, 0.7)
    trunk = np.linspace(-_MARGIN, 0.8 * base, _TRUNK_POINTS)
    heights = np.concatenate([trunk, np.linspace(base, 1 + _MARGIN, _CROWN_POINTS)])
    at = np.clip((1 - heights) * rows, 0, rows - 1).astype(int)
    across, sides = (np.arange(mask.shape[1]) - cutout.foot) / rows, []
    for sign in 1, -1:
        reach = np.where(mask, sign * across, 0).max(axis=1).clip(0)
        reach = ndimage.uniform_filter1d(ndimage.maximum_filter1d(reach, rows // 12), rows // 12)
        sides.append(np.column_stack([sign * (reach[at] + 3 * _MARGIN), heights])[::sign])
    return np.vstack(sides)


def mean_value_coordinates(points: Points, polygon: Points) -> Array:
    """For each point the weights of the polygon's corners that give it (Hormann and Floater 2006)."""
    spokes = polygon - points[:, None] + 1e-9
    lengths, following = np.linalg.norm(spokes, axis=2), np.roll(spokes, -1, axis=1)
    turns = spokes[..., 0] * following[..., 1] - spokes[..., 1] * following[..., 0]
    tangents = np.tan(np.arctan2(turns, (spokes * following).sum(axis=2)) / 2)
    weights = (tangents + np.roll(tangents, 1, axis=1)) / lengths
    return weights / weights.sum(axis=1, keepdims=True)


def _wandering(outline: Points, rng: np.random.Generator) -> Points:
    x, y = outline.T
    waves = [np.sin(y * rng.uniform(4, 9) + rng.uniform(0, 7)) for _ in range(2)]
    x = x * rng.uniform(0.88, 1.12) * (1 + 0.11 * np.where(x > 0, waves[0], waves[1])) + rng.normal(0, 0.03) * y**2
    return np.column_stack([x, y + rng.uniform(-0.15, 0.15) * y * (1 - y)])


def _recoloured(cutout: Cutout, example: Cutout, share: float, season: str, variant: int) -> Array:
    """The three bands, with the crown's histogram moved towards that of the example's, and then into a season."""
    colors = cutout.colors.copy()
    if cutout.crown.any():
        near, own = ndimage.maximum_filter(cutout.crown, 5), cutout.colors[cutout.crown][::7]
        ramp = np.outer(np.linspace(0, 1, 256), np.ones(3))
        leaves: Array = np.vstack([own, ramp])
        if example.crown.any():
            moved = transferred(leaves, example.colors[example.crown][::7], measured=own)
            leaves = (1 - share) * leaves + share * moved
        linear = to_linear(leaves)
        table = to_srgb(in_season(linear, season, variant, measured=linear[: len(own)]))[len(own) :]
        colors[near] = table[np.rint(colors[near] * 255).astype(np.uint8), np.arange(3)]
    return np.ascontiguousarray(np.moveaxis(colors, 2, 0), np.float32)
