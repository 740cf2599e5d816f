"""Blender's data in and out. Internal."""

from bpy.app import handlers

from . import builder, palette, paths, properties, tiled, tiling, watcher

_HANDLERS = {**watcher.HANDLERS, **paths.HANDLERS, **tiling.HANDLERS}


def register() -> None:
    properties.register()
    palette.register()
    tiled.register()
    for name, handler in _HANDLERS.items():
        getattr(handlers, name).append(handler)


def unregister() -> None:
    for name, handler in _HANDLERS.items():
        if handler in getattr(handlers, name):
            getattr(handlers, name).remove(handler)
    watcher.stop()
    builder.shut_down()
    tiling.shut_down()
    tiled.unregister()
    palette.unregister()
    properties.unregister()
