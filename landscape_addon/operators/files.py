"""Importing elevation files and meshes, and exporting heights and maps."""

import os
from pathlib import PurePath
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, IntProperty, StringProperty

from ..core.common.errors import LandscapeError
from ..core.formats.names import BASES, EXPORT_ENDINGS, IMPORT_ENDINGS, MAX_SPARSITY
from ..core.steps.import_ import Import
from ..scene.common import objects
from ..scene.editing import landscapes
from ..scene.editing.properties import OWN
from ..scene.input.ground_inputs import FilesBinding, triangles_of
from ..scene.tools import sculpting
from ..scene.updating import builder
from .base import Action, LandscapeAction, StepEdit
from .dialogs import PATH, TRANSIENT, Exports, FileBrowserMixin, filter_glob_property, names_file

_FORMATS = [
    ("TIF", "GeoTIFF", "32-bit floats in metres, with the georeference"),
    ("PNG", "16-bit PNG", "From the lowest to the highest point, for game engines"),
    ("EXR", "OpenEXR", "32-bit floats in metres"),
    ("R16", "R16", "Raw 16-bit numbers, low byte first, with the scale in a .json file beside them"),
    ("SCT", "Sparse Terrain", "A small file of fitted patches, which Import reads at any window and resolution"),
]


class _ChoosesFiles(FileBrowserMixin):
    """Takes one file or several, from the file browser, a drop or a script."""

    filepath: StringProperty(name="File", subtype="FILE_PATH", options=PATH)
    directory: StringProperty(name="Folder", description="The folder of `files`", subtype="DIR_PATH", options=PATH)
    files: CollectionProperty(name="Tiles", type=bpy.types.OperatorFileListElement, options=TRANSIENT)
    filter_glob: filter_glob_property(*IMPORT_ENDINGS)

    def invoke(self: Any, context: Any, event: Any) -> set[Any]:
        return self.execute(context) if self.filepath or len(self.files) else super().invoke(context, event)

    def draw(self: Any, context: Any) -> None:
        self.layout.label(text="Select several tiles to join them.", icon="INFO")

    def paths(self) -> tuple[str, ...]:
        """Headers and the like are left out of a selection, since they are found beside their files."""
        folder = self.directory or os.path.dirname(self.filepath)  # noqa: PTH120  (pathlib would spoil `//`)
        names = sorted(file.name for file in self.files if file.name)
        names = [name for name in names if PurePath(name).suffix.lower() in IMPORT_ENDINGS] or names
        if not (names or names_file(self.filepath)):
            raise LandscapeError("choose an elevation file")
        return tuple(os.path.join(folder, name) for name in names) or (self.filepath,)  # noqa: PTH118


class LANDSCAPE_OT_import_terrain(_ChoosesFiles, Action):
    """Add a landscape from an elevation file, a point cloud or several adjoining tiles"""

    bl_idname = "landscape.import_terrain"
    bl_label = "Import Terrain"

    def run(self, context: Any) -> None:
        paths = self.paths()
        self.create(context, PurePath(paths[0].removeprefix("builtin:").lstrip("/")).stem, [Import(path=paths)])


class LANDSCAPE_FH_terrain(bpy.types.FileHandler):
    bl_label = "Import as Landscape"
    bl_import_operator = LANDSCAPE_OT_import_terrain.bl_idname
    bl_file_extensions = ";".join(IMPORT_ENDINGS)

    @classmethod
    def poll_drop(cls, context: Any) -> bool:
        return bool(context.area and context.area.type in ("VIEW_3D", "OUTLINER"))


class LANDSCAPE_OT_choose_tiles(_ChoosesFiles, StepEdit):
    """Choose several adjoining tiles for this step"""

    bl_idname = "landscape.choose_tiles"
    bl_label = "Choose Tiles"
    bl_options = {"UNDO", "INTERNAL"}

    key: StringProperty(default="path", options=TRANSIENT)

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        binding = OWN.get(item.type, {}).get(self.key)
        if not isinstance(binding, FilesBinding):
            raise LandscapeError("the selected step reads no tiles")
        binding.write(item.settings, self.paths(), "")


class LANDSCAPE_OT_from_mesh(Action):
    """Add a landscape that starts from the active mesh, seen from above. The mesh is hidden, and stays editable"""

    bl_idname = "landscape.from_mesh"
    bl_label = "Landscape From Mesh"

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Select a mesh first")
        found = context.view_layer.objects.active
        return bool(found and found.type == "MESH")

    def run(self, context: Any) -> None:
        source = context.view_layer.objects.active
        objects.to_object_mode(context)
        _, centre = triangles_of(source)
        terrain = landscapes.create(context, f"{source.name} Landscape", [Import(source="mesh")])
        terrain.location, terrain.landscape.steps[0].settings.mesh = centre, source
        try:
            self.build(terrain)
        except LandscapeError:
            landscapes.delete(terrain)
            raise
        landscapes.select(context, terrain)
        source.hide_set(True)
        if source.is_editable:
            source.hide_render = True


class LANDSCAPE_OT_export_terrain(Exports, LandscapeAction):
    """Write the heights, and the maps if asked, at the final resolution"""

    bl_idname = "landscape.export_terrain"
    bl_label = "Export Terrain"
    chooser, formats = "file_format", {ending: ending[1:4].upper() for ending in EXPORT_ENDINGS}

    filter_glob: filter_glob_property(*EXPORT_ENDINGS)
    file_format: EnumProperty(name="Format", description="Gives the file its ending, if it has none", items=_FORMATS)
    maps: BoolProperty(name="Maps", description="Also write each map, with its name after the file's")
    sparsity: IntProperty(
        name="Sparsity",
        description="Atoms for each disc: more are truer, and larger",
        default=4,
        min=1,
        max=MAX_SPARSITY,
    )
    basis: EnumProperty(name="Atoms", items=[(key, key.title(), text) for key, text in BASES.items()])

    def draw(self, context: Any) -> None:
        self.layout.use_property_split = True
        for key in ("file_format", "maps", *(("sparsity", "basis") if self.file_format == "SCT" else ())):
            self.layout.prop(self, key)

    def run(self, context: Any) -> None:
        terrain, path = landscapes.active(context), str(self.path())
        sculpting.capture_before(terrain, "the terrain can be exported")
        options = {"maps": self.maps, "sparsity": self.sparsity, "basis": self.basis}
        written = builder.run_task("export", tables=builder.order_of(terrain).tables, path=path, **options)
        rows, cols = written["shape"]
        more = f" and {len(written['paths']) - 1} maps" if len(written["paths"]) > 1 else ""
        self.report(
            {"INFO"},
            f"Wrote {written['paths'][0]}{more}: {cols} × {rows} cells of {written['cell_size']:.6g} m, "
            f"from {written['low']:.2f} to {written['high']:.2f} m high",
        )
