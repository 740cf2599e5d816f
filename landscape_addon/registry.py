"""Finding the classes that Blender must be told of. Internal."""

from __future__ import annotations

import importlib
import pkgutil
import sys
from typing import Any


def classes_in(package: str) -> list[Any]:
    """Every class named LANDSCAPE_* in a package's modules, by module and then in the order written."""
    names = [f"{package}.{found.name}" for found in pkgutil.iter_modules(sys.modules[package].__path__)]
    return [
        value
        for module in names
        for name, value in vars(importlib.import_module(module)).items()
        if name.startswith("LANDSCAPE_") and value.__module__ == module
    ]
