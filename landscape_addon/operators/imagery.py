"""Naming classes, painting their labels, saving what was learnt, and turning it into detail."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bpy.props import FloatProperty, IntProperty, StringProperty

from ..core.colors import COLOR_MAPS
from ..core.errors import LandscapeError
from ..core.imagery.classes import MOST_CLASSES, RADIUS, ROLES, checked_name
from ..core.steps.classify import Classify
from ..core.steps.detail import Detail
from ..core.steps.drape import Drape
from ..scene import builder, compat, labels, landscapes, stack, terrain_mesh
from ..scene.bindings import absolute
from ..scene.properties import OWN
from ..scene.sketching import Tool
from .base import StepAction
from .gestures import Drawing, Hint, Session

_LABELS: Any = OWN[Classify.type]["strokes"]
_DIGITS = "ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"


def _is_classifying(context: Any) -> bool:
    terrain = landscapes.active(context)
    item = stack.active(terrain) if terrain else None
    return item is not None and item.type == Classify.type


def _drape(terrain: Any) -> None:
    """Put the selected step's photo on the ground, unless a picture is there already."""
    index, photo = terrain.landscape.active_index, stack.active(terrain).settings.photo
    if not photo:
        raise LandscapeError("choose a photo first")
    if not any(item.type == Drape.type and not item.mute for item in terrain.landscape.steps[:index]):
        stack.insert(terrain, Drape(path=photo), index)
        terrain.landscape.active_index = index + 1


def _show_photo(terrain: Any) -> None:
    """The step fails until two classes are labelled, so the steps before it are built without it."""
    if terrain_mesh.MAP_PREFIX + COLOR_MAPS[0] in terrain.data.attributes:
        return
    later = [item for item in terrain.landscape.steps[terrain.landscape.active_index :] if not item.mute]
    for item in later:
        item.mute = True
    try:
        builder.build_now(terrain)
    finally:
        for item in later:
            item.mute = False


class _ClassifyAction(StepAction):
    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Select a Classify Photo step first")
        return _is_classifying(context)


class LANDSCAPE_OT_add_class(_ClassifyAction):
    """Add a class to sort the photo into"""

    bl_idname = "landscape.add_class"
    bl_label = "Add Class"

    name: StringProperty(name="Name", description="Empty: the next of the usual ones", options={"SKIP_SAVE"})

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        classes = stack.active(terrain).settings.classes
        taken = {entry.name.lower() for entry in classes}
        usual = [words[0] for words in ROLES.values()] + [f"other {number}" for number in range(1, MOST_CLASSES + 2)]
        try:
            name = checked_name(self.name or next(name for name in usual if name not in taken))
        except LandscapeError as error:
            raise LandscapeError(f"the name {error}") from None
        if name.lower() in taken:
            raise LandscapeError(f"there is a class named '{name}' already")
        if len(classes) >= MOST_CLASSES:
            raise LandscapeError(f"there can be no more than {MOST_CLASSES} classes")
        classes.add().name = name
        self.refresh(terrain)


class LANDSCAPE_OT_remove_class(_ClassifyAction):
    """Remove this class and its strokes. Later classes take the number before theirs"""

    bl_idname = "landscape.remove_class"
    bl_label = "Remove Class"

    label: IntProperty(name="Class", description="Its number", default=1, min=1)

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        group = stack.active(terrain).settings
        if self.label > len(group.classes):
            raise LandscapeError(f"there is no class {self.label}")
        _LABELS.forget(group, self.label)
        group.classes.remove(self.label - 1)
        for entry in group.classes:
            entry.costs = (*entry.costs[: self.label - 1], *entry.costs[self.label :], 1)
        self.refresh(terrain)


class LANDSCAPE_OT_paint_labels(Drawing):
    """Paint patches of this class on the photo, out to their edges"""

    bl_idname = "landscape.paint_labels"
    bl_label = "Paint Labels"

    label: IntProperty(name="Class", description="Its number, or 0 to erase", default=1, min=0, max=MOST_CLASSES)
    radius: FloatProperty(
        name="Radius", description="0: a hundredth of the terrain", min=0, max=RADIUS.high, unit="LENGTH"
    )

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and _is_classifying(context)

    def tool(self, terrain: Any) -> Tool:
        if self.label > len(stack.active(terrain).settings.classes):
            raise LandscapeError(f"there is no class {self.label}. Add it first.")
        radius = max(self.radius or labels.usual_radius(terrain), RADIUS.low)
        return Tool(Classify.type, _LABELS.key, extras=labels.extras_for(self.label, radius))

    def begin(self, context: Any, terrain: Any, tool: Tool) -> None:
        _drape(terrain)
        terrain.landscape.show_map = ""
        _show_photo(terrain)
        context.space_data.shading.color_type = "TEXTURE"

    def hints(self, terrain: Any, tool: Tool) -> list[Hint]:
        names = ["Erase", *(entry.name for entry in stack.active(terrain).settings.classes)]
        return [
            (("EVENT_TAB",), f"Class: {names[min(labels.label_of(tool.extras), len(names) - 1)]}"),
            (("EVENT_E",), "Erase"),
            (("EVENT_LEFTBRACKET", "EVENT_RIGHTBRACKET"), f"Radius: {tool.extras['radius']:.3g} m"),
        ]

    def on_key(self, terrain: Any, tool: Tool, event: Any) -> Tool | None:
        label, radius = labels.label_of(tool.extras), tool.extras["radius"]
        count = len(stack.active(terrain).settings.classes)
        if event.type == "TAB":
            label = label % count + 1 if count else 0
        elif event.type == "E":
            label = 0
        elif event.type in _DIGITS:
            label = _DIGITS.index(event.type) if _DIGITS.index(event.type) <= count else label
        elif event.type in ("LEFT_BRACKET", "RIGHT_BRACKET"):
            radius *= 1.3 if event.type == "RIGHT_BRACKET" else 1 / 1.3
            self.radius = radius = min(max(radius, RADIUS.low), RADIUS.high)
        else:
            return None
        return replace(tool, extras=labels.extras_for(label, radius))

    def _release(self, now: Session, terrain: Any) -> None:
        while now.gesture is not None and 0 < len(now.gesture) < 3:  # a click is a dab
            now.gesture.add(now.gesture.origins[-1:], now.gesture.directions[-1:])
        before = len(now.added)
        super()._release(now, terrain)
        if len(now.added) > before:
            _LABELS.restyle(stack.active(terrain).settings)


class LANDSCAPE_OT_add_detail(_ClassifyAction):
    """Drape the photo, and turn its classes into trees, shrubs, grass, rocks, water and ground relief"""

    bl_idname = "landscape.add_detail"
    bl_label = "Add Detail"

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        _drape(terrain)
        after = terrain.landscape.active_index + 1
        later = [index for index, item in enumerate(terrain.landscape.steps) if item.type == Detail.type]
        if later and later[-1] >= after:
            terrain.landscape.active_index = later[-1]
            stack.active(terrain).mute = False
        else:
            stack.insert(terrain, Detail(), after)
        self.refresh(terrain)


class LANDSCAPE_OT_save_classifier(_ClassifyAction):
    """Save what this step has learnt, to use on other photos"""

    bl_idname = "landscape.save_classifier"
    bl_label = "Save Classifier"
    bl_options: Any = set()

    filepath: StringProperty(name="File", subtype="FILE_PATH", options={"HIDDEN"} | compat.RELATIVE_PATHS)
    filter_glob: StringProperty(default="*.npz", options={"HIDDEN"})

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.filepath = self.filepath or "classifier.npz"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Any) -> None:
        if not Path(self.filepath).name:
            raise LandscapeError("give the classifier's file a name")
        terrain, path = landscapes.active(context), absolute(self.filepath)
        path += "" if path.lower().endswith(".npz") else ".npz"
        steps = [stack.read_step(terrain, index) for index in range(terrain.landscape.active_index + 1)]
        builder.run_task("save_classifier", tables=[step.table() for step in steps], path=path)
        self.report({"INFO"}, f"Wrote {path}")
