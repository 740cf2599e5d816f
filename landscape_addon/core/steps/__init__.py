"""One declaration for each step: the product's table of contents."""

from __future__ import annotations

import importlib
import pkgutil

from ..model.step import GROUPS, Step


def _declared() -> dict[str, type[Step]]:
    """Every step in this folder, in the order of the add menu."""
    modules = [importlib.import_module(f".{found.name}", __name__) for found in pkgutil.iter_modules(__path__)]
    classes = {value for module in modules for value in vars(module).values() if isinstance(value, type)}
    steps = [value for value in classes if issubclass(value, Step) and "type" in vars(value)]
    return {step.type: step for step in sorted(steps, key=lambda step: (GROUPS.index(step.group), step.label))}


STEPS = _declared()
