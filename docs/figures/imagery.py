"""The pictures of imagery.md: `imagery.py PHOTO [classes|scene|relief]`, from the repository's root.

PHOTO is 2019_YELL_2_541000_4977000_image_crop.png, a NEON photo that comes with the package deepforest. The strokes
are model-labelled.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw
from sheets import save

from landscape_addon import api
from landscape_addon.core.grid.resample import block_means

SIZE, PIXELS = (124.0, 104.0), (1249, 1035)
# For each class its colour in the picture, and its strokes in the photo's pixels.
LABELS = {
    "tree": (
        (52, 118, 62),
        [
            [(395, 290), (430, 310)], [(440, 400), (470, 420)], [(835, 180), (870, 185)], [(725, 945), (750, 965)],
            [(1180, 830), (1205, 850)], [(670, 345), (700, 345)], [(105, 660), (130, 645)], [(670, 540), (735, 550)],
            [(990, 245), (970, 260)], [(345, 185), (350, 180)], [(600, 180), (650, 185)], [(410, 860), (425, 865)],
            [(1040, 685), (1045, 690)], [(1175, 645), (1180, 648)], [(100, 215), (105, 220)], [(880, 945), (900, 935)],
        ],
    ),
    "grass": (
        (214, 208, 110),
        [
            [(235, 20), (245, 130)], [(350, 430), (420, 550), (440, 610)], [(500, 690), (545, 780)],
            [(1000, 420), (1050, 440)], [(1070, 530), (1120, 550)], [(10, 590), (15, 650)], [(290, 640), (360, 750)],
            [(850, 790), (880, 850)], [(1060, 230), (1080, 200)], [(480, 930), (530, 1010)], [(130, 50), (150, 200)],
        ],
    ),
    "shadow": (
        (66, 66, 112),
        [
            [(850, 260), (890, 300)], [(1060, 330), (1120, 350)], [(480, 500), (470, 560)], [(840, 720), (900, 770)],
            [(1170, 210), (1200, 250)], [(280, 90), (290, 180)], [(1150, 750), (1100, 720)], [(200, 900), (225, 860)],
        ],
    ),
    "road": (
        (235, 230, 222),
        [[(165, 10), (200, 230), (285, 450)], [(395, 620), (500, 810), (665, 1020)], [(245, 270), (335, 470)]],
    ),
}  # fmt: skip


def recipe(photo: str) -> list[dict[str, Any]]:
    strokes = [
        {"label": label, "radius": 1.4, "points": ((np.array(line) / PIXELS - 0.5) * SIZE * (1, -1)).tolist()}
        for label, (_, lines) in enumerate(LABELS.values(), 1)
        for line in lines
    ]
    return [
        {"type": "import", "path": "builtin:carrizo"},
        {"type": "crop", "center": [250.0, 300.0], "width": SIZE[0], "length": SIZE[1]},
        {"type": "super_resolve", "factor": 4},
        {"type": "drape", "path": photo, "brightness": 0.45},
        {"type": "classify", "photo": photo, "classes": list(LABELS), "strokes": strokes},
        {"type": "detail"},
        {"type": "look", "sun_elevation": 52.0, "sun_azimuth": 165.0},
    ]


def classes(photo: str) -> None:
    built, painted = api.build(recipe(photo)), Image.open(photo).convert("RGB")
    palette = np.array([(0, 0, 0), *(color for color, _ in LABELS.values())], np.uint8)
    found = Image.fromarray(palette[built.maps["class"].astype(int)])
    pen = ImageDraw.Draw(painted)
    for color, lines in LABELS.values():
        for line in lines:
            for width, fill in (32, "black"), (26, color):
                pen.line(line, fill, width)
                for point in line:
                    pen.circle(point, width / 2, fill)
    pen = ImageDraw.Draw(found)
    for place in built.instances["fir"][:, :2]:
        pen.circle(tuple((place / SIZE * (1, -1) + 0.5) * PIXELS), 6, (14, 40, 20))
    pen.rectangle((0, 975, 620, PIXELS[1]), "white")
    for number, (name, (color, _)) in enumerate(LABELS.items()):
        pen.rectangle((left := (16, 150, 300, 490)[number], 989, left + 32, 1021), color, "black", 2)
        pen.text((left + 42, 985), name, "black", font_size=33)
    shots = {"Strokes": painted, "Classes and trees": found}
    save("imagery_classes.jpg", {label: shot.resize((620, 514), Image.LANCZOS) for label, shot in shots.items()}, 2, 72)


def scene(photo: str) -> None:
    import bpy
    from mathutils import Vector

    from landscape_addon.scene.presentation import lighting, rendering

    bpy.ops.wm.read_factory_settings(use_empty=True)
    terrain, stage, shots = api.add_to_scene(recipe(photo)), bpy.context.scene, []
    lighting.light_and_frame(stage, terrain)
    rendering.use_cycles(stage, size=(640, 400), samples=10)
    for eye, target in ((-4, -48, 84), (-4, -8, 0)), ((-6, -38, 1.7), (-27, -2, 5)):
        eye, target = (
            Vector(at) + Vector((0, 0, terrain.ray_cast((*np.clip(at[:2], -50, 50), 1e4), (0, 0, -1))[1].z))
            for at in (eye, target)
        )
        stage.camera.location, stage.camera.rotation_euler = eye, (target - eye).to_track_quat("-Z", "Y").to_euler()
        stage.camera.data.lens, stage.camera.data.clip_start = 30 if shots else 38, 0.1
        with tempfile.TemporaryDirectory() as folder:
            rendering.render(stage, Path(folder) / "shot.png")
            shots.append(Image.open(Path(folder) / "shot.png").convert("RGB"))
    save("imagery_scene.jpg", dict(zip(("From the air", "From the road"), shots, strict=True)), 2)


def relief(photo: str) -> None:
    from landscape_addon.core.grid.resample import resample
    from landscape_addon.core.imagery import enlarging, mock_photos, network

    true = api.build([{"type": "import", "path": "builtin:grandcanyon"}]).heights[96:416, 96:416]
    coarse, seen = block_means(true, 4), mock_photos.mock_photo(true, np.random.default_rng(3))
    found = [enlarging.super_resolve(coarse, network.read_weights(), one)[0] for one in (None, seen)]
    shots = []
    for heights in resample(coarse, true.shape, cubic=True), *found, true:
        south, east = np.gradient(heights[80:240, 80:240], 62)
        light = (0.7 + 0.5 * east + 0.5 * south) / np.sqrt(1 + east**2 + south**2)
        shots.append(
            Image.fromarray(np.clip(30 + 215 * light, 0, 255).astype(np.uint8)).resize((320, 320), Image.LANCZOS)
        )
    labels = "Cubic", "The network", "With a rendered photo", "The truth"
    save("imagery_relief.jpg", dict(zip(labels, shots, strict=True)), 4)


if __name__ == "__main__":
    for figure in sys.argv[2:] or ("classes", "scene", "relief"):
        globals()[figure](sys.argv[1])
