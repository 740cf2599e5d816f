"""Drawings of skylines, and measures of the result that share no code with the steps."""

from functools import cache

import numpy as np
from scipy import ndimage

from landscape_addon.core.model.world import Terrain, World
from tests.worlds import DEMS, build

TERRAINS = ("grandcanyon", "carrizo", "jacksboro", "flat")
RIDGES = [  # left and right bearing in degrees, top and ends as shares of the drawing's height; back to front
    (-22, 14, 1.0, 0.45),
    (2, 26, 0.8, 0.3),
    (-27, -4, 0.62, 0.2),
    (-10, 15, 0.42, 0.08),
    (9, 27, 0.3, 0.05),
]


@cache
def ground(name, samples=None):
    """One of the shipped terrains, or flat ground."""
    if name == "flat":
        return World(Terrain(np.zeros((samples or 512,) * 2, np.float32), 4000 / (samples or 512)))
    terrain = build({"type": "import", "path": DEMS / f"{name}.tif"}).terrain
    return World(terrain.resampled(samples or max(terrain.shape)))


def heights_at(terrain, x, y):
    """Bilinear, and -inf off the terrain."""
    rows, cols = terrain.shape
    cells = [(rows - 1) / 2 - y / terrain.cell_size, (cols - 1) / 2 + x / terrain.cell_size]
    return np.nan_to_num(ndimage.map_coordinates(terrain.heights, cells, order=1, cval=np.nan), nan=-np.inf)


def cast(terrain, eye, bearing):
    """The elevation, in degrees, of the ground at small steps along a compass bearing."""
    way = np.arange(0.5, 2.5 * max(terrain.shape), 0.25) * terrain.cell_size
    heights = heights_at(terrain, eye[0] + way * np.sin(bearing), eye[1] + way * np.cos(bearing))
    return np.degrees(np.arctan2(heights - eye[2], way))


def from_angles(eye, bearings, elevations, depth=100.0):
    bearings, elevations = np.radians(bearings), np.radians(elevations)
    return eye + depth * np.column_stack([np.sin(bearings), np.cos(bearings), np.tan(elevations)])


def drawing(terrain, count, *, above=0.02, tall=6.0, lift=-1.5):
    """An eye near the south edge, and `count` ridges, each of which stops at a T-junction where another covers it."""
    width, depth = terrain.size
    eye = np.array([0.0, -0.47 * depth, 0.0])
    eye[2] = heights_at(terrain, eye[:1], eye[1:2])[0] + above * width
    skyline = np.mean([cast(terrain, eye, bearing).max() for bearing in np.radians(np.arange(-20, 21, 5))])
    bearings = np.arange(-27, 27, 0.1)
    cover, strokes = np.full(len(bearings), -np.inf), []
    for number, (left, right, top, ends) in reversed(list(enumerate(RIDGES[:count]))):
        along = (bearings - left) / (right - left)
        shape = ends + (top - ends) * np.sin(np.pi * along.clip(0, 1)) ** 1.5
        wiggle = 0.05 * np.sin(0.5 * bearings + 2 * number) + 0.02 * np.sin(1.3 * bearings + number)
        line = np.where((along >= 0) & (along <= 1), skyline + lift + tall * (shape + wiggle), -np.inf)
        labels = ndimage.label(line > cover)[0]
        shown = labels == np.bincount(labels)[1:].argmax() + 1
        strokes.append(from_angles(eye, bearings[shown], line[shown]))
        cover = np.maximum(cover, line)
    return eye, strokes[::-1]


def misses(terrain, eye, stroke):
    """For points along a stroke, the angle in degrees to the nearest visible silhouette on the same bearing.

    A silhouette is ground that is higher in the view than all before it, and hides the next two cells or the sky.
    """
    found = []
    for east, north, up in (stroke - eye)[np.linspace(1, len(stroke) - 2, 40).astype(int)]:
        elevations = cast(terrain, eye, np.arctan2(east, north))
        ahead = ndimage.maximum_filter1d(np.append(elevations[1:], -90), 8, origin=-4)
        edges = elevations[(elevations >= np.maximum.accumulate(elevations)) & (elevations > ahead)]
        found.append(np.abs(edges - np.degrees(np.arctan2(up, np.hypot(east, north)))).min())
    return np.array(found)


def detail_kept(before, after):
    """The correlation of what is finer than a few cells, where the ground moved."""
    old, new = before.heights, after.heights
    moved = np.abs(new - old) > 0.02 * np.abs(new - old).max()
    return np.corrcoef(*[(heights - ndimage.gaussian_filter(heights, 2))[moved] for heights in (old, new)])[0, 1]


def steepest_change(before, after):
    """The steepest slope, in degrees, that the ground has gained between two cells. A wall or spike is near 90."""
    gains = [np.abs(np.diff(after.heights, axis=axis)) - np.abs(np.diff(before.heights, axis=axis)) for axis in (0, 1)]
    return np.degrees(np.arctan(max(gain.max() for gain in gains) / after.cell_size))


def sketched_range(seed, resolution=160):
    """A world with a random skyline drawn over low noise, the eye, and the stroke."""
    rng = np.random.default_rng(seed)
    size = float(rng.choice([1500, 3000, 8000]))
    knots = np.concatenate([[0.04], rng.uniform(0.1, 0.26, 5), [0.04]]) * size
    along = np.linspace(0, 6, 61)
    stroke = np.column_stack([(along - 3) * 0.13 * size, np.zeros(61), np.interp(along, range(7), knots)])
    eye = np.array([0, -1.2 * size, 0.1 * size])
    noise = {"type": "noise", "resolution": resolution, "size": size, "height": 0.03 * size, "seed": seed}
    return build(noise, {"type": "silhouette", "eye": eye, "strokes": [stroke]}), eye, stroke
