"""Blender's data in and out. Internal."""

from bpy.app import handlers

from . import builder, paths, properties, watcher

_HANDLERS = {**watcher.HANDLERS, **paths.HANDLERS}


def register() -> None:
    properties.register()
    for name, handler in _HANDLERS.items():
        getattr(handlers, name).append(handler)


def unregister() -> None:
    for name, handler in _HANDLERS.items():
        if handler in getattr(handlers, name):
            getattr(handlers, name).remove(handler)
    watcher.stop()
    builder.shut_down()
    properties.unregister()
