"""Every tool that paints with examples, seen from above. Places are metres on the terrain's map."""

import runpy
from contextlib import contextmanager
from pathlib import Path

import bpy
import numpy as np

Studio = runpy.run_path(str(Path(__file__).with_name("drawing.py")))["Studio"]


def square(x, y, half):
    return np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * half + (x, y)


class Pressed:
    """One of Blender's events, with a pen's pressure, which a simulated event cannot be given."""

    def __init__(self, event, pressure):
        self.event, self.pressure = event, pressure

    def __getattr__(self, name):
        return getattr(self.event, name)


@contextmanager
def pen(user, pressure):
    tool = user.module("operators.modal").ModalTool
    modal = tool.modal
    tool.modal = lambda self, context, event: modal(self, context, Pressed(event, pressure))
    try:
        yield
    finally:
        tool.modal = modal


def has_hints():
    bar = bpy.types.STATUSBAR_HT_header
    return bar.draw is not getattr(bar, "_draw_orig", bar.draw)


class Painter(Studio):
    @property
    def brush(self):
        return bpy.context.window_manager.landscape_brush

    @property
    def rows(self):
        """What the Painted step keeps."""
        steps = [step for step in self.user.module("scene.editing.stack").read(self.terrain) if step.type == "painted"]
        return steps[0].rows("instances", 5) if steps else np.empty((0, 5))

    @property
    def shown(self):
        return sum(len(child.data.vertices) for child in self.terrain.children if child.type == "MESH")

    def count(self, x, y, half, depth=None):
        return int((np.abs(self.rows[:, :2] - (x, y)) < (half, depth or half)).all(axis=1).sum())

    def pixel(self, place):
        region = self.user.region()
        sight = self.user.module("scene.input.views").ViewProjection.of_region(region, self.terrain)
        return sight.pixels(np.array([[*place, 0.0]]))[0] + (region.x, region.y)

    def use(self, tool):
        with self.user.context("UI"):
            bpy.ops.landscape.brush("INVOKE_DEFAULT", tool=tool)
        yield

    def built(self):
        watcher = self.user.module("scene.updating.watcher")
        yield
        yield from self.user.until(lambda: not (watcher.is_stale(self.terrain) or watcher.is_busy(self.terrain)))


def tools(user):
    painter, palette = Painter(user), user.module("scene.input.palette")
    with user.context():
        steps = user.module("core.stack.recipe").steps_from_tables(
            [{"type": "noise", "resolution": 32, "size": 400.0, "height": 6.0}]
        )
        user.module("scene.updating.builder").add_built(bpy.context, "Land", steps)
        bpy.context.scene.landscape_palette.active = "Boulders"
        bpy.ops.landscape.set_kind(kind="shrub", order=0)
        bpy.ops.ed.undo_push(message="Land")
    yield from user.open_tab()
    yield from painter.look(0, 480, perspective="ORTHO")
    user.region().data.view_location = 40, 0, 0

    # F sets the radius. Dabs show before the pen lifts, and nothing is built meanwhile.
    yield from painter.use("BRUSH")
    yield from user.move(*painter.pixel((-150, 120)))
    yield from user.press("F")
    yield from user.move(user.mouse[0] - 40, user.mouse[1])
    yield from user.press("LEFTMOUSE")
    assert 30 < painter.brush.radius < 36 and painter.types == ["noise"]
    brushwork = user.module("scene.tools.brushwork")
    yield from user.until(lambda: brushwork._prepared and brushwork._prepared.disc)
    assert not painter.terrain.children
    yield from painter.drag([(-150, 120), (-80, 120), (0, 120)])
    assert painter.shown > 20 and painter.types == ["noise"] and not user.updates.build
    yield from user.screenshot("brush-stroke")
    yield from painter.lift()
    first = len(painter.rows)
    assert first == painter.count(-75, 120, 110, 35) > 20

    # Each gesture is one undo, and Esc drops one.
    yield from painter.use("ERASE")
    yield from painter.stroke([(-120, 150), (-120, 90)])
    yield from painter.built()
    assert painter.count(-120, 120, 15) == 0 and 0 < len(painter.rows) == painter.shown < first
    yield from user.press("Z", ctrl=True)
    yield from painter.built()
    assert len(painter.rows) == painter.shown == first
    yield from painter.drag([(-150, 120), (0, 120)])
    yield from user.press("ESC")
    yield from painter.lift()
    yield from painter.built()
    assert len(painter.rows) == painter.shown == first

    # A light hand erases only some.
    with pen(user, 0.3):
        yield from painter.stroke([(-170, 120), (-80, 120), (20, 120)])
    assert 0.5 * first < len(painter.rows) < 0.95 * first
    yield from painter.built()

    yield from painter.use("PLACE")
    painter.brush.species = "rock"
    for x, y in square(120, 120, 8):
        yield from painter.stroke([(x, y), (x + 20, y)])
    assert painter.count(120, 120, 10) == 4 and np.allclose(painter.rows[-4:, 2], np.pi / 2, atol=0.05)

    yield from painter.use("PIPETTE")
    yield from painter.stroke([(120, 120)])
    assert len(palette.get(bpy.context.scene, palette.chosen(bpy.context.scene)).layout) == 4
    assert painter.brush.tool == "BRUSH"

    # Copying leads on to pasting.
    yield from painter.use("COPY")
    yield from painter.stroke(square(120, 120, 16))
    yield from painter.stroke(square(-130, 0, 48))
    pasted = painter.count(-130, 0, 49)
    assert 30 <= pasted <= 42

    yield from painter.use("MOVE")
    yield from painter.stroke(square(-130, 0, 50))
    yield from painter.stroke([(-130, 0), (-130, -60), (-130, -120)])
    assert painter.count(-130, 0, 49) == 0 and abs(painter.count(-130, -120, 51) - pasted) <= 2

    yield from painter.use("STRETCH")
    yield from painter.drag([(-82, -120), (-30, -120), (18, -120)])
    yield from user.screenshot("brush-stretch")
    yield from painter.lift()
    assert abs(painter.count(-80, -120, 101, 51) - 2 * pasted) <= 5 and painter.count(-30, -120, 50) > pasted / 2

    yield from painter.use("GRADIENT")
    bpy.context.scene.landscape_palette.second = "Boulders"
    yield from painter.stroke(square(110, 0, 70))
    yield from painter.stroke([(50, 0), (170, 0)])
    assert painter.count(160, 0, 20, 70) > painter.count(60, 0, 20, 70) > 0

    yield from painter.use("BLUR")
    assert painter.count(20, 0, 18, 40) == 0
    yield from painter.stroke([(35, -20), (35, 20)])
    assert painter.count(20, 0, 18, 40) > 0

    yield from painter.use("REAL")
    total = len(painter.rows)
    yield from painter.stroke(square(120, 120, 16))
    assert len(bpy.data.collections["Real Objects"].objects) == 4 and len(painter.rows) == total - 4
    yield from user.press("ESC")
    assert user.module("operators.modal").session is None
    with user.context():
        bpy.ops.landscape.take_back()
    yield from painter.built()
    assert len(painter.rows) == painter.shown == total and not painter.step.error
    yield from user.screenshot("brush-done")

    # A rule's strokes go into a step of their own.
    with user.context("UI"):
        bpy.ops.landscape.draw_rule("INVOKE_DEFAULT", rule="along")
    yield from painter.stroke([(60, -150), (110, -130), (170, -150)])
    yield from user.press("RET")
    yield from painter.built()
    assert painter.step.type == "arrange" and painter.step.settings.rule == "along" and painter.shown > total + 5

    # The brush paints on the landscape that is active, and gives way to another tool.
    yield from painter.use("PLACE")
    with user.context():
        other = user.module("scene.updating.builder").add_built(bpy.context, "Other", steps)
    yield from painter.look(0, 480, perspective="ORTHO")
    yield from painter.use("PLACE")
    yield from painter.stroke([(0, 0)])
    assert painter.terrain == other and len(painter.rows) == 1
    yield from painter.invoke(what="RIDGE", height=40)
    with pen(user, 0.5):
        yield from painter.stroke([(-100, 50), (0, 60), (100, 50)])
    assert len(painter.rows) == 1 and 15 < painter.lines()[0][:, 2].max() - painter.heights.mean() < 28

    # A tool gives the status bar back when the add-on goes.
    assert has_hints()
    bpy.ops.preferences.addon_disable(module="bl_ext.user_default.landscape_addon")
    yield from user.move(400, 400)
    assert not has_hints() and not user.window.modal_operators
