"""A tree as meshes at three levels of detail (Argudo 2018, 6.4), all taken from the same leaves.

Every face is an opaque quad. The attribute `tint` holds its colour, with an alpha of 1 on leaves and 0 on bark.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy.spatial import cKDTree

from ..grid.types import Array, Points
from ..meshing import unit
from ..world import Model
from .clusters import slic
from .parts import UP, Leaves, Tree, Wood, means

Piece: TypeAlias = tuple[Points, Array, Array]
"""Vertices, quads and tints."""

_SAMPLE, _CARDS, _RIM = 4000, 600, 10
_RINGS, _AROUND = 19, 14


def model_of(tree: Tree) -> Model:
    """Branches and leaves, with the billboard cloud and the radial mesh as its lighter levels."""
    wood, leaves, rng = tree.wood, tree.leaves, np.random.default_rng(0)
    thick = wood.radii > 0.14 * wood.radii[1]
    near = [_tubes(wood, thick, 8), _tubes(wood, ~thick, 3), _kites(leaves)]
    rank = np.argsort(np.argsort(-wood.radii, kind="stable"))
    if len(leaves) < _CARDS:
        middle, far = [_tubes(wood, rank < 900, 3), _kites(leaves)], [_tubes(wood, rank < 300, 3)]
    else:
        sample = leaves.where(rng.permutation(len(leaves))[:_SAMPLE])
        middle = [_tubes(wood, rank < 70, 4), _cards(sample, rng)]
        far = [_tubes(wood, rank < 20, 3), _hull(sample)]
    return replace(joined(near), lighter=(joined(middle), joined(far)))


def joined(pieces: list[Piece]) -> Model:
    starts = np.cumsum([0, *(len(piece[0]) for piece in pieces[:-1])])
    faces = np.concatenate([piece[1] + start for piece, start in zip(pieces, starts, strict=True)], dtype=np.int32)
    vertices, tint = (np.concatenate([piece[part] for piece in pieces], dtype=np.float32) for part in (0, 2))
    return Model(vertices, faces, "foliage", {"tint": tint})


def piece(vertices: Array, quads: Array, colors: Array, *, leaf: bool = True) -> Piece:
    """Copies of one small mesh: `vertices` has the shape (copies, points, 3), and `colors` broadcasts to it."""
    copies, points = vertices.shape[:2]
    tint = np.full((copies, points, 4), leaf, np.float32)
    tint[..., :3] = np.clip(colors, 0, 1)
    faces = quads + points * np.arange(copies)[:, None, None]
    return vertices.reshape(-1, 3), faces.reshape(-1, 4), tint.reshape(-1, 4)


def _sheet(rings: int, around: int) -> Array:
    """The quads that join closed rings."""
    here = np.arange(rings * around).reshape(rings, around)
    turned = np.roll(here, -1, axis=1)
    return np.stack([here[:-1], turned[:-1], turned[1:], here[1:]], axis=2).reshape(-1, 4)


def _tubes(wood: Wood, chosen: Array, sides: int) -> Piece:
    """A tube from each chosen node to its parent. The thickest child goes on from its parent's own ring."""
    parents = np.maximum(wood.parents, 0)
    heading = unit(wood.nodes - wood.nodes[parents])
    heir = np.zeros(len(parents), int)
    order = np.argsort(wood.radii[1:], kind="stable") + 1
    heir[parents[order]] = order
    tangent = unit(heading + np.where(heir[:, None] > 0, heading[heir], 0))
    ends = np.flatnonzero(chosen[1:]) + 1
    starts = parents[ends]
    goes_on = (heir[starts] == ends) & (wood.radii[ends] > 0.4 * wood.radii[starts])
    like = np.column_stack([np.where(goes_on, starts, ends), ends])
    across = unit(np.cross(tangent[like], [0.83, 0.55, 0.02]))[:, :, None]
    turn = np.linspace(0, 2 * np.pi, sides, endpoint=False)[:, None]
    circle = across * np.cos(turn) + np.cross(tangent[like][:, :, None], across) * np.sin(turn)
    rings = wood.nodes[np.column_stack([starts, ends])][:, :, None] + circle * wood.radii[like][..., None, None]
    colors = np.repeat(wood.colors[like], sides, axis=1)
    return piece(rings.reshape(-1, 2 * sides, 3), _sheet(2, sides), colors, leaf=False)


def _kites(leaves: Leaves) -> Piece:
    waist = leaves.centres - 0.2 * leaves.ahead
    corners = [leaves.centres - leaves.ahead, waist + leaves.aside, leaves.centres + leaves.ahead, waist - leaves.aside]
    colors = leaves.colors[:, None] * np.array([0.85, 1, 1.15, 1])[:, None]
    return piece(np.stack(corners, axis=1), np.arange(4)[None], colors)


def _cards(leaves: Leaves, rng: np.random.Generator) -> Piece:
    """A cut-out card for each cluster of leaves. Its points end at the outermost leaves, which gives a leafy edge."""
    groups = slic(leaves.centres, leaves.colors, _CARDS, rng)
    count = groups.max() + 1
    centres, colors = means(groups, leaves.centres, count), means(groups, leaves.colors, count)
    outward = unit((centres - centres.mean(axis=0)) / (centres.var(axis=0) + 1e-9))
    normal = unit(0.6 * outward + 0.25 * UP + rng.normal(0, 0.5, centres.shape))
    across = unit(np.cross(normal, rng.normal(size=centres.shape)))
    turn = np.linspace(0, 2 * np.pi, _RIM, endpoint=False)[:, None]
    spokes = across[:, None] * np.cos(turn) + np.cross(normal, across)[:, None] * np.sin(turn)
    reach = np.einsum("lsk,lk->ls", spokes[groups], leaves.centres - centres[groups])
    reach += 1.3 * np.linalg.norm(leaves.ahead, axis=1, keepdims=True)
    order = np.argsort(groups, kind="stable")
    reach = np.maximum.reduceat(reach[order], np.searchsorted(groups[order], np.arange(count)))
    reach *= np.where(np.arange(_RIM) % 2, rng.uniform(0.6, 0.95, reach.shape), 1.2)
    vertices = np.concatenate([centres[:, None], centres[:, None] + spokes * reach[..., None]], axis=1)
    tips = np.arange(0, _RIM, 2)
    quads = np.column_stack([0 * tips, (tips - 1) % _RIM + 1, tips + 1, tips + 2])
    return piece(vertices, quads, colors[:, None] * rng.uniform(0.6, 1.05, (count, _RIM + 1, 1)))


def _hull(leaves: Leaves) -> Piece:
    """The radial distance map as a mesh: how far the leaves reach in each direction from the crown's centre."""
    centre, size = leaves.centres.mean(axis=0), leaves.centres.std(axis=0) + 1e-6
    offsets = (leaves.centres - centre) / size
    ring, step = np.mgrid[:_RINGS, :_AROUND]
    up, around = np.pi * (ring / (_RINGS - 1) - 0.5), 2 * np.pi * (step + ring / 2) / _AROUND
    rays = np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], axis=2).reshape(-1, 3)
    beside = cKDTree(unit(offsets)).query(rays, 16)[1]
    distances = np.linalg.norm(offsets, axis=1)[beside]
    outer = np.take_along_axis(beside, np.argsort(distances, axis=1)[:, -5:], axis=1)
    margin = np.linalg.norm(leaves.ahead, axis=1).mean()
    vertices = centre + rays * (np.sort(distances, axis=1)[:, -5:].mean(axis=1, keepdims=True) * size + margin)
    # A closed surface lacks the shadows between leaves.
    return piece(vertices[None], _sheet(_RINGS, _AROUND), 0.62 * leaves.colors[outer].mean(axis=1))
