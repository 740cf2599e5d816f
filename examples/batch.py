"""From an elevation file and two strokes to a render, in a Blender that has the extension installed:

    blender -b --python examples/batch.py -- FOLDER [WIDTH]

Writes scene.blend and render.png to FOLDER, or to out/batch.
"""

import sys
import tempfile
from pathlib import Path

import bpy

RIDGE = [(-500, 760, 830), (-90, 690, 930), (290, 520, 990), (450, 90, 860), (490, -260, 780)]
STREAM = [(150, -210, 0), (-40, -235, 0), (-75, -375, 0), (-215, -335, 0), (-335, -425, 0), (-500, -420, 0)]
START = 'format = 1\n[[step]]\ntype = "import"\npath = "builtin:carrizo"\n'


def draw(name: str, points: list[tuple[int, int, int]]) -> bpy.types.Object:
    """A Grease Pencil object with one stroke, as you would draw it."""
    bpy.ops.object.grease_pencil_add(type="EMPTY")
    pencil = bpy.context.object
    pencil.name, pencil.hide_render = name, True
    layer = pencil.data.layers[0]
    drawing = (layer.frames[0] if len(layer.frames) else layer.frames.new(1)).drawing
    drawing.add_strokes([len(points)])
    for point, place in zip(drawing.strokes[0].points, points, strict=True):
        point.position = place
    return pencil


def add_step(terrain: bpy.types.Object, kind: str, **settings: object) -> None:
    bpy.ops.landscape.add_step(type=kind)
    step = terrain.landscape.steps[terrain.landscape.active_index]
    for key, value in settings.items():
        setattr(step.settings, key, value)


def main(folder: str = "out/batch", width: str = "960") -> None:
    out, scene = Path(folder).absolute(), bpy.context.scene
    for found in list(scene.objects):
        bpy.data.objects.remove(found)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "Valley.toml").write_text(START)
        bpy.ops.landscape.load_recipe(filepath=f"{scratch}/Valley.toml")
    terrain = bpy.context.object
    terrain.landscape.auto_update = False  # build once, at the end

    add_step(terrain, "ridge", strokes=draw("Ridge", RIDGE))
    add_step(terrain, "erode", method="hydraulic")
    add_step(terrain, "water", controllers=draw("Stream", STREAM), flow=8)
    add_step(terrain, "scatter", species="cabin", count=40)  # or collection=bpy.data.collections["Houses"]
    add_step(terrain, "scatter", species="fir", clumping=0.6, max_height=850)
    add_step(terrain, "look", palette="alpine", view="custom", eye=(-440, -560, 720), target=(-40, 60, 710))
    bpy.ops.landscape.update()
    bpy.ops.landscape.light()
    terrain.landscape.auto_update = True

    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 16, False
    scene.render.resolution_x, scene.render.resolution_y = int(width), int(width) * 9 // 16
    scene.render.filepath = str(out / "render.png")
    if hasattr(bpy.context.view_layer, "use_grease_pencil"):
        bpy.context.view_layer.use_grease_pencil = False  # which would need a graphics card
    out.mkdir(parents=True, exist_ok=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(out / "scene.blend"), compress=True)
    bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    main(*sys.argv[sys.argv.index("--") + 1 :] if "--" in sys.argv else [])
