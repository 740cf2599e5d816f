"""Single trees and new pictures from photos. Forests of them come from the Scatter step."""

from typing import Any

import bpy
from bpy.props import CollectionProperty, EnumProperty, FloatProperty, IntProperty

from ..core.scatter.species import SEASONS, SHAPES
from ..scene.common import objects
from ..scene.editing import landscapes
from ..scene.updating import builder
from .base import Action
from .dialogs import TRANSIENT, ChoosesFile, filter_glob_property

_SEASONS = [(key, key.title(), text) for key, text in SEASONS.items()]


class _ChoosesPhoto(ChoosesFile):
    filter_glob: filter_glob_property(".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".tga")
    unnamed = "choose a photo of a tree"


class LANDSCAPE_OT_add_tree(_ChoosesPhoto, Action):
    """Add one tree at the 3D cursor, made from a photo that is cut out or has a plain sky"""

    bl_idname = "landscape.add_tree"
    bl_label = "Tree From Photo"

    height: FloatProperty(name="Height", default=12, min=0.1, max=200, unit="LENGTH")
    crown_shape: EnumProperty(name="Crown Shape", items=[(key, key.title(), text) for key, text in SHAPES.items()])
    season: EnumProperty(name="Season", items=_SEASONS)

    def run(self, context: Any) -> None:
        photo = self.path()
        model = builder.run_task(
            "tree", photo=str(photo), height=self.height, shape=self.crown_shape, season=self.season
        )
        landscapes.select(context, objects.with_model(objects.add_mesh(context, photo.stem), model))


class LANDSCAPE_OT_vary_trees(_ChoosesPhoto, Action):
    """Make new pictures of trees from one photo or several, in a folder named variations beside them"""

    bl_idname = "landscape.vary_trees"
    bl_label = "Vary Tree Photos"
    bl_options: Any = set()

    files: CollectionProperty(name="Photos", type=bpy.types.OperatorFileListElement, options=TRANSIENT)
    count: IntProperty(name="Count", default=8, min=1, max=64)
    season: EnumProperty(name="Season", items=[item for item in _SEASONS if item[0] != "winter"])
    seed: IntProperty(name="Seed", min=0)

    def run(self, context: Any) -> None:
        photo = self.path()
        photos = [str(photo.parent / file.name) for file in self.files if file.name] or [str(photo)]
        folder, number = photo.parent / "variations", 1
        while folder.exists():
            number += 1
            folder = folder.with_name(f"variations {number}")
        settings = {"count": self.count, "season": self.season, "seed": self.seed}
        builder.run_task("vary_trees", photos=photos, folder=str(folder), **settings)
        self.report({"INFO"}, f"Wrote {self.count} pictures to {folder}")
