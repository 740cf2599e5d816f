"""Dry-stone walls, rail fences and hedges along the edges of parcels."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from ...common.types import Array, Points
from ...grid.lines import evenly_spaced
from ...grid.vectors import unit
from ...model.world import LeafCards, Model
from .kit import BlockMesh
from .specs import Ground
from .styles import WEATHERED, BuildingMaterials

_SECTION = np.array([[-0.45, -0.3], [-0.62, 0.55], [-0.36, 1.0], [0.36, 1.0], [0.62, 0.55], [0.45, -0.3]])
"""Across a hedge: metres to the left, and shares of its height."""
_LEAF = np.array([0.046, 0.078, 0.022])
_SPRIG = np.array([[-1, 0, 0], [0, -1, 0], [1, 0, 0], [0, 1, 0]])
_SHAPES = 128
"""How many shapes of sprig there are for each direction, and how many shades."""
_TINTS = np.column_stack([np.outer([0.8, *np.linspace(1, 1.8, _SHAPES)], _LEAF), np.ones(_SHAPES + 1)]).astype(
    np.float32
)
"""Of the core, and then of the sprigs."""


def wall(mesh: BlockMesh, line: Points, materials: BuildingMaterials, rng: np.random.Generator) -> None:
    line = evenly_spaced(line[:, :2], 1.6)
    if len(line) > 1:
        line = line + rng.normal(0, 0.03, line.shape)
        ground = mesh.ground(line)
        top = ground + rng.uniform(0.8, 1.0, len(line))
        mesh.ribbon(line, (-0.34, 0.34), ground - 0.6, top, materials.stone.shaded(0.8), batter=0.13)


def fence(mesh: BlockMesh, line: Points, rng: np.random.Generator) -> None:
    line = evenly_spaced(line[:, :2], 2.3)
    if len(line) < 2:
        return
    ground, wood = mesh.ground(line), WEATHERED.shaded(rng.uniform(0.8, 1.3))
    for height in (0.42, 0.85):
        rail = ground + height + rng.normal(0, 0.025, len(line))
        mesh.ribbon(line, (0.04, 0.08), rail, rail + 0.1, wood)
    ahead = unit(np.gradient(line, axis=0)) * 0.055
    posts = np.stack([line - ahead, line + ahead], axis=1).reshape(-1, 2)
    foot, top = np.repeat(ground - 0.4, 2), np.repeat(ground + rng.uniform(1.05, 1.2, len(line)), 2)
    mesh.ribbon(posts, (-0.06, 0.05), foot, top, wood.shaded(0.8), only=slice(None, None, 2))


def hedges(
    lines: Sequence[Points], ground: Ground, streets: Points | None, leafiness: float, rng: np.random.Generator
) -> Model | None:
    """Lumpy cores, on which the material draws leaves, under sprigs. Most of those go where the `streets` pass by.

    `leafiness` is the share of the sprigs that are made.
    """
    cores = [_core(line, ground, rng) for line in (evenly_spaced(line[:, :2], 0.9) for line in lines) if len(line) > 1]
    if not cores:
        return None
    rings, quads = np.concatenate(cores).reshape(-1, 3), _quads([len(one) for one in cores])
    core = rings[quads]
    away = (
        np.zeros(len(core))
        if streets is None
        else _distances(core[:: len(_SECTION) - 1, 0], streets).repeat(len(_SECTION) - 1)
    )
    wanted = np.interp(away, (5, 16), (45, 2))
    owner = np.repeat(np.arange(len(core)), rng.poisson(wanted * leafiness))
    outward = unit(np.cross(core[:, 2] - core[:, 0], core[:, 3] - core[:, 1]))
    # A leaf's place is a weighted sum of its face's corners and normal, and its shape is one of those made ahead.
    a, b, lift, shade, pick = rng.random((5, len(owner)), np.float32)
    weights = np.stack([(1 - a) * (1 - b), a * (1 - b), a * b, (1 - a) * b, 0.17 * lift], axis=1)
    centres = np.einsum("lc,lcx->lx", weights, np.concatenate([core, outward[:, None]], axis=1).take(owner, axis=0))
    directions, shapes = _sprigs()
    nearest = (outward @ directions.T).argmax(axis=1)
    leaves = shapes.take(nearest[owner] * _SHAPES + (pick * _SHAPES).astype(np.intp), axis=0)
    leaves *= np.interp(away, (5, 30), (0.065, 0.2)).astype(np.float32)[owner, None]
    leaves += np.tile(centres, 4)
    vertices = np.concatenate([rings, leaves.reshape(-1, 3)], dtype=np.float32)
    shades = np.concatenate([np.zeros(len(rings), np.intp), np.repeat(1 + (shade * _SHAPES).astype(np.intp), 4)])
    tint = _TINTS.take(shades, axis=0)
    faces = np.concatenate([quads, np.arange(len(rings), len(vertices)).reshape(-1, 4)], dtype=np.int32)
    cards = LeafCards(_SPRIG, np.arange(4)[None], len(leaves)) if len(leaves) else None
    return Model(vertices, faces, "hedge", {"tint": tint}, smooth=False, cards=cards)


def _distances(points: Points, streets: Points) -> Array:
    return cKDTree(streets[:, :2], balanced_tree=False).query(points[:, :2])[0]


@cache
def _sprigs() -> tuple[Array, Array]:
    """Directions that cover the sphere, and for each the corners of `_SHAPES` sprigs that face roughly that way."""
    rng = np.random.default_rng(0)
    directions = unit(np.array([direction for direction in product((-1.0, 0.0, 1.0), repeat=3) if any(direction)]))
    facing = unit(np.repeat(directions, _SHAPES, axis=0) + rng.normal(0, 0.65, (len(directions) * _SHAPES, 3)))
    along = unit(np.cross(facing, rng.standard_normal(facing.shape)))
    across = np.cross(facing, along) * 0.65
    return directions.astype(np.float32), np.hstack([-along, -across, along, across]).astype(np.float32)


def _quads(lengths: Sequence[int]) -> Array:
    """The faces, turned outwards, of cores that have so many rings each."""
    vertex = np.arange(sum(lengths) * len(_SECTION)).reshape(-1, len(_SECTION))
    here = np.delete(vertex, np.cumsum(lengths) - 1, axis=0)
    ahead = here + len(_SECTION)
    return np.stack([here[:, :-1], ahead[:, :-1], ahead[:, 1:], here[:, 1:]], axis=2).reshape(-1, 4)


def _core(line: Points, ground: Ground, rng: np.random.Generator) -> Array:
    """Rings of vertices across the hedge. It closes to nothing at both ends."""
    ahead = unit(np.gradient(line, axis=0))
    knots = np.arange(0, len(line) + 3, 3)
    size = np.interp(np.arange(len(line)), knots, rng.uniform(0.75, 1.25, len(knots)))
    size[[0, -1]] = 0.05
    rings = np.empty((len(line), len(_SECTION), 3))
    rings[..., :2] = line[:, None] + (ahead[:, ::-1] * [-1, 1] * size[:, None])[:, None] * _SECTION[:, :1]
    rings[..., 2] = ground(line)[:, None] + _SECTION[:, 1] * 1.5 * size[:, None] ** 0.3 * np.maximum(size, 0.8)[:, None]
    return (rings + rng.normal(0, 0.07, rings.shape)).astype(np.float32)
