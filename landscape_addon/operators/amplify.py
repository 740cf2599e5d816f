"""The Amplify step's buttons."""

from typing import Any

from ..core.formats.names import DICTIONARY_ENDING
from ..scene.editing import landscapes
from ..scene.input import views
from ..scene.updating import builder
from .base import StepAction, StepEdit
from .dialogs import WritesFile, beside_blend, filter_glob_property


class AmplifyAction(StepAction):
    step_type, needs = "amplify", "Select an Amplify step first"


class LANDSCAPE_OT_save_dictionary(WritesFile, AmplifyAction):
    """Write this step's dictionary to one file, which any Amplify step takes as an exemplar"""

    bl_idname = "landscape.save_dictionary"
    bl_label = "Save Dictionary"
    bl_options: Any = set()
    ending = DICTIONARY_ENDING

    filter_glob: filter_glob_property(DICTIONARY_ENDING)

    def default_path(self, context: Any) -> str:
        return self.filepath or beside_blend("dictionary")

    def run(self, context: Any) -> None:
        self.check(context)
        path, tables = self.path(), landscapes.tables_so_far(landscapes.active(context))
        tables[-1]["mute"] = False  # it is the selected step that is meant
        count = builder.run_task("save_dictionary", tables=tables, path=str(path))
        self.report({"INFO"}, f"Wrote {path}: {count:,} atoms")


class LANDSCAPE_OT_inset_at_camera(AmplifyAction, StepEdit):
    """Put the inset on the ground in the foreground of the scene's camera"""

    bl_idname = "landscape.inset_at_camera"
    bl_label = "Centre at Camera"

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        item.settings.area, item.settings.center = "inset", views.foreground(context, terrain)
