"""Showing a stack's presentation settings on what was last built, with no build.

Each part compares with what its own data-block holds, since undo can bring back some blocks and not others.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...core.model.step import Step
from ...core.presentation.display import GROUND_MEASURES
from ...core.presentation.settings import look_of, presentation_of
from ..editing import scaling, stack
from ..output import outputs
from ..tools import real_objects
from . import lighting


def apply(terrain: Any, steps: Sequence[Step], signature: str) -> bool:
    """True if anything changed. Instances are left alone unless the scene shows the layout of this `signature`."""
    is_resized = scaling.apply(terrain)
    built = terrain.data.get(outputs.LOOK, {})
    if not all(key in built for key in GROUND_MEASURES):  # never built, or by a version that did not store them
        return is_resized
    look, chosen = look_of(steps, built)
    if has_changed := outputs.change_look(terrain, look) or is_resized:
        for scene in terrain.users_scene:
            outputs.show_look_on((found for found in scene.objects if real_objects.is_from(found, terrain)), look)
    for index, values in chosen.items():
        stack.show_chosen(terrain.landscape.steps[index], values)
    if outputs.shows(terrain, signature):
        has_changed |= outputs.change_instances(terrain, [presentation_of(step) for step in steps])
    lighting.follow(terrain)
    return has_changed
