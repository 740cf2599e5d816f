"""Whatever a user does, in whatever order, the scene ends as its recipe builds it, and deleting leaves nothing."""

import random

import pytest

from landscape_addon.core.stack.recipe import step_from_table
from landscape_addon.scene.editing import landscapes, stack
from landscape_addon.scene.output import outputs, terrain_mesh
from tests.needs import THOROUGH
from tests.scenes import CREST, HILLS, STREAM, TREES, add, settle, vertices

STEPS = [
    {"type": "ridge", "strokes": [CREST], "radius": 200.0},
    {"type": "erode", "iterations": 2},
    {"type": "terrace"},
    {"type": "smooth"},
    {"type": "resample", "resolution": 48},
    {"type": "mask", "source": "slope"},
    {"type": "sea"},
    STREAM,
    TREES,
    {**TREES, "species": "rock", "mask": "mask"},
    {"type": "road", "strokes": [[[-200, 200], [200, 150]]]},
    {"type": "look", "palette": "canyon"},
    {"type": "forest", "spacing": 40.0},
    {"type": "rivers", "count": 2, "keep_plan": True},
    {"type": "village", "buildings": 3, "farmland": 0.0, "keep_plan": True},
]
KINDS = ("objects", "meshes", "materials", "node_groups", "collections", "images")


class Artist:
    def __init__(self, bpy, seed, folder):
        self.bpy, self.random, self.folder = bpy, random.Random(seed), folder
        self.forget()

    def forget(self):
        """A file that has just been opened has nothing to undo."""
        self.bpy.ops.ed.undo_push()
        self.behind = self.ahead = 0

    def terrains(self):
        return sorted(landscapes.among(self.bpy.context.scene.objects), key=lambda found: found.name)

    def act(self):
        edits = [self.add_step] * 5 + [self.edit] * 3 + [self.move, self.mute, self.remove, self.copy_step] * 2
        edits += [self.duplicate, self.delete, self.freeze, self.restyle, self.restyle]
        others = [self.undo] * 4 + [self.redo] * 3 + [self.reload, self.append]
        action = self.random.choice(edits + others)
        print(action.__name__, flush=True)
        if action in others:
            action()
        else:
            terrain = self.random.choice(self.terrains() or [add(HILLS, STEPS[0])])
            landscapes.select(self.bpy.context, terrain)
            terrain.landscape.active_index = self.random.randrange(len(terrain.landscape.steps))
            action(terrain)
            self.bpy.ops.ed.undo_push()
            self.behind, self.ahead = self.behind + 1, 0
        if self.random.random() < 0.6:
            settle()

    def add_step(self, terrain):
        stack.insert(terrain, step_from_table(self.random.choice(STEPS)), terrain.landscape.active_index + 1)

    def edit(self, terrain):
        settings = stack.active(terrain).settings
        if getattr(settings, "strokes", None):
            settings.strokes.location.x += 20
        elif hasattr(settings, "seed"):
            settings.seed += 1

    def restyle(self, terrain):
        for settings in (item.settings for item in terrain.landscape.steps):
            if hasattr(settings, "haze"):
                settings.haze = self.random.choice([0.5, 2.0])
            elif hasattr(settings, "wind") and hasattr(settings, "season"):
                settings.season = self.random.choice(["summer", "autumn", "winter"])

    def freeze(self, terrain):
        try:
            self.bpy.ops.landscape.freeze_step()
        except RuntimeError as error:  # a step cannot run, or is frozen already
            assert "fault" not in str(error)

    def move(self, terrain):
        self.bpy.ops.landscape.move_step(direction=self.random.choice(["UP", "DOWN"]))

    def mute(self, terrain):
        stack.active(terrain).mute ^= True

    def remove(self, terrain):
        if stack.active(terrain).type != "noise":
            self.bpy.ops.landscape.remove_step()

    def copy_step(self, terrain):
        self.bpy.ops.landscape.duplicate_step()

    def duplicate(self, terrain):
        with_children = self.random.random() < 0.5
        for child in terrain.children:
            child.select_set(with_children)
        self.bpy.ops.object.duplicate(linked=self.random.random() < 0.5)

    def delete(self, terrain):
        self.bpy.ops.landscape.delete()

    def undo(self):
        if self.behind:
            self.bpy.ops.ed.undo()
            self.behind, self.ahead = self.behind - 1, self.ahead + 1

    def redo(self):
        if self.ahead:
            self.bpy.ops.ed.redo()
            self.behind, self.ahead = self.behind + 1, self.ahead - 1

    def save(self):
        settle()
        path = str(self.folder / f"{self.random.getrandbits(32)}.blend")
        self.bpy.ops.wm.save_as_mainfile(filepath=path)
        return path

    def reload(self):
        self.bpy.ops.wm.open_mainfile(filepath=self.save())
        self.forget()

    def append(self):
        """The terrains alone, as File > Append takes them, or with their children."""
        path, terrains = self.save(), self.terrains()
        chosen = terrains if self.random.random() < 0.5 else self.bpy.context.scene.objects
        files = [{"name": found.name} for found in chosen]
        self.bpy.ops.wm.read_homefile(use_empty=True)
        if files:
            self.bpy.ops.wm.append(directory=f"{path}/Object/", files=files)
        assert len(self.terrains()) == len(terrains)
        assert not [found for found in self.bpy.context.scene.objects if "LOD" in found.name]
        self.forget()


def mend(terrain):
    """Put the ground first, and mute each step that says it cannot run where it is."""
    steps = terrain.landscape.steps
    steps.move([item.type for item in steps].index("noise"), 0)
    steps[0].mute = False
    settle()
    while failed := [item for item in steps if item.error]:
        assert "fault" not in failed[0].error and not failed[0].mute
        failed[0].mute = True
        settle()
    assert not terrain.landscape.error


def shown(terrain):
    """Each mesh's vertices, the terrain's maps, and the look."""
    meshes = {role: vertices(found).tobytes() for role, found in {**outputs.of(terrain), "": terrain}.items()}
    maps = {
        f"map {name}": terrain_mesh.read_map(terrain.data, name).tobytes()
        for name in terrain_mesh.map_names(terrain.data)
    }
    return meshes | maps | {"look": terrain.data[outputs.LOOK].to_dict()}


@pytest.mark.parametrize("seed", range(40) if THOROUGH else (0, 6, 8, 12))
def test_random_edits_end_as_a_fresh_build_and_leak_nothing(bpy, tmp_path, seed):
    artist = Artist(bpy, seed, tmp_path)
    for _ in range(40):
        artist.act()
    for terrain in artist.terrains():
        mend(terrain)
        landscapes.select(bpy.context, terrain)
        bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "recipe.toml"))
        bpy.ops.landscape.load_recipe(filepath=str(tmp_path / "recipe.toml"))
        bpy.ops.landscape.update(fresh=True)
        fresh, edited = shown(bpy.context.object), shown(terrain)
        assert [role for role in fresh | edited if fresh.get(role) != edited.get(role)] == []
    while artist.terrains():
        bpy.ops.landscape.delete()
    assert [block.name for kind in KINDS for block in getattr(bpy.data, kind)] == []
