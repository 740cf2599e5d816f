"""What can be scattered, and the room that each needs. Blender's process imports this."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Species:
    help: str
    spacing: float
    max_slope: float
    footprint: float
    crown: float = 0.0


SPECIES = {
    "fir": Species("A conifer, about 17 m tall", 5.5, 38, 1.6, crown=3),
    "spruce": Species("A narrow, drooping conifer, about 21 m tall", 5, 40, 1.5, crown=2.7),
    "pine": Species("A conifer with a high crown, about 18 m tall", 6, 40, 1.6, crown=3.3),
    "broadleaf": Species("A round-crowned tree, about 14 m tall", 8, 32, 2.2, crown=4.5),
    "birch": Species("A slender tree with white bark, about 15 m tall", 5, 35, 1.4, crown=2.6),
    "cherry": Species("A tree in pink blossom, about 8 m tall", 8, 28, 2, crown=3.6),
    "dead": Species("A bare, grey tree, about 11 m tall", 25, 42, 1.5),
    "shrub": Species("A bush, about 2 m tall", 5, 42, 0.8),
    "grass": Species("A tuft, about 0.6 m tall", 0.6, 40, 0.1),
    "rock": Species("A boulder, about 2.5 m across", 14, 45, 1.2),
    "cabin": Species("A timber house, about 10 m long", 30, 12, 9),
}
SHAPES = {"auto": "By the outline", "round": "A leafy crown", "conical": "A conifer, with boughs all round its stem"}
SEASONS = {
    "summer": "The leaves' own colours",
    "autumn": "Yellow and red leaves",
    "winter": "No leaves",
    "spring": "Fresh, pale leaves",
}


def model_name(species: str, season: str) -> str:
    """As a kind of a palette or of a Painted step names its model, which then keeps that season."""
    return species if season == "summer" else f"{species} {season}"


def split_model_name(name: str) -> tuple[str, str]:
    """The species, and the season or "" if it names none."""
    species, _, season = name.rpartition(" ")
    return (species, season) if species and season in SEASONS else (name, "")
