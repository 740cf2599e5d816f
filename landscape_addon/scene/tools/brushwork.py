"""A gesture of the painting tools.

The worker computes it, the scene shows it at once, and the Painted step stores it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np

from ...core.arrangement import colors
from ...core.arrangement.layout import Kind
from ...core.common.digest import digest
from ...core.common.errors import LandscapeError
from ...core.common.types import Array, Points
from ...core.model.world import Instances, Model
from ...core.scatter.species import SPECIES, model_name
from ...core.steps.painted import GONE, Painted
from ..editing import landscapes, stack
from ..editing.frozen import last_frozen
from ..editing.properties import OWN
from ..input import palette, strokes
from ..output import outputs
from ..updating import builder, watcher
from ..updating.state import state
from . import building_items, building_objects, edit_steps, real_objects

if TYPE_CHECKING:
    from ...core.processes.client import Job

_Call = tuple[str, dict[str, Any]]
_PENDING = "wet "
"""The prefix of the role of a child that shows new instances until the next build."""
_models: dict[str, Sequence[Model]] = {}


def step_index(terrain: Any, *, removing: bool = False) -> int | None:
    """Of the selected Painted step, or else of the last one. For `removing`, it must follow all that is shown."""
    steps = terrain.landscape.steps
    found = [index for index, item in enumerate(steps) if item.type == Painted.type and not item.mute]
    found = [index for index in found if index > last_frozen(terrain)]
    found = [index for index in found if not removing or index + 1 >= edit_steps.end_of_placing(terrain)]
    return terrain.landscape.active_index if terrain.landscape.active_index in found else max(found, default=None)


class PaintGesture:
    """One gesture. It holds no Blender data, which undo would free. No build starts until it is finished or dropped."""

    def __init__(self, terrain: Any, *, removing: bool = False) -> None:
        self.uid, self._index = terrain.session_uid, step_index(terrain, removing=removing)
        order = builder.order_of(terrain)
        if self._index is None:
            tables = [*order.tables[: stack.place_for(terrain, Painted)], Painted().table()]
        else:
            tables = order.tables[: self._index + 1]
        seed = int(digest(tables[-1], bpy.context.scene.landscape_palette.active)[:7], 16)
        self.identity = order.signature, self._index, seed
        is_last = self._index is None or self._index + 1 >= edit_steps.end_of_placing(terrain)
        edits = edit_steps.for_instances(terrain)
        is_before = edits is not None and edits >= len(tables) - (self._index is None)
        self._later = [order.tables[edits]] if edits is not None and is_last and is_before else []
        """The Edit Instances step that follows, whose edits the gesture sees and may change."""
        below = {"tables": tables, "later": self._later, "preview": order.preview}
        self.session_arguments: dict[str, Any] = {"stack": below, "seed": seed}
        """What the worker needs to set up its session, if it has not yet."""
        self.queued_calls: list[_Call] = []
        """Calls that go with the next one."""
        self._is_new = True
        self.buildings: list[building_items.Facts] = []
        """Those that the gesture deletes."""

    def call(self, name: str, **arguments: Any) -> Any:
        """Call a method of the worker's `PaintSession`, and show its changes."""
        global _prepared
        terrain, _prepared, state.tool_is_working = landscapes.by_uid(self.uid), None, True
        pending = (
            [child for role, child in outputs.of(terrain).items() if role.startswith(_PENDING)] if self._is_new else []
        )
        calls = [*self.queued_calls, (name, arguments), ("changes", {"everything": bool(pending)})]
        session_arguments, self.session_arguments, self.queued_calls, self._is_new = (
            self.session_arguments,
            {},
            [],
            False,
        )
        *_, result, changes = builder.run_task("paint", calls=calls, **session_arguments)
        for role, group in changes["old"]:
            outputs.show_for_now(
                terrain, outputs.role_of(*role), group, partial(models_for, group) if pending else None
            )
        for child in pending:  # the last gesture has not been built yet
            child.data.clear_geometry()
        for role, group in changes["new"]:
            outputs.show_for_now(terrain, _PENDING + role, group, partial(models_for, group))
        return result

    def finish(self) -> bool:
        """Store the gesture in the step. Returns whether it changed anything."""
        terrain, settings = landscapes.by_uid(self.uid), self.call("finish")
        if settings:
            index = stack.place_for(terrain, Painted) if self._index is None else self._index
            item = stack.insert(terrain, Painted(), index) if self._index is None else terrain.landscape.steps[index]
            bindings: Any = OWN[Painted.type]
            # A kind whose collection is missing keeps its name, in case that comes back.
            lost = {kind["name"]: kind for kind in bindings["kinds"].stored(item.settings)}
            kinds = [lost.get(kind["name"], kind) if kind["species"] == GONE else kind for kind in settings["kinds"]]
            for key, value in {**settings, "kinds": kinds}.items():
                bindings[key].write(item.settings, value, Painted.label)
            terrain.landscape.active_index = index
            if self._later and (later := edit_steps.for_instances(terrain)) is not None:
                edit_steps.write(terrain, later, builder.run_task("paint", calls=[("edits", {})])[0])
        building_objects.delete(terrain, self.buildings)
        self.drop()
        return bool(settings or self.buildings)

    def erase_buildings(self, dabs: Array, softness: float) -> None:
        terrain = landscapes.by_uid(self.uid)
        spared = [one for one in building_items.standing(terrain) if one not in self.buildings]
        self.buildings += building_objects.under_dabs(spared, dabs, softness)
        building_objects.check_not_frozen(terrain, self.buildings)

    def drop(self) -> None:
        """Have the scene show the stack again."""
        state.tool_is_working = False
        if terrain := landscapes.by_uid(self.uid):
            watcher.ask(terrain)


@contextmanager
def gesture_on(terrain: Any, *, removing: bool = False) -> Iterator[PaintGesture]:
    gesture = PaintGesture(terrain, removing=removing)
    try:
        yield gesture
        gesture.finish()
    finally:
        gesture.drop()


def apply(terrain: Any, name: str, **arguments: Any) -> None:
    """A gesture that is one call."""
    with gesture_on(terrain) as gesture:
        gesture.call(name, **arguments)


def place(terrain: Any, species: str, at: Array, front: Array) -> None:
    """One thing, facing the way given, or any way if that has no length."""
    rng, (east, north) = np.random.default_rng(abs(hash(tuple(at)))), front
    turn = np.arctan2(east, -north) % (2 * np.pi) if east or north else rng.uniform(0, 2 * np.pi)
    kind = Kind(species, species, "", SPECIES[species].footprint, SPECIES[species].max_slope)
    apply(terrain, "put", kinds=[asdict(kind)], rows=np.array([[*at, turn, rng.uniform(0.85, 1.15), 0]]))


@dataclass
class _PreparedStroke:
    """A stroke that the worker has begun in advance. It has no effect on the scene."""

    context_key: tuple[Any, ...]
    identity: tuple[Any, ...]
    begin_call: _Call
    job: Job
    pid: int | None
    disc: tuple[float, ...] = ()

    @property
    def is_ready(self) -> bool:
        return not self.job.error and not self.job.cancelled and self.pid == builder.worker().pid


_prepared: _PreparedStroke | None = None


def prepare_stroke(context: Any, terrain: Any, cursor: Array | None) -> None:
    """While the brush hovers, have the idle worker do what the first dab would otherwise wait for."""
    global _prepared
    if not watcher.is_idle(terrain):
        return
    brush = context.window_manager.landscape_brush
    with suppress(LandscapeError):  # the stroke will tell of it
        begin_call = _begin_call(context, erasing=brush.tool == "ERASE")
        now = terrain.session_uid, outputs.signature_of(terrain), step_index(terrain), begin_call
        if _prepared is None or _prepared.context_key != now or _prepared.job.cancelled:
            gesture = PaintGesture(terrain, removing=brush.tool == "ERASE")
            job = watcher.start_background_job("paint", calls=[begin_call], **gesture.session_arguments)
            _prepared = _PreparedStroke(now, gesture.identity, begin_call, job, builder.worker().pid)
        elif _prepared.is_ready and cursor is not None and _prepared.disc != (*cursor, brush.radius):
            _prepared.disc = *cursor, brush.radius
            _prepared.job = watcher.start_background_job(
                "paint", calls=[("expect", {"centre": cursor, "radius": brush.radius})]
            )


def stroke(context: Any, terrain: Any, erasing: bool) -> PaintGesture:
    """A gesture that takes dabs of the brush with its current settings."""
    gesture, begin_call = PaintGesture(terrain, removing=erasing), _begin_call(context, erasing=erasing)
    gesture.queued_calls = [begin_call]
    if _prepared and _prepared.identity == gesture.identity:
        if not _prepared.job.done:
            builder.worker().wait()
        if _prepared.is_ready:
            gesture.session_arguments, gesture.queued_calls = (
                {},
                [] if _prepared.begin_call == begin_call else [begin_call],
            )
    return gesture


def _begin_call(context: Any, *, erasing: bool) -> _Call:
    brush, color = context.window_manager.landscape_brush, "" if erasing else palette.chosen_text(context.scene)
    return "begin_stroke", {"color": color, "softness": brush.softness, "replacing": brush.replacing}


def models_for(group: Instances, *, plain: bool = False) -> Sequence[Model]:
    """`plain` ones have the group's season in their meshes."""
    key = model_name(group.species, group.season) if plain else group.species
    if key not in _models:
        _models.update(builder.run_task("paint", calls=[("models", {"keys": [key]})])[0])
    return _models[key]


def pick_up(context: Any, terrain: Any, outline: Points | None = None) -> str:
    """Add the colour inside an outline, or with none that of the selected objects and lines. Gives its name."""
    context.view_layer.update()
    objects, lines = real_objects.things_among(context.selected_objects), []
    if outline is None:
        drawn = [found for found in context.selected_objects if found.type in strokes.STROKE_TYPES]
        lines = [line.points for found in drawn for line in strokes.from_object(found, terrain)]
    else:
        low, high = outline.min(axis=0), outline.max(axis=0)
        objects = [
            found
            for found in real_objects.things_among(context.visible_objects)
            for place in [np.array(real_objects.in_terrain(found, terrain).translation[:2])]
            if (low <= place).all() and (place <= high).all() and max(found.dimensions[:2]) < (high - low).max()
        ]
    order = builder.order_of(terrain)
    things = real_objects.as_layout(objects, terrain)
    houses = building_objects.as_layout(terrain, [] if outline is None else building_objects.inside(terrain, outline))
    rows = np.vstack([things["rows"], houses["rows"] + (0, 0, 0, 0, len(things["kinds"]))])
    example = {
        "name": "Colour",
        "outline": outline,
        "lines": lines,
        "kinds": things["kinds"] + houses["kinds"],
        "rows": rows,
    }
    text = builder.run_task("pick_color", stack={"tables": order.tables, "preview": order.preview}, **example)
    if state.build:
        watcher.ask(terrain)
    return palette.add(context.scene, colors.from_text(text)[0])


def make_real(terrain: Any, outline: Points | None = None, *, follow_ground: bool = False) -> int:
    """Turn what stands in an outline, or else all painted instances, into objects. Gives their number."""
    houses = [] if outline is None else building_objects.inside(terrain, outline)
    building_objects.check_not_frozen(terrain, houses)
    with gesture_on(terrain, removing=outline is not None) as gesture:
        taken = gesture.call("take", outline=outline, most=real_objects.MOST, least=0 if houses else 1)
        made = [
            found
            for kind, group in taken
            for found in real_objects.make(terrain, kind, group, models_for(group, plain=True))
        ]
    made += building_objects.make_real(terrain, houses)
    real_objects.follow_ground(made if follow_ground else (), terrain)
    return len(made)


def take_back(context: Any, terrain: Any) -> int:
    """Turn the selected objects, or else all that were made real, into painted instances. Gives their number."""
    context.view_layer.update()
    if not (objects := real_objects.chosen(context, terrain)):
        raise LandscapeError("select the objects to turn into instances")
    houses = building_objects.take_back(terrain, objects)
    if others := [found for found in objects if found not in houses]:
        apply(terrain, "put", **real_objects.as_layout(others, terrain))
    real_objects.remove(objects)
    return len(objects)
