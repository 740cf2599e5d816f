"""The settings of a stack that are presentation: telling them from layout, and what they come to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..common.errors import LandscapeError, StepError
from ..model.access import INSTANCES, LOOK
from ..model.step import Context, Step
from ..model.world import World
from .display import completed_look


def presentation_of(step: Step) -> dict[str, Any]:
    return {key: getattr(step, key) for key, (kind, _) in step.settings().items() if kind.presentation}


def layout_tables(steps: Sequence[Step], tables: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The steps' tables with only what bears on the layout.

    That includes the season and wind of instances that a later step tells apart by them.
    """
    readers = (index for index, step in enumerate(steps) if step.reads_presentation and not step.mute)
    last_reader, layouts = max(readers, default=0), []
    for index, (step, table) in enumerate(zip(steps, tables, strict=True)):
        is_read = index < last_reader and step.access().can_write(INSTANCES)
        left_out = {"name", *(() if is_read else presentation_of(step))}
        layouts.append({key: value for key, value in table.items() if key not in left_out})
    return layouts


def look_of(steps: Sequence[Step], built: Mapping[str, Any]) -> tuple[dict[str, Any], dict[int, dict[str, float]]]:
    """The look that these steps give to the ground of a `built` look; and by index, the automatic values they took."""
    world, chosen = World(), {}
    for index, step in enumerate(steps):
        if step.mute or LOOK not in step.writes:
            continue
        if step.writes != (LOOK,):  # it hands the look on, or starts a new world
            world = world if LOOK in step.reads else World()
        else:
            context = Context()
            try:
                world, chosen[index] = step.apply(world, context), context.chosen
            except LandscapeError as error:
                raise StepError(index, step.type, str(error)) from error
    return completed_look(world.look, built), chosen
