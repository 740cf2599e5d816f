"""Loading and saving recipes and presets."""

from pathlib import Path
from typing import Any

from bpy.props import StringProperty
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ..core.errors import LandscapeError, StepError
from ..core.recipe import load_recipe, save_recipe
from ..scene import compat, landscapes, presets, sculpting, stack
from ..scene.bindings import absolute
from .base import Action, LandscapeAction


def _save(context: Any, path: Path) -> None:
    terrain = landscapes.active(context)
    context.view_layer.update()
    if terrain.mode == "OBJECT":
        sculpting.capture(terrain)
    save_recipe(stack.read(terrain), path)


class LANDSCAPE_OT_load_recipe(Action, ImportHelper):
    """Add the landscape that a recipe describes"""

    bl_idname = "landscape.load_recipe"
    bl_label = "Load Recipe"

    filepath: StringProperty(name="File", subtype="FILE_PATH", options=compat.RELATIVE_PATHS)
    filter_glob: StringProperty(default="*.toml", options={"HIDDEN"})

    def run(self, context: Any) -> None:
        path = Path(absolute(self.filepath))
        try:
            self.create(context, path.stem, load_recipe(path))
        except StepError as error:
            raise LandscapeError(f"{path}: {error}") from error


class LANDSCAPE_OT_save_recipe(LandscapeAction, ExportHelper):
    """Write the steps, strokes included, to a recipe file"""

    bl_idname = "landscape.save_recipe"
    bl_label = "Save Recipe"
    filename_ext = ".toml"

    filepath: StringProperty(name="File", subtype="FILE_PATH", options=compat.RELATIVE_PATHS)
    filter_glob: StringProperty(default="*.toml", options={"HIDDEN"})

    def run(self, context: Any) -> None:
        _save(context, Path(absolute(self.filepath)))


class LANDSCAPE_OT_save_preset(LandscapeAction):
    """Keep the steps as a preset of your own. One of the same name is replaced"""

    bl_idname = "landscape.save_preset"
    bl_label = "Save as Preset"

    name: StringProperty(name="Name", default="My Landscape")

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return context.window_manager.invoke_props_dialog(self)

    def run(self, context: Any) -> None:
        path = presets.path_for(self.name)
        _save(context, path)
        self.report({"INFO"}, f"Saved {path}")
