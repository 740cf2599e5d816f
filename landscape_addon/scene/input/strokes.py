"""Reading drawn lines from Grease Pencil, curves and annotations, and storing lines as Grease Pencil."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.common.errors import LandscapeError
from ...core.common.types import Array, Points
from ...core.model.world import World
from ..common import attributes, compat, objects
from . import splines

STROKE_TYPES = {"GREASEPENCIL", "CURVE", "CURVES"}
STROKES_TAG = "landscape_strokes"
"""The tag of an object that the add-on made to hold strokes."""
ON_GROUND = "landscape_on_ground"
"""Marks an object whose strokes were given without heights. They are kept lying on the ground."""
OWN_HEIGHTS = "heights"
"""The extra that marks a stroke of such an object as keeping its heights all the same."""
_EXTRA, _THINNED = "landscape_", "landscape_thinned"


@dataclass(frozen=True)
class Line:
    points: Points
    extras: dict[str, float] = field(default_factory=dict)
    """Numbers kept with a Grease Pencil stroke, such as a stream's flow. Blender gives a new stroke 0."""
    pressures: Array | float = 1.0
    """Of the pen, which `append` shows as the stroke's width."""


def from_object(source: Any, terrain: Any, layer: str = "") -> list[Line]:
    """The object's lines in the terrain's own space, without heights where they only lie on the ground."""
    columns, lines = 2 if source.get(ON_GROUND) else 3, as_shown(source, terrain, layer)
    return [line if line.extras.get(OWN_HEIGHTS) else Line(line.points[:, :columns], line.extras) for line in lines]


def as_shown(source: Any, terrain: Any, layer: str = "") -> list[Line]:
    """The object's lines in the terrain's own space, where Blender draws them."""
    matrix = _into_terrain(source, terrain)
    if source.type == "CURVE":
        lines = [Line(_moved(splines.of_curve(spline), matrix)) for spline in source.data.splines]
    elif source.type == "CURVES":
        lines = list(_lines(source.data, source.data.curve_offset_data, matrix))
    else:
        lines = [
            line
            for drawing, placed in _drawings(source, layer)
            for line in _lines(drawing, drawing.curve_offsets, matrix @ placed)
        ]
    return [line for line in lines if len(line.points)]


def from_annotations(terrain: Any, layer: str = "") -> list[Line]:
    notes = compat.annotations_of(terrain.users_scene[0] if terrain.users_scene else bpy.context.scene)
    layers = [found for found in notes.layers if layer in ("", found.info)] if notes else []
    if layer and not layers:
        raise LandscapeError(f"there is no annotation layer named '{layer}'")
    frames = [found.active_frame or found.frames[0] for found in layers if len(found.frames)]
    strokes = [stroke for frame in frames for stroke in frame.strokes if len(stroke.points)]
    matrix = terrain.matrix_world.inverted_safe()
    return [Line(_moved(np.array([point.co for point in stroke.points]), matrix)) for stroke in strokes]


def new_object(name: str, terrain: Any, color: tuple[float, float, float]) -> Any:
    """An empty Grease Pencil object that moves with the terrain and stays out of renders."""
    pencil = compat.grease_pencils().new(name)
    layer = pencil.layers.new("Strokes")
    layer.use_lights = False
    layer.frames.new(min(1, bpy.context.scene.frame_current))
    pencil.stroke_depth_order = "3D"
    pencil.materials.append(material(name, (*color, 1)))
    source = objects.attach(bpy.data.objects.new(name, pencil), terrain)
    source[STROKES_TAG], source.hide_render, source.show_in_front = True, True, True
    return source


def make_thin(source: Any) -> None:
    """Have an object of the add-on's drawn as a wire, which is as thin at any zoom. The user may change that back."""
    if STROKES_TAG in source and _THINNED not in source:
        source.display_type, source[_THINNED] = "WIRE", True


def set_shown(source: Any, shown: bool) -> None:
    """Open or close the eye of an object of the add-on's, unless it is being edited."""
    if STROKES_TAG in source and source.mode == "OBJECT":
        for layer in (layer for scene in source.users_scene for layer in scene.view_layers):
            with suppress(RuntimeError):  # its collection is excluded there
                if source.hide_get(view_layer=layer) == shown:
                    source.hide_set(not shown, view_layer=layer)


def material(name: str, color: tuple[float, float, float, float]) -> Any:
    """The file's Grease Pencil material of this name, made in this colour if there is none."""
    found: Any = bpy.data.materials.get(f"Landscape {name}")
    if found is None or not found.is_grease_pencil:
        found = bpy.data.materials.new(f"Landscape {name}")
        bpy.data.materials.create_gpencil_data(found)
        found.grease_pencil.color = color
    return found


def takes_strokes(source: Any, layer: str = "") -> bool:
    """Whether `append` can add to an object."""
    usable = source and source.type == "GREASEPENCIL" and source.users_collection and source.data.is_editable
    return bool(usable and (not layer or layer in source.data.layers) and any(_drawings(source, layer)))


def only_drawing(source: Any, layer: str = "") -> Any:
    """The drawing that holds all the lines that `from_object` reads; None unless there is just one."""
    drawings = [drawing for drawing, _ in _drawings(source, layer) if len(drawing.strokes)]
    return drawings[0] if len(drawings) == 1 else None


def remove(source: Any, index: int, layer: str = "") -> None:
    """Delete one of the lines that `from_object` reads from a Grease Pencil object."""
    for drawing, _ in _drawings(source, layer):
        if 0 <= index < len(drawing.strokes):
            drawing.remove_strokes(indices=[index])
            source.data.update_tag()
            return
        index -= len(drawing.strokes)


def set_extras(source: Any, index: int, extras: Mapping[str, float], layer: str = "") -> None:
    """Change the numbers kept with one of the lines that `from_object` reads from a Grease Pencil object."""
    for drawing, _ in _drawings(source, layer):
        for key, value in extras.items() if 0 <= index < len(drawing.strokes) else ():
            attribute = drawing.attributes.get(_EXTRA + key) or drawing.attributes.new(_EXTRA + key, "FLOAT", "CURVE")
            attribute.data[index].value = value
        index -= len(drawing.strokes)
    source.data.update_tag()


def append(source: Any, lines: Sequence[Line], terrain: Any = None, layer: str = "") -> None:
    """Add lines after the others of a Grease Pencil object. They are in the terrain's space, or else the object's."""
    *_, (drawing, placed) = _drawings(source, layer)
    old_points = int(_offsets(drawing.curve_offsets)[-1])
    drawing.add_strokes([len(line.points) for line in lines])
    added = np.concatenate([np.pad(line.points, ((0, 0), (0, 3 - line.points.shape[1]))) for line in lines])
    radius = max(float(np.ptp(added, axis=0).max()), max(source.parent.dimensions) if source.parent else 0) / 600
    if terrain:
        inwards = (_into_terrain(source, terrain) @ placed).inverted_safe()
        added, radius = _moved(added, inwards, decimals=9), radius * inwards.median_scale
    pressures = np.concatenate([np.broadcast_to(line.pressures, len(line.points)) for line in lines])
    columns = [("position", added, "POINT"), ("radius", radius * (0.3 + 0.7 * pressures), "POINT")]
    columns += [("opacity", np.ones(len(added)), "POINT")]
    for key in sorted({key for line in lines for key in line.extras}):
        columns.append((_EXTRA + key, np.array([line.extras.get(key, 0.0) for line in lines]), "CURVE"))
    for name, values, domain in columns:
        if name not in drawing.attributes:
            drawing.attributes.new(name, "FLOAT", domain)
        whole = attributes.read(drawing.attributes[name])
        whole[old_points if domain == "POINT" else -len(lines) :] = values
        attributes.write(drawing, name, whole)
    drawing.tag_positions_changed()
    source.data.update_tag()


def lay_on_ground(source: Any, terrain: Any, world: World) -> None:
    if source.type != "GREASEPENCIL" or source.mode != "OBJECT":
        return
    for drawing, placed in _drawings(source):
        upright = np.array(_into_terrain(source, terrain) @ placed)
        if len(drawing.strokes) and np.allclose(upright[:3, 2], [0, 0, 1]) and np.allclose(upright[2, :2], 0):
            points = attributes.read(drawing.attributes["position"])
            free = np.ones(len(points), bool)
            if own := drawing.attributes.get(_EXTRA + OWN_HEIGHTS):
                free = np.repeat(attributes.read(own) == 0, np.diff(_offsets(drawing.curve_offsets)))
            points[free, 2] = world.height_at(_moved(points[free], upright)) - upright[2, 3]
            attributes.write(drawing, "position", points)
            drawing.tag_positions_changed()
            source.data.update_tag()


def _into_terrain(source: Any, terrain: Any) -> Matrix:
    """A child's own matrix is exact, so that moving the terrain with its strokes does not look like an edit."""
    if source.parent == terrain and source.parent_type == "OBJECT" and not source.constraints:
        return source.matrix_parent_inverse @ source.matrix_basis
    return terrain.matrix_world.inverted_safe() @ source.matrix_world


def _drawings(source: Any, only: str = "") -> Iterator[tuple[Any, Matrix]]:
    """The current drawing of each layer that is named or else visible, and its place in the object."""
    if only and only not in source.data.layers:
        raise LandscapeError(f"'{source.name}' has no layer named '{only}'")
    for layer in source.data.layers:
        if len(layer.frames) and (layer.name == only if only else not layer.hide):
            placed = Matrix.LocRotScale(layer.translation, layer.rotation, layer.scale)
            if layer.parent:
                inverse = getattr(layer, "matrix_parent_inverse", Matrix())
                placed = source.matrix_world.inverted_safe() @ layer.parent.matrix_world @ inverse @ placed
            drawing = (layer.current_frame() or layer.frames[0]).drawing
            if drawing is not None:
                yield drawing, placed


def _offsets(offsets: Any) -> Array:
    values = np.zeros(max(len(offsets), 1), np.int32)
    if len(offsets) > 1:  # an empty drawing counts one offset, but has none to read
        offsets.foreach_get("value", values)
    return values


def _lines(owner: Any, offsets: Any, matrix: Matrix) -> Iterator[Line]:
    ends = _offsets(offsets)
    if ends[-1] == 0:
        return
    wanted = ("position", "cyclic", "curve_type", "handle_left", "handle_right")
    known = {
        found.name: attributes.read(found)
        for found in owner.attributes
        if found.name in wanted or (found.name.startswith(_EXTRA) and found.domain == "CURVE")
    }
    for index in range(len(ends) - 1):
        part = slice(ends[index], ends[index + 1])
        points, closed = known["position"][part], "cyclic" in known and known["cyclic"][index]
        if "handle_left" in known and known["curve_type"][index] == splines.BEZIER_TYPE:
            points = splines.bezier(points, known["handle_left"][part], known["handle_right"][part], closed=closed)
        elif closed:
            points = np.vstack([points, points[:1]])
        extras = {name[len(_EXTRA) :]: float(str(known[name][index])) for name in known if name.startswith(_EXTRA)}
        yield Line(_moved(points, matrix), extras)


def _moved(points: Points, matrix: Any, decimals: int = 3) -> Points:
    """To the millimetre, which hides the rounding of Blender's 32-bit numbers."""
    affine = np.array(matrix, float)
    return np.round(points.astype(float) @ affine[:3, :3].T + affine[:3, 3], decimals) + 0.0
