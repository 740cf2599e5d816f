from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from ..model import maps
from ..model.access import HEIGHTS, INSTANCES, STRUCTURES
from ..model.declaration import declaration
from ..model.settings import Choice, CollectionName, Flag, Integer, Number, Text, Vector, setting
from ..model.step import Context, Step
from ..model.tables import Tables
from ..model.world import VARIANTS, World
from ..scatter.species import SPECIES

if TYPE_CHECKING:
    from ..scatter.edits import Outcome

_MAX_NAMED = 3
"""A note names so many edits, and counts the rest."""
COLUMNS = {
    "kind": Text("Kind", "What it was, as in instances.csv"),
    "at": Vector("At", "Where an earlier step put it. Without this, the edit adds an instance", size=2, unit="m"),
    "position": Vector("Position", "Where it stands now", size=2, unit="m"),
    "rotation": Number("Rotation", "Anticlockwise, seen from above", unit="°"),
    "scale": Number("Scale", "Size, where 1 is the model's own", low=0.001, high=1000),
    "variant": Integer("Variant", "Chooses among the models", low=0, high=VARIANTS - 1),
    "species": Choice("Species", "The built-in model to show", options={k: one.help for k, one in SPECIES.items()}),
    "collection": CollectionName("Collection", "Show one of its objects instead"),
    "deleted": Flag("Deleted", "Take it away"),
}


@declaration
class InstanceEdits(Tables):
    def check(self, value: Any) -> tuple[dict[str, Any], ...]:
        edits = super().check(value)
        for number, edit in enumerate(edits, 1):
            if "at" not in edit and (edit.get("deleted") or "position" not in edit):
                raise LandscapeError(f"has no 'at' in entry {number}")
        return edits


@declaration
class EditInstances(Step):
    """Keep the trees, rocks and other instances that you moved, turned, scaled, replaced or deleted one by one.

    This step appears by itself at the first edit, after the steps that place instances, so that no other instance
    changes. An edited instance stays even if the one that it was made from goes, and the step then warns. Edits are
    passed over where the mask is below a half.
    """

    type = "edit_instances"
    label = "Edit Instances"
    group = "Finish"
    heading = "Populate"
    icon = "RESTRICT_SELECT_OFF"
    reads = (HEIGHTS, INSTANCES, STRUCTURES, maps.WATER)
    writes = (INSTANCES,)

    edits: tuple[dict[str, Any], ...] = setting(
        (), InstanceEdits("Edits", "One for each instance, which is found by its `kind` and `at`", columns=COLUMNS)
    )

    def run(self, world: World, context: Context) -> World:
        from ..assets.plants import built_in
        from ..scatter.edits import edited

        if not self.edits:
            context.note("Press Select and Edit, and click a tree.")
            return world
        results = self.outcomes(world)
        self._report(results, context)
        groups = tuple(group for group, _, _ in edited(world.instances, results))
        new = {group.species: built_in(group.species) for group in groups[len(world.instances) :]}
        return replace(world, instances=groups, models=new | dict(world.models))

    def places(self) -> Array:
        """The (x, y) of all that was put by hand."""
        return np.reshape([edit["position"] for edit in self.edits if "position" in edit], (-1, 2))

    def outcomes(self, world: World) -> list[Outcome]:
        """One for each edit."""
        from ..scatter.edits import Outcome, outcomes

        results = outcomes(world, self.edits)
        if not self.mask or not self.edits:
            return results
        places = np.array([edit.get("at") or edit["position"] for edit in self.edits])
        weights = world.terrain.sample(self.weights(world), places)
        return [result if weight >= 0.5 else Outcome() for result, weight in zip(results, weights, strict=True)]

    def _report(self, results: list[Outcome], context: Context) -> None:
        for number, result in enumerate(results, 1):
            if result.refusal:
                context.reject(number, result.refusal, key="edits")
        orphans = [edit for edit, result in zip(self.edits, results, strict=True) if result.is_orphan]
        if changed := [edit for edit in orphans if not edit.get("deleted")]:
            context.warn(f"No longer placed by an earlier step, but kept as you edited: {_listed(changed)}.")
        if deleted := [edit for edit in orphans if edit.get("deleted")]:
            context.warn(
                f"Deleted, but no longer placed by an earlier step: {_listed(deleted)}. Others may now stand near."
            )
        gone = sum(bool(edit.get("deleted")) for edit in self.edits)
        context.note(f"Changed: {len(self.edits) - gone:,}. Deleted: {gone:,}.")


def _listed(edits: list[dict[str, Any]]) -> str:
    names = ["the {} at ({:.0f}, {:.0f})".format(edit.get("kind", "instance"), *edit["at"]) for edit in edits]
    more = f" and {len(names) - _MAX_NAMED:,} more" if len(names) > _MAX_NAMED else ""
    return ", ".join(names[:_MAX_NAMED]) + more
