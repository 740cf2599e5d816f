"""Drawing water, setting what a stroke is, and making found rivers editable."""

from dataclasses import replace
from typing import Any

from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty

from ..core.common.errors import LandscapeError
from ..core.model.settings import CONTROLLER_KINDS, CONTROLLER_NUMBERS, FLOW
from ..core.stack.recipe import step_from_table
from ..core.steps.water import Water
from ..scene.editing import landscapes, stack
from ..scene.editing.properties import OWN
from ..scene.input import controllers, strokes
from ..scene.input.controllers import KINDS, LABELS
from ..scene.tools import edit_steps
from ..scene.tools.sketching import Tool
from ..scene.updating import builder
from .base import StepEdit
from .dialogs import DialogMixin
from .drawing import Drawing
from .modal import Hint

_CONTROLLERS: Any = OWN[Water.type]["controllers"]
_KINDS = [(key, LABELS[key], text) for key, text in CONTROLLER_KINDS.items()]


def _number(key: str, zero: str = "") -> Any:
    kind = CONTROLLER_NUMBERS[key]
    return FloatProperty(
        name=f"{kind.label} ({kind.unit})" if key == "flow" else kind.label,
        description=f"{kind.help}. 0: {zero}" if zero else kind.help,
        min=min(kind.low, 0),
        max=kind.high,
        unit="LENGTH" if kind.unit == "m" else "NONE",
        options={"SKIP_SAVE"},
    )


class LANDSCAPE_OT_draw_water(Drawing):
    """Draw streams, falls and pools on the landscape. Their ends snap to each other"""

    bl_idname = "landscape.draw_water"
    bl_label = "Draw Water"

    kind: EnumProperty(name="Kind", items=_KINDS)
    flow: _number("flow", "the step's")

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return f"Draw water that {CONTROLLER_KINDS[properties.kind].lower()}"

    def tool(self, terrain: Any) -> Tool:
        flow = max(self.flow, FLOW.low) if self.flow else 0.0
        return Tool(Water.type, extras={"kind": controllers.stored_kind(self.kind), "flow": flow})

    def hints(self, terrain: Any, tool: Tool) -> list[Hint]:
        flow = f"{tool.extras['flow']:.3g} m³/s" if tool.extras["flow"] else "The Step's"
        return [
            (("EVENT_TAB",), f"Kind: {LABELS[KINDS[int(tool.extras['kind']) - 1]]}"),
            (("EVENT_LEFTBRACKET", "EVENT_RIGHTBRACKET"), f"Flow: {flow}"),
        ]

    def on_key(self, terrain: Any, tool: Tool, event: Any) -> Tool | None:
        if event.type == "TAB":
            return replace(tool, extras={**tool.extras, "kind": tool.extras["kind"] % len(KINDS) + 1})
        if event.type in ("LEFT_BRACKET", "RIGHT_BRACKET"):
            item = stack.active(terrain)
            flow = tool.extras["flow"] or (item.settings.flow if item and item.type == Water.type else Water.flow)
            flow = float(f"{flow * (1.5 if event.type == 'RIGHT_BRACKET' else 1 / 1.5):.2g}")
            return replace(tool, extras={**tool.extras, "flow": min(max(flow, FLOW.low), FLOW.high)})
        return None


class LANDSCAPE_OT_set_controller(DialogMixin, StepEdit):
    """Change this stroke's kind, flow and height"""

    bl_idname = "landscape.set_controller"
    bl_label = "Set Controller"
    step_type, needs = Water.type, "Select a Stream step first"

    stroke: IntProperty(name="Stroke", description="Its number, from 1", min=1, default=1, options={"HIDDEN"})
    kind: EnumProperty(name="Kind", items=_KINDS, options={"SKIP_SAVE"})
    flow: _number("flow", "the step's")
    share: _number("share", "1")
    offset: _number("offset")
    on_ground: BoolProperty(
        name="On Ground", description="Take heights from the ground, not from the stroke", options={"SKIP_SAVE"}
    )

    def init_properties(self, context: Any) -> dict[str, Any]:
        self._complete(landscapes.active_step(context))
        return {"title": f"Controller {self.stroke}"}

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        self._complete(item)
        extras = {key: getattr(self, key) for key in controllers.NUMBERS}
        extras = {key: value and max(value, CONTROLLER_NUMBERS[key].low) for key, value in extras.items()}
        extras |= {"kind": controllers.stored_kind(self.kind), strokes.OWN_HEIGHTS: float(not self.on_ground)}
        _CONTROLLERS.change(item.settings, self.stroke - 1, extras, item.name or Water.label)

    def _complete(self, item: Any) -> None:
        """What was not given stays as it is."""
        lines = _CONTROLLERS.lines(item.settings)
        if self.stroke > len(lines):
            raise LandscapeError(f"there is no stroke {self.stroke}")
        line = lines[self.stroke - 1]
        now: dict[str, Any] = {key: line.extras.get(key, 0.0) for key in controllers.NUMBERS}
        now |= {"kind": controllers.kind_of(line), "on_ground": not line.extras.get(strokes.OWN_HEIGHTS)}
        for key, value in now.items():
            if not self.properties.is_property_set(key):
                setattr(self, key, value)


class LANDSCAPE_OT_edit_rivers(StepEdit):
    """Turn the found rivers and lakes into a Stream step, with a stroke for each"""

    bl_idname = "landscape.edit_rivers"
    bl_label = "Make Editable"
    step_type, needs = "rivers", "Select a Rivers step first"

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        index, order = terrain.landscape.active_index, builder.order_of(terrain)
        edit_steps.check_not_frozen(terrain, index)
        table = builder.run_task("editable_rivers", tables=order.tables[: index + 1], preview=order.preview)
        stack.insert(terrain, step_from_table(table), index + 1)
        stack.remove(terrain, index)
