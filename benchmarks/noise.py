"""Noise."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from pyfastnoiselite.pyfastnoiselite import FastNoiseLite, FractalType, NoiseType

from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.steps.noise import Noise

from .timing import Row, against, seconds


def rows() -> Iterator[Row]:
    peer = FastNoiseLite(0)
    peer.noise_type, peer.fractal_type = NoiseType.NoiseType_OpenSimplex2, FractalType.FractalType_FBm
    peer.fractal_octaves, peer.frequency = 8, 1 / 600
    coordinates = np.indices((1024, 1024), dtype=np.float32).reshape(2, -1)
    ours = seconds(lambda: evaluate([Noise(resolution=1024, octaves=8)]), repeats=25)
    theirs = seconds(lambda: peer.gen_from_coords(coordinates))
    yield against("8 octaves of noise, 1024²", ours, "pyfastnoiselite", theirs, times=10)
