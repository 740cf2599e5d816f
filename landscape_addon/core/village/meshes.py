"""A village's meshes, made piece by piece. A piece is made again only if it or the ground under it has changed."""

from __future__ import annotations

import zlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.types import Array, Points
from ..model.memo import Memo
from ..model.world import Model, World
from .architecture import Boat, BuildingSpec, ModelBuilder
from .architecture.specs import Ground
from .grading import Road
from .ground_sampler import GroundSampler
from .harbour import Harbour
from .land import Land
from .presets import LANDMARKS

_ORDER = "Buildings", "Rampart", "Bridges", "Walls", "Harbour", "Hedges"
_BUCKET = 2.0
"""Metres. The ground is hashed in squares of this size, or of half the land's step."""
_HOUSE_REACH, _BOUNDARY_REACH, _OTHER_REACH = 2.5 + 2.6, 1.0 + 4.0, 12.0
"""Metres from its outline within which a piece depends on vertices: how far it reaches, plus their spacing there."""
_STREET_REACH = 30.0
"""Metres. A hedge has finer leaves this near to a street."""
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64)


class Meshes:
    """Collects pieces on `world`, which is the land's world with earthworks."""

    def __init__(self, land: Land, world: World, memo: Memo) -> None:
        self._land, self._height_at, self._memo = land, GroundSampler(world), memo
        self._pieces: defaultdict[str, list[Model]] = defaultdict(list)
        self._side = max(_BUCKET, land.step / 2)
        self._other_reach = _OTHER_REACH + world.terrain.cell_size
        self._sums = self._summed_hashes()

    def building(self, spec: BuildingSpec, corners: Points, style: str, id: int, village: int) -> None:
        self._add(
            _building,
            _diagonal(corners),
            self._other_reach if spec.kind in LANDMARKS else _HOUSE_REACH,
            spec,
            style,
            id,
            village,
        )

    def bridges(self, roads: Sequence[Road], style: str) -> None:
        for road in roads:
            for deck in () if road.old else road.decks():
                self._add(_bridge, deck, self._other_reach, deck, road.width, style)

    def rampart(self, line: Points, gates: Points, style: str) -> None:
        self._add(_rampart, line, self._other_reach, line, gates, style)

    def harbour(self, harbour: Harbour, style: str) -> None:
        if decks := [one.deck for one in harbour.jetties]:
            places = np.vstack([*decks, *(boat.place for boat in harbour.boats)])
            self._add(_harbour, _diagonal(places), self._other_reach, decks, harbour.boats, style)

    def boundary(self, line: Points, kind: str, style: str, streets: Points, leafiness: float) -> None:
        """`streets` are the points of all roads."""
        low, high = line.min(axis=0) - _STREET_REACH, line.max(axis=0) + _STREET_REACH
        near = streets[((streets[:, :2] > low) & (streets[:, :2] < high)).all(axis=1) & (kind == "hedge"), :2]
        self._add(_boundary, line, _BOUNDARY_REACH, line, kind, style, near, leafiness)

    def on(self, world: World) -> World:
        """The world with one surface for each kind of piece."""
        for name in _ORDER:
            if pieces := self._pieces[name]:
                world = world.with_surface(name, self._memo(_joined, pieces))
        return world

    def _add(self, make: Callable[..., dict[str, Model]], outline: Points, reach: float, *arguments: Any) -> None:
        ground = self._land.world, self._hash_round(outline, reach)
        for name, model in self._memo(make, ground, *arguments, height_at=self._height_at).items():
            self._pieces[name].append(model)

    def _summed_hashes(self) -> Array:
        """A summed-area table of hashes of the insets' vertices. Earthworks change the ground nowhere else."""
        points = self._height_at.vertices
        sums = np.zeros(np.add(self._buckets(self._land.points[-1, -1][None])[0], 2), np.uint64)
        if len(points):
            bits = points.view(np.uint64)
            hashes = (bits ^ bits >> np.uint64(31)) * _MIXERS
            hashes = hashes[:, 0] + hashes[:, 1] + hashes[:, 2]
            at = self._buckets(points) + 1
            np.add.at(
                sums.reshape(-1), at[:, 0] * sums.shape[1] + at[:, 1], (hashes ^ hashes >> np.uint64(29)) * _MIXERS[0]
            )
        return sums.cumsum(axis=0).cumsum(axis=1)

    def _buckets(self, points: Points) -> Array:
        low, high = self._land.points[0, 0], self._land.points[-1, -1]
        return ((np.minimum(np.maximum(points[:, :2], low), high) - low) / self._side).astype(np.intp)

    def _hash_round(self, outline: Points, reach: float) -> int:
        """Of the vertices within reach of the bounding box of each stretch of a line."""
        starts, ends = outline[:-1, :2], outline[1:, :2]
        west, south = self._buckets(np.minimum(starts, ends) - reach).T
        east, north = self._buckets(np.maximum(starts, ends) + reach).T + 1
        sums = self._sums
        return int((sums[east, north] + sums[west, south] - sums[east, south] - sums[west, north]).sum())


def _diagonal(points: Points) -> Points:
    return np.array([points.min(axis=0), points.max(axis=0)])


# The first argument of these stands for the ground that `height_at` reads.


def _building(_: Any, spec: BuildingSpec, style: str, id: int, village: int, *, height_at: Ground) -> dict[str, Model]:
    builder = ModelBuilder(height_at, style)
    builder.buildings([spec])
    model = builder.models()["Buildings"]
    labels = {"building": id, "village": village}
    labelled = {name: np.full(len(model.vertices), value, np.float32) for name, value in labels.items()}
    return {"Buildings": replace(model, attributes={**model.attributes, **labelled})}


def _bridge(_: Any, deck: Points, width: float, style: str, *, height_at: Ground) -> dict[str, Model]:
    builder = ModelBuilder(height_at, style)
    builder.bridge(deck, width)
    return builder.models()


def _rampart(_: Any, line: Points, gates: Points, style: str, *, height_at: Ground) -> dict[str, Model]:
    builder = ModelBuilder(height_at, style)
    builder.rampart(line, gates)
    return builder.models()


def _harbour(
    _: Any, decks: Sequence[Points], boats: Sequence[Boat], style: str, *, height_at: Ground
) -> dict[str, Model]:
    builder = ModelBuilder(height_at, style)
    builder.harbour(decks, boats)
    return builder.models()


def _boundary(
    _: Any, line: Points, kind: str, style: str, streets: Points, leafiness: float, *, height_at: Ground
) -> dict[str, Model]:
    """Its look belongs to its place, so it stays when others come or go."""
    builder = ModelBuilder(height_at, style, seed=zlib.crc32(np.rint(line[[0, -1]]).astype("<i8").tobytes()))
    builder.boundaries([line], kind)
    return builder.models(streets, leafiness)


def _joined(models: Sequence[Model]) -> Model:
    """Leaves come after all else, as `Model.cards` asks."""
    cards = [model.cards for model in models if model.cards]
    leaves = [
        (len(one.cards.points), len(one.cards.faces), one.cards.count) if one.cards else (0, 0, 0) for one in models
    ]
    parts = []
    for is_leaves in False, True:
        for model, (points, faces, count) in zip(models, leaves, strict=True):
            vertex, face = len(model.vertices) - points * count, len(model.faces) - faces * count
            if not is_leaves:
                parts.append((model, slice(0, vertex), model.faces[:face]))
            elif count:
                parts.append((model, slice(vertex, len(model.vertices)), model.faces[face:]))
    starts = np.cumsum([0, *(rows.stop - rows.start for _, rows, _ in parts)]).tolist()
    return replace(
        models[0],
        vertices=np.concatenate([model.vertices[rows] for model, rows, _ in parts]),
        faces=np.concatenate(
            [own + (start - rows.start) for (_, rows, own), start in zip(parts, starts, strict=False)]
        ),
        attributes={
            name: np.concatenate([model.attributes[name][rows] for model, rows, _ in parts])
            for name in models[0].attributes
        },
        cards=replace(cards[0], count=sum(one.count for one in cards)) if cards else None,
    )
