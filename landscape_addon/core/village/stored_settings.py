"""The settings that builds and tools write: a kept plan, and the edits of single buildings. Needs numpy alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..model.settings import Choice, CollectionName, Flag, Integer, Number, Vector
from ..model.stored import Stored
from ..model.tables import Tables
from .presets import KINDS, STYLES

KEEP_PLAN = Flag(
    "Keep Plan",
    "Keep what was found when the ground or the resolution changes, and change only what no longer fits",
    initial=True,
    advanced=True,
)
PLAN = Stored("Plan", "What was found. Builds write it, and Regrow empties it", format=1, advanced=True)
EDITS = Tables(
    "Edits",
    "Changes to single buildings, by their `id`. While there are any, the plan is kept",
    columns={
        "id": Integer("Id", "Of the building", low=1, high=2**24),
        "position": Vector("Position", "Of its centre", size=2, unit="m"),
        "rotation": Number("Rotation", "The way that its door faces, anticlockwise from east", unit="°"),
        "scale": Number("Scale", "Of its width and depth", low=0.5, high=3),
        "kind": Choice("Kind", "What it is", options=KINDS),
        "storeys": Integer("Storeys", "Of a house", low=1, high=6),
        "style": Choice("Style", "What it is made of", options=STYLES),
        "collection": CollectionName("Collection", "Shown in its place, at its own size times the scale"),
        "deleted": Flag("Deleted", "It goes, with its parcel and its lane"),
        "real": Flag("Real", "Only its platform, parcel and lane are built"),
    },
    needed=("id",),
    advanced=True,
)


def summary(edits: Sequence[Mapping[str, Any]]) -> str:
    """Such as "the edits of 3 buildings (1 deleted)"."""
    counts = {
        word: sum(bool(edit.get(key)) for edit in edits)
        for key, word in (("deleted", "deleted"), ("real", "made real"))
    }
    details = ", ".join(f"{count} {word}" for word, count in counts.items() if count)
    return f"the edits of {len(edits)} building{'s' * (len(edits) != 1)}" + f" ({details})" * bool(details)
