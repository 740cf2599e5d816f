"""What buttons and tools do. The operators `bpy.ops.landscape.*` are public; these modules are not."""

from __future__ import annotations

import bpy

from ..registry import classes_in
from ..scene.updating.state import state
from . import modal, rendering
from .builds import listen_for_escape

_register, _unregister = bpy.utils.register_classes_factory(classes_in(__name__))


def register() -> None:
    _register()
    rendering.add_keys()
    state.on_build_start.append(listen_for_escape)
    for name, handler in modal.HANDLERS.items():
        getattr(bpy.app.handlers, name).append(handler)


def unregister() -> None:
    modal.end()
    for name, handler in modal.HANDLERS.items():
        getattr(bpy.app.handlers, name).remove(handler)
    state.on_build_start.clear()
    rendering.remove_keys()
    _unregister()
