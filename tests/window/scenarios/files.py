import sys
import tempfile
from pathlib import Path

import bpy


def _browser():
    """The file browser's window and area, while one is open."""
    windows = bpy.context.window_manager.windows
    return next(((w, area) for w in windows for area in w.screen.areas if area.type == "FILE_BROWSER"), None)


def _browse(user):
    yield from user.until(_browser)
    yield from user.pause(1.5)
    return _browser()[1].spaces.active


def _confirm(user):
    window, area = _browser()
    with bpy.context.temp_override(window=window, area=area):
        bpy.ops.file.execute()
    yield from user.until(lambda: not _browser())
    yield from user.settled()


def _next_format(user, times):
    window, area = _browser()
    options = next(region for region in area.regions if region.type == "TOOL_PROPS")
    place = {"x": options.x + options.width * 2 // 3, "y": options.y + options.height - 18}
    for _ in range(times):
        for shift in 2, 0:
            window.event_simulate("MOUSEMOVE", "NOTHING", x=place["x"] + shift, y=place["y"])
            yield from user.pause(0.2)
        window.event_simulate("WHEELDOWNMOUSE", "PRESS", ctrl=True, **place)
        yield from user.pause(0.3)


def there_and_back(user):
    folder = Path(tempfile.mkdtemp())
    yield from user.open_tab()
    yield from user.click("landscape.import_terrain")
    space = yield from _browse(user)
    space.params.directory = bytes(user.module("core.formats.names").existing_file("builtin:carrizo").parent)
    yield from user.pause(1)
    space.params.filename = "rocky_mountain_park.tif"
    yield from user.screenshot("import-browser")
    yield from _confirm(user)
    first = bpy.data.objects["rocky_mountain_park"]
    assert "assumed" in first.landscape.steps[0].notes[0].text and len(first.data.vertices) > 20_000
    yield from user.screenshot("import")

    # Choosing a format changes the ending.
    yield from user.scroll_to_end()
    yield from user.click("landscape.export_terrain", across=(0.7,), upwards=True)
    space = yield from _browse(user)
    assert space.params.filename == "rocky_mountain_park.tif"
    space.params.directory = bytes(folder)
    yield from _next_format(user, 3)
    yield from user.screenshot("export-browser")
    yield from _confirm(user)
    assert sorted(path.name for path in folder.iterdir()) == ["rocky_mountain_park.r16", "rocky_mountain_park.r16.json"]

    # What Blender runs when a file is dropped on the viewport.
    with user.context():
        bpy.ops.wm.drop_import_file(
            "INVOKE_DEFAULT", True, directory=str(folder), files=[{"name": "rocky_mountain_park.r16"}]
        )
    yield from user.settled()
    second = bpy.context.view_layer.objects.active
    assert second != first and (second.dimensions - first.dimensions).length < 0.1

    # The extension's API exports through the worker, and loads none of its libraries.
    landscape = user.module("api").build([{"type": "noise", "resolution": 32}])
    assert landscape.export(folder / "a.exr") == [folder / "a.exr"] and (folder / "a.exr").stat().st_size
    assert not {"rasterio", "OpenEXR", "numba"} & set(sys.modules)


def for_games(user):
    folder = Path(tempfile.mkdtemp())
    yield from user.open_tab()
    with user.context():
        terrain = user.module("api").add_to_scene([{"type": "noise", "resolution": 64}])
    yield from user.settled()
    yield from user.scroll_to_end()
    yield from user.click("landscape.adaptive_mesh", across=(0.3,), upwards=True)
    yield from user.screenshot("adaptive-dialog")
    yield from user.press("RET")
    yield from user.until(terrain.hide_get)
    yield from user.screenshot("adaptive-mesh")

    # An engine's export is a folder, and so loses the ending.
    yield from user.scroll_to_end()
    yield from user.click("landscape.export_scene", across=(0.7,), upwards=True)
    space = yield from _browse(user)
    assert space.params.filename == "Landscape.glb"
    space.params.directory = bytes(folder)
    yield from _next_format(user, 3)
    yield from user.screenshot("export-scene-browser")
    yield from _confirm(user)
    assert (folder / "Landscape" / "height.png").is_file()

    yield from user.scroll_to_end()
    yield from user.click("landscape.full_grid", across=(0.3,), upwards=True)
    yield from user.until(lambda: not terrain.hide_get())
    landscape = user.module("api").build([{"type": "noise", "resolution": 32}])
    assert landscape.export_scene(folder / "a.usdz", texture_size=16) == [folder / "a.usdz"]
    assert not {"rasterio", "scipy", "numba"} & set(sys.modules)
