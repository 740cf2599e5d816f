"""Naming classes, painting their labels, saving what was learnt, and turning it into detail."""

from dataclasses import replace
from typing import Any

from bpy.props import FloatProperty, IntProperty, StringProperty

from ..core.common.errors import LandscapeError
from ..core.imagery.classes import MAX_CLASSES, RADIUS
from ..core.steps.classify import Classify
from ..scene.editing import landscapes, stack
from ..scene.input import labels
from ..scene.tools import classifying, edit_steps
from ..scene.tools.sketching import Tool
from ..scene.updating import builder
from .base import StepAction, StepEdit
from .dialogs import WritesFile, beside_blend, filter_glob_property
from .drawing import Drawing
from .modal import Hint

_DIGITS = "ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"


class ClassifyAction(StepAction):
    step_type, needs = Classify.type, "Select a Classify Photo step first"


class LANDSCAPE_OT_add_class(ClassifyAction, StepEdit):
    """Add a class to sort the photo into"""

    bl_idname = "landscape.add_class"
    bl_label = "Add Class"

    name: StringProperty(name="Name", description="Empty: the next of the usual ones", options={"SKIP_SAVE"})

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        classifying.add_class(item.settings, self.name)


class LANDSCAPE_OT_remove_class(ClassifyAction, StepEdit):
    """Remove this class and its strokes. Later classes take the number before theirs"""

    bl_idname = "landscape.remove_class"
    bl_label = "Remove Class"

    label: IntProperty(name="Class", description="Its number", default=1, min=1)

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        classifying.remove_class(item.settings, self.label)


class LANDSCAPE_OT_paint_labels(Drawing):
    """Paint patches of this class on the photo, out to their edges"""

    bl_idname = "landscape.paint_labels"
    bl_label = "Paint Labels"

    label: IntProperty(name="Class", description="Its number, or 0 to erase", default=1, min=0, max=MAX_CLASSES)
    radius: FloatProperty(
        name="Radius", description="0: a hundredth of the terrain", min=0, max=RADIUS.high, unit="LENGTH"
    )

    @classmethod
    def poll(cls, context: Any) -> bool:
        if not super().poll(context):
            return False
        cls.poll_message_set(ClassifyAction.needs)
        item = landscapes.active_step(context)
        return item is not None and ClassifyAction.fits(item)

    def tool(self, terrain: Any) -> Tool:
        if self.label > len(stack.active(terrain).settings.classes):
            raise LandscapeError(f"there is no class {self.label}. Add it first.")
        edit_steps.check_not_frozen(terrain, terrain.landscape.active_index)
        radius = max(self.radius or labels.default_radius(terrain), RADIUS.low)
        return Tool(Classify.type, "strokes", extras=labels.extras_for(self.label, radius))

    def begin(self, context: Any, terrain: Any) -> None:
        classifying.show_photo(terrain)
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

    def takes_clicks(self, tool: Tool) -> bool:
        return True


class LANDSCAPE_OT_add_detail(ClassifyAction, StepEdit):
    """Drape the photo, and turn its classes into trees, shrubs, grass, rocks, water and ground relief"""

    bl_idname = "landscape.add_detail"
    bl_label = "Add Detail"

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        classifying.add_detail(terrain)


class LANDSCAPE_OT_save_classifier(WritesFile, ClassifyAction):
    """Save what this step has learnt, to use on other photos"""

    bl_idname = "landscape.save_classifier"
    bl_label = "Save Classifier"
    bl_options: Any = set()
    ending, unnamed = ".npz", "give the classifier's file a name"

    filter_glob: filter_glob_property(".npz")

    def default_path(self, context: Any) -> str:
        return self.filepath or beside_blend("classifier")

    def run(self, context: Any) -> None:
        self.check(context)
        path, tables = self.path(), landscapes.tables_so_far(landscapes.active(context))
        builder.run_task("save_classifier", tables=tables, path=str(path))
        self.report({"INFO"}, f"Wrote {path}")
