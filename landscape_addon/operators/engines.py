"""Exporting for game engines, and the adaptive mesh."""

import os
from pathlib import Path
from typing import Any

from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ..core.engines.options import DETAILS, ENGINES, KINDS, SCENES, Options
from ..core.errors import LandscapeError
from ..core.world import MOST_SAMPLES
from ..scene import adaptive, builder, compat, landscapes, materials, outputs, own_models, sculpting
from ..scene.bindings import absolute
from .base import ExportAction, LandscapeAction

_PATH: Any = {"HIDDEN", "SKIP_SAVE"} | compat.RELATIVE_PATHS
_LABELS = {"glb": "glTF (.glb)", "usdz": "USD (.usdz)", "usda": "USD Text (.usda)", "godot": "Godot Terrain3D"}
_TARGETS = [(key.upper(), _LABELS.get(key, key.title()), text) for key, text in (SCENES | ENGINES).items()]


def _about(key: str) -> dict[str, Any]:
    return {"name": KINDS[key].label, "description": f"{KINDS[key].help}. 0 is automatic", "min": 0}


class _Baked:
    error: FloatProperty(**_about("error"), max=1e4, unit="LENGTH")
    texture_size: IntProperty(**_about("texture_size"), max=MOST_SAMPLES, subtype="PIXEL")

    def asked(self, **more: Any) -> dict[str, Any]:
        return vars(Options(error=self.error or None, texture_size=self.texture_size or None, **more))


class LANDSCAPE_OT_export_scene(_Baked, ExportAction):
    """Write the ground, water, buildings and plants with baked materials, for a game engine or as glTF or USD"""

    bl_idname = "landscape.export_scene"
    bl_label = "Export Scene"

    filepath: StringProperty(name="File", subtype="FILE_PATH", options=_PATH)
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    filter_glob: StringProperty(default=";".join(f"*.{ending}" for ending in SCENES), options={"HIDDEN"})
    target: EnumProperty(name="For", description="What to write, unless the name has an ending", items=_TARGETS)
    samples: IntProperty(**_about("samples"), max=MOST_SAMPLES)
    detail: EnumProperty(
        name="Plants", items=[(key.upper(), key.title(), text) for key, text in DETAILS.items()], default="MEDIUM"
    )

    def draw(self, context: Any) -> None:
        self.layout.use_property_split = True
        for key in "target", "texture_size", *(("samples",) if self.target.lower() in ENGINES else ("error", "detail")):
            self.layout.prop(self, key)

    def check(self, context: Any) -> bool:
        """Keeps the target and the ending in step, following whichever of them the user changed."""
        before, (stem, ending) = self.filepath, os.path.splitext(self.filepath)  # noqa: PTH122
        if ending[1:].lower() not in SCENES:
            stem = before
        elif self.target == getattr(self, "_shown", self.target):
            self.target = ending[1:].upper()
        if os.path.basename(before):  # noqa: PTH119
            self.filepath = stem + f".{self.target.lower()}" * (self.target.lower() in SCENES)
        self._shown = self.target
        return bool(self.filepath != before)

    def run(self, context: Any) -> None:
        terrain, path, target = landscapes.active(context), absolute(self.filepath), self.target.lower()
        options = self.asked(samples=self.samples or None, detail=self.detail.lower())
        if not (self.filepath if target in ENGINES else os.path.basename(self.filepath)):  # noqa: PTH119
            raise LandscapeError("give the export a name")
        if terrain.mode != "OBJECT":
            raise LandscapeError("the terrain can be exported only in Object Mode")
        context.view_layer.update()
        sculpting.capture(terrain)
        path += f".{target}" if target in SCENES and not Path(path).suffix else ""
        engine = target if target in ENGINES else ""
        stack = own_models.with_collections(builder.order_of(terrain).tables, None)
        paths, notes = builder.run_task("export_scene", path=path, engine=engine, options=options, **stack)
        if engine:
            self.report({"INFO"}, "\n".join(notes))
            self.report({"INFO"}, f"Wrote {len(paths)} files. The values to type in are in {paths[0]}")
        else:
            self.report({"INFO"}, " ".join([f"Wrote {paths[0]}.", *notes]))


class LANDSCAPE_OT_adaptive_mesh(_Baked, LandscapeAction):
    """Show the ground as few triangles with a baked material, until the landscape next changes"""

    bl_idname = "landscape.adaptive_mesh"
    bl_label = "Adaptive Mesh"

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return set(context.window_manager.invoke_props_dialog(self))

    def run(self, context: Any) -> None:
        terrain, options = landscapes.active(context), self.asked()
        builder.build_now(terrain)
        order = builder.order_of(terrain)
        made = builder.run_task("adaptive_mesh", tables=order.tables, preview=order.preview, options=options)
        child = adaptive.show(terrain, made["model"], made["error"], made["color"], made["normals"])
        materials.set_haze(child, terrain.data[outputs.LOOK])
        outputs.reseat(terrain, made["instances"])
        landscapes.select(context, child)
        self.report({"INFO"}, made["summary"])


class LANDSCAPE_OT_full_grid(LandscapeAction):
    """Remove the adaptive mesh, and show the terrain itself again"""

    bl_idname = "landscape.full_grid"
    bl_label = "Full Grid"

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        builder.build_now(terrain)
        landscapes.select(context, terrain)
