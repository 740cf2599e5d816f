"""Building a landscape in tiles, and looking at the result."""

from typing import Any

from bpy.props import BoolProperty, EnumProperty, IntProperty, IntVectorProperty

from ..core.common.errors import LandscapeError
from ..core.model.world import MAX_SAMPLES
from ..core.tiles.manifest import COARSE, DEFAULT_COARSE, MAX_TILES
from ..scene.editing import landscapes
from ..scene.output import tiled
from ..scene.presentation import lighting
from ..scene.tools import sculpting
from ..scene.updating import builder, tiled_builds
from .base import Action, LandscapeAction
from .dialogs import ChoosesFolder, DialogMixin


class LANDSCAPE_OT_build_tiles(ChoosesFolder, LandscapeAction):
    """Build the landscape at its final resolution, however large, as tiles in a folder. A stopped build resumes"""

    bl_idname = "landscape.build_tiles"
    bl_label = "Build Tiles"

    tiles: IntVectorProperty(name="Tiles", description="East and south", size=2, default=(4, 4), min=1, max=MAX_TILES)
    processes: IntProperty(name="Processes", description="0 is one for each core", min=0, max=1024)
    coarse: IntProperty(
        name=COARSE.label, description=COARSE.help, default=DEFAULT_COARSE, min=int(COARSE.low), max=int(COARSE.high)
    )
    load: BoolProperty(name="Show When Done", description="Load the world, and hide this landscape", default=True)

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        sculpting.capture_before(terrain, "tiles can be built")
        options = {"tiles": tuple(self.tiles), "processes": self.processes or None, "coarse": self.coarse}
        tiled_builds.start(terrain, builder.order_of(terrain).tables, self.folder(), load=self.load, **options)
        if self.is_scripted():
            tiled_builds.wait(context)


class LANDSCAPE_OT_stop_tiles(Action):
    """Stop building tiles. What is finished is kept"""

    bl_idname = "landscape.stop_tiles"
    bl_label = "Stop"
    bl_options = {"INTERNAL"}

    def run(self, context: Any) -> None:
        tiled_builds.stop("Stopped. Build into the same folder to go on.")


class LANDSCAPE_OT_load_tiles(ChoosesFolder, Action):
    """Add the tiled world in a folder, with most detail near the camera"""

    bl_idname = "landscape.load_tiles"
    bl_label = "Load Tiles"

    def run(self, context: Any) -> None:
        folder = self.folder()
        tiled.add(context, folder.parent if folder.name == "tiles" and (folder / "0_0.tif").exists() else folder)


class TiledAction(Action):
    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Load a tiled world first")
        return tiled.active(context) is not None


class LANDSCAPE_OT_focus_tiles(TiledAction):
    """Load the tiled world again, with most detail near this place"""

    bl_idname = "landscape.focus_tiles"
    bl_label = "Load Detail"

    around: EnumProperty(
        name="Around",
        items=[
            ("CAMERA", "Camera", "The scene's camera"),
            ("VIEW", "View", "The eye of this viewport"),
            ("CURSOR", "Cursor", "The 3D cursor"),
        ],
        options={"SKIP_SAVE"},
    )

    def run(self, context: Any) -> None:
        eye, world = context.scene.cursor.location, tiled.active(context)
        if self.around == "CAMERA" and (eye := tiled.camera_place(context)) is None:
            raise LandscapeError("the scene has no camera. Press Sun, Sky and Camera, or add one.")
        if self.around == "VIEW":
            if not hasattr(context.space_data, "region_3d"):
                raise LandscapeError("there is no 3D viewport here")
            eye = context.space_data.region_3d.view_matrix.inverted().translation
        tiled.show(world, eye)
        tiled.hide(world, False)


class LANDSCAPE_OT_light_tiles(TiledAction):
    """Add a sun, a sky and a camera inside the tiled world, and load the detail near that camera"""

    bl_idname = "landscape.light_tiles"
    bl_label = "Sun, Sky and Camera"
    bl_options = {"UNDO", "INTERNAL"}

    def run(self, context: Any) -> None:
        context.view_layer.update()
        lighting.light_and_frame(context.scene, tiled.active(context), "vista")
        tiled.show(tiled.active(context), tiled.camera_place(context))


class LANDSCAPE_OT_open_region(DialogMixin, TiledAction):
    """Add the ground round the 3D cursor as a landscape at full detail, to work on, and hide the tiled world"""

    bl_idname = "landscape.open_region"
    bl_label = "Open Region"

    samples: IntProperty(name="Samples", description="Along a side", default=1024, min=4, max=MAX_SAMPLES)

    def run(self, context: Any) -> None:
        tiled.open_region(context, tiled.active(context), context.scene.cursor.location, self.samples)
