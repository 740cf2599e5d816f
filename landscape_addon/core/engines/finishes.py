"""The patterns of `scene/materials/buildings.py` as small pictures that repeat."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.spatial import cKDTree

from ..common.types import Array
from ..formats.png import png
from ..formats.scenery import Material, Part, part_of
from ..grid.filters import smoothstep
from ..grid.srgb import srgb_bytes
from ..grid.vectors import unit
from ..model.world import Model

_FINISHES = ("Plain", "Plaster", "Rubble", "Ashlar", "Boards", "Planks", "Tiles", "Glass")
"""In the order of the numbers that the attribute `finish` holds."""
_METRES, _PIXELS, _GAIN = 3.64, 256, 1.4


def building_parts(model: Model) -> list[Part]:
    values = model.attributes
    damp = 0.8 - 0.8 * smoothstep(-0.5, 1.1, values["rise"])[:, None]
    whole = part_of(model, Material(""), values["tint"][:, :3] * 0.94 * (1 - damp * [0.58, 0.56, 0.68]))
    corners, level = model.faces.ravel(), np.abs(whole.normals[:, 2]) > 0.96
    along = unit(np.cross(np.where(level[:, None], [0, 1, 0], [0, 0, 1]), whole.normals))
    uv = np.column_stack(
        [(values["place"][corners] * way).sum(axis=1) for way in (along, np.cross(whole.normals, along))]
    )
    finishes, parts = values["finish"][corners[whole.faces[:, 0]]].round().astype(int), []
    for number in np.unique(finishes):
        name = _FINISHES[number]
        material = Material(name, 0.06 if name == "Glass" else 0.85, _picture(name), repeats=True)
        part = replace(whole, material=material, uv=uv / _METRES if material.picture else None).of_faces(
            finishes == number
        )
        parts.append(
            replace(part, colors=part.colors * _GAIN) if material.picture and part.colors is not None else part
        )
    return parts


@cache
def _picture(finish: str) -> bytes:
    rng = np.random.default_rng(0)
    up, along = (np.indices((_PIXELS, _PIXELS)) + 0.5) / _PIXELS
    own = rng.random((19, 19))

    def joint(places: Array, width: float) -> Array:
        return smoothstep(0, width, np.abs(places - places.round()))

    if finish == "Rubble":
        hearts = np.indices(own.shape)[:, :, :9].reshape(2, -1).T + rng.uniform(0.07, 0.93, (19 * 9, 2))
        apart, stone = cKDTree(hearts, boxsize=(19, 9)).query(np.dstack([up * 19, along * 9]), 2)
        face = smoothstep(0.02, 0.22, apart[..., 1] - apart[..., 0])
        shade = 0.55 + face * (0.07 + own.ravel()[stone[..., 0]] * 0.75)
    elif finish == "Ashlar":
        course = (up * 10).astype(int)
        along = along * (4 + course * 7 % 4) + course * 0.37
        block = own[course, along.astype(int) % (4 + course * 7 % 4)]
        shade = 0.5 + joint(up * 10, 0.07) * joint(along, 0.035) * (0.27 + block * 0.45)
    elif finish == "Boards":
        shade = (0.8 + own[0, (along * 19).astype(int)] * 0.35) * (0.3 + joint(along * 19, 0.1) * 0.7)
    elif finish == "Planks":
        shade = (0.8 + own[0, (up * 16).astype(int)] * 0.6) * (0.3 + joint(up * 16, 0.22) * 0.7)
    elif finish == "Tiles":
        shade = (0.72 + own[0, (along * 14).astype(int)] * 0.56) * (0.45 + joint(along * 14, 0.09) * 0.55)
    else:
        return b""
    return png(srgb_bytes(np.dstack([shade / _GAIN] * 3)))
