"""Lengths as Blender measures them on a scaled landscape. Steps store real metres."""

from __future__ import annotations

from typing import Any

import numpy as np
from bpy import props

from ...core.model import settings
from . import scaling
from .bindings import Binding, NumberBinding


def views(binding: Binding) -> dict[str, Any]:
    """For a length, the property `KEY_in_scene`, which stores nothing itself."""
    kind, key = binding.kind, binding.key
    if not isinstance(binding, NumberBinding) or kind.unit != "m" or isinstance(kind, settings.Integer):
        return {}

    def get(group: Any) -> Any:
        return (np.array(getattr(group, key)) * scaling.factor_of(group.id_data)).tolist()

    def put(group: Any, value: Any) -> None:
        setattr(group, key, (np.array(value) / scaling.factor_of(group.id_data)).tolist())

    options = {"name": kind.label, "description": kind.help, "unit": "LENGTH", "precision": 3, "get": get, "set": put}
    if isinstance(kind, settings.Vector):
        return {f"{key}_in_scene": props.FloatVectorProperty(size=kind.size, options=set(), **options)}
    return {f"{key}_in_scene": props.FloatProperty(options=set(), **options)}


def shown_key(binding: Binding, group: Any) -> str:
    """The property that the panel draws."""
    key = f"{binding.key}_in_scene"
    return key if hasattr(group, key) and scaling.factor_of(group.id_data) != 1 else binding.key
