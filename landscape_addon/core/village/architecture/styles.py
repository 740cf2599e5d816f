"""Regional building styles, and the materials that one building draws from its style."""

from __future__ import annotations

from dataclasses import dataclass
from random import Random

from .kit import Finish, Material

GLASS = Material(0.012, 0.016, 0.02, Finish.GLASS)
DARK = Material(0.008, 0.007, 0.006)
IRON = Material(0.02, 0.02, 0.022)
WEATHERED = Material(0.085, 0.07, 0.052)


def _coats(finish: Finish, *colors: tuple[float, float, float]) -> tuple[Material, ...]:
    return tuple(Material(*color, finish) for color in colors)


_LIME = _coats(Finish.PLASTER, (0.48, 0.455, 0.39), (0.44, 0.39, 0.28), (0.5, 0.485, 0.44))
_WASHES = _coats(Finish.PLASTER, (0.42, 0.29, 0.125), (0.37, 0.26, 0.16), (0.41, 0.345, 0.2))
_GREY = _coats(Finish.RUBBLE, (0.145, 0.142, 0.128), (0.17, 0.155, 0.122))
_HONEY = _coats(Finish.RUBBLE, (0.225, 0.19, 0.125), (0.19, 0.17, 0.13), (0.26, 0.215, 0.135))
_LOGS = _coats(Finish.BOARDS, (0.06, 0.033, 0.018), (0.08, 0.046, 0.026), (0.045, 0.033, 0.025))
_PAINTED = _coats(
    Finish.PLANKS,
    (0.135, 0.027, 0.019),
    (0.11, 0.032, 0.023),
    (0.3, 0.195, 0.07),
    (0.085, 0.125, 0.155),
    (0.5, 0.49, 0.44),
)
_SLATE = _coats(Finish.TILES, (0.035, 0.038, 0.044), (0.055, 0.054, 0.052))
_SHINGLE = _coats(Finish.TILES, (0.075, 0.06, 0.046), (0.09, 0.08, 0.068), (0.062, 0.044, 0.03))
_CLAY = _coats(Finish.TILES, (0.135, 0.053, 0.027), (0.105, 0.042, 0.022), (0.08, 0.04, 0.025))
_TERRACOTTA = _coats(Finish.TILES, (0.19, 0.075, 0.028), (0.145, 0.068, 0.034), (0.2, 0.1, 0.045))
_PAINTS = _coats(
    Finish.PLANKS,
    (0.032, 0.068, 0.042),
    (0.11, 0.028, 0.02),
    (0.09, 0.17, 0.22),
    (0.09, 0.045, 0.02),
    (0.16, 0.2, 0.15),
)


@dataclass(frozen=True)
class Style:
    """Choices are drawn evenly, so one that is listed twice is twice as common. Shares are of all houses."""

    stone: tuple[Material, ...]
    lower: tuple[Material, ...]
    """The ground floor's walls."""
    upper: tuple[Material, ...]
    """Those above; none for the same."""
    roofs: tuple[Material, ...]
    pitch: tuple[float, float]
    """Degrees."""
    eaves: float
    timber: Material
    shutters: float
    balconies: float = 0.0
    dormers: float = 0.0
    hipped: float = 0.0
    framed: float = 0.0
    """Half-timbered."""
    gable_front: bool = False
    limed_church: bool = False
    spire: float = 75.0
    """The pitch of the church tower's roof."""


STYLES = {
    "alpine": Style(
        _GREY, _LIME + _GREY, _LOGS, _SHINGLE + _SLATE, (25, 32), 0.85, Material(0.07, 0.037, 0.018), 0.8,
        balconies=0.75, gable_front=True, limed_church=True,
    ),
    "coastal": Style(
        _GREY, _PAINTED + _LIME[::2], (), _SLATE + _SLATE + _CLAY[:2], (37, 45), 0.35, Material(0.6, 0.59, 0.55), 0.15,
        dormers=0.4, limed_church=True, spire=68,
    ),
    "stone": Style(
        _HONEY, _HONEY + _HONEY + _WASHES, (), _TERRACOTTA, (24, 31), 0.4, Material(0.09, 0.055, 0.03), 0.85,
        balconies=0.12, hipped=0.25, spire=40,
    ),
    "timber": Style(
        _GREY[1:] + _HONEY[1:2], _LIME + _WASHES + _HONEY[1:2], _LIME + _LIME + _WASHES, _CLAY + _CLAY + _SHINGLE[2:],
        (45, 52), 0.45, Material(0.045, 0.025, 0.014), 0.4, dormers=0.55, hipped=0.4, framed=0.8,
    ),
}  # fmt: skip


@dataclass(frozen=True)
class BuildingMaterials:
    """The materials of one building."""

    stone: Material
    lower: Material
    upper: Material
    roof: Material
    timber: Material
    paint: Material
    sash: Material
    shutters: bool
    flowers: bool

    @property
    def dressed(self) -> Material:
        """Cut stone, for sills, corners and steps."""
        return self.stone.shaded(1.25, Finish.PLAIN)


def choose_materials(style: Style, rng: Random) -> BuildingMaterials:
    def pick(materials: tuple[Material, ...]) -> Material:
        return rng.choice(materials).shaded(rng.uniform(0.85, 1.1))

    lower = pick(style.lower)
    upper = pick(style.upper) if style.upper else lower
    sash = Material(0.6, 0.59, 0.55) if rng.random() < 0.7 else style.timber
    shutters, flowers = rng.random() < style.shutters, rng.random() < 0.4
    return BuildingMaterials(
        pick(style.stone), lower, upper, pick(style.roofs), style.timber, pick(_PAINTS), sash, shutters, flowers
    )
