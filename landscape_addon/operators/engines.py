"""Exporting for game engines, and the adaptive mesh."""

from typing import Any

from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty

from ..core.engines.options import DETAILS, ENGINES, KINDS, NEXT_STEPS, SCENES, Options
from ..core.model.world import MAX_SAMPLES
from ..scene import materials
from ..scene.editing import landscapes, scaling
from ..scene.editing.bindings import absolute
from ..scene.input import own_models
from ..scene.output import adaptive, outputs
from ..scene.tools import sculpting
from ..scene.updating import builder
from .base import LandscapeAction
from .dialogs import DialogMixin, Exports, filter_glob_property

_LABELS = {"glb": "glTF (.glb)", "usdz": "USD (.usdz)", "usda": "USD Text (.usda)", "godot": "Godot"}
_TARGETS = [(key.upper(), _LABELS.get(key, key.title()), text) for key, text in (SCENES | ENGINES).items()]
_OPTIONS = {
    "glb": ("error", "detail", "plain_nodes"),
    "usdz": ("error", "detail"),
    "usda": ("error", "detail"),
    "unreal": ("samples",),
    "unity": ("samples",),
    "godot": ("error", "detail", "samples"),
}
"""What each target takes besides the texture size."""


def _about(key: str) -> dict[str, Any]:
    return {"name": KINDS[key].label, "description": f"{KINDS[key].help}. 0 is automatic", "min": 0}


class _Baked:
    error: FloatProperty(**_about("error"), max=1e4, unit="LENGTH")
    texture_size: IntProperty(**_about("texture_size"), max=MAX_SAMPLES, subtype="PIXEL")

    def chosen_options(self, **more: Any) -> dict[str, Any]:
        return vars(Options(error=self.error or None, texture_size=self.texture_size or None, **more))


class LANDSCAPE_OT_export_scene(Exports, _Baked, LandscapeAction):
    """Write the ground, water, buildings and plants with baked materials, for a game engine or as glTF or USD"""

    bl_idname = "landscape.export_scene"
    bl_label = "Export Scene"
    chooser, formats = "target", {f".{ending}": ending.upper() for ending in SCENES}
    unnamed = "give the export a name"

    filter_glob: filter_glob_property(*(f".{ending}" for ending in SCENES))
    target: EnumProperty(name="For", description="What to write, unless the name has an ending", items=_TARGETS)
    samples: IntProperty(**_about("samples"), max=MAX_SAMPLES)
    detail: EnumProperty(
        name="Plants", items=[(key.upper(), key.title(), text) for key, text in DETAILS.items()], default="MEDIUM"
    )
    plain_nodes: BoolProperty(name=KINDS["plain_nodes"].label, description=KINDS["plain_nodes"].help)

    def draw(self, context: Any) -> None:
        self.layout.use_property_split = True
        for key in "target", "texture_size", *_OPTIONS[self.target.lower()]:
            self.layout.prop(self, key)

    def run(self, context: Any) -> None:
        terrain, engine = landscapes.active(context), "" if self.chosen_ending() else self.target.lower()
        options = self.chosen_options(
            samples=self.samples or None, detail=self.detail.lower(), plain_nodes=self.plain_nodes
        )
        path = absolute(self.filepath) if engine and self.filepath else str(self.path())
        sculpting.capture_before(terrain, "the terrain can be exported")
        stack = own_models.with_collections(builder.order_of(terrain).tables, None, scaling.unit_of(terrain))
        paths, notes = builder.run_task("export_scene", path=path, engine=engine, options=options, **stack)
        if engine:
            self.report({"INFO"}, "\n".join(notes))
            self.report({"INFO"}, f"Wrote {len(paths)} files to {path}. {NEXT_STEPS[engine]}")
        else:
            self.report({"INFO"}, " ".join([f"Wrote {paths[0]}.", *notes]))


class LANDSCAPE_OT_adaptive_mesh(DialogMixin, _Baked, LandscapeAction):
    """Show the ground as few triangles with a baked material, until the landscape next changes"""

    bl_idname = "landscape.adaptive_mesh"
    bl_label = "Adaptive Mesh"

    def run(self, context: Any) -> None:
        terrain, options = landscapes.active(context), self.chosen_options()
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
