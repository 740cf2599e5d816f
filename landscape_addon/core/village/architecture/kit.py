"""Blocks with eight corners, of which everything is built.

Builders only record numbers. The corners of all blocks are computed together, which makes building fast.
"""

from __future__ import annotations

import math
from array import array
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...common.types import Array, Points
from ...model.world import Model
from .specs import Ground

Vector = tuple[float, float, float]
# Corners 0 to 3 run anticlockwise round the front as seen from outside, from the lower left; 4 to 7 lie behind them.
_SIDES = np.array([[0, 1, 2, 3], [5, 4, 7, 6], [4, 0, 3, 7], [1, 5, 6, 2], [3, 2, 6, 7], [4, 5, 1, 0]], np.int32)


class Finish(IntEnum):
    """The patterns of the building material, which knows them by these numbers."""

    PLAIN = 0
    PLASTER = 1
    RUBBLE = 2
    ASHLAR = 3
    PLANKS = 4
    BOARDS = 5
    TILES = 6
    GLASS = 7


class Material(NamedTuple):
    """A linear colour and a pattern."""

    red: float
    green: float
    blue: float
    finish: Finish = Finish.PLAIN

    def shaded(self, by: float, finish: Finish | None = None) -> Material:
        return Material(self.red * by, self.green * by, self.blue * by, self.finish if finish is None else finish)


class Frame:
    """Local axes, as seen from in front of a wall: u to the right, v into the wall, and z up."""

    def __init__(self, mesh: BlockMesh, origin: Vector, u: Vector, v: Vector, z: Vector, anchor: Vector) -> None:
        self.mesh, self.origin, self.u, self.v, self.z, self.anchor = mesh, origin, u, v, z, anchor
        self._number = len(mesh.frames) // 15
        mesh.frames.fromlist([*origin, *u, *v, *z, *anchor])

    def at(self, u: float, v: float, z: float = 0.0) -> Vector:
        (x, y, height), a, b, c = self.origin, self.u, self.v, self.z
        return (
            x + u * a[0] + v * b[0] + z * c[0],
            y + u * a[1] + v * b[1] + z * c[1],
            height + u * a[2] + v * b[2] + z * c[2],
        )

    def points(self, u: Array, v: Array | float) -> Points:
        """The (x, y) of places in an upright frame."""
        return self.origin[:2] + np.multiply.outer(u, self.u[:2]) + np.multiply.outer(v, self.v[:2])

    def turned(self, angle: float, u: float = 0.0, v: float = 0.0) -> Frame:
        """An upright frame at (u, v), turned anticlockwise."""
        heading = math.atan2(self.u[1], self.u[0]) + angle
        cos, sin = math.cos(heading), math.sin(heading)
        return Frame(self.mesh, self.at(u, v), (cos, sin, 0), (-sin, cos, 0), self.z, self.anchor)

    def leaning(self, pitch: float, v: float, z: float) -> Frame:
        """A frame whose z climbs inwards at `pitch` from the level, and whose v points down into that slope."""
        cos, sin = math.cos(pitch), math.sin(pitch)
        up, into = (self.v[0] * cos, self.v[1] * cos, sin), (self.v[0] * sin, self.v[1] * sin, -cos)
        return Frame(self.mesh, self.at(0, v, z), self.u, into, up, self.anchor)

    def box(self, u0: float, u1: float, v0: float, v1: float, z0: float, z1: float, material: Material) -> None:
        self.mesh.blocks.fromlist([self._number, u0, z0, u1, z0, u1, z1, u0, z1, v0, v1, 0, 0, *material])

    def prism(
        self,
        outline: tuple[float, ...],
        v0: float,
        v1: float,
        material: Material,
        *,
        batter: float = 0.0,
        shift: float = 0.0,
    ) -> None:
        """A block with four (u, z) corners, anticlockwise from the lower left.

        Its face leans in by `batter` at the top, and its pattern is slid along by `shift`.
        """
        self.mesh.blocks.fromlist([self._number, *outline, v0, v1, batter, shift, *material])

    def beam(
        self, u0: float, z0: float, u1: float, z1: float, thick: float, v0: float, v1: float, material: Material
    ) -> None:
        """A slanting timber."""
        scale = thick / 2 / math.hypot(u1 - u0, z1 - z0)
        du, dz = (z1 - z0) * scale, (u0 - u1) * scale
        self.prism((u0 + du, z0 + dz, u1 + du, z1 + dz, u1 - du, z1 - dz, u0 - du, z0 - dz), v0, v1, material)


class BlockMesh:
    """Collects blocks, and makes one model of them."""

    def __init__(self, ground: Ground) -> None:
        self.ground = ground
        self.frames, self.blocks = array("d"), array("d")
        self._solids: list[tuple[Array, Array, Array]] = []

    def frame(self, x: float, y: float, facing: float) -> Frame:
        """An upright frame whose front looks along `facing`. Its z is the height in the world."""
        cos, sin = math.cos(facing), math.sin(facing)
        anchor = x - 7.3 * (x % 1), y - 7.3 * (y % 1), float(self.ground(np.array([[x, y]]))[0])
        return Frame(self, (x, y, 0), (-sin, cos, 0), (-cos, -sin, 0), (0, 0, 1), anchor)

    def ribbon(
        self,
        line: Points,
        sides: tuple[float, float],
        bottom: Array,
        top: Array,
        material: Material,
        *,
        batter: float = 0.0,
        only: Array | slice = slice(None),
    ) -> None:
        """A mitred wall along a line, between two offsets to its left, with a block for each stretch in `only`."""
        steps = np.diff(line[:, :2], axis=0)
        lengths = np.maximum(np.hypot(*steps.T), 1e-6)
        ahead = steps / lengths[:, None]
        middle = np.vstack([ahead[:1], ahead]) + np.vstack([ahead, ahead[-1:]])
        left = 2 * middle[:, ::-1] * [-1, 1] / np.maximum((middle**2).sum(axis=1, keepdims=True), 1)
        at = np.arange(len(steps))[:, None] + np.array([0, 1, 1, 0] * 2)
        upper = np.array([0, 0, 1, 1] * 2)
        offsets = np.repeat(sides, 4) + upper * np.repeat([batter, -batter], 4)
        corners = np.dstack([line[at, :2] + left[at] * offsets[:, None], np.where(upper, top[at], bottom[at])])
        # Each block's pattern goes on from where the last one's ended.
        anchors = line[:-1, :2] - ahead * ((lengths.cumsum() - lengths) % 150)[:, None]
        places = corners - np.column_stack([anchors, np.full(len(steps), top[0])])[:, None]
        self._solids.append((corners[only], places[only], np.tile(material, (len(steps), 1))[only]))

    def solids(self, corners: Array, origin: Vector, material: Material) -> None:
        """Blocks of any shape, by their eight corners from an origin."""
        self._solids.append((corners + origin, corners, np.tile(material, (len(corners), 1))))

    def model(self) -> Model | None:
        if not (self.blocks or self._solids):
            return None
        blocks = np.array(self.blocks).reshape(-1, 17)
        frames = np.array(self.frames).reshape(-1, 5, 3)
        parts = [_expanded(blocks[start : start + 20_000], frames) for start in range(0, len(blocks), 20_000)]
        parts += self._solids
        if not sum(len(part[0]) for part in parts):
            return None
        corners, places, materials = (np.concatenate(each, dtype=np.float32) for each in zip(*parts, strict=True))
        vertices, tint = corners.reshape(-1, 3), np.repeat(materials, 8, axis=0)
        finish, tint[:, 3] = tint[:, 3].copy(), 1
        pieces = np.array_split(vertices, 1 + len(vertices) // 200_000)
        rise = np.concatenate([piece[:, 2] - self.ground(piece[:, :2].astype(float)) for piece in pieces])
        faces = (8 * np.arange(len(corners), dtype=np.int32)[:, None, None] + _SIDES).reshape(-1, 4)
        attributes = {"tint": tint, "finish": finish, "place": places.reshape(-1, 3), "rise": rise.astype(np.float32)}
        return Model(vertices, faces, "building", attributes, smooth=False)


def _expanded(blocks: Array, frames: Array) -> tuple[Array, Array, Array]:
    """The corners of blocks, those again from the anchors of their patterns, and their coats."""
    own = frames[blocks[:, 0].astype(np.intp)]
    local = np.empty((len(blocks), 8, 3))
    local[:, :, 0], local[:, :, 2] = np.tile(blocks[:, 1:9:2], 2), np.tile(blocks[:, 2:9:2], 2)
    local[:, :, 1] = np.repeat(blocks[:, 9:11], 4, axis=1)
    local[:, 2:4, 1] += blocks[:, 11:12]
    corners = local @ own[:, 1:4] + own[:, :1]
    places = corners - own[:, 4:] + blocks[:, 12, None, None] * own[:, 1:2]
    return corners.astype(np.float32), places.astype(np.float32), blocks[:, 13:].astype(np.float32)
