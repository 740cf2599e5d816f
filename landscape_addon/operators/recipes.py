"""Loading and saving recipes and presets."""

from pathlib import Path
from typing import Any

from bpy.props import StringProperty

from ..core.common.errors import LandscapeError, StepError
from ..core.stack.recipe import load_recipe, save_recipe, steps_from_tables
from ..scene.editing import landscapes, presets, stack
from ..scene.input import packed_files
from ..scene.tools import sculpting
from .base import Action, LandscapeAction
from .dialogs import ChoosesFile, DialogMixin, WritesFile, filter_glob_property


def _save(context: Any, path: Path) -> None:
    terrain = landscapes.active(context)
    context.view_layer.update()
    if terrain.mode == "OBJECT":
        sculpting.capture(terrain)
    tables = packed_files.beside_recipe([step.table() for step in stack.read(terrain)], path)
    save_recipe(steps_from_tables(tables), path)


class LANDSCAPE_OT_load_recipe(ChoosesFile, Action):
    """Add the landscape that a recipe describes"""

    bl_idname = "landscape.load_recipe"
    bl_label = "Load Recipe"

    filter_glob: filter_glob_property(".toml")

    def run(self, context: Any) -> None:
        path = self.path()
        try:
            self.create(context, path.stem, load_recipe(path))
        except StepError as error:
            raise LandscapeError(f"{path}: {error}") from error


class LANDSCAPE_OT_save_recipe(WritesFile, LandscapeAction):
    """Write the steps, strokes included, to a recipe file"""

    bl_idname = "landscape.save_recipe"
    bl_label = "Save Recipe"
    ending = ".toml"

    filter_glob: filter_glob_property(".toml")

    def run(self, context: Any) -> None:
        _save(context, self.path())


class LANDSCAPE_OT_save_preset(DialogMixin, LandscapeAction):
    """Keep the steps as a preset of your own. One of the same name is replaced"""

    bl_idname = "landscape.save_preset"
    bl_label = "Save as Preset"

    name: StringProperty(name="Name", default="My Landscape")

    def run(self, context: Any) -> None:
        path = presets.path_for(self.name)
        _save(context, path)
        self.report({"INFO"}, f"Saved {path}")
