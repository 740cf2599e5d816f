"""The classes that a photo is sorted into, and the strokes that label them, as settings."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ..common.errors import LandscapeError, suggestion
from ..model.declaration import declaration
from ..model.settings import Integer, MapName, Number, Setting, Strokes, as_list, as_stroke, as_table, quoted

MAP_PREFIX = "class_"
"""What starts the name of a class's map."""
MAX_CLASSES = 16
SHARE = Number("Share", "How much of the photo you expect it to cover", low=0.1, high=100, unit="%")
FOOTPRINT = Number("Footprint", "The width of its smallest patches", low=0.001, high=1e5, unit="m")
COST = Number("Cost", "Of choosing this class where the other is true", low=0, high=1000)
RADIUS = Number("Radius", "Half the stroke's width", low=0.001, high=1e6, unit="m")
ROLES = {
    "trees": ("tree", "forest", "wood", "woodland", "conifer", "broadleaf", "fir", "spruce", "pine", "birch"),
    "shrubs": ("shrub", "bush", "bushes", "scrub", "hedge"),
    "grass": ("grass", "meadow", "pasture", "lawn"),
    "rocks": ("rock", "scree", "stone", "boulder", "cliff"),
    "water": ("water", "lake", "river", "sea", "pond"),
    "ground": ("ground", "soil", "earth", "dirt", "bare", "land", "sand"),
    "shadows": ("shadow", "shade"),
}
"""What a class can become, and the words in its name that suggest it."""


def role_of(name: str) -> str:
    """Empty if the name suggests none. The last word counts most, as in "forest lake"."""
    words = re.findall(r"[a-z]+", name.removeprefix(MAP_PREFIX).lower())[::-1]
    return next(
        (role for word in words for role, known in ROLES.items() if {word, word.removesuffix("s")} & {*known}), ""
    )


def checked_name(name: Any) -> str:
    if not (isinstance(name, str) and name.strip()):
        raise LandscapeError(f"must be a name in quotes, not {quoted(name)}")
    MapName("", "").check(MAP_PREFIX + name)
    return name.strip()


@declaration
class Classes(Setting):
    """Names, or tables that have options too. A class's number is its place in the list, from 1."""

    def check(self, value: Any) -> tuple[dict[str, Any], ...]:
        entries = [
            {"name": one} if isinstance(one, str) else one for one in as_list(value, "a list of names or tables")
        ]
        kinds = {"name": checked_name, "share": SHARE.check, "footprint": FOOTPRINT.check, "costs": _costs}
        tables = tuple(as_table(entry, number, kinds, ("name",)) for number, entry in enumerate(entries, 1))
        names = [table["name"] for table in tables]
        if len(names) > MAX_CLASSES:
            raise LandscapeError(f"has {len(names)} classes, and the limit is {MAX_CLASSES}")
        for number, table in enumerate(tables):
            if table["name"].lower() in map(str.lower, names[:number]):
                raise LandscapeError(f"names '{table['name']}' twice")
            for other in table.get("costs", ()):
                if other not in names or other == table["name"]:
                    others = suggestion(other, names[:number] + names[number + 1 :])
                    raise LandscapeError(f"has a cost for '{other}', which is not another of the classes. {others}")
        return tables

    def describe(self) -> str:
        return "names, or tables of `name`, `share`, `footprint` and `costs`"


@declaration
class LabelStrokes(Strokes):
    def check(self, value: Any) -> tuple[dict[str, Any], ...]:
        kinds = {"label": Integer("", "", low=0, high=255).check, "radius": RADIUS.check, "points": lambda line: line}
        entries = enumerate(as_list(value, "a list of tables"), 1)
        tables = [as_table(entry, number, kinds, tuple(kinds)) for number, entry in entries]
        return tuple(one | {"points": as_stroke(one["points"], number, False)} for number, one in enumerate(tables, 1))

    def describe(self) -> str:
        return "tables of `label` (a class's number, or 0 to erase), `radius` and `points`"


def _costs(value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise LandscapeError(f"must be a table of names and costs, not {quoted(value)}")
    return {str(name): COST.check(cost) for name, cost in value.items()}
