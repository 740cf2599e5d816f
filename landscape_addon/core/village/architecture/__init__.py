"""The meshes of what people build: houses, churches, castles, ramparts, bridges, boats and field boundaries."""

from .builder import ModelBuilder
from .plans import Boat, Built, Plan
from .styles import STYLES

__all__ = ["STYLES", "Boat", "Built", "ModelBuilder", "Plan"]
