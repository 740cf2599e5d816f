"""Twigs: a few leaves in a frame of their own, one unit long, with the stem along y and the upper side towards z."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.types import Array, Points
from ..grid.vectors import unit
from .parts import UP, Card, Leaves

_OVATE = Card(
    np.array([[0, -1, 0], [0.95, -0.5, 0.3], [0.8, 0.3, 0.25], [0, 1, -0.35], [-0.8, 0.3, 0.25], [-0.95, -0.5, 0.3]]),
    np.array([[0, 1, 2, 3], [0, 3, 4, 5]]),
)
"""A leaf that is folded along its midrib."""
_SHOOTS = Card(
    np.array([[0, -1, 0], [1, 0.4, -0.4], [0.22, -0.05, 0], [0, 1, -0.2], [-0.22, -0.05, 0], [-1, 0.4, -0.4]]),
    np.array([[0, 1, 2, 3], [0, 3, 4, 5]]),
)
"""A shoot of needles between two shorter ones."""


def leafy(rng: np.random.Generator, count: int = 9, *, length: float = 0.33, width: float = 0.62) -> Leaves:
    """Leaves on alternate sides of a stem. `width` is a share of their length."""
    side = np.where(np.arange(count) % 2, 1.0, -1.0)
    side[-1] = 0
    angle = side * rng.uniform(0.7, 1.2, count)
    ahead = unit(np.column_stack([np.sin(angle), np.cos(angle), rng.normal(-0.2, 0.35, count)]))
    aside = unit(np.cross(ahead, UP + rng.normal(0, 0.4, (count, 3))))
    half = length / 2 * rng.uniform(0.8, 1.2, (count, 1))
    centres = np.outer(np.linspace(0, 0.8, count), [0, 1, 0]) + 1.25 * half * ahead
    colors = np.ones((count, 3)) * rng.uniform(0.85, 1.15, (count, 1))
    return Leaves(centres, ahead * half, aside * half * width, colors, np.zeros(count, int), (_OVATE,))


def needled(rng: np.random.Generator, pairs: int = 3, *, width: float = 0.15) -> Leaves:
    """A flat spray: a shoot of needles with shorter ones on both sides, paler towards the tip."""
    along = np.concatenate([[0.25], np.repeat(np.linspace(0.0, 0.55, pairs), 2)])
    angle = np.concatenate([[0], np.tile([-0.7, 0.7], pairs)]) + rng.normal(0, 0.1, len(along))
    half = np.where(np.arange(len(along)), 0.27 - 0.16 * along, 0.38)[:, None]
    ahead = unit(np.column_stack([np.sin(angle), np.cos(angle), rng.normal(-0.2, 0.2, len(along))]))
    aside = unit(np.cross(ahead, UP + rng.normal(0, 0.55, ahead.shape)))
    centres = np.outer(along, [0, 1, 0]) + half * ahead
    colors = np.ones(3) * (0.8 + 0.45 * centres[:, 1:2])
    return Leaves(centres, ahead * half, aside * width, colors, np.zeros(len(along), int), (_SHOOTS,))


def placed(twig: Leaves, bases: Points, headings: Points, facings: Points, lengths: Array, colors: Array) -> Leaves:
    """The leaves of a copy of the twig at each base, tinted by its colour."""
    ahead = unit(headings)
    aside = unit(np.cross(ahead, facings))
    frames = np.stack([aside, ahead, np.cross(aside, ahead)], axis=1) * np.reshape(lengths, (-1, 1, 1))
    parts = bases[:, None] + twig.centres @ frames, twig.ahead @ frames, twig.aside @ frames
    centres, ahead, aside, colors = (part.reshape(-1, 3) for part in (*parts, colors[:, None] * twig.colors))
    copies = twig.where(np.tile(np.arange(len(twig)), len(bases)))
    return replace(copies, centres=centres, ahead=ahead, aside=aside, colors=colors)
