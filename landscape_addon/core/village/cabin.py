"""A timber house for scattering, its door towards -y."""

from __future__ import annotations

import numpy as np

from ..model.world import Model
from .architecture import BuildingSpec, ModelBuilder


def cabin(rng: np.random.Generator) -> Model:
    """The plinth and the steps reach 3 m below the origin, so that neither floats on a slope."""
    builder = ModelBuilder(lambda points: np.zeros(len(points)), "alpine")
    size = rng.uniform(8.5, 11), rng.uniform(6, 7.2)
    builder.buildings(
        [BuildingSpec("house", (0, 0), -np.pi / 2, *size, int(rng.integers(1, 3)), seed=int(rng.integers(2**31)))]
    )
    model = builder.models()["Buildings"]
    buried = model.vertices[:, 2] < -0.3
    for heights in (model.vertices[:, 2], model.attributes["place"][:, 2], model.attributes["rise"]):
        heights[buried] -= 2.6
    return model
