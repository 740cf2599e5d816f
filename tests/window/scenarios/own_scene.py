import tempfile
from pathlib import Path

import bpy

HILLS = {"type": "noise", "resolution": 48, "size": 320.0, "height": 25.0}


def _bought_tree():
    """An empty at half the tree's height, with a trunk and a crown as its children."""
    collection, root = bpy.data.collections.new("Oak"), bpy.data.objects.new("Oak", None)
    collection.objects.link(root)
    root.location = 30, 0, 5
    parts = (
        ("Trunk", "cylinder", -3, (0.4, 0.4, 2), (0.2, 0.1, 0.05)),
        ("Crown", "ico_sphere", 2, (3, 3, 3.5), (0.5, 0.2, 0)),
    )
    for name, shape, height, size, color in parts:
        getattr(bpy.ops.mesh, f"primitive_{shape}_add")()
        part, material = bpy.context.view_layer.objects.active, bpy.data.materials.new(name)
        part.name = part.data.name = name
        part.parent, part.location, part.scale, material.diffuse_color = root, (0, 0, height), size, (*color, 1)
        part.data.materials.append(material)
        part.users_collection[0].objects.unlink(part)
        collection.objects.link(part)
    return collection


def _count(name):
    shown = bpy.context.evaluated_depsgraph_get().object_instances
    return sum(one.is_instance and one.object.type == "MESH" and name in one.object.data.name for one in shown)


def _add(user, *steps):
    with user.context():
        user.module("api").add_to_scene([HILLS, *steps])
        bpy.data.objects["Landscape"].landscape.active_index = 1
        bpy.ops.ed.undo_push(message="Landscape")
    yield from user.settled()


def _undo(user, redo=False):
    yield from user.move(300, 700)
    yield from user.press("Z", ctrl=True, shift=redo)
    yield from user.settled()


def _reload(user, folder):
    with user.context():
        bpy.ops.wm.save_as_mainfile(filepath=str(Path(folder, "scene.blend")))
        bpy.ops.wm.revert_mainfile()
    yield from user.settled()


def dropped_tree(user):
    with tempfile.TemporaryDirectory() as folder:
        with user.context():
            tree = _bought_tree()
            tree.asset_mark()
            bpy.data.libraries.write(str(Path(folder, "trees.blend")), {tree})
            bpy.data.batch_remove([tree, *bpy.data.objects, *bpy.data.meshes])
            bpy.ops.preferences.asset_library_add(directory=folder)
        yield from _add(user, {"type": "scatter", "spacing": 30.0})
        firs = _count("Fir")

        browser = next(area for area in user.window.screen.areas if area.type == "PROPERTIES")
        browser.ui_type = "ASSETS"
        user.area.spaces.active.show_region_ui = True
        yield from user.pause(1)
        browser.spaces.active.show_region_toolbar = False
        browser.spaces.active.params.asset_library_reference = Path(folder).name
        user.region("UI").active_panel_category = "Landscape"
        yield from user.pause(3)
        yield from user.click("drop_asset", (0.72, 0.76))
        field = user.area.x + 0.55 * user.area.width, user.area.y + 0.4 * user.area.height
        shelf = next(region for region in browser.regions if region.type == "WINDOW")
        start = shelf.x + 60, shelf.y + shelf.height - 60
        yield from user.move(*start)
        yield from user.pause(0.3)
        yield from user.event("LEFTMOUSE", "PRESS")
        for share in 0.05, 0.1, 0.5, 0.9, 0.99, 1:
            yield from user.move(*(a + share * (b - a) for a, b in zip(start, field, strict=True)))
            yield from user.pause(0.1)
        yield from user.event("LEFTMOUSE", "RELEASE")
        yield from user.settled()
        count = _count("Trunk")
        assert _count("Crown") == count > 20 and not _count("Fir")
        yield from user.screenshot("own-assets")

        assert not any(found.name.startswith("Oak") and not found.parent for found in bpy.context.scene.objects)
        yield from _undo(user)
        assert _count("Fir") == firs and _count("Crown") <= 1
        yield from _undo(user, redo=True)
        assert _count("Crown") == count
        yield from _reload(user, folder)
        assert _count("Trunk") == _count("Crown") == count


def budget_and_scale(user):
    def terrain():
        return bpy.data.objects["Landscape"]

    yield from user.open_tab()
    yield from _add(user, {"type": "look"}, {"type": "scatter", "species": "rock", "spacing": 14.0})
    rocks = _count("Rock")
    assert _count("LOD0") == rocks > 200
    yield from user.enter("viewport_triangles", "0.1")
    yield from user.settled()
    assert _count("LOD0") < 40 and _count("Rock") == rocks

    distance = user.area.spaces.active.region_3d.view_distance
    yield from user.enter("model_scale", "16")
    yield from user.settled()
    assert 19 < terrain().dimensions.x < 20 and user.area.spaces.active.region_3d.view_distance < distance / 10
    yield from _undo(user)
    assert terrain().dimensions.x > 300
    yield from _undo(user, redo=True)
    terrain().landscape.active_index = 0
    yield from user.enter("size_in_scene", "10")
    yield from user.settled()
    yield from user.screenshot("model-scale")
    with tempfile.TemporaryDirectory() as folder:
        yield from _reload(user, folder)
    assert 9.5 < terrain().dimensions.x < 10 and terrain().users_collection[0].name == "Landscape"
