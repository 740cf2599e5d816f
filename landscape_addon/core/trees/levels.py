"""A tree as meshes at three levels of detail (Argudo 2018, 6.4), all taken from the same leaves.

Every face is opaque. The attribute `tint` holds its colour, with an alpha above a half on leaves and 0 on bark.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..common.types import Array, Points
from ..grid.vectors import unit
from ..model.world import LeafCards, Model
from .clusters import clustered
from .parts import KITE, Leaves, Tree, Wood, means
from .skeletons import goes_on, heirs, simplified


class Piece(NamedTuple):
    vertices: Points
    faces: Array
    tint: Array
    uv: Array


_SAMPLE, _CARDS, _SHOWN = 5000, 600, 5
_RINGS, _AROUND = 40, 12


def model_of(tree: Tree) -> Model:
    """Branches and leaves, with the billboard cloud and the radial mesh as its lighter levels."""
    wood, leaves, rng = tree.wood, tree.leaves, np.random.default_rng(0)
    thick = wood.radii > 0.14 * wood.radii[1]
    near = [_tubes(wood, thick, 8), _tubes(wood, ~thick, 3 if len(leaves) else 5)]
    if len(leaves) < _CARDS:
        middle = _in_leaf([_limbs(wood, 1 + len(wood.nodes) // 1500, 1500, 3)], leaves)
        far = [_limbs(wood, 2 + len(wood.nodes) // 900, 500, 3)]
    else:
        sample = leaves.where(rng.permutation(len(leaves))[:_SAMPLE])
        cloud = tree.billboards or _cloud(sample, leaves.areas().sum(), rng)
        middle, far = _in_leaf([_limbs(wood, 2, 60, 4)], cloud), [_limbs(wood, 3, 9, 3)]
        far.append(_hull(sample if tree.billboards else cloud, rng))
    return replace(_in_leaf(near, leaves), lighter=(middle, joined(far)))


def _in_leaf(wood: list[Piece], leaves: Leaves) -> Model:
    """The leaves come last. If they are all of one card of quads, the model says so."""
    model, card = joined([*wood, *_cards(leaves)], leaves.picture), leaves.cards[0]
    is_uniform = len(leaves) and len(leaves.cards) == 1 and card.faces.shape[1] == 4
    return replace(model, cards=LeafCards(card.points, card.faces, len(leaves))) if is_uniform else model


def _limbs(wood: Wood, every: int, most: int, sides: int) -> Piece:
    """The `most` thickest segments, once all but every few nodes between forks are left out."""
    return _tubes(*simplified(wood, every, most, sides), sides)


def joined(pieces: list[Piece], picture: Array | None = None) -> Model:
    """Of quads, or of triangles if any piece is."""
    starts = np.cumsum([0, *(len(one.vertices) for one in pieces[:-1])])
    faces = [one.faces + start for one, start in zip(pieces, starts, strict=True)]
    if any(part.shape[1] == 3 for part in faces):
        faces = [part if part.shape[1] == 3 else part[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3) for part in faces]
    vertices, tint, uv = (np.concatenate([one[part] for one in pieces], dtype=np.float32) for part in (0, 2, 3))
    attributes = {"tint": tint} if picture is None else {"tint": tint, "uv": uv}
    return Model(vertices, np.concatenate(faces, dtype=np.int32), "foliage", attributes, picture=picture)


def piece(vertices: Array, faces: Array, colors: Array, *, leaf: bool = True, uv: Array | None = None) -> Piece:
    """Copies of one small mesh: `vertices` has the shape (copies, points, 3), and `colors` broadcasts to it."""
    copies, points = vertices.shape[:2]
    tint = np.full((copies, points, 4), leaf, np.float32)
    tint[..., :3] = np.clip(colors, 0, 1)
    faces = (faces + points * np.arange(copies)[:, None, None]).reshape(-1, faces.shape[1])
    uv = np.zeros((copies * points, 2), np.float32) if uv is None else uv.reshape(-1, 2)
    return Piece(vertices.reshape(-1, 3), faces, tint.reshape(-1, 4), uv)


def _sheet(rings: int, around: int) -> Array:
    """The quads that join closed rings."""
    here = np.arange(rings * around).reshape(rings, around)
    turned = np.roll(here, -1, axis=1)
    return np.stack([here[:-1], turned[:-1], turned[1:], here[1:]], axis=2).reshape(-1, 4)


def _tubes(wood: Wood, chosen: Array, sides: int) -> Piece:
    """A tube from each chosen node to its parent. The thickest child goes on from its parent's own ring."""
    parents = np.maximum(wood.parents, 0)
    heading = unit(wood.nodes - wood.nodes[parents])
    heir = heirs(wood)
    tangent = unit(heading + np.where(heir[:, None] > 0, heading[heir], 0))
    ends = np.flatnonzero(chosen[1:]) + 1
    starts = parents[ends]
    like = np.column_stack([np.where(goes_on(wood, ends), starts, ends), ends])
    across = unit(np.cross(tangent[like], [0.83, 0.55, 0.02]))[:, :, None]
    turn = np.linspace(0, 2 * np.pi, sides, endpoint=False)[:, None]
    circle = across * np.cos(turn) + np.cross(tangent[like][:, :, None], across) * np.sin(turn)
    rings = wood.nodes[np.column_stack([starts, ends])][:, :, None] + circle * wood.radii[like][..., None, None]
    colors = np.repeat(wood.colors[like], sides, axis=1)
    return piece(rings.reshape(-1, 2 * sides, 3), _sheet(2, sides), colors, leaf=False)


def _cards(leaves: Leaves) -> list[Piece]:
    """Those that show no picture are paler towards the tip."""
    above = unit(np.cross(leaves.aside, leaves.ahead)) * np.linalg.norm(leaves.aside, axis=1, keepdims=True)
    frames, pieces = np.stack([leaves.aside, leaves.ahead, above], axis=1), []
    for kind, card in enumerate(leaves.cards):
        chosen = leaves.kinds == kind
        shade = 1 + 0.15 * card.points[:, 1:2] * (leaves.uv is None)
        vertices = leaves.centres[chosen, None] + card.points @ frames[chosen]
        uv = None if leaves.uv is None else card.points[:, :2] @ leaves.uv[chosen, :2] + leaves.uv[chosen, 2:]
        pieces.append(piece(vertices, card.faces, leaves.colors[chosen, None] * shade, uv=uv))
    return pieces


def _cloud(leaves: Leaves, area: float, rng: np.random.Generator) -> Leaves:
    """A billboard for each cluster: a few of its leaves, enlarged to stand for `area` and pressed towards one plane."""
    groups = clustered(leaves.centres, leaves.colors, _CARDS, rng)
    count = groups.max() + 1
    normals = unit(np.cross(leaves.aside, leaves.ahead))
    planes = unit(means(groups, normals * np.sign(normals[:, 2:]), count) + rng.normal(0, 0.55, (count, 3)))
    centres = means(groups, leaves.centres, count)
    order = np.argsort(groups, kind="stable")
    shown = order[np.arange(len(order)) - np.searchsorted(groups[order], groups[order]) < _SHOWN]
    leaves, centres, planes = leaves.where(shown), centres[groups[shown]], planes[groups[shown]]

    def pressed(vectors: Points) -> Points:
        return vectors - 0.8 * planes * (vectors * planes).sum(axis=1, keepdims=True)

    ahead = unit(pressed(leaves.ahead)) * 1.9 * np.linalg.norm(leaves.ahead, axis=1, keepdims=True)
    aside = np.cross(unit(pressed(normals[shown]) * 0.5 + planes), ahead)
    aside *= 1.6 * area / (KITE.area * np.linalg.norm(np.cross(ahead, aside), axis=1).sum())
    centres = centres + pressed(leaves.centres - centres)
    # A card lacks the shadows between its leaves.
    return Leaves(centres, ahead, aside, 0.88 * leaves.colors, np.zeros(len(shown), int))


def _hull(leaves: Leaves, rng: np.random.Generator) -> Piece:
    """The radial distance map as a mesh: how far the leaves reach in each direction from the crown's centre."""
    ends = np.vstack([leaves.centres + way * 0.6 * leaves.ahead for way in (-1, 0, 1)])
    low, high = ends.min(axis=0), ends.max(axis=0)
    centre, size = (low + high + 2 * ends.mean(axis=0)) / 4, high - low + 1e-6
    offsets = (ends - centre) / size
    ring, step = np.mgrid[:_RINGS, :_AROUND]
    up, around = np.pi * (ring / (_RINGS - 1) - 0.5), 2 * np.pi * (step + ring / 2) / _AROUND
    rays = np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], axis=2).reshape(-1, 3)
    # Leaves are gathered widely around the stem and narrowly along it, which keeps the tiers.
    beside = cKDTree(unit(offsets) * [1, 1, 8]).query(rays * [1, 1, 8], 16)[1]
    distances = np.linalg.norm(offsets, axis=1)[beside]
    outer = np.take_along_axis(beside, np.argsort(distances, axis=1)[:, -2:], axis=1)
    vertices = centre + rays * size * np.sort(distances, axis=1)[:, -2:].mean(axis=1, keepdims=True)
    # A closed surface lacks the shadows between boughs.
    colors = leaves.colors[outer % len(leaves)].mean(axis=1) * rng.uniform(0.35, 0.89, (len(rays), 1))
    return piece(vertices[None], _sheet(_RINGS, _AROUND), colors)
