"""Naming classes, painting their labels with the mouse, and turning them into detail."""

import runpy
from pathlib import Path

import bpy
import numpy as np
from bpy_extras import view3d_utils

Studio = runpy.run_path(str(Path(__file__).with_name("drawing.py")))["Studio"]


def labels(user):
    studio = Studio(user)
    tables = [{"type": "noise", "resolution": 32, "size": 64.0, "height": 0.5}]
    tables += [{"type": "classify", "photo": str(user.shots / "imagery-park.png"), "classes": ["rocks", "lake"]}]
    with user.context():
        steps = user.module("core.stack.recipe").steps_from_tables(tables)
        user.module("scene.updating.builder").add_built(bpy.context, "Land", steps[:1])
        user.module("scene.editing.stack").insert(studio.terrain, steps[1], 1)
    yield from user.open_tab()
    yield from studio.look(0, 130, perspective="ORTHO")
    region = user.region()

    def places(*points):
        pixels = [view3d_utils.location_3d_to_region_2d(region, region.data, (*point, 0)) for point in points]
        return np.array(pixels) / (region.width, region.height)

    yield from user.move(*studio.pixel((0.4, 0.5)))
    with user.context("UI"):
        bpy.ops.landscape.add_class(name="meadow")
        bpy.ops.landscape.paint_labels("INVOKE_DEFAULT", True, label=1, radius=3)
    yield from user.settled()
    yield from user.screenshot("imagery-unlabelled")
    assert "Landscape Picture" in bpy.data.images, "the photo must show before anything is labelled"
    yield from studio.stroke(places((8, -8), (24, -24)))
    yield from user.press("TAB")
    yield from studio.stroke(places((-8, -8), (-24, -24)))
    yield from user.press("THREE")
    yield from user.press("RIGHT_BRACKET")
    yield from studio.stroke(places((10, 15)))
    yield from user.press("RET")
    yield from user.settled()
    strokes = user.module("scene.editing.stack").read(studio.terrain)[-1].strokes
    assert [(one["label"], round(one["radius"], 1)) for one in strokes] == [(1, 3), (2, 3), (3, 3.9)]
    assert np.allclose(strokes[2]["points"], (10, 15), atol=0.5) and not studio.step.error
    yield from user.screenshot("imagery-labels")
    with user.context():
        bpy.ops.landscape.add_detail()
    yield from user.settled()
    assert studio.types == ["noise", "drape", "classify", "detail"] and "rock" in studio.step.notes[-1].text
