"""Timber jetties, and clinker-built boats: open ones, and decked ones with a wheelhouse or a sail."""

from __future__ import annotations

import math
from random import Random

import numpy as np

from ...common.types import Array, Points
from .kit import BlockMesh, Finish, Frame, Material
from .specs import Boat
from .styles import GLASS, IRON, WEATHERED

_WHITE, _TAR, _OAK = Material(0.6, 0.59, 0.55), Material(0.018, 0.015, 0.013), Material(0.15, 0.085, 0.04)
_PAINTS = (
    Material(0.03, 0.085, 0.17),
    Material(0.19, 0.028, 0.02),
    Material(0.03, 0.1, 0.065),
    Material(0.1, 0.22, 0.27),
    _OAK,
    _TAR,
)
_CANVAS = Material(0.2, 0.06, 0.03), Material(0.5, 0.45, 0.35)
_STRAKES, _FRAMES = 5, 11
_DECKED = 7.5
"""Metres. A longer boat has a deck."""


def jetty(mesh: BlockMesh, deck: Points, rng: Random) -> None:
    """`deck` is the (x, y, z) of the middle of its two ends, the landward one first."""
    (x, y, top), (east, north) = deck[0], deck[1, :2] - deck[0, :2]
    frame, length = mesh.frame(x, y, math.atan2(-north, -east)), math.hypot(east, north)
    for v in np.arange(0, length, 0.3).tolist():
        left, right = -1.2 + rng.uniform(-0.05, 0.05), 1.2 + rng.uniform(-0.05, 0.05)
        frame.box(left, right, v, v + 0.275, top - 0.06, top, WEATHERED.shaded(rng.uniform(1.3, 2.3)))
    bays = np.linspace(0.3, length - 0.1, round(length / 3) + 1)
    for u in -1.15, 1.15:
        frame.box(0.8 * u - 0.08, 0.8 * u + 0.08, 0, length, top - 0.3, top - 0.06, WEATHERED)
        for v, bed in zip(bays.tolist(), mesh.ground(frame.points(np.full(len(bays), u), bays)).tolist(), strict=True):
            head = top + rng.uniform(0.35, 0.8)
            frame.turned(rng.random(), u, v).box(-0.12, 0.12, -0.12, 0.12, min(bed, top) - 0.5, head, WEATHERED)
    for v in bays[1:].tolist():
        frame.beam(-1.15, top - 1.5, 1.15, top - 0.3, 0.14, v + 0.12, v + 0.18, WEATHERED.shaded(0.7))
    below = top - float(mesh.ground(deck[:1, :2])[0])
    for number in range(1, math.ceil(below / 0.2)):
        frame.box(
            -1, 1, -0.3 * number, 0.3 - 0.3 * number, top - below - 0.4, top - 0.2 * number, WEATHERED.shaded(1.6)
        )
    for _ in range(rng.randint(2, 5)):  # fish boxes
        box = frame.turned(rng.uniform(-0.3, 0.3), rng.choice([-0.65, 0.65]), length * rng.uniform(0.3, 0.95))
        for tier in range(rng.randint(1, 3)):
            material = _OAK.shaded(rng.uniform(0.8, 1.6), Finish.BOARDS)
            box.turned(rng.uniform(-0.2, 0.2)).box(
                -0.25, 0.25, -0.4, 0.4, top + 0.3 * tier, top + 0.3 * tier + 0.28, material
            )


def boat(mesh: BlockMesh, spec: Boat) -> None:
    rng, length, decked = Random(spec.seed), spec.length, spec.length > _DECKED
    paint, trim = rng.choice(_PAINTS), rng.choice(_PAINTS[:-1])
    paint, trim = (_WHITE, trim) if rng.random() < 0.4 else (paint, _WHITE)
    skin = _skin(spec)
    for strake in range(_STRAKES):
        # Each laps over the one below.
        lower, upper = skin[strake] * (1, 1.04, 1) - (0, 0, 0.02), skin[strake + 1]
        material = _TAR if strake == 0 else trim if strake == _STRAKES - 1 else paint
        _planks(mesh, spec, lower, upper, 0.05, material.shaded(rng.uniform(0.88, 1.05)))
    _planks(mesh, spec, skin[-1] + np.array([0, 0.04, 0]), skin[-1] + np.array([0, 0.04, 0.05]), 0.14, _OAK)
    # The floor is above the water, which would show inside.
    floor = skin[-2 if decked else 2]
    _planks(mesh, spec, floor - (0, 0.02, 0.05), floor - (0, 0.02, 0), 99, _OAK.shaded(1.2, Finish.PLANKS))

    x, y, level = spec.place
    frame = mesh.frame(x, y, spec.heading - math.pi / 2)  # u runs to the bow
    for end, rise in (0, 0.1), (-1, 0.045 * length):
        (u0, _, z0), (u1, _, z1) = skin[0, end], skin[-1, end]
        frame.beam(u0, level + z0, u1 + (u1 - u0) * rise / (z1 - z0), level + z1 + rise, 0.13, -0.05, 0.05, _OAK)
    if not decked:
        for u, half, z in skin[-2, 2:-1:3].tolist():
            frame.box(u - 0.13, u + 0.13, -half, half, level + z - 0.04, level + z, _OAK.shaded(1.5))
        return
    deck = level + float(floor[_FRAMES // 2, 2])
    if rng.random() < 0.55:
        _wheelhouse(frame, -0.22 * length, deck, trim)
        _mast(frame, 0.2 * length, deck, 0.5 * length, 0.3 * length, length, None)
    else:
        frame.box(-0.2 * length, 0.1 * length, -0.7, 0.7, deck - 0.1, deck + 0.55, _OAK.shaded(1.2, Finish.BOARDS))
        frame.box(-0.21 * length, 0.11 * length, -0.76, 0.76, deck + 0.55, deck + 0.61, _WHITE)
        _mast(frame, 0.16 * length, deck, 0.95 * length, 0.55 * length, length, rng.choice(_CANVAS))
    frame.box(0.26 * length, 0.33 * length, -0.4, 0.4, deck, deck + 0.35, _TAR)


def _skin(spec: Boat) -> Array:
    """For each seam from the keel up, and each frame from the stern: metres ahead, aside, and above the water."""
    up, along = np.linspace(0, 1, _STRAKES + 1)[:, None], -np.cos(np.linspace(0.25, math.pi - 0.25, _FRAMES))
    along /= along[-1]
    fullness = (1 - np.abs(along) ** np.where(along < 0, 3.2, 2.1)) ** (1.1 - 0.35 * up)
    sheer = 0.1 * spec.length * (1 + np.where(along < 0, 0.35, 0.75) * along**2)
    aside = 0.03 + spec.beam / 2 * fullness * (0.45 + 0.55 * np.sin(up * math.pi / 2))
    heights = -spec.draught + (sheer + spec.draught) * up**0.8
    return np.dstack([spec.length / 2 * along * (0.85 + 0.15 * up**0.7), aside, heights])


def _planks(mesh: BlockMesh, spec: Boat, lower: Points, upper: Points, thick: float, material: Material) -> None:
    """From one line to another along both sides, and inwards no further than the keel."""
    cos, sin = math.cos(spec.heading), math.sin(spec.heading)
    for side in -1, 1:
        ring = [lower[:-1], lower[1:], upper[1:], upper[:-1]]
        outer = np.stack(ring if side < 0 else [ring[1], ring[0], ring[3], ring[2]], axis=1)
        inner = outer.copy()
        inner[..., 1] = np.maximum(inner[..., 1] - thick, 0)
        local = np.concatenate([outer, inner], axis=1) * (1, side, 1)
        mesh.solids(local @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]), spec.place, material)


def _wheelhouse(frame: Frame, u: float, deck: float, trim: Material) -> None:
    frame.box(u - 0.9, u + 0.9, -0.75, 0.75, deck - 0.1, deck + 2.0, _WHITE.shaded(1, Finish.PLANKS))
    frame.box(u - 1.05, u + 1.1, -0.88, 0.88, deck + 2.0, deck + 2.08, trim)
    for start in -0.7, 0.08:
        frame.box(u + start, u + start + 0.62, -0.76, 0.76, deck + 1.25, deck + 1.8, GLASS)
        frame.box(u - 0.91, u + 0.91, 0.85 * start, 0.85 * start + 0.52, deck + 1.25, deck + 1.8, GLASS)
    frame.box(u - 1.15, u - 1.0, 0.2, 0.35, deck, deck + 2.6, IRON)


def _mast(
    frame: Frame, u: float, deck: float, height: float, boom: float, length: float, sail: Material | None
) -> None:
    """With its stays, and a boom that has a furled sail on it or else is a derrick."""
    top, lift = deck + height, 0.25 if sail else 0.7 * boom
    frame.prism((u - 0.08, deck, u + 0.08, deck, u + 0.04, top, u - 0.04, top), -0.06, 0.06, _OAK.shaded(1.4))
    frame.beam(u, deck + 1.2, u - boom, deck + 1.2 + lift, 0.1, -0.05, 0.05, _OAK.shaded(1.4))
    if sail:
        tail = u - 0.95 * boom
        frame.prism(
            (tail, deck + 1.48, u - 0.1, deck + 1.25, u - 0.1, deck + 1.85, tail, deck + 1.66), -0.12, 0.12, sail
        )
    for foot in (0.5 * length, deck + 0.1 * length), (u - boom, deck + 1.2 + lift):
        frame.beam(*foot, u, top - 0.3, 0.025, -0.012, 0.012, IRON)
    athwart, half = frame.turned(math.pi / 2, u), 0.16 * length
    for side in -half, half:
        athwart.beam(side, deck + 0.2, 0, top - 0.5, 0.025, 0.1, 0.125, IRON)
