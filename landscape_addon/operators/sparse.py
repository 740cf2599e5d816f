"""The Amplify step's buttons."""

from pathlib import PurePath
from typing import Any

import numpy as np
from bpy.props import BoolProperty, StringProperty
from mathutils import Vector

from ..core.errors import LandscapeError
from ..core.formats.names import DICTIONARY_ENDING
from ..scene import builder, compat, landscapes, stack, terrain_mesh
from ..scene.bindings import absolute
from .base import StepAction

_PATH: Any = {"HIDDEN", "SKIP_SAVE"} | compat.RELATIVE_PATHS


class _OnAmplify(StepAction):
    @classmethod
    def poll(cls, context: Any) -> bool:
        found = super().poll(context) and stack.active(landscapes.active(context)).type == "amplify"
        cls.poll_message_set("Select an Amplify step first")
        return found


class LANDSCAPE_OT_save_dictionary(_OnAmplify):
    """Write this step's dictionary to one file, which any Amplify step takes as an exemplar"""

    bl_idname = "landscape.save_dictionary"
    bl_label = "Save Dictionary"
    bl_options: Any = set()

    filepath: StringProperty(name="File", subtype="FILE_PATH", options=_PATH)
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    filter_glob: StringProperty(default=f"*{DICTIONARY_ENDING}", options={"HIDDEN"})

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.filepath = self.filepath or f"dictionary{DICTIONARY_ENDING}"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, context: Any) -> bool:
        """Adds the ending while the browser is open, so that it can warn of a file that would be replaced."""
        bare = self.filepath[-1:] not in "/\\" and PurePath(self.filepath).suffix.lower() != DICTIONARY_ENDING
        if bare:
            self.filepath += DICTIONARY_ENDING
        return bare

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        if self.filepath[-1:] in "/\\":
            raise LandscapeError("give the file a name")
        self.check(context)
        tables, path = builder.order_of(terrain).tables[: terrain.landscape.active_index + 1], absolute(self.filepath)
        count = builder.run_task("save_dictionary", tables=tables, path=path)
        self.report({"INFO"}, f"Wrote {path}: {count:,} atoms")


class LANDSCAPE_OT_inset_at_camera(_OnAmplify):
    """Put the inset on the ground in the foreground of the scene's camera"""

    bl_idname = "landscape.inset_at_camera"
    bl_label = "Centre at Camera"

    def run(self, context: Any) -> None:
        terrain, camera = landscapes.active(context), context.scene.camera
        if camera is None or camera.type != "CAMERA":
            raise LandscapeError("the scene has no camera. Press Sun, Sky and Camera, or add one.")
        built = terrain_mesh.built_terrain(terrain.data)
        if built is None:
            raise LandscapeError("the terrain is not built yet. Press Update first.")
        context.view_layer.update()
        placing = terrain.matrix_world.inverted_safe() @ camera.matrix_world
        frame = np.array(camera.data.view_frame(scene=context.scene))
        low = frame.mean(axis=0) - [0, np.ptp(frame[:, 1]) / 4, 0]
        sight = Vector((0, 0, -1) if camera.data.type == "ORTHO" else low)
        hit, place, *_ = terrain.ray_cast(placing.translation, placing.to_3x3() @ sight)
        half = np.array(built.size) / 2 - 2 * built.cell_size
        settings = stack.active(terrain).settings
        settings.area, settings.center = "inset", np.clip((place if hit else placing.translation)[:2], -half, half)
        self.refresh(terrain)
