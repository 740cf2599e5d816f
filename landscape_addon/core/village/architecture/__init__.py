"""The meshes of what people build: houses, churches, castles, ramparts, bridges and field boundaries."""

from .plans import Built, Plan
from .site import Site
from .styles import STYLES

__all__ = ["STYLES", "Built", "Plan", "Site"]
