"""Stone bridges on as many arches as their length needs."""

from __future__ import annotations

import math

import numpy as np

from ...common.types import Points
from ...grid.lines import evenly_spaced, lengths_along
from .kit import BlockMesh, Finish
from .styles import BuildingMaterials

_LONGEST_SPAN, _PIER, _CROWN = 15.0, 0.7, 0.45


def bridge(mesh: BlockMesh, deck: Points, width: float, materials: BuildingMaterials) -> None:
    deck = evenly_spaced(deck, 0.35)
    if len(deck) < 4:
        return
    along, half = lengths_along(deck), width / 2 + 0.4
    road = deck[:, 2] + 0.03
    across = np.gradient(deck[:, :2], axis=0)[:, ::-1] * [-1, 1] / along[1]
    bed = np.min([mesh.ground(deck[:, :2] + across * side) for side in (-half, 0, half)], axis=0)
    under = np.minimum(bed, road) - 0.8
    ring = np.zeros(len(deck), bool)
    clear = along[road - bed > _CROWN + 0.15]
    if len(clear) > 2:
        start, stop = max(clear[0] - _PIER, 0), min(clear[-1] + _PIER, along[-1])
        count = math.ceil((stop - start) / _LONGEST_SPAN)
        span = (stop - start) / count
        for middle in start + span * (np.arange(count) + 0.5):
            share = (along - middle) / max(span / 2 - _PIER, 0.5)
            inside = np.abs(share) < 1
            rise = min(span / 2, max(float((road - bed)[inside].max()) - _CROWN, 0.2))
            under[inside] = road[inside] - _CROWN - rise * (1 - np.sqrt(1 - share[inside] ** 2))
            ring |= inside
    mesh.ribbon(deck, (-half, half), under, road - 0.05, materials.stone)
    mesh.ribbon(deck, (0.4 - half, half - 0.4), road - 0.05, road, materials.stone.shaded(0.8, Finish.RUBBLE))
    parapet = road + 0.85 * np.clip(0.45 + np.minimum(along, along[-1] - along) / 3, 0, 1)
    stones = np.flatnonzero(ring[1:] & ring[:-1])
    for sides in ((-half, 0.4 - half), (half - 0.4, half)):
        proud = sides[0] - 0.05, sides[1] + 0.05
        mesh.ribbon(deck, sides, road - 0.05, parapet, materials.stone)
        mesh.ribbon(deck, proud, parapet, parapet + 0.1, materials.dressed)
        for first, shade in enumerate((1.05, 0.8, 0.93)):
            mesh.ribbon(deck, proud, under - 0.02, under + 0.38, materials.dressed.shaded(shade), only=stones[first::3])
