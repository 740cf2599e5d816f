"""Blender's data in and out. Internal."""

from bpy.app import handlers

from . import builder, palette, paths, properties, watcher

_HANDLERS = {**watcher.HANDLERS, **paths.HANDLERS}


def register() -> None:
    properties.register()
    palette.register()
    for name, handler in _HANDLERS.items():
        getattr(handlers, name).append(handler)


def unregister() -> None:
    for name, handler in _HANDLERS.items():
        if handler in getattr(handlers, name):
            getattr(handlers, name).remove(handler)
    watcher.stop()
    builder.shut_down()
    palette.unregister()
    properties.unregister()
