"""Blender's data in and out. Internal."""

from . import builder, properties, watcher


def register() -> None:
    properties.register()
    watcher.register()


def unregister() -> None:
    watcher.unregister()
    builder.shut_down()
    properties.unregister()
