"""Patterns of points with known character, and measures of them that share no code with the product."""

import numpy as np
from scipy.spatial import cKDTree

from landscape_addon.core.arrangement.colors import Color
from landscape_addon.core.arrangement.environment import Environment, Region
from landscape_addon.core.arrangement.layout import Kind, Layout, box, joined
from landscape_addon.core.arrangement.learning import learn
from landscape_addon.core.arrangement.synthesis import Job, fill

ROCK, SHRUB = Kind("rock", "rock", footprint=0.3), Kind("pebble", "rock", footprint=0.1)


def square(side, centre=None):
    low = np.zeros(2) if centre is None else np.subtract(centre, side / 2)
    return box(low, low + side)


def regular(side=100.0, gap=6.0, seed=0):
    places = []
    for place in np.random.default_rng(seed).uniform(0, side, (int(2 * side**2 / gap**2), 2)):
        if not places or np.hypot(*(np.array(places) - place).T).min() > gap:
            places.append(place)
    return np.array(places)


def clustered(side=100.0, seed=0):
    rng = np.random.default_rng(seed)
    return (rng.uniform(0, side, (int(side**2 / 500), 1, 2)) + rng.normal(0, 2, (int(side**2 / 500), 9, 2))).reshape(
        -1, 2
    ) % side


def color_of(*parts, side=100.0, **more):
    """From layouts, or from the places of rocks."""
    return Color(
        "Test", joined([p if isinstance(p, Layout) else Layout.of(ROCK, p) for p in parts]), square(side), **more
    )


def filled(color, side, environment=None, **job):
    return fill(
        learn(color), Job(environment=environment or Environment(), region=Region(np.zeros(2), np.full(2, side)), **job)
    )


def spacing(places):
    return cKDTree(places).query(places, [2])[0].mean()


def closest(places):
    return cKDTree(places).query(places, [2])[0].min()


def overlaps(layout):
    one, other = cKDTree(layout.places).query_pairs(2 * layout.radii.max(), output_type="ndarray").T
    return int(
        (np.hypot(*(layout.places[one] - layout.places[other]).T) < layout.radii[one] + layout.radii[other]).sum()
    )


def pair_correlation(first, second, size, edges):
    """With the translation correction, in a rectangle."""
    pairs = cKDTree(first).sparse_distance_matrix(cKDTree(second), edges[-1], output_type="ndarray")
    same, size = first is second, np.broadcast_to(size, 2)
    pairs = pairs[pairs["i"] != pairs["j"]] if same else pairs
    weights = 1 / np.prod(size - np.abs(first[pairs["i"]] - second[pairs["j"]]), axis=1)
    found = np.histogram(pairs["v"], edges, weights=weights)[0]
    return found * size.prod() ** 2 / (len(first) * (len(second) - same) * np.diff(np.pi * edges**2))
