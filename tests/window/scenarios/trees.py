import shutil
import tempfile
from pathlib import Path

import bpy

PLUM = Path(__file__).parents[2] / "samples" / "trees" / "purple-leaf-plum.png"


def _browser():
    windows = bpy.context.window_manager.windows
    return next(((w, area) for w in windows for area in w.screen.areas if area.type == "FILE_BROWSER"), None)


def _choose(user, menu, label, photo):
    """Find an entry by searching the menu, and pick the photo in the browser that it opens."""
    yield from user.move(400, 500)
    with user.context():
        bpy.ops.wm.search_single_menu("INVOKE_DEFAULT", menu_idname=menu, initial_query=label)
    yield from user.pause(0.5)
    yield
    yield from user.press("RET")
    yield from user.until(_browser)
    yield from user.pause(1)
    window, area = _browser()
    area.spaces.active.params.directory = bytes(photo.parent)
    yield from user.pause(0.5)
    area.spaces.active.params.filename = photo.name
    with bpy.context.temp_override(window=window, area=area):
        bpy.ops.file.execute()
    yield from user.until(lambda: not _browser())


def from_menus(user):
    with tempfile.TemporaryDirectory() as folder:
        photo = Path(shutil.copy(PLUM, folder))
        yield from _choose(user, "VIEW3D_MT_add", "Tree From Photo", photo)
        yield from user.until(lambda: PLUM.stem in bpy.data.objects)
        yield from user.move(400, 400)
        yield from user.press("Z", ctrl=True)
        assert not bpy.data.objects and not any(image.packed_file for image in bpy.data.images)
        yield from user.press("Z", ctrl=True, shift=True)
        assert bpy.context.view_layer.objects.active.name == PLUM.stem
        assert any(image.packed_file for image in bpy.data.images)

        # Writing pictures is no step to undo, so the next undo takes the tree away again.
        yield from _choose(user, "LANDSCAPE_MT_more", "Vary Tree Photos", photo)
        yield from user.until(lambda: len(list(Path(folder).glob("variations/*.png"))) == 8)
        yield from user.move(400, 400)
        yield from user.press("Z", ctrl=True)
        assert not bpy.data.objects
