"""What the user sees. Internal."""

from __future__ import annotations

import bpy

from ..registry import classes_in
from . import brushes, editing, external_files, menus, overlay, sketching, status, thumbnails

_register, _unregister = bpy.utils.register_classes_factory(classes_in(__name__))
_ENTRIES = {
    "VIEW3D_MT_add": menus.add_menu_entry,
    "VIEW3D_MT_editor_menus": status.header_entry,
    "TOPBAR_MT_file_external_data": external_files.menu_entry,
    "TOPBAR_MT_file_import": menus.import_menu_entry,
    "TOPBAR_MT_file_export": menus.export_menu_entry,
}


def register() -> None:
    _register()
    overlay.register()
    sketching.register()
    brushes.register()
    editing.register()
    for menu, entry in _ENTRIES.items():
        getattr(bpy.types, menu).append(entry)


def unregister() -> None:
    for menu, entry in _ENTRIES.items():
        getattr(bpy.types, menu).remove(entry)
    editing.unregister()
    brushes.unregister()
    sketching.unregister()
    overlay.unregister()
    _unregister()
    thumbnails.release()
