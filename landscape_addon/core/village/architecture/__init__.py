"""The meshes of what people build: houses, churches, castles, ramparts, bridges, boats and field boundaries."""

from .plans import Boat, Built, Plan
from .site import Site
from .styles import STYLES

__all__ = ["STYLES", "Boat", "Built", "Plan", "Site"]
