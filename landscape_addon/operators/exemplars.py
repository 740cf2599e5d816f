"""Editing the selected step's list of exemplars."""

import os
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, IntProperty, StringProperty

from ..core.common.errors import LandscapeError
from ..core.formats.names import IMPORT_ENDINGS
from ..core.model.library import REAL, SIMULATED, Exemplars, label_of
from ..scene.editing import landscapes
from ..scene.editing.bindings import stored_path
from ..scene.input import library
from ..scene.input.exemplars import check_terrain, entries_of
from .base import Action, StepEdit
from .dialogs import PATH, TRANSIENT, FileBrowserMixin, filter_glob_property


class ExemplarEdit(StepEdit):
    """Subclasses write `change`."""

    needs = "Select a step that has exemplars"

    @classmethod
    def fits(cls, item: Any) -> bool:
        return entries_of(item) is not None

    def change(self, context: Any, entries: Any) -> None:
        raise NotImplementedError

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        self.change(context, entries_of(item))
        terrain.update_tag(refresh={"OBJECT"})


class LANDSCAPE_OT_use_exemplar(ExemplarEdit):
    """Learn from this terrain. Shift-click to add it to the others"""

    bl_idname = "landscape.use_exemplar"
    bl_label = "Use Exemplar"

    path: StringProperty(name="File", description="A file, a folder or a built-in name", options=TRANSIENT)
    terrain: StringProperty(
        name="Terrain", description="The name of a landscape, in place of a file", options=TRANSIENT
    )
    extend: BoolProperty(name="Extend", description="Keep the exemplars that the step has", options=TRANSIENT)

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.extend = self.extend or event.shift
        return self.execute(context)

    def change(self, context: Any, entries: Any) -> None:
        source, path = bpy.data.objects.get(self.terrain), ""
        if source:
            check_terrain(source, landscapes.active(context))
        elif self.terrain:
            raise LandscapeError(f"there is no object named '{self.terrain}'")
        else:
            try:
                path = str(Exemplars("", "").check([self.path])[0])
            except LandscapeError as error:
                raise LandscapeError(f"'exemplars' {error}") from None
            if path not in REAL | SIMULATED and path not in context.scene.landscape_library:
                library.add_files(context.scene, [path])
        if not self.extend:
            entries.clear()
        entry = entries.add()
        entry.path, entry.terrain = stored_path(path), source

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return f"Learn from {properties.terrain or label_of(properties.path)}. Shift-click to add it to the others"


class LANDSCAPE_OT_add_exemplars(FileBrowserMixin, ExemplarEdit):
    """Add elevation files or recipes, or with none selected the whole folder, to this step and to the library"""

    bl_idname = "landscape.add_exemplars"
    bl_label = "Add Exemplars"

    directory: StringProperty(name="Folder", subtype="DIR_PATH", options=PATH)
    files: CollectionProperty(name="Files", type=bpy.types.OperatorFileListElement, options=TRANSIENT)
    # The file browser keeps only 255 characters of the filter.
    filter_glob: filter_glob_property(
        ".toml", ".npz", *(ending for ending in IMPORT_ENDINGS if ending not in (".tgz", ".tar"))
    )

    def draw(self, context: Any) -> None:
        self.layout.label(text="Select no file to add the folder.", icon="INFO")

    def change(self, context: Any, entries: Any) -> None:
        if not self.directory:
            raise LandscapeError("choose a folder, or files in one")
        paths = [os.path.join(self.directory, file.name) for file in self.files if file.name]  # noqa: PTH118
        library.add_files(context.scene, paths or [self.directory])
        for path in paths or [self.directory]:
            entries.add().path = stored_path(path)


class LANDSCAPE_OT_remove_exemplar(ExemplarEdit):
    """Remove this exemplar from the step"""

    bl_idname = "landscape.remove_exemplar"
    bl_label = "Remove Exemplar"
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty(min=0, options=TRANSIENT)

    def change(self, context: Any, entries: Any) -> None:
        if self.index >= len(entries):
            raise LandscapeError(f"the step has no exemplar at index {self.index}")
        entries.remove(self.index)


class LANDSCAPE_OT_raise_exemplar(ExemplarEdit):
    """Move this exemplar up the list"""

    bl_idname = "landscape.raise_exemplar"
    bl_label = "Move Exemplar Up"
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty(min=1, default=1, options=TRANSIENT)

    def change(self, context: Any, entries: Any) -> None:
        if self.index >= len(entries):
            raise LandscapeError(f"the step has no exemplar at index {self.index}")
        entries.move(self.index, self.index - 1)


class LANDSCAPE_OT_clear_library(Action):
    """Take your files out of the library. Steps go on using them, and nothing is deleted from disk"""

    bl_idname = "landscape.clear_library"
    bl_label = "Forget Files"
    bl_options = {"UNDO", "INTERNAL"}

    def run(self, context: Any) -> None:
        context.scene.landscape_library.clear()
