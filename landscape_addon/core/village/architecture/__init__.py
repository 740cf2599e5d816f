"""The meshes of what people build: houses, churches, castles, ramparts, bridges, boats and field boundaries."""

from .builder import ModelBuilder
from .specs import Boat, BuildingSpec, Built
from .styles import STYLES

__all__ = ["STYLES", "Boat", "BuildingSpec", "Built", "ModelBuilder"]
