"""Finding the add-on's Geometry Nodes modifiers."""

from __future__ import annotations

from typing import Any


def with_tag(found: Any, tag: str) -> Any:
    """The object's first modifier whose node group carries this tag; None if there is none."""
    groups = (one for one in found.modifiers if one.type == "NODES" and one.node_group)
    return next((one for one in groups if tag in one.node_group), None)
