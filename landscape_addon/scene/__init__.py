"""Blender's data in and out. Internal."""

import bpy
from bpy.app import handlers
from bpy.props import CollectionProperty, PointerProperty

from .editing import packing, paths, properties
from .input import exemplars, palette
from .output import deleted, linking, model_collections, tiled
from .presentation import completing
from .tools import brush_settings
from .updating import builder, tiled_builds, undoing, watcher

_LISTENERS = undoing, watcher, packing, paths, tiled_builds, model_collections, linking, deleted, completing
_HANDLERS = [entry for part in _LISTENERS for entry in part.HANDLERS.items()]
_GROUPS = (*properties.GROUPS, palette.ENTRY, palette.PALETTE, brush_settings.SETTINGS, tiled.SETTINGS)
_PROPERTIES = {
    (bpy.types.Object, "landscape"): PointerProperty(type=properties.LANDSCAPE),
    (bpy.types.Object, "landscape_tiles"): PointerProperty(type=tiled.SETTINGS),
    (bpy.types.Scene, "landscape_library"): CollectionProperty(type=exemplars.LIBRARY_FILE),
    (bpy.types.Scene, "landscape_palette"): PointerProperty(type=palette.PALETTE),
    (bpy.types.WindowManager, "landscape_brush"): PointerProperty(type=brush_settings.SETTINGS),
}


def register() -> None:
    for group in _GROUPS:
        bpy.utils.register_class(group)
    for (owner, name), declared in _PROPERTIES.items():
        setattr(owner, name, declared)
    for name, handler in _HANDLERS:
        getattr(handlers, name).append(handler)


def unregister() -> None:
    for name, handler in _HANDLERS:
        if handler in getattr(handlers, name):
            getattr(handlers, name).remove(handler)
    watcher.stop()
    builder.shut_down()
    tiled_builds.shut_down()
    for owner, name in _PROPERTIES:
        delattr(owner, name)
    for group in reversed(_GROUPS):
        bpy.utils.unregister_class(group)
