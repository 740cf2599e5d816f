"""The gallery of presets.md and the presets' thumbnails: all of them, or those named on the command line.

Run from the repository's root, with the package on the path and bpy installed.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import bpy
from PIL import Image, ImageOps

from landscape_addon import api
from landscape_addon.core.stack.recipe import built_in_presets
from landscape_addon.scene.presentation import lighting, rendering

IMAGES = Path(__file__).parents[1] / "images"


def draw(name: str, scratch: Path) -> None:
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.collections])
    scene, recipe = bpy.context.scene, built_in_presets()[name]
    terrain = api.add_to_scene(recipe)
    rendering.use_cycles(scene, size=(1280, 720) if name == "showcase" else (800, 450), samples=6)
    lighting.light_and_frame(scene, terrain, "")
    rendering.render(scene, scratch)
    with Image.open(scratch) as render:
        picture = render.convert("RGB")
    picture.save(IMAGES / f"preset_{name}.jpg", quality=88)
    ImageOps.fit(picture, (128, 128), Image.Resampling.LANCZOS).save(recipe.with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for preset in sys.argv[1:] or built_in_presets():
            draw(preset, Path(folder, "render.png"))
