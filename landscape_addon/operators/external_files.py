"""The files that landscapes read: finding, packing and unpacking them."""

from typing import Any

from ..scene.editing import landscapes, packing, paths
from ..scene.input import packed_files
from .base import Action
from .dialogs import ChoosesFolder

_MAX_NAMED = 3


def _files(count: int) -> str:
    return f"{count} file" if count == 1 else f"{count} files"


class LANDSCAPE_OT_find_missing_files(ChoosesFolder, Action):
    """Look for the missing files of all landscapes in a folder, and in those below it"""

    bl_idname = "landscape.find_missing_files"
    bl_label = "Find Missing Files"

    def run(self, context: Any) -> None:
        found, lost = paths.find_missing(self.folder())
        if lost:
            more = f" and {len(lost) - _MAX_NAMED} more" * (len(lost) > _MAX_NAMED)
            self.report({"WARNING"}, f"Found {_files(found)}. Still missing: {', '.join(lost[:_MAX_NAMED])}{more}")
        else:
            self.report({"INFO"}, f"Found {_files(found)}. None is missing")
        for terrain in landscapes.among(context.scene.objects) if found else ():
            self.refresh(terrain)


class LANDSCAPE_OT_make_paths_relative(Action):
    """Make the paths of all landscapes relative to the .blend, so that its folder can be moved"""

    bl_idname = "landscape.make_paths_relative"
    bl_label = "Make Paths Relative"

    def run(self, context: Any) -> None:
        self.report({"INFO"}, f"Changed the paths of {_files(paths.make_relative())}")


class LANDSCAPE_OT_pack_files(Action):
    """Pack every file that a landscape reads into the .blend, so that it stays editable on another computer"""

    bl_idname = "landscape.pack_files"
    bl_label = "Pack Files"

    def run(self, context: Any) -> None:
        self.report({"INFO"}, f"Packed {_files(packing.pack())}")


class LANDSCAPE_OT_unpack_files(Action):
    """Read the packed files from disk again. Those that are missing or differ there are written beside the .blend"""

    bl_idname = "landscape.unpack_files"
    bl_label = "Unpack Files"

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("No files are packed")
        return bool(packed_files.by_path())

    def run(self, context: Any) -> None:
        self.report({"INFO"}, f"Unpacked {_files(packing.unpack())}")
