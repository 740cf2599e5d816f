"""The maps that built-in steps make, with their units. Users name further ones, such as masks."""

from __future__ import annotations

from typing import Any

SHARE = "0 to 1"


class Map(str):
    """A map's name, which also knows what the map holds. One that ends in `*` stands for all that start like it."""

    unit: str
    help: str

    def __new__(cls, name: str, unit: str, help: str) -> Map:
        made = super().__new__(cls, name)
        made.unit, made.help = unit, help
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


ALL = Map("*", "", "Every map")

FLOW = Map("flow", SHARE, "How much rain has gathered")
SEDIMENT = Map("sediment", "m", "Depth of what water has laid down")
SCREE = Map("scree", "m", "Depth of fallen rock")
STRATA = Map("strata", SHARE, "The cliffs between terraces")

WATER = Map("water", SHARE, "Under water")
WET = Map("wet", SHARE, "Damp ground: under water, on banks and on beaches")

ROAD = Map("road", SHARE, "Road surface, with a half at its edge")
RUTS = Map("ruts", "m", "Distance from the middle of a road, with a sign for the side")
PAVING = Map("paving", SHARE, "Where roads are paved")
FIELD = Map("field", SHARE, "Fields and gardens, with a half at their edge")
CROP = Map("crop", "code", "A field's crop and the direction of its rows")
SETTLED = Map("settled", SHARE, "Roads, parcels and fields, with a half at their edge")
INTEREST = Map("interest*", SHARE, "How well the ground suits a building, if a Village step is asked to show it")

FOREST = Map("forest", SHARE, "The share of the ground under crowns")
SNOWLESS = Map("snowless", SHARE, "Where no snow may lie")

CLASS = Map("class", "code", "The number of each pixel's class, or 0")
CLASS_SHARES = Map("class_*", SHARE, "The probability of each class")
COLOR = tuple(Map(f"color_{band}", SHARE, f"The picture's {band}, linear") for band in ("red", "green", "blue"))

WATERS = WATER, WET
LAND_USE = ROAD, RUTS, PAVING, FIELD, CROP, SETTLED
KNOWN = tuple(value for value in list(globals().values()) if isinstance(value, Map) and value != ALL) + COLOR


def matches(name: str, pattern: str) -> bool:
    return name.startswith(pattern[:-1]) if pattern.endswith("*") else name == pattern
