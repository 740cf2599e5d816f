"""Colours and amounts for the ground material. Colours are linear, and are surfaces' own, without light."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

Color: TypeAlias = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class Palette:
    help: str
    rock: Color = (0.27, 0.255, 0.235)
    dark_rock: Color = (0.085, 0.082, 0.082)
    scree: Color = (0.27, 0.25, 0.22)
    soil: Color = (0.135, 0.098, 0.058)
    grass: Color = (0.055, 0.095, 0.024)
    dry_grass: Color = (0.15, 0.15, 0.052)
    sand: Color = (0.46, 0.38, 0.25)
    haze_color: Color = (0.4, 0.57, 0.82)
    vegetation: float = 0.9
    rock_slope: float = 42.0
    strata: float = 0.3
    sandiness: float = 0.0


PALETTES = {
    "temperate": Palette(help="Meadows, brown soil and grey rock"),
    "alpine": Palette(
        help="Pasture that gives way to scree and cold granite",
        rock=(0.23, 0.225, 0.225),
        dark_rock=(0.055, 0.056, 0.062),
        scree=(0.235, 0.225, 0.21),
        grass=(0.047, 0.085, 0.025),
        dry_grass=(0.13, 0.128, 0.05),
        strata=0.2,
    ),
    "nordic": Palette(
        help="Moss and heath on dark rock",
        rock=(0.17, 0.17, 0.175),
        dark_rock=(0.04, 0.042, 0.048),
        scree=(0.16, 0.158, 0.155),
        soil=(0.08, 0.062, 0.04),
        grass=(0.04, 0.085, 0.02),
        dry_grass=(0.14, 0.125, 0.04),
        sand=(0.085, 0.08, 0.072),
        rock_slope=43,
        strata=0.1,
    ),
    "volcanic": Palette(
        help="Lush green on basalt, with pale beaches",
        rock=(0.115, 0.085, 0.07),
        dark_rock=(0.03, 0.028, 0.028),
        scree=(0.09, 0.062, 0.05),
        soil=(0.12, 0.055, 0.03),
        grass=(0.028, 0.095, 0.014),
        dry_grass=(0.1, 0.165, 0.028),
        sand=(0.62, 0.54, 0.38),
        vegetation=1.0,
        rock_slope=45,
    ),
    "canyon": Palette(
        help="Banded red sandstone and sparse scrub",
        rock=(0.5, 0.27, 0.135),
        dark_rock=(0.2, 0.058, 0.028),
        scree=(0.31, 0.14, 0.07),
        soil=(0.34, 0.18, 0.09),
        grass=(0.085, 0.1, 0.04),
        dry_grass=(0.23, 0.19, 0.085),
        sand=(0.48, 0.3, 0.16),
        haze_color=(0.44, 0.57, 0.78),
        vegetation=0.3,
        rock_slope=30,
        strata=1.0,
        sandiness=0.3,
    ),
    "badlands": Palette(
        help="Bare clay in pale and rusty bands",
        rock=(0.4, 0.33, 0.23),
        dark_rock=(0.23, 0.115, 0.075),
        scree=(0.33, 0.26, 0.18),
        soil=(0.27, 0.2, 0.125),
        grass=(0.12, 0.14, 0.045),
        dry_grass=(0.29, 0.245, 0.1),
        haze_color=(0.42, 0.57, 0.8),
        vegetation=0.45,
        rock_slope=16,
        strata=1.0,
        sandiness=0.2,
    ),
    "desert": Palette(
        help="Rippled sand, with rock only on cliffs",
        rock=(0.33, 0.2, 0.11),
        dark_rock=(0.13, 0.075, 0.045),
        scree=(0.36, 0.22, 0.115),
        soil=(0.42, 0.25, 0.115),
        sand=(0.44, 0.2, 0.055),
        haze_color=(0.48, 0.58, 0.74),
        vegetation=0.0,
        rock_slope=50,
        strata=0.6,
        sandiness=1.0,
    ),
}
