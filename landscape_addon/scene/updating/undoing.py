"""Keeping undo safe after a timer has made or removed data-blocks.

A build ends after its edit's undo step was pushed, and pushes none itself, since undo could never get past it. Blender
keeps in memory whatever is the same in two steps, so a collection would go on pointing at an object that the build made
and the undo freed. With Global Undo off it reads everything anew, so that is turned off while such an undo runs.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.app import handlers

_STORES = ("objects", "meshes", "materials", "node_groups", "collections", "images")
_unrecorded = _suspended = False


@contextmanager
def outside_undo() -> Iterator[None]:
    """For work that no undo step records."""
    global _unrecorded
    before = _blocks()
    try:
        yield
    finally:
        _unrecorded |= _blocks() != before


def _blocks() -> set[int]:
    return {block.session_uid for store in _STORES for block in getattr(bpy.data, store)}


def _set_global_undo(on: bool) -> None:
    preferences: Any = bpy.context.preferences
    dirty = preferences.is_dirty
    preferences.edit.use_global_undo = on
    preferences.is_dirty = dirty


@handlers.persistent
def _before(*_: Any) -> None:
    global _suspended, _unrecorded
    preferences: Any = bpy.context.preferences
    if _unrecorded and preferences.edit.use_global_undo:
        _suspended, _unrecorded = True, bpy.context.mode != "OBJECT"  # other modes have undo steps of their own
        _set_global_undo(False)


@handlers.persistent
def _after(*_: Any) -> None:
    global _suspended
    if _suspended:
        _set_global_undo(True)
        _suspended = False


HANDLERS = {"undo_pre": _before, "redo_pre": _before, "undo_post": _after, "redo_post": _after}
