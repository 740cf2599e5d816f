"""Mixins for operators that open a dialog or a file browser before they run. They come first among the bases."""

import os
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ..core.common.errors import LandscapeError
from ..scene.common import compat
from ..scene.editing import landscapes
from ..scene.editing.bindings import absolute

TRANSIENT: Any = {"HIDDEN", "SKIP_SAVE"}
"""The options of a property that is neither shown nor remembered."""
PATH: Any = TRANSIENT | compat.RELATIVE_PATHS


def filter_glob_property(*known: str) -> Any:
    """The property `filter_glob`, by which the browser shows only such files."""
    return StringProperty(default=";".join(f"*{ending}" for ending in known), options={"HIDDEN"})


class DialogMixin:
    """Shows the operator's properties in a small dialog."""

    def init_properties(self, context: Any) -> dict[str, Any]:
        """Give the properties their starting values, and give the dialog's options."""
        return {}

    def invoke(self: Any, context: Any, event: Any) -> set[Any]:
        try:
            return context.window_manager.invoke_props_dialog(self, **self.init_properties(context))
        except LandscapeError as error:
            return self.report_error(error)


class FileBrowserMixin:
    """Opens the file browser."""

    def invoke(self, context: Any, event: Any) -> set[Any]:
        start = "directory" if hasattr(self, "directory") else "filepath"
        if bpy.data.filepath and not getattr(self, start):  # or Blender offers the .blend, and takes it as chosen
            setattr(self, start, f"{Path(bpy.data.filepath).parent}{os.sep}")
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


class ChoosesFile(FileBrowserMixin):
    filepath: StringProperty(name="File", subtype="FILE_PATH", options={"HIDDEN"} | compat.RELATIVE_PATHS)
    unnamed = "choose a file"

    def path(self) -> Path:
        if not names_file(self.filepath):
            raise LandscapeError(self.unnamed)
        return Path(absolute(self.filepath))


class ChoosesFolder(FileBrowserMixin):
    directory: StringProperty(name="Folder", subtype="DIR_PATH", options={"HIDDEN"} | compat.RELATIVE_PATHS)
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})

    def folder(self) -> Path:
        if not self.directory:
            raise LandscapeError("choose a folder")
        return Path(absolute(self.directory)).absolute()


class WritesFile(ChoosesFile):
    """Offers a name, and warns of a file that would be replaced."""

    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    unnamed = "give the file a name"
    ending = ""

    def default_path(self, context: Any) -> str:
        """The path that the browser starts with."""
        return self.filepath or beside_blend(Path(bpy.data.filepath).stem or "untitled")

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.filepath = self.default_path(context)
        self.check(context)
        return super().invoke(context, event)

    def check(self, context: Any) -> bool:
        """Adds the ending while the browser is open, so that its warning is about the right file."""
        bare = names_file(self.filepath) and not self.filepath.lower().endswith(self.ending)
        if bare:
            self.filepath += self.ending
        return bare


class Exports(WritesFile):
    """Writes the active landscape in one of several formats. The enum named `chooser` follows the name's ending."""

    chooser = ""
    formats: dict[str, str] = {}
    """The enum's item for each ending. One that has none is written as a folder."""

    def default_path(self, context: Any) -> str:
        return beside_blend(bpy.path.clean_name(landscapes.active(context).name))

    def chosen_ending(self) -> str:
        ending = f".{getattr(self, self.chooser).lower()}"
        return ending if ending in self.formats else ""

    def check(self, context: Any) -> bool:
        """Keeps the format and the ending in step, following whichever of them the user changed."""
        before, (stem, ending) = self.filepath, os.path.splitext(self.filepath)  # noqa: PTH122
        chosen = getattr(self, self.chooser)
        if ending.lower() not in self.formats:
            self.filepath += self.chosen_ending() if names_file(before) else ""
        elif chosen != getattr(self, "_shown", chosen):
            self.filepath = stem + self.chosen_ending()
        else:
            setattr(self, self.chooser, self.formats[ending.lower()])
        self._shown = getattr(self, self.chooser)
        return bool(self.filepath != before)

    def path(self) -> Path:
        """A script may leave the ending out."""
        path = super().path()
        return path if path.suffix else Path(f"{path}{self.chosen_ending()}")


def names_file(path: str) -> bool:
    """False if it is empty, or ends with a folder."""
    return bool(os.path.basename(path))  # noqa: PTH119  (pathlib drops a closing slash)


def beside_blend(name: str) -> str:
    return str(Path(bpy.data.filepath).with_name(name)) if bpy.data.filepath else name
