"""What the operators share."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from ..core.errors import LandscapeError
from ..core.step import Step
from ..scene import builder, landscapes, stack, watcher


class Action(bpy.types.Operator):
    """Subclasses write `run`. Bad input becomes an error report, which scripts get as a RuntimeError."""

    bl_options = {"UNDO"}

    def run(self, context: Any) -> None:
        raise NotImplementedError

    def execute(self, context: Any) -> set[Any]:
        try:
            self.run(context)
        except LandscapeError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        return {"FINISHED"}

    def is_scripted(self) -> bool:
        """Scripts get the scene built before the call returns; a click returns at once."""
        return bpy.app.background or not (self.options.is_invoke or self.options.is_repeat)

    def build(self, terrain: Any, *, fresh: bool = False) -> None:
        if not self.is_scripted():
            watcher.ask(terrain, fresh=fresh)
            return
        builder.build_now(terrain, fresh=fresh)
        self._pass_on_notice()

    def refresh(self, terrain: Any) -> None:
        """After an edit, which stands even if the stack cannot be built yet: the error is then on its step."""
        if terrain.landscape.auto_update:
            with suppress(LandscapeError):
                self.build(terrain)

    def create(self, context: Any, name: str, steps: Sequence[Step]) -> Any:
        """Add a landscape. After a click it starts in preview, and stays if a step fails, to be mended there."""
        if self.is_scripted():
            terrain = builder.add_built(context, name, steps)
            self._pass_on_notice()
            return terrain
        terrain = landscapes.create(context, name, steps)
        terrain.landscape.quality = "PREVIEW"
        landscapes.select(context, terrain)
        watcher.ask(terrain)
        return terrain

    def _pass_on_notice(self) -> None:
        if builder.worker().notice:
            self.report({"WARNING"}, builder.worker().notice)


class LandscapeAction(Action):
    """Works on the active landscape."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Add a landscape first")
        return landscapes.active(context) is not None


class ExportAction(LandscapeAction):
    """Asks for a `filepath`, offering the landscape's name. Subclasses write `check`, which gives it its ending."""

    def invoke(self, context: Any, event: Any) -> set[Any]:
        name = bpy.path.clean_name(landscapes.active(context).name)
        self.filepath = str(Path(bpy.data.filepath).with_name(name) if bpy.data.filepath else name)
        self.check(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


class StepAction(Action):
    """Works on the selected step of the active landscape."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Select a step first")
        terrain = landscapes.active(context)
        return terrain is not None and stack.active(terrain) is not None
