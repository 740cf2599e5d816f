"""Drawing what a village grows round, and editing its scenario and its preset."""

from dataclasses import replace
from typing import Any

from bpy.props import BoolProperty, EnumProperty, IntProperty

from ..core.common.errors import LandscapeError
from ..core.common.files import replacing
from ..core.steps.village import Village
from ..core.village import presets
from ..scene.editing import landscapes
from ..scene.input import villages
from ..scene.tools.sketching import Tool
from .base import StepEdit
from .dialogs import DialogMixin, WritesFile, beside_blend, filter_glob_property
from .drawing import Drawing
from .modal import Hint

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
    separate: BoolProperty(
        name="Separate", description="A loop apart from every village's area starts a new one", options={"SKIP_SAVE"}
    )

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return PARTS[properties.part][1]

    def tool(self, terrain: Any) -> Tool:
        extras = {"kind": villages.stored_kind(self.kind)} if self.part == "pins" else {}
        return Tool(Village.type, self.part, extras=extras, separate=self.separate and self.part == "outline")

    def hints(self, terrain: Any, tool: Tool) -> list[Hint]:
        if tool.key != "pins":
            return []
        return [(("EVENT_TAB",), f"Kind: {villages.KINDS[int(tool.extras['kind']) - 1].title()}")]

    def on_key(self, terrain: Any, tool: Tool, event: Any) -> Tool | None:
        if event.type == "TAB" and tool.key == "pins":
            return replace(tool, extras={"kind": tool.extras["kind"] % len(villages.KINDS) + 1})
        return None

    def takes_clicks(self, tool: Tool) -> bool:
        return tool.key == "pins"


class VillageEdit(StepEdit):
    step_type, needs = Village.type, "Select a Village step first"


class LANDSCAPE_OT_edit_scenario(DialogMixin, VillageEdit):
    """Change the order in which the village is built"""

    bl_idname = "landscape.edit_scenario"
    bl_label = "Edit Scenario"
    bl_options = {"UNDO", "INTERNAL"}

    action: EnumProperty(
        items=[(key, key.title(), "") for key in ("SET", "ADD", "EARLIER", "REMOVE")], options={"HIDDEN"}
    )
    index: IntProperty(min=0, options={"HIDDEN"})
    word: EnumProperty(name="Event", items=_WORDS)
    count: IntProperty(name="Count", description="Of buildings", min=1, max=presets.MAX_BUILDINGS, default=5)

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return super().invoke(context, event) if self.action in ("SET", "ADD") else self.execute(context)

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        group = item.settings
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


class LANDSCAPE_OT_copy_village_preset(WritesFile, VillageEdit):
    """Save the chosen preset as a file that you can edit, and use that file"""

    bl_idname = "landscape.copy_village_preset"
    bl_label = "Copy Preset"
    ending = ".toml"

    filter_glob: filter_glob_property(".toml")

    def default_path(self, context: Any) -> str:
        return beside_blend(f"{landscapes.active_step(context).settings.preset} village")

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        group, path = item.settings, self.path()
        if path.suffix.lower() != ".toml":
            raise LandscapeError("the file's name must end in .toml")
        with replacing(path) as partial:
            partial.write_bytes((presets.FOLDER / f"{group.preset}.toml").read_bytes())
        group.preset_file = self.filepath
