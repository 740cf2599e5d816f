"""Falling water: the sheets of a fall, the spray at its foot, and mist.

The meshes are static. Each vertex stores how long the water takes to reach it, and the material scrolls its pattern
along that time, so that it speeds up and stretches as real water does.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ..common.types import Array
from ..grid.filters import smoothstep
from ..grid.vectors import unit
from ..model.memo import Memo
from ..model.world import Model
from . import kinds
from .roughness import noise_at
from .shores import lip_rocks, lip_width
from .waters import Fall

Patch = tuple[Array, dict[str, Any]]
"""Points of the shape (strips, rows, columns, 3), and values that broadcast to them."""
_UP, _AROUND = np.meshgrid(np.linspace(-1.57, 1.57, 9), np.linspace(0, -2 * np.pi, 15), indexing="ij")
_BALL = np.stack([np.cos(_UP) * np.cos(_AROUND), np.cos(_UP) * np.sin(_AROUND), np.sin(_UP)], axis=-1)


def sheets(falls: Sequence[Fall], season: float, seed: int, memo: Memo, *, draft: bool, rocks: bool) -> Model:
    """With the attributes `flight` (across, seconds in the air, layer), `thickness` and `foam`."""
    return _joined([memo(_sheets, fall, season, seed, 0 if draft else len(falls), rocks) for fall in falls])


def mist(falls: Sequence[Fall], season: float, seed: int, memo: Memo) -> Model | None:
    """Soft balls with the attribute `thickness`; None if no fall is large enough to raise any."""
    clouds = [cloud for fall in falls if (cloud := memo(_cloud, fall, season, seed))]
    return _joined(clouds) if clouds else None


def _sheets(fall: Fall, season: float, seed: int, spray_falls: int, rocks: bool) -> Model:
    """The spray budget is shared among `spray_falls` falls. With 0 there is one sheet and no spray."""
    jet, rng = _Jet(fall, season), np.random.default_rng([seed, fall.channel.arc.course.number, fall.lip, 3])
    patches = list(islice(jet.curtains(lip_rocks(fall, seed)[: None if rocks else 0], rng), None if spray_falls else 1))
    return _model(
        patches + ([jet.strands(rng, spray_falls), jet.splashes(rng, spray_falls)] if spray_falls else []), "fall"
    )


def _cloud(fall: Fall, season: float, seed: int) -> Model | None:
    amount = (0.35 + 0.65 * kinds.SPRAY[fall.type]) * smoothstep(1.5, 22, np.array(fall.drop)) * (1 + 0.5 * season)
    if amount <= 0.03:
        return None
    jet, rng = _Jet(fall, season), np.random.default_rng([seed, fall.channel.arc.course.number, fall.lip, 4])
    size = min(0.42 * jet.width + 0.1 * fall.drop, (0.4 + 0.15 * kinds.SPRAY[fall.type]) * fall.drop)
    across = np.array([-0.4, 0.0, 0.4, -0.2, 0.25]) * jet.width
    radii = size * np.array([0.75, 0.9, 0.75, 1.5, 1.7]) * rng.uniform(0.85, 1.15, 5)
    centres = jet.place(across, jet.throw + radii * [0.1, 0.2, 0.1, 0.3, 0.4], radii * 0.45 - fall.drop)
    points = centres[:, None, None] + _BALL * radii[:, None, None, None]
    density = amount * np.array([1, 1, 1, 0.4, 0.3])[:, None, None]
    values = {"thickness": density, "size": radii[:, None, None], "above": points[..., 2] - jet.bottom}
    return _model([(points, values)], "mist")


class _Jet:
    """The path of a fall's water through the air, in coordinates across the fall, ahead of its lip and up from it."""

    def __init__(self, fall: Fall, season: float) -> None:
        channel = fall.channel
        self.fall, self.direction, self.throw = fall, unit(fall.throw), float(np.hypot(*fall.throw))
        self.top, self.bottom = channel.stage(season)[[fall.lip, fall.impact]]
        self.drop = max(self.top - self.bottom, 0.05)
        self.time = float(np.sqrt(2 * self.drop / kinds.GRAVITY))
        self.width = lip_width(fall) * (1 + (0.1 if season > 0 else 0.4) * season)
        self.density = float(np.clip(0.62 + 0.13 * np.log10(channel.arc.flow) + 0.12 * season, 0.42, 0.95))
        self.noise_scale = 0.3 * self.width**0.5

    def place(self, across: Any, ahead: Any, up: Any) -> Array:
        x, y = self.fall.channel.points[self.fall.lip]
        east, north = self.direction
        parts = x + ahead * east + across * north, y + ahead * north - across * east, self.top + up
        return np.stack(np.broadcast_arrays(*parts), axis=-1)

    def curtains(self, rocks: Array, rng: np.random.Generator) -> Iterator[Patch]:
        """Three sheets, bowed so that the fall has a body from the side too. Each spreads and thins on the way down."""
        side, t = np.linspace(-1, 1, 33)[None, None], np.linspace(0, 1.02, 20)[None, :, None]
        fallen, noise_seed = self.drop * t * t, int(rng.integers(1000))
        glassy = (1 - kinds.FOAM[self.fall.type]) * 2.5 * self.fall.channel.depth + 0.25
        # The lip is uneven, so the sheet has thick and thin strands.
        ropes = np.tanh(1.6 * noise_at(side.ravel() * self.width / 2, 0, 0, 0.2 * self.width, noise_seed))[None, None]
        # A boulder on the lip parts them, and they close again lower down.
        parted = np.ones((1, t.size, side.size))
        for middle, radius in rocks:
            aside = np.abs(side * 0.53 * self.width - middle) / radius
            parted *= 1 - 0.9 * smoothstep(1.3, 0.4, aside + 0.55 * t) * smoothstep(1.25, 0.4, t)
        for layer, (bow, thickness) in enumerate([(0.35, 1.0), (-0.6, 0.85), (1.0, 0.7)]):
            lumps = noise_at(
                (side * self.width / 2 + 0 * t).ravel(),
                0,
                (0.25 * fallen + 0 * side).ravel(),
                2 * self.noise_scale,
                noise_seed + layer,
            )
            lumps = lumps.reshape(1, t.size, side.size)
            across = side * (0.53 * self.width + t * t * (0.06 * self.drop * (1 + bow) - 0.06 * self.width))
            across = across + t * side**2 * 0.06 * self.width * lumps
            depth = 0.22 * self.throw + 0.05 * self.width
            ahead = (
                t * (self.throw + depth * (bow * (1 - side**2) + 0.6 * ropes + 0.35 * lumps))
                - (1 - t) * 0.1 * self.noise_scale
            )
            edge = smoothstep(1.0, 0.8 - 0.65 * t, np.abs(side))
            body = 1.05 - 0.15 * t + (0.4 - 0.2 * t) * ropes + 0.16 * lumps + 0.4 * smoothstep(0.25, 0.05, t)
            body = body * parted
            flight = np.stack(
                np.broadcast_arrays(side * self.width / 2 / self.noise_scale, t * self.time, noise_seed + 9 * layer),
                axis=-1,
            )
            values = {
                "flight": flight,
                "thickness": self.density * thickness * edge * body * smoothstep(-0.03, 0.06, t),
            }
            values["foam"] = smoothstep(-0.3 * glassy, glassy, fallen * (1 - 0.7 * ropes))
            yield self.place(across + 0.25 * t * self.noise_scale * lumps, ahead, 0.02 - fallen), values

    def strands(self, rng: np.random.Generator, falls: int) -> Patch:
        """Threads that come away from the sheets."""
        count = int(np.clip(500 / falls, 12, 110))
        t = np.linspace(0.12, 1, 9)[None, :, None]
        start, drift, launch = rng.uniform(-0.5, 0.5, (count, 1, 1)), *rng.normal(size=(2, count, 1, 1))
        across = start * self.width * 0.9 + t * t * drift * 0.035 * self.drop
        return self._ribbons(
            across, t * self.throw * (1 + 0.2 * launch), -self.drop * t * t, t * self.time, t, 0.5, rng
        )

    def splashes(self, rng: np.random.Generator, falls: int) -> Patch:
        """Arcs thrown up where the water lands."""
        count = int(np.clip(2400 / falls, 30, 600) * (0.4 + 0.6 * kinds.SPRAY[self.fall.type]))
        t = np.linspace(0, 1, 5)[None, :, None]
        turn, force, steep, start = rng.random((4, count, 1, 1))
        height = min(0.3 * self.drop, 0.1 * self.drop + 0.2 * self.width) * (0.15 + 0.85 * force**2.5)
        out = height * (0.5 + 1.6 * steep) * t
        across = (start - 0.5) * self.width * 0.95 + out * np.sin(7 * turn)
        ahead = self.throw * (1 + 0.15 * rng.normal(size=turn.shape)) + out * np.cos(7 * turn)
        up = 4 * height * 0.75 * t * (1 - 0.75 * t) - self.drop
        return self._ribbons(across, ahead, up, t * np.sqrt(5 * height / kinds.GRAVITY), 1 - t, 0.62, rng)

    def _ribbons(
        self,
        across: Array,
        ahead: Array,
        up: Array,
        time: Array,
        strength: Array,
        body: float,
        rng: np.random.Generator,
    ) -> Patch:
        count, side = len(across), np.array([-1, 0, 1])
        turn = rng.uniform(0, np.pi, (count, 1, 1))
        half = side * self.noise_scale * rng.uniform(0.1, 0.4, (count, 1, 1))
        points = self.place(across + half * np.cos(turn), ahead + half * np.sin(turn), up)
        flight = np.stack(
            np.broadcast_arrays(half / self.noise_scale * 2, 2 * time, rng.uniform(0, 999, turn.shape)), axis=-1
        )
        density = body * smoothstep(-0.1, 0.7, strength) * np.where(side == 0, 1, 0.15)
        return points, {"flight": flight, "thickness": density, "foam": 1.0}


def _model(patches: Sequence[Patch], material: str) -> Model:
    faces, count = [], 0
    attributes: dict[str, list[Array]] = {}
    for points, values in patches:
        shape = points.shape[:3]
        vertex = count + np.arange(np.prod(shape), dtype=np.int32).reshape(shape)
        corners = vertex[:, :-1, :-1], vertex[:, 1:, :-1], vertex[:, 1:, 1:], vertex[:, :-1, 1:]
        faces.append(np.stack(corners, axis=-1).reshape(-1, 4))
        count += vertex.size
        for name, value in values.items():
            columns = np.shape(value)[3:]
            attributes.setdefault(name, []).append(np.broadcast_to(value, shape + columns).reshape(-1, *columns))
    vertices = np.concatenate([points.reshape(-1, 3) for points, _ in patches]).astype(np.float32)
    joined = {name: np.concatenate(parts).astype(np.float32) for name, parts in attributes.items()}
    return Model(vertices, np.concatenate(faces), material, joined)


def _joined(models: Sequence[Model]) -> Model:
    starts = np.cumsum([0] + [len(model.vertices) for model in models]).tolist()
    faces = np.concatenate([model.faces + start for model, start in zip(models, starts, strict=False)])
    attributes = {name: np.concatenate([model.attributes[name] for model in models]) for name in models[0].attributes}
    return Model(np.concatenate([model.vertices for model in models]), faces, models[0].material, attributes)
