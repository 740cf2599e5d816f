from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import read_array
from ..common.types import Array
from ..model import maps
from ..model.access import EARTHWORKS, FREE_GROUND, INSTANCES, PLANTS, WATER, Access
from ..model.declaration import declaration
from ..model.settings import FARTHEST, Data, Setting, setting
from ..model.step import Context, Note, Step
from ..model.world import World
from ..scatter.hashing import random_at
from .edit_instances import EditInstances
from .paths import with_painted_paths
from .scatter import SEASON, WIND

if TYPE_CHECKING:
    from ..arrangement.layout import Layout

GONE = "gone"
"""The species of a kind whose collection has been deleted."""


@declaration
class Kinds(Setting):
    def check(self, value: Any) -> tuple[dict[str, Any], ...]:
        from ..arrangement.colors import kind_from

        if not isinstance(value, list | tuple) or not all(isinstance(one, Mapping) and "name" in one for one in value):
            raise LandscapeError(f"must be {self.describe()}")
        try:
            return tuple(asdict(kind_from(table)) for table in value)
        except LandscapeError as error:
            raise LandscapeError(f"has an entry whose {error}") from None

    def describe(self) -> str:
        return "tables of `name`, `species`, `collection`, `footprint` and `max_slope`"


@declaration
class Painted(Step):
    """Keep what you paint with examples.

    This step appears by itself at the first stroke. Its instances stay where they were put and follow the ground. Those
    in water or on a road are hidden until that moves away. The mask thins them.
    """

    type = "painted"
    label = "Painted"
    group = "Populate"
    icon = "BRUSH_DATA"
    reads = FREE_GROUND
    writes = PLANTS

    season: str = setting("summer", SEASON)
    wind: float = setting(0.0, WIND)
    kinds: tuple[Mapping[str, Any], ...] = setting((), Kinds("Kinds", "What the instances are"))
    instances: str | Array = setting(
        "", Data("Instances", "Rows of x, y, rotation, scale, and the kind's number from 0", source="stored")
    )
    cleared: str | Array = setting(
        "",
        Data("Cleared", "Rows of x, y and radius, within which earlier steps' instances are erased", source="stored"),
    )
    erased: str | Array = setting(
        "", Data("Erased", "Rows of x, y and radius, where the eraser went at full strength", source="stored")
    )
    paths: str | Array = setting(
        "", Data("Paths", "Rows of x, y, width, and a number that the points of one path share", source="stored")
    )

    def more_access(self, access: Access) -> Access:
        return access.also(both=EARTHWORKS, reads=(WATER, *maps.WATERS)) if len(self.paths) else access

    def run(self, world: World, context: Context) -> World:
        from ..painting import populating

        instances, world = self.layout(), self.prepared(world, context)
        shown = populating.on_clear_ground(world, instances)
        if hidden := len(instances) - int(shown.sum()):
            context.note(f"{hidden:,} give way to water or roads, or lie off the terrain.")
        elif not len(instances) and not len(self.cleared) and not len(self.erased) and not len(self.paths):
            context.note("Choose a colour and a tool under Paint with Examples.")
        return populating.populated(
            world, instances.where(shown & self.unmasked(world, instances)), context, season=self.season, wind=self.wind
        )

    def review(self, later: Sequence[Step], world: World) -> list[Note]:
        """Erasing reaches only the earlier steps, so a later one may fill the clearing."""
        from ..painting import populating

        by_hand = [step for step in (self, *later) if isinstance(step, Painted | EditInstances)]
        placing = [step for step in later if step not in by_hand and step.access().can_write(INSTANCES)]
        if not placing or not (len(self.cleared) or len(self.erased)):
            return []
        meant = np.vstack([step.places() for step in by_hand])
        count = populating.count_in_erased(world, self.rows("cleared", 3), self.rows("erased", 3), meant)
        text = f"Later steps put {count:,} where you erased. Erase there again, or move this step below them."
        return [Note(text, warning=True)] if count else []

    def places(self) -> Array:
        """The (x, y) of all that was put by hand."""
        return self.rows("instances", 5)[:, :2]

    def layout(self) -> Layout:
        from ..arrangement.layout import Kind, Layout, joined

        rows, kinds = self.rows("instances", 5), [Kind(**table) for table in self.kinds]
        if not np.isin(rows[:, 4], np.arange(len(kinds))).all() or (rows[:, 3] <= 0).any():
            raise LandscapeError("'instances' must have scales above 0, and numbers of kinds that 'kinds' lists")
        return joined([Layout(tuple(kinds), rows)])

    def unmasked(self, world: World, instances: Layout) -> Array:
        if not self.mask:
            return np.ones(len(instances), bool)
        return random_at(instances.places, 3) < world.terrain.sample(self.weights(world), instances.places)

    def prepared(self, world: World, context: Context) -> World:
        """With the paths laid, and without what has been erased."""
        from ..painting import populating

        world = with_painted_paths(world, self.rows("paths", 4), context)
        return populating.erased(world, self.rows("cleared", 3), self.rows("erased", 3))

    def rows(self, key: str, columns: int) -> Array:
        value = getattr(self, key)
        rows = read_array(value).astype(float) if len(value) else np.empty((0, columns))
        if rows.ndim != 2 or rows.shape[1] != columns or not (np.abs(rows) <= FARTHEST).all():
            raise LandscapeError(f"'{key}' must be rows of {columns} finite numbers")
        return rows
