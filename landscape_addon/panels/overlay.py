"""What is drawn over the viewport: the stroke under the pen, and what became of the selected step's strokes."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import Any

import bpy
import numpy as np

from ..core.errors import LandscapeError
from ..core.grid.types import Array, Points
from ..core.sketch import pens
from ..core.step import remarks_in
from ..operators import gestures
from ..operators import skylines as picker
from ..scene import labels, landscapes, sketching, skylines, stack, terrain_mesh, views
from ..scene.properties import OWN

Color = tuple[float, float, float, float]
_BAD, _TAKEN, _OFFERED = (1.0, 0.16, 0.14, 1.0), (0.3, 1.0, 0.45, 1.0), (0.55, 0.85, 1.0, 1.0)
_FAINT, _SHADOW = (1.0, 1.0, 1.0, 0.55), (0.0, 0.0, 0.0, 0.45)
_handler = None


class Canvas:
    """Lines and words at points in a terrain's space."""

    def __init__(self, context: Any, terrain: Any) -> None:
        self.sight, self.scale = views.Sight.of_region(context.region, terrain), context.preferences.system.ui_scale
        self._taken: list[tuple[float, float, float]] = []

    def line(self, points: Points, color: Color, width: float | Array = 2.0) -> None:
        self.segments(points[:-1], points[1:], _SHADOW, np.add(width, 2))
        self.segments(points[:-1], points[1:], color, width)

    def segments(self, starts: Points, ends: Points, color: Color, width: float | Array) -> None:
        import gpu
        from gpu_extras.batch import batch_for_shader

        pairs = np.stack([self.sight.pixels(starts), self.sight.pixels(ends)], axis=1)
        widths = np.resize(np.round(width), len(pairs)) * np.isfinite(pairs).all(axis=(1, 2))
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        gpu.state.blend_set("ALPHA")
        for one in np.unique(widths[widths > 0]):
            corners = np.pad(pairs[widths == one].reshape(-1, 2), ((0, 0), (0, 1))).astype(np.float32)
            shader.bind()
            shader.uniform_float("viewportSize", self.sight.size)
            shader.uniform_float("lineWidth", float(one) * self.scale)
            shader.uniform_float("color", color)
            batch_for_shader(shader, "LINES", {"pos": corners}).draw(shader)
        gpu.state.blend_set("NONE")

    def label(self, points: Points, text: str, color: Color) -> None:
        """Over the highest of the points in view, and above any earlier label that is in the way."""
        import blf

        pixels = self.sight.pixels(points)
        pixels = pixels[((pixels >= 0) & (pixels <= self.sight.size)).all(axis=1)]
        if not len(pixels):
            return
        x, y = pixels[pixels[:, 1].argmax()]
        blf.size(0, 12 * self.scale)
        half, tall = blf.dimensions(0, text)[0] / 2, 16 * self.scale
        x, y = min(max(x, half + 60 * self.scale), self.sight.size[0] - half), y + 8 * self.scale
        while any(abs(x - at) < half + wide and abs(y - level) < tall for at, level, wide in self._taken):
            y += tall / 2
        self._taken.append((x, y, half))
        blf.enable(0, blf.SHADOW)
        blf.shadow(0, 6, 0, 0, 0, 0.9)
        blf.shadow_offset(0, 0, 0)
        blf.color(0, *color)
        blf.position(0, x - half, y, 0)
        blf.draw(0, text)
        blf.disable(0, blf.SHADOW)


def _draw() -> None:
    context: Any = bpy.context
    terrain, now = landscapes.active(context), gestures.session
    item = stack.active(terrain) if terrain else None
    drawing = now is not None and now.gesture is not None and len(now.gesture) > 1
    marked = item and context.space_data.overlay.show_overlays and not item.mute and sketching.stroke_keys(item)
    if terrain is None or not (drawing or marked):
        return
    canvas = Canvas(context, terrain)
    if item and marked:
        with suppress(LandscapeError):  # it is on the step
            if item.type == "water":
                _numbers(canvas, terrain, item)
            elif item.type == "village":
                _village(canvas, terrain, item)
            else:
                _placements(canvas, item)
            _faults(canvas, terrain, item)
    if now and drawing:
        _live(canvas, terrain, now)


def _live(canvas: Canvas, terrain: Any, now: gestures.Session) -> None:
    gesture = now.gesture
    assert gesture is not None and now.sight is not None
    trace, widths = np.where(gesture.landed[:, None], gesture.hits, pens.facing(gesture)), 1 + 3 * gesture.pressures
    try:
        plan = sketching.plan(terrain, now.tool, gesture, now.sight)
    except LandscapeError as error:
        canvas.line(trace, _BAD, widths)
        canvas.label(trace[-1:], str(error)[:1].upper() + str(error)[1:], _BAD)
        return
    binding: Any = OWN[now.tool.type][plan.key]
    color = (binding.color[0], binding.color[1], binding.color[2], 1.0)
    line, text = plan.line, {"silhouettes": "Silhouette", "footprints": "Footprint"}.get(plan.key, "")
    if now.tool.type == "water":
        canvas.line(trace, _FAINT, 1)
        canvas.line(line, color, 4)
    elif now.tool.type == "classify":
        tip, radius = trace[-1], now.tool.extras["radius"]
        turns, color = np.linspace(0, 2 * np.pi, 33), (*labels.color_of(labels.label_of(now.tool.extras)), 1.0)
        canvas.line(trace, color, 4)
        canvas.line(tip + radius * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]), color)
    elif plan.grounded or now.tool.type == "silhouette":
        canvas.line(trace, color, widths)
    else:
        under = np.column_stack([line[:, :2], gesture.terrain.sample(gesture.terrain.heights, line)])
        every = len(line) // 24 + 1
        canvas.segments(line[::every], under[::every], _FAINT, 1)
        canvas.line(trace, _FAINT, widths)
        canvas.line(line, color, 3)
        offsets = (line - under)[:, 2]
        text = f"{text} {offsets[np.abs(offsets).argmax()]:+.0f} m".strip()
    if (
        now.tool.type == "silhouette"
        and plan.index is None
        and any(s.type == "silhouette" for s in terrain.landscape.steps)
    ):
        text = "New viewpoint: a new step"
    canvas.label(line, text, (1, 1, 1, 1))


def _placements(canvas: Canvas, item: Any) -> None:
    for number, placed in () if item.error else skylines.placements(item).items():
        for line in placed.others if number == picker.picking else ():
            distance = skylines.distance_of(item, line)
            canvas.line(line, _OFFERED, 5 if distance == picker.hovered else 1)
            if distance == picker.hovered:
                canvas.label(line, f"{distance:.0f} m", _OFFERED)
        if picker.picking in (0, number):
            canvas.line(placed.crest, _TAKEN, 1)
            canvas.label(placed.crest, f"{number}: {skylines.distance_of(item, placed.crest):.0f} m", _TAKEN)


def _numbers(canvas: Canvas, terrain: Any, item: Any) -> None:
    """Notes and the list of controllers name strokes by number."""
    ground = terrain_mesh.built_terrain(terrain.data)
    for number, line in enumerate(sketching.lines_of(item, "controllers"), 1) if ground else ():
        middle = (line[len(line) // 2, None, :2] + line[(len(line) - 1) // 2, None, :2]) / 2
        assert ground is not None
        canvas.label(np.column_stack([middle, ground.sample(ground.heights, middle)]), str(number), _OFFERED)


def _village(canvas: Canvas, terrain: Any, item: Any) -> None:
    """The circle that it may take, unless it has an outline, and the numbers of its pins."""
    ground, group = terrain_mesh.built_terrain(terrain.data), item.settings
    if ground is None:
        return
    if not sketching.lines_of(item, "outline") and group.is_property_set("radius"):
        turns = np.linspace(0, 2 * np.pi, 97)
        ring = np.array(group.center) + group.radius * np.column_stack([np.cos(turns), np.sin(turns)])
        canvas.line(np.column_stack([ring, ground.sample(ground.heights, ring)]), _FAINT, 1)
    for number, line in enumerate(sketching.lines_of(item, "pins"), 1):
        canvas.label(
            np.column_stack([line[:1, :2], ground.sample(ground.heights, line[:1])]), f"Pin {number}", _OFFERED
        )


def _faults(canvas: Canvas, terrain: Any, item: Any) -> None:
    """Strokes that were not used, or were missed, in red with the reason."""
    faults = [(note.key, note.number, note.text) for note in item.notes if note.warning and note.key]
    if item.error:
        faults = [fault for fault in remarks_in(item.error) if fault[0] in sketching.stroke_keys(item)]
    ground = terrain_mesh.built_terrain(terrain.data) if faults else None
    lines = {key: sketching.lines_of(item, key) for key in {key for key, _, _ in faults}}
    parts = {note.text: json.loads(note.lines) for note in item.notes if note.warning and note.lines}
    for key, number, text in faults:
        for line in map(np.array, parts[text]) if text in parts else lines[key][number - 1 : number]:
            if ground and line.shape[1] == 2:
                line = np.column_stack([line, ground.sample(ground.heights, line)])
            canvas.line(line, _BAD, 4)
            canvas.label(line, text, (1.0, 0.55, 0.5, 1.0))


def register() -> None:
    global _handler
    _handler = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL")


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handler, "WINDOW")
