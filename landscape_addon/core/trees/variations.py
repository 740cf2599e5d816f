"""New pictures of trees from a few exemplars (Argudo 2018, 6.2)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..common.types import Array, Mask, Points
from ..grid.filters import blur
from ..grid.kernels import in_bands, kernel
from ..grid.resample import repeated, resample
from ..grid.srgb import to_linear, to_srgb
from .colors import in_season, transferred
from .cutout import Cutout

_TRUNK_POINTS, _CROWN_POINTS, _MARGIN = 4, 20, 0.02
_WARP_CELLS, _OWNER_CELLS = 64, 256


class _Exemplar(NamedTuple):
    colors: Array
    alpha: Array
    leaves: Mask
    """At a quarter of the size: the pixels whose colours go through `table`."""
    table: Array


def variation(
    exemplars: Sequence[Cutout],
    rng: np.random.Generator,
    *,
    side: int = 1024,
    season: str = "summer",
    colors_of: Cutout | None = None,
) -> Array:
    """A square RGBA picture of a tree whose outline, histogram and boughs come from all the exemplars.

    The first counts for most, and gives the trunk. The outline also wanders a little, so one exemplar is enough.
    """
    first, share = exemplars[0], rng.uniform(0.35, 0.55) * (len(exemplars) > 1)
    weights = np.concatenate([[1 - share], share * rng.dirichlet(np.full(len(exemplars) - 1, 4))])
    outlines = np.array([contour(one) for one in exemplars])
    changes = outlines - outlines[0]
    for other, change in zip(exemplars, changes, strict=True):
        if not (len(first.stem) and len(other.stem)):  # a trunk cannot be grown or lost by warping
            change[:, 1] = change[:_TRUNK_POINTS] = change[-_TRUNK_POINTS:] = 0
    target = _perturbed(outlines[0] + np.tensordot(weights, changes, 1), rng)
    fit = 0.98 / max(target[:, 1].max(), 2 * np.abs(target[:, 0]).max())
    # Half a cell is extrapolated at the edges, where the foot stands, so the grid is warped with a rim.
    centres = (np.arange(-1, _WARP_CELLS + 1) + 0.5) / _WARP_CELLS
    across, up = np.meshgrid((centres - 0.5) * rng.choice([-1, 1]) / fit, (1 - centres) / fit)
    coordinates = mean_value_coordinates(np.column_stack([across.ravel(), up.ravel()]), target)
    warps = [(coordinates @ outline).T.reshape(2, *up.shape).astype(np.float32) for outline in outlines]

    leafy = [number for number, one in enumerate(exemplars) if one.crown.any() and first.crown.any()] or [0]
    owners = _owners([exemplars[n] for n in leafy], [warps[n] for n in leafy], weights[leafy], side, rng)
    models = [(colors_of, 1.0)] if colors_of and colors_of.crown.any() else [(exemplars[n], weights[n]) for n in leafy]
    picture, variant = np.zeros((side, side, 4), np.float32), int(rng.integers(99))
    for owner, number in enumerate(leafy):
        one, pixels = exemplars[number], _pixels(exemplars[number], warps[number], side)
        table = _color_table(one, models, season, variant) if one.crown.any() else np.zeros((256, 3), np.float32)
        leaves = ndimage.maximum_filter(one.crown[::4, ::4], 3)
        colors, alpha = (np.ascontiguousarray(part, np.float32) for part in (one.colors, one.alpha))
        in_bands(_warp_exemplar, side, picture, owners == owner, pixels, _Exemplar(colors, alpha, leaves, table))
    if len(leafy) > 1:  # a seam may cut a bough's tip off
        parts = ndimage.label(ndimage.maximum_filter(picture[::2, ::2, 3] > 0.1, 3))[0]
        tree = parts == np.bincount(parts[parts > 0]).argmax()
        picture[..., 3] *= repeated(tree, 2)[:side, :side]
    return picture


def similar_exemplars(first: Cutout, others: Sequence[Cutout], rng: np.random.Generator) -> list[Cutout]:
    """Up to two of the others to blend with the first. Those of its own shape are likelier."""
    if not others:
        return []
    gaps = np.array([np.abs(contour(one) - contour(first)).mean() for one in others])
    return [others[number] for number in np.argsort(gaps * rng.uniform(0.3, 1, len(others)))[:2]]


def _pixels(cutout: Cutout, warp: Array, side: int) -> tuple[Array, Array]:
    """The row and column of the exemplar that each pixel of a new picture shows."""
    rim, rows = side // _WARP_CELLS, len(cutout.alpha)
    parts = (1 - warp[1]) * rows - 0.5, warp[0] * rows + np.float32(cutout.foot)
    row, col = (resample(part, (side + 2 * rim,) * 2)[rim:-rim, rim:-rim] for part in parts)
    return row, col


@kernel
def _warp_exemplar(
    start: int, stop: int, picture: Array, owned: Mask, pixels: tuple[Array, Array], exemplar: _Exemplar
) -> None:
    """Interpolate an exemplar into the pixels that it owns. `pixels` are the rows and columns to read."""
    (rows, cols), (colors, alpha, leaves, table) = pixels, exemplar
    height, width = alpha.shape
    for y in range(start, stop):
        for x in range(owned.shape[1]):
            if not (owned[y, x] and -1 < rows[y, x] < height and -1 < cols[y, x] < width):
                continue
            row, col = min(int(rows[y, x]), height - 2), min(int(cols[y, x]), width - 2)
            down, across = min(max(rows[y, x] - row, 0.0), 1.0), min(max(cols[y, x] - col, 0.0), 1.0)
            for corner in range(4):
                lower, right = corner // 2, corner % 2
                weight = (down if lower else 1 - down) * (across if right else 1 - across)
                picture[y, x, 3] += weight * alpha[row + lower, col + right]
                for band in range(3):
                    picture[y, x, band] += weight * colors[row + lower, col + right, band]
            for band in range(3):
                if picture[y, x, 3] == 0:
                    picture[y, x, band] = 0
                elif leaves[row // 4, col // 4]:
                    picture[y, x, band] = table[int(picture[y, x, band] * 255 + 0.5), band]


def _owners(exemplars: list[Cutout], warps: list[Array], weights: Array, side: int, rng: np.random.Generator) -> Array:
    """Which exemplar each pixel comes from. A mean of them would show ghosts, so whole boughs are taken.

    Where two meet, the brighter lies in front, which puts the seam along the edge of its leaves.
    """
    scores = []
    for number, (one, warp, weight) in enumerate(zip(exemplars, warps, weights, strict=True)):
        row, col = _pixels(one, warp, _OWNER_CELLS)
        pixels = row.astype(int).clip(0, len(one.alpha) - 1), col.astype(int).clip(0, one.alpha.shape[1] - 1)
        crown, light = one.crown[pixels] & (np.abs(col - pixels[1]) < 2), one.colors[pixels].sum(axis=2)
        if crown.any():
            light = np.tanh((light - light[crown].mean()) / (light[crown].std() + 0.01)) * crown
        noise = resample(rng.normal(size=(9, 9)).astype(np.float32), row.shape, cubic=True)
        score = noise + 0.7 * np.log(weight) + 0.8 * blur(light, 0.8)
        if not number:  # the first keeps its trunk, and all that lies beyond its crown
            body = blur(crown.astype(np.float32), 5)
        else:
            score -= 3 * (1 - crown) * (body > 0.6) + 40 * (0.3 - body).clip(0)
        scores.append(resample(score, (side, side)))
    owners, best = np.zeros((side, side), np.int8), scores[0]
    for number, score in enumerate(scores[1:], 1):
        owners[score > best], best = number, np.maximum(best, score)
    return owners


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
        reach = (sign * across[::-sign][mask[:, ::-sign].argmax(axis=1)]).clip(0) * mask.any(axis=1)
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


def _perturbed(outline: Points, rng: np.random.Generator) -> Points:
    x, y = outline.T
    waves = [np.sin(y * rng.uniform(4, 9) + rng.uniform(0, 7)) for _ in range(2)]
    x = x * rng.uniform(0.88, 1.12) * (1 + 0.11 * np.where(x > 0, waves[0], waves[1])) + rng.normal(0, 0.03) * y**2
    return np.column_stack([x, y + rng.uniform(-0.15, 0.15) * y * (1 - y)])


def _color_table(cutout: Cutout, models: list[tuple[Cutout, float]], season: str, variant: int) -> Array:
    """What each 8-bit level of the crown becomes, for it to have the mean histogram of the models, in a season."""

    def some(one: Cutout) -> Array:
        return one.colors[::5, ::5][one.crown[::5, ::5]] if one.crown[::5, ::5].any() else one.colors[one.crown]

    own = some(cutout)
    leaves = np.vstack([own, np.outer(np.linspace(0, 1, 256), np.ones(3))])
    moved = [transferred(leaves, some(model), measured=own) for model, _ in models]
    linear = to_linear(np.average(moved, axis=0, weights=[weight for _, weight in models]))
    return to_srgb(in_season(linear, season, variant, measured=linear[: len(own)]))[len(own) :].astype(np.float32)
