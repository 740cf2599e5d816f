"""The base classes of buttons. `dialogs` adds dialogs and file browsers, and `modal` the tools that take the mouse."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import bpy

from ..core.common.errors import LandscapeError
from ..core.model.step import Step
from ..scene.editing import landscapes, stack
from ..scene.updating import builder, watcher


class Action(bpy.types.Operator):
    """Subclasses write `run`. Bad input becomes an error report, which scripts get as a RuntimeError."""

    bl_options = {"UNDO"}

    def run(self, context: Any) -> None:
        raise NotImplementedError

    def execute(self, context: Any) -> set[Any]:
        try:
            self.run(context)
        except LandscapeError as error:
            return self.report_error(error)
        return {"FINISHED"}

    def report_error(self, error: LandscapeError) -> set[Any]:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}

    def is_scripted(self) -> bool:
        """Scripts get the scene built before the call returns; a click returns at once."""
        return bpy.app.background or not (self.options.is_invoke or self.options.is_repeat)

    def build(self, terrain: Any, *, fresh: bool = False) -> None:
        if not self.is_scripted():
            watcher.ask(terrain, fresh=fresh)
            return
        builder.build_now(terrain, fresh=fresh)
        self._report_notice()

    def refresh(self, terrain: Any) -> None:
        """After an edit, which stands even if the stack cannot be built yet: the error is then on its step."""
        if terrain.landscape.auto_update:
            with suppress(LandscapeError):
                self.build(terrain)

    def create(self, context: Any, name: str, steps: Sequence[Step]) -> Any:
        """Add a landscape. After a click it starts in preview, and stays if a step fails, to be corrected."""
        if self.is_scripted():
            terrain = builder.add_built(context, name, steps)
            self._report_notice()
            return terrain
        terrain = landscapes.create(context, name, steps)
        terrain.landscape.quality = "PREVIEW"
        landscapes.select(context, terrain)
        watcher.ask(terrain)
        return terrain

    def _report_notice(self) -> None:
        if builder.worker().notice:
            self.report({"WARNING"}, builder.worker().notice)


class LandscapeAction(Action):
    """Works on the active landscape."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Add a landscape first")
        return landscapes.active(context) is not None


class StepAction(Action):
    """Works on the selected step of the active landscape. With a `step_type`, only on such a step."""

    step_type = ""
    needs = "Select a step first"

    @classmethod
    def fits(cls, item: Any) -> bool:
        return cls.step_type in ("", item.type)

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set(cls.needs)
        item = landscapes.active_step(context)
        return item is not None and cls.fits(item)


class StepEdit(StepAction):
    """Subclasses write `edit`, after which the landscape is brought up to date."""

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        raise NotImplementedError

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        self.edit(context, terrain, stack.active(terrain))
        self.refresh(terrain)
