"""Finding the classes that Blender must be told of. Internal."""

from __future__ import annotations

import importlib
import pkgutil
import sys
from typing import Any


def classes_in(package: str) -> list[Any]:
    """Every class named LANDSCAPE_* in a package's modules, by module and then in the order written.

    Sub-panels come last, since Blender needs their parents first.
    """
    names = [f"{package}.{found.name}" for found in pkgutil.iter_modules(sys.modules[package].__path__)]
    found = [
        value
        for module in names
        for name, value in vars(importlib.import_module(module)).items()
        if name.startswith("LANDSCAPE_") and value.__module__ == module
    ]
    return sorted(found, key=lambda value: hasattr(value, "bl_parent_id"))
