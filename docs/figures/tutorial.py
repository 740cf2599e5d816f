"""The pictures of tutorial.md and panel.md, from what the window tests leave in out/screenshots.

First: LANDSCAPE_THOROUGH=1 python3 build.py test tests/window/test_tutorial.py
"""

from pathlib import Path

import bpy
from mathutils import Vector
from PIL import Image

import landscape_addon
from landscape_addon.scene.presentation import rendering

IMAGES, SHOTS = Path(__file__).parents[1] / "images", Path(__file__).parents[2] / "out" / "screenshots"


def opened(name: str) -> Image.Image:
    return Image.open(SHOTS / f"{name}.png").convert("RGB")


def finished() -> None:
    """The tutorial's last steps."""
    landscape_addon.register()
    bpy.ops.wm.open_mainfile(filepath=str(SHOTS / "tutorial.blend"))
    bpy.ops.landscape.add_step(type="forest")
    bpy.data.objects["Landscape"].landscape.quality = "FINAL"
    bpy.ops.landscape.update()
    bpy.ops.landscape.light()
    scene = bpy.context.scene
    scene.camera.location, scene.camera.data.lens = (60, -1000, 110), 26
    scene.camera.rotation_euler = Vector((-60, 1000, -15)).to_track_quat("-Z", "Y").to_euler()
    rendering.use_cycles(scene, size=(960, 540), samples=6)
    rendering.render(scene, SHOTS / "tutorial-render.png")


if __name__ == "__main__":
    finished()
    for name in "tutorial-skyline", "tutorial-village", "tutorial-render":
        picture = opened(name)
        picture.thumbnail((1120, 800))
        picture.save(IMAGES / f"{name}.jpg", quality=85)
    panel = Image.new("RGB", (1120 + 232, 800))
    panel.paste(opened("tutorial-start").crop((1110, 0, 1400, 1000)).resize((232, 800)))
    panel.paste(opened("tutorial-skyline").resize((1120, 800)), (232, 0))
    panel.save(IMAGES / "panel.jpg", quality=85)
