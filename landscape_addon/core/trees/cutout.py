"""Finding the tree in a picture, and telling its crown from its trunk."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..common.errors import LandscapeError
from ..common.types import Array, Mask
from ..grid.lines import runs
from ..grid.resample import fitted_shape, resample

_MIN_PIXELS = 16


@dataclass(frozen=True, eq=False)
class Cutout:
    """A picture cropped to its tree. Row 0 is at the top."""

    colors: Array
    """sRGB. Outside the tree each pixel has the colour of the nearest inside."""
    alpha: Array
    crown: Mask
    """Empty for a bare tree."""
    stem: Array
    """The row, column and radius of the trunk at each row, upwards from its foot. Empty if none shows."""

    @property
    def mask(self) -> Mask:
        return self.alpha > 0.5

    @property
    def foot(self) -> float:
        """The column that the tree stands on."""
        return float(self.stem[0, 1] if len(self.stem) else np.nonzero(self.mask)[1].mean())


def cut_out(picture: Array, crown: Array | None = None, *, longest: int = 512) -> Cutout:
    """The largest thing in an RGBA picture. `crown` is a grey picture, white on the leaves, to overrule the guess."""
    if min(picture.shape[:2]) < _MIN_PIXELS:
        raise LandscapeError(f"is only {picture.shape[1]} × {picture.shape[0]} pixels, too small to show a tree")
    if not (picture[..., 3] > 0.5).any():
        raise LandscapeError("is empty: every pixel is transparent")
    if (picture[..., 3] > 0.5).mean() > 0.995:
        picture = _without_background(picture)
    alpha = picture[..., 3] * _largest(picture[..., 3] > 0.5)
    box = ndimage.find_objects((alpha > 0.5).astype(np.uint8))[0]
    size = alpha[box].shape
    if min(size) < max(_MIN_PIXELS, max(size) / 15):
        raise LandscapeError(f"has no usable outline: the largest shape is {size[1]} × {size[0]} pixels")
    if (alpha[box] > 0.5).mean() > 0.97:
        raise LandscapeError("has no usable outline: the shape is a plain rectangle. Cut the tree out.")
    shape = fitted_shape(size, longest)
    cover = resample(alpha[box], shape)
    colors = np.dstack([resample(picture[box][..., band] * alpha[box], shape) for band in range(3)])
    mask = cover > 0.5
    if mask.mean() < 0.01:
        raise LandscapeError("has no usable outline: it holds only thin lines or specks")
    colors = nearest_filled(
        colors / np.maximum(cover, 1e-3)[..., None], cover >= min(0.9, float(np.median(cover[mask])))
    )
    if crown is None:
        stem = _stem(mask, colors)
        leaves = np.zeros_like(mask) if _is_bare(mask, colors) else _without_trunk(mask, stem)
    else:
        if abs(np.log(crown.shape[0] / crown.shape[1] * alpha.shape[1] / alpha.shape[0])) > 0.03:
            raise LandscapeError("has other proportions than its crown mask")
        leaves = mask & (resample(resample(crown, alpha.shape)[box], shape) > 0.5)
        stem = _trace_stem(mask & ~leaves, int(np.flatnonzero(mask.any(axis=1))[-1]), np.inf)
    return Cutout(np.clip(colors, 0, 1), cover, leaves, stem)


def nearest_filled(values: Array, known: Mask) -> Array:
    """Each pixel's value taken from the nearest known one."""
    return values[tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))]


def closed(mask: Mask, gap: int) -> Mask:
    """With gaps up to twice this wide filled."""
    wide = ndimage.maximum_filter(np.pad(mask, gap), 2 * gap + 1)
    return ndimage.minimum_filter(wide, 2 * gap + 1, mode="constant")[gap:-gap, gap:-gap]


def _without_background(picture: Array) -> Array:
    """The picture with a plain or graded sky made transparent, and with it any ground that runs from side to side."""
    rows, cols = picture.shape[:2]
    down, across = np.meshgrid(np.linspace(0, 1, rows), np.linspace(-1, 1, cols), indexing="ij", sparse=True)
    terms = np.stack(np.broadcast_arrays(1, down, across, down**2), axis=2).astype(np.float32)
    colors, side = picture[..., :3], np.abs(across[0]) > 0.97
    rim = (down < 0.015) | (side & (down < 0.7))
    known, seen = terms[rim], colors[rim]
    plain = np.linalg.norm(seen - np.median(seen, axis=0), axis=1) < 0.3
    for tolerance in 0.12, 0.07, 0.07:
        sky = np.linalg.lstsq(known[plain], seen[plain], rcond=1e-3)[0]
        plain = np.linalg.norm(known @ sky - seen, axis=1) < tolerance
    if plain.mean() < 0.75:
        raise LandscapeError("has no usable outline: it has neither transparency nor a plain sky. Cut the tree out.")
    difference = np.linalg.norm(colors - terms @ sky, axis=2)
    if (difference > 0.15).mean() < 0.001:
        raise LandscapeError("is empty: nothing stands out from the background")
    contrast = np.median(difference[difference > 0.15])
    alpha = np.clip(difference / contrast * 2.5 - 0.75, 0, 1)
    ground = ((alpha[:, side] > 0.5).mean(axis=1) > 0.75) & (down[:, 0] > 0.6)
    if ground[-1]:
        alpha[max(runs(ground)[-1].start - 2, 0) :] = 0
    if not (alpha > 0.5).any():
        raise LandscapeError("is empty: nothing stands against the sky")
    # Pixels at the edge are partly sky.
    core = ndimage.binary_erosion(alpha > 0.9)
    return np.dstack([nearest_filled(colors, core) if core.any() else colors, alpha]).astype(np.float32)


def _largest(mask: Mask) -> Mask:
    """The surroundings of the largest shape, with the loose leaves near it."""
    labels = ndimage.label(ndimage.maximum_filter(mask, max(3, max(mask.shape) // 50)))[0]
    return labels == np.bincount(labels[mask]).argmax()


def _is_bare(mask: Mask, colors: Array) -> bool:
    """Thin all over, and not the colour of leaves."""
    size = max(mask.shape)
    thick = ndimage.maximum_filter(ndimage.minimum_filter(closed(mask, size // 170), size // 12), size // 12)
    red, green, blue = colors[mask].T
    leafy = (green > 1.05 * red) & (green > 1.15 * blue) | (np.minimum(green, blue) < 0.35 * red)
    return bool(thick[mask].mean() < 0.3 and leafy.mean() < 0.35)


def _stem(mask: Mask, colors: Array) -> Array:
    """The narrow part at the bottom, up to where it widens or takes the colour of the crown."""
    rows = len(mask)
    widths = ndimage.median_filter(mask.sum(axis=1), max(3, rows // 25), mode="mirror")
    low = int(0.7 * rows)
    neck = low + int(np.flatnonzero(widths[low:] <= 1.3 * widths[low:].min())[-1])
    if not 0 < widths[neck] <= 0.3 * widths.max():
        return np.empty((0, 3))
    stem = _trace_stem(mask, neck, 2.5 * widths[neck] + 2)
    if len(stem) < 0.03 * rows:
        return np.empty((0, 3))
    colors = (colors + 0.03) / (colors + 0.03).sum(axis=2, keepdims=True)  # the top of a trunk lies in shade
    seen = ndimage.uniform_filter1d(colors[stem[:, 0].astype(int), stem[:, 1].astype(int)], 9, axis=0)
    bark, leaf = np.median(seen[: len(seen) // 2], axis=0), np.median(colors[:low][mask[:low]], axis=0)
    woody = np.linalg.norm(seen - bark, axis=1) <= np.linalg.norm(seen - leaf, axis=1)
    stem = stem[: max([len(stem) // 2, *np.flatnonzero(woody)]) + 1]
    below = [[row, *stem[0, 1:]] for row in range(rows - 1, int(stem[0, 0]), -1)]
    return np.vstack([*below, stem])


def _trace_stem(mask: Mask, start: int, widest: float) -> Array:
    """The run of pixels in each row that goes on from the one below."""
    stem: list[tuple[int, float, float]] = []
    for row in range(start, -1, -1):
        found = [((run.start + run.stop - 1) / 2, (run.stop - run.start) / 2) for run in runs(mask[row])]
        if stem:
            found = [(col, radius) for col, radius in found if abs(col - stem[-1][1]) <= radius + stem[-1][2]]
        if not found or 2 * max(radius for _, radius in found) > widest:
            break
        stem.append((row, *max(found, key=lambda run: run[1])))
    return np.reshape(stem, (-1, 3))


def _without_trunk(mask: Mask, stem: Array) -> Mask:
    """The tree less its trunk, and less the roots and grass at the trunk's foot."""
    if not len(stem):
        return mask
    crown = mask.copy()
    crown[stem[:, 0].astype(int)] &= np.abs(np.arange(mask.shape[1]) - stem[:, 1:2]) > stem[:, 2:] + 2
    labels = ndimage.label(crown)[0]
    return crown & np.isin(labels, labels[: int(stem[len(stem) // 2, 0])])
