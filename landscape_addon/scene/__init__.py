"""Blender's data in and out. Internal."""

from bpy.app import handlers

from . import builder, instancing, palette, paths, properties, tiled, tiling, undoing, watcher

_HANDLERS = [entry for part in (undoing, watcher, paths, tiling, instancing) for entry in part.HANDLERS.items()]


def register() -> None:
    properties.register()
    palette.register()
    tiled.register()
    for name, handler in _HANDLERS:
        getattr(handlers, name).append(handler)


def unregister() -> None:
    for name, handler in _HANDLERS:
        if handler in getattr(handlers, name):
            getattr(handlers, name).remove(handler)
    watcher.stop()
    builder.shut_down()
    tiling.shut_down()
    tiled.unregister()
    palette.unregister()
    properties.unregister()
