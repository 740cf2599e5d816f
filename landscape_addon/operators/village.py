"""Drawing what a village grows round, and editing its scenario and its preset."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty

from ..core.errors import LandscapeError
from ..core.files import replacing
from ..core.steps.village import Village
from ..core.village import presets
from ..scene import landscapes, stack, villages
from ..scene.bindings import absolute
from ..scene.sketching import Tool
from .base import StepAction
from .gestures import Drawing, Hint, Session

PARTS = {
    "outline": ("Area", "Draw a loop round the ground that the village may take"),
    "roads": ("Road", "Draw a street for the village to grow along"),
    "walls": ("Wall", "Draw a rampart. A closed one shelters the houses inside"),
    "pins": ("Pin", "Click where a building is to stand, or drag from there the way that it is to face"),
}
_KINDS = [(key, key.title(), text) for key, text in presets.KINDS.items()]
_WORDS = [
    *_KINDS,
    (presets.RAMPART, "Rampart", "Wall in what has been built, with room for the houses that follow"),
    *((key, f"Turn {key.title()}", f"From here on: {text.lower()}") for key, text in presets.PRESETS.items()),
    (presets.OWN, "Turn Back", "From here on, follow the step's own preset again"),
]
LABELS = {key: label for key, label, _ in _WORDS}


class LANDSCAPE_OT_draw_village(Drawing):
    """Draw a village's area, or a road, a wall or a building for it to grow round"""

    bl_idname = "landscape.draw_village"
    bl_label = "Draw Village"

    part: EnumProperty(name="Part", items=[(key, *texts) for key, texts in PARTS.items()])
    kind: EnumProperty(name="Kind", description="Of a pinned building", items=_KINDS)

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return PARTS[properties.part][1]

    def tool(self, terrain: Any) -> Tool:
        extras = {"kind": villages.stored_kind(self.kind)} if self.part == "pins" else {}
        return Tool(Village.type, self.part, extras=extras)

    def hints(self, terrain: Any, tool: Tool) -> list[Hint]:
        if tool.key != "pins":
            return []
        return [(("EVENT_TAB",), f"Kind: {villages.KINDS[int(tool.extras['kind']) - 1].title()}")]

    def on_key(self, terrain: Any, tool: Tool, event: Any) -> Tool | None:
        if event.type == "TAB" and tool.key == "pins":
            return replace(tool, extras={"kind": tool.extras["kind"] % len(villages.KINDS) + 1})
        return None

    def _release(self, now: Session, terrain: Any) -> None:
        """A click is enough for a pin."""
        if now.tool.key == "pins" and (gesture := now.gesture) is not None and len(gesture) < 3:
            origins, directions = (np.repeat(rays[-1:], 2, axis=0) for rays in (gesture.origins, gesture.directions))
            gesture.add(origins, directions, 1.0)
        super()._release(now, terrain)


class VillageAction(StepAction):
    @classmethod
    def poll(cls, context: Any) -> bool:
        selected = super().poll(context) and stack.active(landscapes.active(context)).type == Village.type
        cls.poll_message_set("Select a Village step first")
        return selected


class LANDSCAPE_OT_edit_scenario(VillageAction):
    """Change the order in which the village is built"""

    bl_idname = "landscape.edit_scenario"
    bl_label = "Edit Scenario"
    bl_options = {"UNDO", "INTERNAL"}

    action: EnumProperty(
        items=[(key, key.title(), "") for key in ("SET", "ADD", "EARLIER", "REMOVE")], options={"HIDDEN"}
    )
    index: IntProperty(min=0, options={"HIDDEN"})
    word: EnumProperty(name="Event", items=_WORDS)
    count: IntProperty(name="Count", description="Of buildings", min=1, max=presets.MOST_BUILDINGS, default=5)

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if self.action in ("SET", "ADD"):
            return context.window_manager.invoke_props_dialog(self)
        return self.execute(context)

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        group = stack.active(terrain).settings
        events, event = villages.scenario_of(group), (self.word, self.count if self.word in presets.KINDS else 1)
        if self.action == "ADD":
            events.append(event)
        elif self.index >= len(events):
            raise LandscapeError(f"there is no event {self.index + 1}")
        elif self.action == "EARLIER":
            events.insert(max(self.index - 1, 0), events.pop(self.index))
        else:
            events[self.index : self.index + 1] = [event] if self.action == "SET" else []
        presets.parse_scenario(text := presets.scenario_text(events))
        group.scenario = text
        self.refresh(terrain)


class LANDSCAPE_OT_copy_village_preset(VillageAction):
    """Save the chosen preset as a file that you can edit, and use that file"""

    bl_idname = "landscape.copy_village_preset"
    bl_label = "Copy Preset"

    filepath: StringProperty(subtype="FILE_PATH")
    filter_glob: StringProperty(default="*.toml", options={"HIDDEN"})
    check_existing: BoolProperty(default=True, options={"HIDDEN"})

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.filepath = f"{stack.active(landscapes.active(context)).settings.preset} village.toml"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Any) -> None:
        terrain, path = landscapes.active(context), Path(absolute(self.filepath))
        group = stack.active(terrain).settings
        if path.suffix.lower() != ".toml":
            raise LandscapeError("the file's name must end in .toml")
        with replacing(path) as partial:
            partial.write_bytes((presets.FOLDER / f"{group.preset}.toml").read_bytes())
        group.preset_file = self.filepath
        self.refresh(terrain)
