"""Runs inside Blender's window, and plays a scenario: a generator that yields whenever Blender should get a turn.

`window("panel.clicks")` in a test runs `clicks(user)` of scenarios/panel.py.
"""

import importlib
import runpy
import sys
import time
import traceback
from pathlib import Path

import bpy


class User:
    """Each method that sends events or waits is a generator: call it with `yield from`."""

    def __init__(self, shots):
        self.shots, self.mouse = shots, (0, 0)

    @property
    def window(self):
        return bpy.context.window_manager.windows[0]

    @property
    def area(self):
        return next(area for area in self.window.screen.areas if area.type == "VIEW_3D")

    def region(self, kind="WINDOW"):
        return next(region for region in self.area.regions if region.type == kind)

    def context(self, kind="WINDOW"):
        return bpy.context.temp_override(window=self.window, area=self.area, region=self.region(kind))

    @staticmethod
    def module(name):
        """One of the installed add-on's, such as "scene.updating.builder"."""
        return importlib.import_module(f"bl_ext.user_default.landscape_addon.{name}")

    @property
    def updates(self):
        """The state of the watcher and the builder."""
        return self.module("scene.updating.state").state

    def event(self, kind, value="NOTHING", **keys):
        self.window.event_simulate(kind, value, x=self.mouse[0], y=self.mouse[1], **keys)
        yield

    def move(self, x, y):
        """To a place in the window, in pixels from the lower left."""
        self.mouse = int(x), int(y)
        yield from self.event("MOUSEMOVE")

    def press(self, kind, **keys):
        yield from self.event(kind, "PRESS", **keys)
        yield from self.event(kind, "RELEASE", **keys)
        yield

    def type(self, text):
        for letter in text:
            yield from self.event("A" if letter != " " else "SPACE", "PRESS", unicode=letter)

    def until(self, condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            yield

    def pause(self, seconds):
        end = time.monotonic() + seconds
        yield from self.until(lambda: time.monotonic() > end)

    def settled(self):
        """Until nothing has been building for a while."""
        while True:
            yield from self.pause(0.5)
            yield
            if not self.updates.build:
                return
            yield from self.until(lambda: not self.updates.build)

    def open_tab(self):
        """Show the Landscape tab, in a viewport that fills the window."""
        yield from self.move(self.area.x + 200, self.area.y + 200)
        yield from self.press("SPACE", ctrl=True)
        self.area.spaces.active.show_region_ui = True
        yield from self.pause(0.5)
        yield
        self.region("UI").active_panel_category = "Landscape"
        self.area.tag_redraw()
        yield from self.pause(0.2)

    def scroll_to_end(self):
        """Of the sidebar."""
        region = self.region("UI")
        yield from self.move(region.x + 4, region.y + region.height / 2)
        for _ in range(16):
            yield from self.event("WHEELDOWNMOUSE", "PRESS")
        yield from self.pause(0.2)

    def hovered(self):
        """The Python of the sidebar's button under the mouse, or the path of its property."""
        with self.context("UI"):
            for copy in bpy.ops.ui.copy_python_command_button, bpy.ops.ui.copy_data_path_button:
                if copy.poll():
                    copy()
                    return bpy.context.window_manager.clipboard
        return ""

    def point_at(self, text, across=(0.5,), upwards=False):
        """Feel along the sidebar, at these shares of its width, for the button whose Python or path has the text."""
        region = self.region("UI")
        for share in across:
            for y in range(region.y + region.height - 30, region.y, -17)[:: -1 if upwards else 1]:
                yield from self.move(region.x + share * region.width, y)
                yield
                if text in self.hovered():
                    return
        raise AssertionError(f"the sidebar has no button for {text}")

    def click(self, text, across=(0.5,), upwards=False):
        yield from self.point_at(text, across, upwards)
        yield from self.press("LEFTMOUSE")

    def enter(self, path, value):
        """Type into a field of the sidebar."""
        yield from self.point_at(path, (0.6,))
        yield from self.press("RET")
        yield from self.type(value)
        yield from self.press("RET")

    def unfold(self, panel):
        """Draw a panel that starts folded, as a popover, and take its picture."""
        yield from self.move(500, 800)
        with self.context():
            bpy.ops.wm.call_panel(name=f"LANDSCAPE_PT_{panel}")
        yield from self.screenshot(f"panel-{panel}")
        yield from self.press("ESC")

    def screenshot(self, name):
        yield from self.pause(0.3)
        yield
        wanted = self.shots / f"{name}.wanted"
        wanted.touch()
        yield from self.until(lambda: not wanted.exists())


def _script(scenario, shots):
    user = User(Path(shots))
    yield from user.pause(0.5)
    yield from user.move(300, 300)
    yield from user.press("ESC")  # the splash screen
    for found in list(bpy.data.objects):
        bpy.data.objects.remove(found)
    with user.context():
        bpy.ops.ed.undo_push(message="Empty")
    file, function = scenario.split(".")
    try:
        yield from runpy.run_path(str(Path(__file__).with_name("scenarios") / f"{file}.py"))[function](user)
        print("SCENARIO PASSED", flush=True)
    except Exception:
        traceback.print_exc()
        yield from user.screenshot(f"failed-{scenario}")


def _play(script):
    try:
        next(script)
    except Exception as end:
        if not isinstance(end, StopIteration):
            traceback.print_exc()
        bpy.context.preferences.view.use_save_prompt = False
        bpy.ops.wm.quit_blender()
        return None
    return 0.01


if __name__ == "__main__":
    _running = _script(*sys.argv[sys.argv.index("--") + 1 :])
    bpy.context.preferences.use_preferences_save = False
    bpy.context.preferences.system.viewport_aa = "OFF"  # without a graphics card each pass is slow
    bpy.context.preferences.system.use_overlay_smooth_wire = False
    for _area in (area for area in bpy.context.window_manager.windows[0].screen.areas if area.type == "VIEW_3D"):
        _overlay = _area.spaces.active.overlay
        _overlay.show_floor = _overlay.show_axis_x = _overlay.show_axis_y = _overlay.show_ortho_grid = False
    bpy.app.timers.register(lambda: _play(_running), first_interval=0.5, persistent=True)
