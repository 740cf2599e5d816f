"""What the tools need to know of each building, kept with the terrain's mesh so that they need not ask the worker."""

from __future__ import annotations

import json
from typing import Any

from ...core.model.world import World

_FACTS = "landscape_buildings"


def record(mesh: Any, world: World) -> None:
    buildings = [found for found in world.features if found.kind == "building" and "id" in found.properties]
    facts = [{**found.properties, "height": float(found.points[:, 2].mean())} for found in buildings]
    mesh[_FACTS] = json.dumps(facts)


def of(mesh: Any) -> list[dict[str, Any]] | None:
    """The properties of each one's feature, and its ground's `height`. None if an earlier version built the mesh."""
    return list(json.loads(mesh[_FACTS])) if _FACTS in mesh else None
