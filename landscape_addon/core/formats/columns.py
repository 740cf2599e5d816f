"""Choosing which columns of a table hold what, for points of the ground and for surveys alike."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from .units import ERROR_WORDS, OTHER_QUANTITY, length_unit, listed, names_other_level, words_in

_PAIRS = (
    ({"x"}, {"y"}),
    (
        {"e", "east", "easting", "eastings", "rechtswert", "ostwert"},
        {"n", "north", "northing", "northings", "hochwert", "nordwert"},
    ),
    ({"lon", "long", "longitude", "lng"}, {"lat", "latitude"}),
)
"""The names of x and of y that go together."""
_HEIGHT_NAMES = (
    {"z"},
    {"elevation", "elev", "ele", "höhe", "hoehe", "altitude", "alt", "height", "level", "h"},
    {"hgt", "hohe", "rl"},
    {"dtm", "dem", "dsm", "ground", "topo", "bathymetry"},
)
"""The best first. Of names that are equally good, the shortest heading is taken."""
_VAGUE_HEIGHT_NAMES = (
    {"depth", "tiefe", "sounding"},
    {"value", "val", "gridcode", "grid", "band", "rastervalu"},
)
_ATTRIBUTES = {
    "kind": "kind|species|type|spp?",
    "mark": "marks?",
    "rotation": "rotation",
    "scale": "scale",
    "size": "size|height|diameter|dbh",
}
"""By role, the words that a heading may start with."""
_QUALIFIERS = {
    *("point", "pt", "pos", "position", "coord", "coords", "coordinate", "utm", "gps", "map", "g", "p", "decimal"),
    *("dd", "deg", "degrees", "wgs", "in", "us", "survey", "msl", "asl"),
}
"""Words that leave a heading's meaning as it is."""
_COUNTERS = {"id", "fid", "oid", "objectid", "pointid", "no", "nr", "num", "number", "index", "idx"}
_OTHER_MEASUREMENTS = {
    *("sats", "satellites", "obs", "samples", "speed", "velocity", "vel", "antenna", "instrument", "normal"),
    *("nx", "ny", "nz", "intensity", "classification", "time", "date", "red", "green", "blue", "tree"),
}
_NOT_COORDINATES = OTHER_QUANTITY | _COUNTERS | _OTHER_MEASUREMENTS
_MILD_WORDS = {"no", "num", "number", "index", "idx", "obs", "normal"}
"""Those of them that may follow the name of a coordinate, as in `x_obs` and `Elev Number`."""
_SAME_GROUND = 0.05
"""Columns whose difference varies by less than this share of their own spread hold one thing from two datums."""
_SMOOTH, _NOISE = 0.5, 0.7
"""The `_roughness` that ground stays under, and that noise lies over."""
_FAR = 1e5
"""Projected coordinates are larger than this, and heights are not."""
_SETTING = "'table_columns'"


@dataclass(frozen=True)
class Sample:
    """What a table shows before it is read whole."""

    header: Sequence[str]
    """Empty if it has none."""
    numbers: Array
    """Some of its rows, in their order, with NaN for what is no number."""
    row_count: int

    def heading(self, column: int) -> str:
        return self.header[column] if column < len(self.header) else ""

    def label(self, column: int) -> str:
        return repr(self.heading(column)[:40]) if self.heading(column) else f"column {column + 1}"


def names_position(header: Sequence[str], asked: str = "") -> bool:
    """Whether a row is a header that names x and y, or one of the columns that were asked for."""
    wanted = {name.rpartition("=")[2].strip().casefold() for name in re.split("[,;]", asked)}
    if any(name.casefold() in wanted for name in header if name and not name.isdecimal()):
        return True
    return all(any(_position_rank(name, axis) for name in header) for axis in (0, 1))


def names_role(heading: str, role: str) -> bool:
    return bool(_position_rank(heading, "xy".index(role)) if role in ("x", "y") else _role_rank(heading, role))


def names_degrees(heading: str) -> bool:
    return any(_match(heading, names) is not None for names in _PAIRS[2])


def with_hemispheres(places: Array, headings: Sequence[str]) -> Array:
    """In place: degrees that the headings count west or south, as in `Longitude (W)`, get their signs."""
    for values, heading, words in zip(places.T, headings, ({"w", "west"}, {"s", "south"}), strict=False):
        others = set(words_in(heading)) & {"n", "north", "e", "east"}
        if names_degrees(heading) and words & set(words_in(heading)) and not others and (values >= 0).all():
            values *= -1
    return places


def choose_columns(path: Path, sample: Sample, roles: Sequence[str], asked: str = "") -> dict[str, int]:
    """The column of each role that the table has. It has x and y, and z if that is among the roles."""
    chosen = _asked_for(path, sample, roles, asked)
    if not {"x", "y"} <= set(chosen):
        chosen = _named_position(path, sample, chosen) | chosen
    for role in roles:
        if role not in ("x", "y") and role not in chosen and (column := _named(path, sample, role, chosen)) is not None:
            chosen[role] = column
    missing = [role for role in "xyz" if role in roles and role not in chosen]
    return chosen | _by_values(path, sample, missing, chosen) if missing else chosen


def columns_note(sample: Sample, chosen: Mapping[str, int]) -> list[str]:
    """The choice, unless the header says just that and no more."""
    if len(sample.header) == len(chosen) and all(sample.heading(at).lower() == role for role, at in chosen.items()):
        return []
    order = [role for role in ("x", "y", "z", *_ATTRIBUTES) if role in chosen]
    return [f"Read {', '.join(f'{sample.label(chosen[role])} as {role}' for role in order)}; {_SETTING} changes that."]


def _asked_for(path: Path, sample: Sample, roles: Sequence[str], asked: str) -> dict[str, int]:
    """From a text such as `x=Easting, y=Northing, z=4`, in which the roles may be left out if they are in order."""
    chosen, folded = {}, [name.casefold() for name in sample.header]
    width = max(len(folded), sample.numbers.shape[1])
    for place, entry in enumerate(filter(str.strip, re.split("[,;]", asked))):
        role, equals, name = (part.strip() for part in entry.rpartition("="))
        role = role.lower() if equals else "".join(roles[place : place + 1])
        if role not in roles:
            raise LandscapeError(
                f"{_SETTING} has {entry.strip()[:40]!r}. Write it as {', '.join(f'{r}=NAME' for r in roles[:3])}."
            )
        if name in sample.header:
            chosen[role] = list(sample.header).index(name)
        elif name.casefold() in folded:
            chosen[role] = folded.index(name.casefold())
        elif name.isdecimal() and len(name) < 9 and 1 <= int(name) <= width:
            chosen[role] = int(name) - 1
        else:
            known = listed([sample.heading(column) for column in range(width)])
            raise LandscapeError(f"{path}: has no column {name[:40]!r}, which {_SETTING} names. It has: {known}.")
    if len(set(chosen.values())) < len(chosen):
        raise LandscapeError(f"{_SETTING} names one column twice")
    return chosen


def _own_words(heading: str) -> list[str]:
    """Without units, numbers, qualifiers and what stands in brackets."""
    # Surveyors in many countries count x northwards, and say so: "X (Northing)".
    heading = re.sub(r"(?i)^[xy][ _(\[]+(?=(east|north)(ing)?\b|(rechts|hoch)wert)", "", heading)
    bare = re.sub(r"[(\[].*", "", heading) or heading
    bare = re.sub(r"(?i)^(point|pos|coord|utm|gps|[gp])([xyz])$", r"\1 \2", bare.strip())
    bare = re.sub(r"(?i)^([xyz])(coord\w*|pos|utm)$", r"\1 \2", bare)
    bare = re.sub(r"(?i)^(point|pos|coord|utm|decimal)(?=east|north|lat|lon|elev)", r"\1 ", bare)
    return [word for word in words_in(bare) if not (word in _QUALIFIERS or word.isdecimal() or length_unit(word))]


def _match(heading: str, names: set[str]) -> int | None:
    """0 for one of the names exactly, 1 for a look-alike, which has other words too, and 2 for a doubtful one."""
    words, against = _own_words(heading), _NOT_COORDINATES.intersection(words_in(heading))
    if names.isdisjoint(words):
        return None
    if not against:
        return int(not set(words) <= names)
    if words == ["normal", "height"]:
        return 1
    if words[0] not in names - {"n", "e"} or not against <= _MILD_WORDS:
        return None
    return 2 if against & _COUNTERS else 1


def _position_rank(heading: str, axis: int) -> tuple[int, int] | None:
    """How loosely the heading names that axis, and the index of the pair of names that it is from."""
    # "tree x" is where a tree stands, though "tree height" is not the ground's.
    heading = re.sub(r"(?i)tree", "", heading)
    found = ((_match(heading, pair[axis]), index) for index, pair in enumerate(_PAIRS))
    return min(((loose, index) for loose, index in found if loose is not None), default=None)


def _role_rank(heading: str, role: str) -> tuple[int, int, int] | None:
    """Exact names come before look-alikes, then names that say little, such as `value`, and then doubtful ones."""
    if role != "z":
        found = re.fullmatch(rf"({_ATTRIBUTES[role]})( ?[_(\[ ].*)?", heading, re.IGNORECASE)
        is_error = not ERROR_WORDS.isdisjoint(words_in(heading))
        return (len(found[1]) < 4 and role == "kind", len(heading), 0) if found and not is_error else None
    matches = ((_match(heading, names), index) for index, names in enumerate(_HEIGHT_NAMES + _VAGUE_HEIGHT_NAMES))
    is_other = names_other_level(heading) or _own_words(heading) == ["water", "level"]
    ranks = [
        (2 if is_other or loose == 2 else int(index >= len(_HEIGHT_NAMES)), loose, index)
        for loose, index in matches
        if loose is not None
    ]
    if (_position_rank(heading, 0) or _position_rank(heading, 1)) and all(loose for _, loose, _ in ranks):
        return None  # such as "grid north"
    return min(ranks, default=None)


def _named_position(path: Path, sample: Sample, taken: Mapping[str, int]) -> dict[str, int]:
    """The pair of headings that best names x and y. A table may hold its places in several systems."""
    candidates = []
    for axis, role in enumerate("xy"):
        ranks = {column: _position_rank(name, axis) for column, name in enumerate(sample.header)}
        free = {
            column: rank
            for column, rank in ranks.items()
            if rank
            and column not in taken.values()
            and not (_own_words(sample.header[column]) in (["n"], ["e"]) and _counts_rows(sample, column))
        }
        candidates.append({taken[role]: ranks.get(taken[role]) or (0, 0)} if role in taken else free)
    scored = []
    for (x, (x_loose, x_pair)), (y, (y_loose, y_pair)) in product(*(found.items() for found in candidates)):
        letters = [len("".join(_own_words(sample.heading(column)))) == 1 for column in (x, y)]
        if x != y:
            scored.append(((x_pair != y_pair, x_loose + y_loose, letters[0] != letters[1]), x_pair, x, y))
    if not scored:
        return {}
    best = min(score for score, *_ in scored)
    ties = [entry[1:] for entry in scored if entry[0] == best]
    pair, x, y = min(ties, key=lambda tie: len(sample.heading(tie[1]) + sample.heading(tie[2])))
    for role, column, index in ("x", x, 1), ("y", y, 2):
        _refuse_rivals(path, sample, role, column, [tie[index] for tie in ties if tie[0] == pair])
    return {"x": x, "y": y}


def _named(path: Path, sample: Sample, role: str, taken: Mapping[str, int]) -> int | None:
    ranks = {
        column: rank
        for column, name in enumerate(sample.header)
        if column not in taken.values() and (rank := _role_rank(name, role))
    }
    if role == "z" and ranks:
        return _height_column(path, sample, ranks, taken)
    return min(ranks, key=lambda column: (ranks[column], len(sample.header[column])), default=None)


def _height_column(
    path: Path, sample: Sample, ranks: Mapping[int, tuple[int, int, int]], taken: Mapping[str, int]
) -> int:
    """The best named of those that hold numbers, unless its values show that it is not the ground."""
    numeric = [column for column in ranks if column in _numeric(sample)]
    ordered = sorted(numeric or ranks, key=lambda column: (ranks[column], len(sample.header[column])))
    best = ordered[0]
    if len(numeric) < 2:
        return best
    varying = [
        column for column in ordered if np.nanmax(sample.numbers[:, column]) > np.nanmin(sample.numbers[:, column])
    ]
    if varying and ranks[varying[0]][0] == ranks[best][0]:  # past a z that is all 0, or the number of a band
        ordered, best = varying, varying[0]
    ties = [column for column in ordered if ranks[column] == ranks[best]]
    _refuse_rivals(path, sample, "z", best, ties)
    if len(ties) > 1 and {"x", "y"} <= set(taken) and max(taken["x"], taken["y"]) < sample.numbers.shape[1]:
        roughness = {column: _roughness(sample, taken["x"], taken["y"], column) for column in ties}
        if roughness[best] > _NOISE:
            return next((column for column in ties if roughness[column] < _SMOOTH), best)
    # Any name for the same ground will do, and the shortest has always been taken.
    alike = [column for column in ordered if ranks[column][0] == 0 and _same_ground(sample, best, column)]
    named = [
        column for column in alike if set(_own_words(sample.header[column])[:1]) & (_HEIGHT_NAMES[0] | _HEIGHT_NAMES[1])
    ]
    return min(named, key=lambda column: (len(sample.header[column]), column), default=best)


def _same_ground(sample: Sample, first: int, second: int) -> bool:
    pairs = sample.numbers[:, [first, second]]
    pairs = pairs[(np.abs(pairs) < 1e15).all(axis=1)]
    return len(pairs) > 2 and bool(np.std(pairs[:, 0] - pairs[:, 1]) <= _SAME_GROUND * np.std(pairs[:, 0]))


def _refuse_rivals(path: Path, sample: Sample, role: str, column: int, ties: Sequence[int]) -> None:
    """Raise if another column has as good a name and other values, and is not the same in another unit or system."""

    def form(column: int) -> tuple[object, ...]:
        words = words_in(sample.header[column])
        return length_unit(sample.header[column]), sorted(_QUALIFIERS.intersection(words))

    numeric = _numeric(sample)
    for other in sorted(set(ties) - {column}):
        if other not in numeric or column not in numeric:
            continue
        own, others = (_own_words(sample.header[at]) for at in (column, other))
        converted = form(other) != form(column) and own == others
        # A plain name stands before a longer one and a numbered one: `h` before `alt`, and `z` before `z2`.
        is_plain = len(own) == 1 and not any(word.isdecimal() for word in words_in(sample.header[column]))
        preferred = is_plain and sample.header[column].casefold() != sample.header[other].casefold()
        same = np.array_equal(sample.numbers[:, column], sample.numbers[:, other], equal_nan=True)
        if not (converted or preferred or same or _same_ground(sample, column, other)):
            raise _ambiguous(path, sample, role, sorted([column, other]))


def _ambiguous(path: Path, sample: Sample, role: str, columns: Sequence[int]) -> LandscapeError:
    heading = sample.heading(columns[0])
    example = heading if heading.isprintable() and list(sample.header).count(heading) == 1 else columns[0] + 1
    return LandscapeError(
        f"{path}: {role} could be {' or '.join(map(sample.label, columns[:6]))}. "
        f"Say which in {_SETTING}, as in {role}={example}."
    )


def _numeric(sample: Sample) -> list[int]:
    return [int(column) for column in np.flatnonzero(2 * np.isfinite(sample.numbers).sum(axis=0) > len(sample.numbers))]


def _counts_rows(sample: Sample, column: int, *, surely: bool = False) -> bool:
    """Whether the column numbers the rows. `surely` asks for more than would do where there are columns to spare."""
    values = sample.numbers[:, column] if column < sample.numbers.shape[1] else np.empty(0)
    if len(values) < (12 if surely else 3) or not (np.abs(values) < 1e15).all() or (values % 1).any():
        return False
    span = np.ptp(values) + 1
    if len(np.unique(values)) < len(values) or span < 0.9 * sample.row_count - 3:
        return False
    in_order = np.median(np.abs(np.diff(values))) == 1
    if surely:
        return bool(in_order and span <= sample.row_count + 3)
    return bool(in_order or (column == 0 and values[0] in (0, 1)) or (len(values) >= 12 and span <= sample.row_count))


def _by_values(path: Path, sample: Sample, missing: list[str], taken: Mapping[str, int]) -> dict[str, int]:
    """The columns that no heading names: in their order, past those that count rows or hold errors."""
    free = [column for column in _numeric(sample) if column not in taken.values()]
    if len(free) > 12 and "x" in missing:
        raise LandscapeError(
            f"{path}: has {len(free)} columns of numbers. Name x, y and z in a header row or, "
            "if it is a grid of heights, put the lines ncols, nrows and cellsize above it."
        )
    words = {column: set(words_in(sample.heading(column))) for column in free}
    is_position = {column: any(names_role(sample.heading(column), axis) for axis in "xy") for column in free}
    free = [
        column
        for column in free
        if not (words[column] & (ERROR_WORDS | _COUNTERS) or ("x" in taken and is_position[column]))
    ]
    likely = [column for column in free if not words[column] & (_NOT_COORDINATES | {"zone"})]
    free = likely if len(likely) >= len(missing) else [column for column in free if words[column] != {"zone"}]
    for column in list(free):
        could_be_z = "z" in missing and len(free) == len(missing) and column == free[-1]
        if not could_be_z and _counts_rows(sample, column, surely=len(free) <= len(missing)):
            free.remove(column)
    if len(free) < len(missing):
        raise LandscapeError(
            f"{path}: has no column for {missing[-1]}, besides those of row numbers, errors and the like. "
            f"Name the columns in a header row, or in {_SETTING}."
        )
    if missing == ["z"] and sample.header and len(free) > 1:
        x, y = taken["x"], taken["y"]
        if free[0] != max(x, y) + 1 or _roughness(sample, x, y, free[0]) > _NOISE:
            raise _ambiguous(path, sample, "z", free)
    if missing != ["x", "y", "z"]:
        return dict(zip(missing, free, strict=False))
    far = [bool(np.nanmedian(np.abs(sample.numbers[:, column])) > _FAR) for column in free[:3]]
    x, y, *others = [free[1], free[2], free[0], *free[3:]] if far == [False, True, True] else free
    heights = [column for column in others if not _holds_errors(sample, x, y, column)]
    smooth = heights and _roughness(sample, x, y, heights[0]) < _SMOOTH
    return {"x": x, "y": y, "z": heights[0] if smooth else others[0]}


def _holds_errors(sample: Sample, x: int, y: int, column: int) -> bool:
    """Errors are small and above 0, and are the same everywhere or have nothing to do with the place."""
    values = sample.numbers[:, column]
    return bool(((values > 0) & (values < 2)).all()) and _roughness(sample, x, y, column) > _NOISE


def _roughness(sample: Sample, x: int, y: int, column: int) -> float:
    """The mean difference from the nearest point's value over that from any other's: near 0 for ground, 1 for noise."""
    rows = sample.numbers[:, [x, y, column]]
    rows = rows[(np.abs(rows) < 1e15).all(axis=1)][:500]
    if len(rows) < 12 or not np.ptp(rows[:, 2]):
        return 1.0
    across, down, rise = (np.abs(values[:, None] - values) for values in rows.T)
    distances = np.hypot(across, down) + np.diag(np.full(len(rows), np.inf))
    return float(rise[np.arange(len(rows)), distances.argmin(axis=1)].mean() / rise.mean())
