"""A village that keeps its plan: reading the plan, bringing it up to date, and applying the user's edits.

The world is always built from the plan as it is read back from its text, and the plan is revised until it needs no
more. So a step that is given the text that it reported builds the same world.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..common.digest import digest
from ..model.step import Context
from . import harbour, placements, plan, revising
from .areas import AreaFinder
from .editing import edited
from .growth import village_network
from .inspection import CUT_OFF, Inspection, inspected, laid_out
from .layout import Layout, grown
from .plan import Area, VillagePlan, VillageSettings
from .planned_roads import depth_warning
from .revising import HandWork
from .stored_settings import PLAN, summary

_MAX_REVISIONS = 4
"""After so many, what still does not fit is left out."""
_MOSTLY_LOST = 0.75
"""If this share of its buildings no longer fit, a village grows afresh, unless it is held to the same area."""


@dataclass(frozen=True)
class KeptVillage:
    area: Area
    plan: VillagePlan
    layout: Layout
    text: str
    """For the setting `plan`."""
    edits: Sequence[Mapping[str, Any]]
    """For the setting `edits`."""


def kept_village(
    text: str, edits: Sequence[Mapping[str, Any]], settings: VillageSettings, finder: AreaFinder, context: Context
) -> KeptVillage:
    """The text has four sections: the plan, the accepted edits, and the plan before the ground last changed it.

    That earlier plan comes back if the ground does, as when a raised sea is lowered again. The fourth section is a hash
    of the cell size and the edits that it is good for, so that Preview goes on showing what Final has changed.
    """
    section, accepted, earlier, earlier_for = PLAN.sections(text, 4)
    keeper = _Keeper(settings, finder, context, *placements.decoded(accepted), edits)
    section, earlier, earlier_for = keeper.updated(section, earlier, earlier_for)
    area, found = keeper.placed(section)
    if (moored := context.memo(_with_harbour, found, settings)) is not found.plan:
        area, found = keeper.placed(section := plan.encoded(moored))
    layout = keeper.edited(area, found)
    for warning in filter(None, (keeper.discarded, depth_warning(found.pairs))):
        context.warn(warning)
    text = PLAN.joined(section, placements.encoded(keeper.placements, keeper.discarded), earlier, earlier_for)
    return KeptVillage(area, found.plan, layout, text, keeper.edits)


class _Keeper:
    def __init__(
        self,
        settings: VillageSettings,
        finder: AreaFinder,
        context: Context,
        accepted: placements.Placements,
        discarded: str,
        edits: Sequence[Mapping[str, Any]],
    ) -> None:
        self.settings, self.finder, self.context = settings, finder, context
        self.placements, self.edits, self.discarded = accepted, edits, "" if edits else discarded

    def _read(self, section: str) -> tuple[Area, Inspection] | None:
        """None if the plan is not this village's."""
        stored = self.context.memo(plan.decoded, section, self.settings) if section else None
        if stored is None or stored.origin != self.settings.origin or not self.finder.suits(stored):
            return None
        area = self.finder.area(stored)
        return area, self.context.memo(inspected, area.site, stored, self.settings)

    def placed(self, section: str) -> tuple[Area, Inspection]:
        read = self._read(section)
        assert read
        return read

    def _hand_work(self, stored: VillagePlan) -> HandWork:
        standing = [(one, lot) for lot in stored.lots if (one := self.placements.get(lot.id)) and not one.is_deleted]
        moved = [new for one, lot in standing if (new := one.building(lot, self.settings)) is not lot.building]
        return HandWork({edit["id"] for edit in self.edits}, moved, [one.lane.line for one, _ in standing if one.lane])

    def _fits(self, area: Area, found: Inspection) -> bool:
        hand = self._hand_work(found.plan)
        return bool(found.plan.lots) and not revising.needs_revising(found, area, self.settings, hand)

    def updated(self, section: str, earlier: str, earlier_for: str) -> tuple[str, str, str]:
        """The three sections, with a plan that fits."""
        if (read := self._read(section)) is None:
            if section and self.edits:
                self.discarded, self.edits = f"The village has grown afresh, which discarded {summary(self.edits)}.", ()
            return self._grown(), "", ""
        area, found = read
        edits_hash, grid_hash = digest(self.edits)[:8], digest(area.site.land.world.terrain.shape)[:8]
        if not earlier_for.startswith(edits_hash):
            earlier = earlier_for = ""
        if earlier_for == edits_hash + grid_hash and (before := self._read(earlier)) and self._fits(*before):
            self.context.note("The ground suits the village as it was before, so that is back.")
            return earlier, "", ""
        if self._fits(area, found):
            return section, earlier, earlier_for
        if revising.has_new_settings(found, area, self.settings):
            earlier = earlier_for = ""
        elif found.plan.lots and earlier_for != edits_hash + grid_hash:
            earlier, earlier_for = section, edits_hash + grid_hash
        lots, lost = len(found.plan.lots), sum(why != CUT_OFF for why in found.misfits.values())
        may_move = self.finder.is_automatic or not found.plan.has_extent_of(area)
        if not self.edits and (lost == lots or (may_move and lost > _MOSTLY_LOST * lots)):
            if lots:
                self.context.note(f"{lost} of {lots} buildings no longer fitted, so the village has grown afresh.")
            return self._grown(), earlier, earlier_for
        return self._revised(section), earlier, earlier_for

    def _grown(self) -> str:
        area, self.placements = self.finder.area(), {}
        new = grown(area, self.settings, lambda share: self.context.progress(0.6 * share))[0]
        return self._revised(plan.encoded(new), is_new=True)

    def _revised(self, section: str, *, is_new: bool = False) -> str:
        moved, lost, is_cut = Counter[str](), 0, False
        for _ in range(_MAX_REVISIONS):
            area, found = self.placed(section)
            if self._fits(area, found) or (is_new and not found.plan.lots):
                break
            hand, is_cut = self._hand_work(found.plan), is_cut or found.is_cut
            change = revising.revised(
                found, area, self.settings, hand, lambda share: self.context.progress(0.6 * share)
            )
            section, moved, lost = plan.encoded(change.plan), moved + change.moved, lost + change.lost
        while (found := self.placed(section)[1]).misfits or found.is_cut:
            section, lost = plan.encoded(revising.without_misfits(found)), lost + len(found.misfits)
        if not is_new:
            self._report(moved, lost, is_cut)
        return section

    def _report(self, moved: Counter[str], lost: int, is_cut: bool) -> None:
        if moved:
            reasons = ", ".join(f"{count} {why}" for why, count in moved.most_common())
            self.context.note(f"Buildings that no longer fitted have a new place: {reasons}.")
        if lost:
            self.context.warn(f"Buildings that no longer fitted and found no other place: {lost}.")
        if is_cut:
            self.context.note("Roads have been laid again where they no longer fitted.")

    def edited(self, area: Area, found: Inspection) -> Layout:
        layout, context = self.context.memo(laid_out, found), self.context
        if not self.edits and not self.placements:
            return layout
        numbers, ids = (
            {edit["id"]: number for number, edit in enumerate(self.edits, 1)},
            {lot.id for lot in layout.lots},
        )
        wanted = {edit["id"]: {k: v for k, v in edit.items() if k not in ("id", "collection")} for edit in self.edits}
        layout, self.placements, refusals = edited(
            layout,
            found.pairs,
            self.settings,
            self.placements,
            wanted,
            lambda places: self.finder.widened(area, places),
        )
        for number, edit in enumerate(self.edits, 1):
            why = refusals.get(edit["id"], "") if edit["id"] in ids else f"the village has no building {edit['id']}"
            if why := why if numbers[edit["id"]] == number else f"edit {numbers[edit['id']]} is of the same building":
                context.reject(number, why, key="edits")
        for id in sorted(refusals.keys() - numbers.keys()):
            context.warn(f"Building {id} cannot go back to where it grew: {refusals[id]}.")
        shown = {
            edit["id"]: {**layout.edits.get(edit["id"], {}), "collection": edit.get("collection", "")}
            for edit in self.edits
        }
        return replace(layout, edits={**layout.edits, **shown})


def _with_harbour(found: Inspection, settings: VillageSettings) -> VillagePlan:
    """The plan with a new harbour if it has none that stands, and there is now a place for one."""
    land, stored = found.site.land, found.plan
    if not (settings.preset.seeks_water and stored.lots) or harbour.on_the_water(land, stored.harbour).jetties:
        return stored
    network = village_network(land, np.zeros(land.shape, np.float32), settings.grade)
    network.add_all([road for _, road in found.pairs])
    for lax in False, True:
        new = harbour.found_harbour(land, network, [lot.building for lot in stored.lots], settings.seed, lax=lax)
        if harbour.on_the_water(land, new).jetties:
            return replace(stored, harbour=new)
    return stored
