"""The 88 features of a pixel (Argudo 2018, 4.2.2), each in a byte whose meaning is the same in every photo.

Twelve are the pixel's own. The rest describe a window of 16 pixels, change slowly, and are kept at every fourth.
Saved classifiers hold these values, so a change here needs a new format number.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ..common.types import Array, Grid
from ..grid.kernels import in_bands, thread_count
from ..grid.resample import block_means, resample

COUNT, OWN, STRIDE = 88, 12, 4
SLOPE, COLOR, NDVI = 0, slice(1, 11), 11
_WINDOW, _TILE = 16, 512
_RINGS = (1, 8), (2, 8), (4, 8), (8, 8), (16, 16), (32, 16), (64, 16)
"""The radius and the number of points of each local binary pattern."""
_MARGIN = _RINGS[-1][0]
_TONES = np.array([-24, -10, -3, 0, 3, 10, 24], np.float32)
"""The bounds of the eight grey levels, about the window's mean. Levels fixed in lightness would miss faint textures."""
_LINEAR = (np.linspace(0, 1, 256) ** 2.2).astype(np.float32)
_TO_XYZ = np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]], np.float32)


@dataclass(frozen=True, eq=False)
class Features:
    own: Array
    """By row, column and feature: slope, RGB, hue as sine and cosine, saturation, lightness, CIELab and NDVI."""
    around: Array
    """At the top left corner of every fourth pixel: co-occurrence 20, spectrum 6, gradients 8, binary patterns 42."""


def features_of(bands: Array, progress: Callable[[float], None] = lambda fraction: None) -> Features:
    """Of 8-bit red, green, blue and perhaps near infrared. The slope is 0 until `set_slope`."""
    rows, cols = bands.shape[1:]
    own = np.zeros((rows, cols, OWN), np.uint8)
    around = np.empty((rows // STRIDE + 2, cols // STRIDE + 2, COUNT - OWN), np.uint8)
    reach = _MARGIN + _WINDOW // 2
    wide = np.pad(bands[:3], ((0, 0), *[(reach, reach + 2 * STRIDE)] * 2), mode="symmetric")
    height, width = (-(-side // -(-side * STRIDE // _TILE)) for side in around.shape[:2])
    corners = [(row, col) for row in range(0, len(around), height) for col in range(0, around.shape[1], width)]

    def fill(start: int, stop: int, some: list[tuple[int, int]]) -> None:
        for row, col in some[start:stop]:
            sites, top, left = around[row : row + height, col : col + width], row * STRIDE, col * STRIDE
            tall, broad = ((count - 1) * STRIDE + 2 * reach for count in sites.shape[:2])
            sites[:] = _bytes(np.dstack(_textures(wide[:, top : top + tall, left : left + broad])))
            pixels = np.s_[top : top + height * STRIDE, left : left + width * STRIDE]
            for number, values in enumerate(_colors(bands[:, *pixels]), 1):
                own[*pixels, number] = _bytes(values)

    for done in range(0, len(corners), thread_count()):
        progress(done / len(corners))
        some = corners[done : done + thread_count()]
        in_bands(fill, len(some), some, least=1)
    return Features(own, around)


def set_slope(features: Features, degrees: Grid) -> None:
    """In steps of 3°. Finer ones would let the forest tell places apart, not slopes."""
    features.own[..., SLOPE] = resample(degrees / np.float32(3), (len(features.own), features.own.shape[1]))


def _bytes(values: Array) -> Array:
    return np.clip(values * np.float32(255) + np.float32(0.5), 0, 255).astype(np.uint8)


def _hsl(colors: Array) -> tuple[Grid, Grid, Grid]:
    """The hue is in radians."""
    red, green, blue = colors
    high, low = colors.max(axis=0), colors.min(axis=0)
    hue = np.arctan2(np.float32(3**0.5) * (green - blue), 2 * red - green - blue)
    return hue, (high - low) / (np.float32(1.01) - np.abs(high + low - 1)), (high + low) / 2


def _colors(bands: Array) -> list[Grid]:
    colors = bands.astype(np.float32) / np.float32(255)
    hue, saturation, lightness = _hsl(colors[:3])
    xyz = np.einsum("ij,jkl->ikl", _TO_XYZ, _LINEAR[bands[:3]])
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), np.float32(7.787) * xyz + np.float32(0.1379))
    found = [*colors[:3], np.sin(hue) / 2 + 0.5, np.cos(hue) / 2 + 0.5, saturation, lightness]
    found += [1.16 * y - 0.16, 0.5 + 5 * (x - y), 0.5 + 2 * (y - z)]
    return [*found, colors[3] / (colors[3] + colors[0] + np.float32(1e-6))] if len(bands) == 4 else found


def _textures(bands: Array) -> list[Array]:
    hue, saturation, lightness = _hsl(bands.astype(np.float32) / np.float32(255))
    channels = [_bytes(hue / np.float32(2 * np.pi) + 0.5), _bytes(saturation), _bytes(lightness), *bands]
    near = lightness[_MARGIN - 8 : 8 - _MARGIN, _MARGIN - 8 : 8 - _MARGIN] * np.float32(255)
    patterns = [_patterns(channel, *ring) for channel in channels for ring in _RINGS]
    return [*_cooccurrence(near), *_spectrum(near[8:-8, 8:-8]), _gradients(near), *patterns]


def _windows(cells: Array) -> Array:
    """Means over every four by four cells."""
    rows = cells[:-3] + cells[1:-2] + cells[2:-1] + cells[3:]
    return (rows[:, :-3] + rows[:, 1:-2] + rows[:, 2:-1] + rows[:, 3:]) / np.float32(16)


def _histograms(bins: Array, count: int) -> Array:
    """The share of each window's pixels in each bin."""
    rows, cols = len(bins) // STRIDE, bins.shape[1] // STRIDE
    cell = (np.arange(len(bins)) // STRIDE * cols)[:, None] + np.arange(bins.shape[1]) // STRIDE
    counts = np.bincount((cell * count + bins).ravel(), minlength=rows * cols * count)
    return _windows(counts.astype(np.uint16).reshape(rows, cols, count)) / np.float32(STRIDE**2)


def _cooccurrence(lightness: Grid) -> list[Grid]:
    """Energy, entropy, contrast, homogeneity and correlation of the symmetric matrix in each of four directions."""
    relative = lightness - ndimage.uniform_filter(lightness, _WINDOW - 1)
    tones: Array = np.asarray(np.sum([relative > bound + 0.01 for bound in _TONES], axis=0, dtype=np.uint8))
    first, second = np.triu_indices(8)
    pair = np.zeros((8, 8), np.uint8)
    pair[first, second] = pair[second, first] = np.arange(len(first))
    split = np.where(first == second, 1, 0.5).astype(np.float32)  # a pair of two tones fills two entries
    gap = second - first
    terms = np.array([gap**2, 1 / (1 + gap), (first + second) / 2, (first**2 + second**2) / 2], np.float32)
    found = []
    for down, across in (0, 1), (1, 0), (1, 1), (-1, 1):
        beside = tones[8 + down : down - 8, 8 + across : across - 8]
        shares = _histograms(pair.ravel()[tones[8:-8, 8:-8] * 8 + beside], len(first))
        entries = shares * split
        contrast, homogeneity, mean, square = np.einsum("ijk,lk->lij", shares, terms)
        energy, entropy = (np.einsum("ijk,ijk->ij", shares, part) for part in (entries, -np.log(entries + 1e-9)))
        correlation = 1 - contrast / (2 * (square - mean**2) + 1e-3)
        found += [np.sqrt(energy), entropy / 4.2, np.sqrt(contrast) / 4, homogeneity, (correlation + 1) / 2]
    return found


def _spectrum(lightness: Grid) -> list[Grid]:
    """The amplitude in four rings of frequency, and the slope and intercept of a line through their logarithms."""
    frequency = np.hypot(*np.meshgrid(fft.rfftfreq(_WINDOW), fft.fftfreq(_WINDOW))).ravel() * _WINDOW
    rings = np.array([(frequency > low) & (frequency <= low + 2) for low in (0, 2, 4, 6)], np.float32)
    rings /= rings.sum(axis=1, keepdims=True)
    windows = sliding_window_view(lightness, (_WINDOW, _WINDOW))[::STRIDE, ::STRIDE]
    amplitudes = [np.einsum("ij,kj->ki", np.abs(fft.rfft2(row)).reshape(len(row), -1), rings) for row in windows]
    logs = np.log1p(np.stack(amplitudes, axis=1))
    line = np.linalg.pinv(np.column_stack([np.log(rings @ frequency), np.ones(4)])).astype(np.float32)
    slope, intercept = np.einsum("ij,jkl->ikl", line, logs)
    return [*(logs / 9), 0.8 + slope / 4, intercept / 10]


def _gradients(lightness: Grid) -> Array:
    """The share of strong edges in eight directions, counted from the commonest, so that a road may run any way."""
    down, across = (ndimage.gaussian_filter(lightness, 1, order, truncate=3)[8:-8, 8:-8] for order in ((1, 0), (0, 1)))
    direction = np.rint(np.arctan2(down, across) * np.float32(8 / np.pi)).astype(np.int8) & 7
    shares = _histograms(np.where(down**2 + across**2 > 4, direction, 8), 9)[..., :8]
    return np.sqrt(np.take_along_axis(shares, (shares.argmax(axis=2)[..., None] + np.arange(8)) & 7, axis=2))


def _patterns(channel: Array, radius: int, points: int) -> Array:
    """The mean of the rotation-invariant uniform code (Ojala et al. 2002) over each window."""

    def shifted(down: int, across: int) -> Array:
        top, left = _MARGIN + down, _MARGIN + across
        return channel[top : top + len(channel) - 2 * _MARGIN, left : left + channel.shape[1] - 2 * _MARGIN]

    turns, centre = np.arange(points) * 2 * np.pi / points, shifted(0, 0)
    bits = [(shifted(round(radius * np.sin(t)), round(radius * np.cos(t))) >= centre).view(np.uint8) for t in turns]
    ones, changes = np.zeros_like(centre), np.zeros_like(centre)
    for bit, last in zip(bits, [bits[-1], *bits], strict=False):
        ones += bit
        changes += bit ^ last
    codes = np.maximum(ones, (changes > 2).view(np.uint8) * np.uint8(points + 1))
    return _windows(block_means(codes.astype(np.uint16), STRIDE)) / np.float32(points + 1)
