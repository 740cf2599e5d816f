"""A step's list of exemplars: files, folders, built-in terrains and other landscapes of the scene."""

from __future__ import annotations

import json
from typing import Any

import bpy
from bpy import props

from ...core.common.errors import LandscapeError
from ...core.model.library import Exemplars, label_of
from ..common import compat
from ..editing.bindings import EDITABLE, Binding, absolute, as_typed, binds, property_group, stored_path
from ..output import terrain_mesh
from .inputs import packed, unpacked

_PATH: dict[str, Any] = {**EDITABLE, "options": compat.RELATIVE_PATHS, "subtype": "FILE_PATH"}
_WHOLE = (0.0, 0.0, 1.0, 1.0)
ENTRY = property_group(
    "exemplar",
    {
        "path": props.StringProperty(name="File", description="A file, a folder or a built-in name", **_PATH),
        "terrain": props.PointerProperty(name="Terrain", type=bpy.types.Object, **EDITABLE),
        "cell_size": props.FloatProperty(
            name="Cell Size",
            description="The ground that one of its cells covers. 0: its own",
            min=0,
            max=1e6,
            unit="LENGTH",
            **EDITABLE,
        ),
        "height_scale": props.FloatProperty(
            name="Height Scale", description="Metres per stored unit. 0: its own", min=-1e6, max=1e6, **EDITABLE
        ),
        "window": props.FloatVectorProperty(
            name="Window",
            description="The part to use: its west, south, east and north edges, from 0 to 1",
            size=4,
            min=0,
            max=1,
            default=_WHOLE,
            **EDITABLE,
        ),
        "color": props.StringProperty(name="Colour", description="A picture of the same ground", **_PATH),
        "stored": props.StringProperty(description="JSON: heights and maps from a recipe", options={"HIDDEN"}),
        "expanded": props.BoolProperty(name="Options", description="Show this exemplar's options", options=set()),
    },
)
LIBRARY_FILE = property_group("library_file", {"thumbnail": props.StringProperty()})
"""A file in `Scene.landscape_library`, named by its path."""


@binds(Exemplars)
class ExemplarsBinding(Binding):
    """A collection of `ENTRY`, each with a `path`, a `terrain` or `stored` heights."""

    def properties(self) -> dict[str, Any]:
        return {self.key: props.CollectionProperty(type=ENTRY, name=self.kind.label, description=self.kind.help)}

    def read(self, group: Any) -> Any:
        return [_table(entry) for entry in getattr(group, self.key)]

    def write(self, group: Any, value: Any, label: str) -> None:
        getattr(group, self.key).clear()
        for item in value:
            (item,) = self.kind.moved([item], stored_path)
            table = {"path": item} if isinstance(item, str) else dict(item)
            entry = getattr(group, self.key).add()
            stored = {key: table.pop(key) for key in ("heights", "maps") if key in table}
            entry.stored = json.dumps(stored, default=lambda array: [packed(array)]) if stored else ""
            for key, option in table.items():
                setattr(entry, key, option)

    def copy(self, source: Any, target: Any) -> None:
        for entry in getattr(source, self.key):
            duplicate = getattr(target, self.key).add()
            for key in ("name", *ENTRY.__annotations__):
                setattr(duplicate, key, getattr(entry, key))

    def sources(self, group: Any) -> list[Any]:
        terrains = [entry.terrain for entry in getattr(group, self.key) if entry.terrain]
        return [block for terrain in terrains for block in (terrain, terrain.data) if block]


def entries_of(item: Any) -> Any:
    """The exemplars of a step in the stack; None if it takes none."""
    return getattr(getattr(item, f"{item.type}_settings", None), "exemplars", None) if item else None


def name_of(entry: Any) -> str:
    return str(entry.terrain.name if entry.terrain else entry.name or label_of(entry.path) or "Terrain")


def check_terrain(source: Any, user: Any) -> None:
    """Raise unless the object is a built landscape that does not itself learn from `user`."""
    if source.type != "MESH" or terrain_mesh.shape_of(source.data) is None:
        raise LandscapeError(f"'{source.name}' is not a built landscape. For a plain mesh, use From a Mesh first.")
    if source.data.is_editmode:
        raise LandscapeError(f"'{source.name}' is in Edit Mode, where its heights cannot be read")
    waiting, seen = [source], set()
    while waiting:
        found = waiting.pop()
        if found == user:
            raise LandscapeError(f"a landscape cannot learn from itself, as it would through '{source.name}'")
        if found not in seen and found.is_property_set("landscape"):
            seen.add(found)
            entries = [entry for item in found.landscape.steps for entry in entries_of(item) or ()]
            waiting += [entry.terrain for entry in entries if entry.terrain]


def _table(entry: Any) -> dict[str, Any]:
    library = entry.id_data.library
    table = _stored(entry.stored, library) | ({"name": entry.name} if entry.name else {})
    if entry.terrain:
        table |= _from_terrain(entry.terrain, entry.id_data)
    elif "heights" not in table:
        table["path"] = absolute(entry.path, library)
    for key in ("cell_size", "height_scale"):
        if getattr(entry, key):
            table[key] = as_typed(getattr(entry, key))
    if tuple(entry.window) != _WHOLE:
        table["window"] = [as_typed(edge) for edge in entry.window]
    return table | ({"color": absolute(entry.color, library)} if entry.color else {})


def _stored(text: str, library: Any) -> dict[str, Any]:
    def arrays(table: dict[str, Any]) -> dict[str, Any]:
        table = {key: absolute(value, library) if isinstance(value, str) else value for key, value in table.items()}
        return {key: unpacked(value[0]) if isinstance(value, list) else value for key, value in table.items()}

    try:
        return dict(json.loads(text or "{}", object_hook=arrays))
    except (ValueError, TypeError, IndexError) as error:
        raise LandscapeError("the exemplar stored in this step is damaged") from error


def _from_terrain(source: Any, user: Any) -> dict[str, Any]:
    check_terrain(source, user)
    mesh = source.data
    built = terrain_mesh.built_terrain(mesh)
    assert built is not None
    values = {name: terrain_mesh.read_map(mesh, name) for name in terrain_mesh.map_names(mesh)}
    maps = {name: grid[: built.heights.size].reshape(built.shape) for name, grid in values.items() if grid is not None}
    return {"name": source.name, "heights": built.heights, "cell_size": built.cell_size, "maps": maps}
