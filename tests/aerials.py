"""Made-up aerial photos whose truth is known."""

import warnings

import numpy as np
import rasterio
from scipy import ndimage

from tests.worlds import ROOT, shaped

SAMPLES = ROOT / "tests" / "samples" / "imagery"
GROVE = np.array([[-24.0, 22.0], [-15.0, 25.0], [-7.0, 19.0], [-22.0, 12.0], [-12.5, 10.5], [-5.0, 8.0]])
"""The trees of `park`."""
PARK_CLASSES = ["trees", "grass", "lake", "rocks"]
PARK_STROKES = [
    *({"label": 1, "radius": 1.9, "points": [place]} for place in GROVE[:3].tolist()),
    {"label": 2, "radius": 1.5, "points": [[20, 20], [4, 20], [-2, 28], [-20, 29.5], [-19.5, 18], [-29, 17]]},
    {"label": 3, "radius": 5.0, "points": [[-24, -6], [-6, -6], [-6, -24]]},
    {"label": 4, "radius": 5.0, "points": [[24, -6], [6, -6], [6, -24]]},
]


def save(path, bands, **profile):
    """Bands by band, row and column, or one by row and column. Gives the path as text."""
    bands = bands[None] if bands.ndim == 2 else bands
    count, height, width = bands.shape
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path, "w", count=count, height=height, width=width, dtype=bands.dtype, **profile) as file:
            file.write(bands)
    return str(path)


def level(size=128.0):
    return shaped(lambda x, y: 0, samples=32, size=size)


def fields(seed=0, flip=False):
    """A photo of 128², and its classes. The stripes (1) have the very colours of the speckle (2); 3 is blue."""
    rng, truth = np.random.default_rng(seed), np.ones((128, 128), np.uint8)
    truth[:, 44:], truth[:, 88:] = 2, 3
    truth = truth[:, ::-1] if flip else truth
    light = np.where(truth == 1, np.arange(128)[:, None] // 3 % 2, rng.integers(2, size=truth.shape))
    colors = np.array([(0, 0, 0), (70, 110, 50), (70, 110, 50), (30, 60, 140)])[truth] + 40 * light[..., None]
    return np.moveaxis(colors + rng.integers(8, size=colors.shape), 2, 0).astype(np.uint8), truth


def northern(truth):
    """Labels for the north half only."""
    return truth * (np.arange(len(truth)) < len(truth) // 2)[:, None]


def park(path):
    """A photo of 64 m: a grove in a meadow in the north, a lake in the south-west, and red rocks in the south-east."""
    x, y = np.meshgrid(np.arange(192) / 3 - 31.83, 31.83 - np.arange(192) / 3)
    colors = np.where((y > 0)[..., None], (150, 150, 80), np.where((x < 0)[..., None], (30, 60, 120), (170, 100, 80)))
    away = np.hypot(x[..., None] - GROVE[:, 0], y[..., None] - GROVE[:, 1]).min(axis=2)[..., None]
    colors = np.where(away < 2.2, np.array((50, 120, 45)) * (1 - (away / 4) ** 2), colors)
    colors = colors + 15 * ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(colors.shape), 0.7)
    return save(path, np.moveaxis(colors, 2, 0).astype(np.uint8))
