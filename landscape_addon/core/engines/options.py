"""What can be asked of an export. Blender's process imports this."""

from __future__ import annotations

from dataclasses import dataclass

from ..model.settings import Choice, Flag, Integer, Number, Setting
from ..model.world import MAX_SAMPLES

ENGINES = {
    "unreal": "A folder for Unreal Engine's Landscape",
    "unity": "A folder for Unity's Terrain",
    "godot": "A Godot project, with the files for Terrain3D",
}
NEXT_STEPS = {
    "unreal": "Import height.png with the values in settings.json, then run import_landscape.py in Unreal.",
    "unity": "Put the folder under Assets, select it, and choose Assets > Import Landscape.",
    "godot": "Open the folder as a project in Godot, or add landscape.tscn to a scene of yours.",
}
SCENES = {
    "glb": "The whole scene as one glTF file",
    "usdz": "The whole scene as one USD file",
    "usda": "The whole scene as USD text, with its pictures in a folder beside it",
}
DETAILS = {"full": "Every leaf", "medium": "Clusters of leaves", "low": "A closed crown"}
KINDS: dict[str, Setting] = {
    "error": Number("Height Error", "How far the mesh may be from the ground", low=1e-4, high=1e4, unit="m"),
    "texture_size": Integer("Texture Size", "Pixels along the longer side", low=16, high=MAX_SAMPLES),
    "samples": Integer("Samples", "The fewest heights along the longer side", low=4, high=MAX_SAMPLES),
    "detail": Choice("Plants", "Their level of detail", options=DETAILS),
    "plain_nodes": Flag("Plain Nodes", "A glTF node for every instance, for importers without GPU instancing"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """None is automatic."""

    error: float | None = None
    texture_size: int | None = None
    samples: int | None = None
    detail: str = "medium"
    plain_nodes: bool = False

    @property
    def level(self) -> int:
        """Of detail, with 0 for the fullest."""
        return list(DETAILS).index(self.detail)

    def __post_init__(self) -> None:
        for key, kind in KINDS.items():
            if getattr(self, key) is not None or key in ("detail", "plain_nodes"):
                object.__setattr__(self, key, kind.checked(key, getattr(self, key)))
