"""What buttons and tools do. The operators `bpy.ops.landscape.*` are public; these modules are not."""

from __future__ import annotations

import bpy

from ..registry import classes_in
from ..scene import watcher
from . import brushes
from .building import listen_for_escape
from .gestures import interrupt

_register, _unregister = bpy.utils.register_classes_factory(classes_in(__name__))


def register() -> None:
    _register()
    watcher.on_start.append(listen_for_escape)
    for handlers in bpy.app.handlers.undo_pre, bpy.app.handlers.redo_pre:
        handlers.extend([interrupt, brushes.interrupt])


def unregister() -> None:
    interrupt()
    brushes.session, watcher.held = None, False
    for handlers in bpy.app.handlers.undo_pre, bpy.app.handlers.redo_pre:
        handlers.remove(interrupt)
        handlers.remove(brushes.interrupt)
    watcher.on_start.clear()
    _unregister()
