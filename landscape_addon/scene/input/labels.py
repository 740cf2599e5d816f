"""A Classify step's classes as a list of properties, and its labels as Grease Pencil strokes as wide as they paint."""

from __future__ import annotations

from typing import Any

import numpy as np
from bpy import props

from ...core.imagery import classes
from ...core.imagery.classes import COST, FOOTPRINT, MAX_CLASSES, SHARE
from ..common import attributes
from ..editing.bindings import EDITABLE, Binding, as_typed, binds, property_group
from ..output import terrain_mesh
from . import strokes
from .inputs import StrokesBinding

_COLORS = {
    "04": (0.1, 0.75, 0.15),
    "06": (0.45, 0.2, 0.9),
    "03": (0.95, 0.8, 0.1),
    "01": (0.9, 0.1, 0.08),
    "05": (0.1, 0.5, 0.95),
    "02": (0.95, 0.4, 0.05),
    "07": (0.9, 0.25, 0.65),
    "08": (0.25, 0.12, 0.06),
}
"""By the number of Blender's icon of that colour."""
_ERASER = -1.0
"""How the label 0 is stored, since Blender gives that number to a stroke that is drawn with its own tools."""


def _automatic(kind: Any) -> dict[str, Any]:
    return {"name": kind.label, "description": f"{kind.help}. 0: automatic", "min": 0, "max": kind.high, **EDITABLE}


_FIELDS = {
    "name": props.StringProperty(name="Name", description="It also names the class's map", **EDITABLE),
    "share": props.FloatProperty(subtype="PERCENTAGE", precision=0, **_automatic(SHARE)),
    "footprint": props.FloatProperty(unit="LENGTH", **_automatic(FOOTPRINT)),
    "costs": props.FloatVectorProperty(
        description=COST.help, size=MAX_CLASSES, default=(1,) * MAX_CLASSES, min=0, max=COST.high, **EDITABLE
    ),
}
ENTRY = property_group("class", _FIELDS)


def color_of(label: int) -> tuple[float, float, float]:
    return list(_COLORS.values())[(label - 1) % len(_COLORS)] if label else (0.0, 0.0, 0.0)


def icon_of(label: int) -> str:
    return f"COLLECTION_COLOR_{list(_COLORS)[(label - 1) % len(_COLORS)]}"


def extras_for(label: int, radius: float) -> dict[str, float]:
    return {"label": float(label) or _ERASER, "radius": radius}


def label_of(extras: Any) -> int:
    """A stroke that was given none labels the first class."""
    return max(round(extras.get("label", 0)) or 1, 0)


def default_radius(terrain: Any) -> float:
    return float(f"{terrain_mesh.extent(terrain.data) / 100:.2g}")


@binds(classes.Classes)
class ClassesBinding(Binding):
    """A collection of `ENTRY`. Costs are in the order of the classes."""

    def properties(self) -> dict[str, Any]:
        return {self.key: props.CollectionProperty(type=ENTRY, name=self.kind.label, description=self.kind.help)}

    def read(self, group: Any) -> Any:
        entries, tables = getattr(group, self.key), []
        for entry in entries:
            table = {"name": entry.name}
            for key, kind in ("share", SHARE), ("footprint", FOOTPRINT):
                if getattr(entry, key):
                    table[key] = max(as_typed(getattr(entry, key)), kind.low)
            pairs = zip(entries, entry.costs, strict=False)
            costs = {other.name.strip(): as_typed(cost) for other, cost in pairs if cost != 1 and other != entry}
            tables.append(table | ({"costs": costs} if costs else {}))
        return tables

    def write(self, group: Any, value: Any, label: str) -> None:
        entries = getattr(group, self.key)
        entries.clear()
        for table in value:
            entry = entries.add()
            entry.name, entry.share, entry.footprint = table["name"], table.get("share", 0), table.get("footprint", 0)
            entry.costs[: len(value)] = [table.get("costs", {}).get(other["name"], 1) for other in value]

    def copy(self, source: Any, target: Any) -> None:
        self.write(target, self.read(source), "")


@binds(classes.LabelStrokes)
class LabelsBinding(StrokesBinding):
    is_thin = False

    def read(self, group: Any) -> Any:
        return [
            {"label": label_of(line.extras), "radius": _radius(line, group), "points": line.points[:, :2].tolist()}
            for line in self.lines(group)
        ]

    def write(self, group: Any, value: Any, label: str) -> None:
        if value:
            lines = [strokes.Line(np.array(s["points"])[:, :2], extras_for(s["label"], s["radius"])) for s in value]
            self.store(group, lines, label)
            self.restyle(group)

    def restyle(self, group: Any) -> None:
        """Show each stroke as wide as it paints, in its class's colour, if they are all in one drawing."""
        source, lines = getattr(group, self.key), self.lines(group)
        drawing = strokes.only_drawing(source, getattr(group, f"{self.key}_layer"))
        if drawing is None or len(drawing.strokes) != len(lines):
            return
        slots = [_slot(source.data, label_of(line.extras)) for line in lines]
        attributes.write(drawing, "material_index", np.array(slots), "INT", "CURVE")
        radii = np.repeat([_radius(line, group) for line in lines], [len(line.points) for line in lines])
        attributes.write(drawing, "radius", radii)
        source.data.update_tag()

    def remove_class(self, group: Any, label: int) -> None:
        """Delete a class's strokes, and give those of later classes the number before theirs."""
        source, layer = getattr(group, self.key), getattr(group, f"{self.key}_layer")
        if self.is_polled(group) or not strokes.takes_strokes(source, layer):
            return
        for index, line in reversed(list(enumerate(self.lines(group)))):
            if label_of(line.extras) == label:
                strokes.remove(source, index, layer)
            elif label_of(line.extras) > label:
                strokes.set_extras(source, index, {"label": label_of(line.extras) - 1}, layer)
        self.restyle(group)


def _radius(line: strokes.Line, group: Any) -> float:
    return line.extras.get("radius") or default_radius(group.id_data)


def _slot(pencil: Any, label: int) -> int:
    material = strokes.material(f"Label {label}", (*color_of(label), 0.6))
    if material.name not in pencil.materials:
        pencil.materials.append(material)
    return int(pencil.materials.find(material.name))
