"""What every step is: a frozen dataclass of declared settings, with `apply`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np

from ..common.errors import LandscapeError
from ..common.notes import Note as Note
from ..common.types import Array, Grid
from . import maps
from .access import HEIGHTS, Access, Item
from .declaration import Declared, declaration
from .memo import Memo
from .settings import Controller, Data, File, Flag, MapName, Setting, Text, names_in, setting
from .world import MAX_SAMPLES, Terrain, World

GROUPS = ("Start", "Shape", "Sketch", "Water", "Mask", "Populate", "Finish")
TILINGS = {
    "whole": "needs the whole world, and runs on the coarse level",
    "local": "runs block by block, at full detail",
    "either": "runs block by block or on the coarse level, by its settings",
    "both": "runs on the coarse level, and then block by block for the finer forms",
    "never": "cannot follow a step that makes the terrain larger than the coarse level",
}
"""How a step takes part in a tiled build."""
Value = TypeVar("Value")


@dataclass(frozen=True)
class Reach:
    """What a local step needs in order to give, on a part of a terrain, what it gives on the whole."""

    margin: int = 0
    """How many cells away the ground can change the result."""
    factor: int = 1
    """The result has so many times the cells a side."""
    align: int = 1
    """The part must start at a multiple of this."""


@dataclass
class Context:
    """What a running step may ask of the evaluation, and tell it."""

    preview: int | None = None
    """The most samples a side while previewing."""
    progress: Callable[[float], None] = lambda fraction: None
    """Call it with the share done, a few times a second. It raises when the user cancels."""
    notes: list[Note] = field(default_factory=list)
    chosen: dict[str, float] = field(default_factory=dict)
    memo: Memo = field(default_factory=Memo)
    shared: dict[str, Any] = field(default_factory=dict)
    stored: dict[str, Any] = field(default_factory=dict)
    run_recipe: Callable[[Path, bool, Callable[[float], None]], World] | None = None
    """Builds a recipe that serves as an exemplar, with or without its plants. `evaluate.new_context` supplies it."""

    def resolution(self, final: int) -> int:
        """The samples a side to compute, where the final result has `final`."""
        return min(final, self.preview or final)

    def held(self, final: int) -> int:
        """As `resolution`, for a terrain that must fit in memory."""
        if self.resolution(final) > MAX_SAMPLES:
            raise LandscapeError(
                f"'resolution' is {final:,}, and a terrain that is built whole has from 4 to {MAX_SAMPLES} samples a "
                "side. Build it in tiles: with --tiles, or in the panel with Preview on and Build Tiles."
            )
        return self.resolution(final)

    def once(self, key: str, make: Callable[[], Value]) -> Value:
        """Something costly that is the same for every part of a terrain, so that a process makes it only once."""
        if key not in self.shared:
            self.shared[key] = make()
        return self.shared[key]

    def choose(self, key: str, given: float | None, automatic: float) -> float:
        """A setting's value, or where it is left to the step the automatic one, which the panel then shows."""
        if given is None:
            self.chosen[key] = float(automatic)
        return float(automatic) if given is None else given

    def store(self, key: str, given: Any, value: Any) -> None:
        """Have the scene write a new value into one of the step's settings, which now holds `given`.

        With that value the step must give the same world as now. See `stored.py`.
        """
        if value != given:
            self.stored[key] = value

    def note(self, text: str) -> None:
        self.notes.append(Note(text))

    def warn(self, text: str) -> None:
        self.notes.append(Note(text, warning=True))

    def nothing_usable(self) -> LandscapeError:
        """The error for a step that has had to pass over all its strokes, with the first few reasons."""
        return LandscapeError(" ".join(["no stroke can be used.", *(note.text for note in self.notes[:3])]), self.notes)

    def remark(self, number: int, text: str, warning: bool = False, *, key: str = "strokes", code: str = "") -> None:
        """Say something of one stroke of the setting `key`. The text follows its name, as in "is too short."."""
        note = Note(f"{key.removesuffix('s').capitalize()} {number} {text}", warning, (key, number), code=code)
        if note not in self.notes:
            self.notes.append(note)

    def reject(self, number: int, reason: str, *, key: str = "strokes") -> None:
        """Warn that one entry of the setting `key` is not used. The reason is a clause, as in "it is too short"."""
        self.remark(number, f"is not used: {reason}.", True, key=key)
        self.notes[-1] = replace(self.notes[-1], reason=reason)


@declaration
class Step(Declared):
    """The docstring of a subclass is its tooltip (first line) and its entry on the reference page.

    Blender's process imports the declarations, so they import their algorithms inside `apply`.
    """

    type: ClassVar[str]
    label: ClassVar[str]
    group: ClassVar[str]
    icon: ClassVar[str]
    heading: ClassVar[str] = ""
    """What the add menu lists it under, if not its group."""
    tiling: ClassVar[str] = "whole"
    """One of `TILINGS`."""
    reads: ClassVar[tuple[Item, ...]] = ()
    writes: ClassVar[tuple[Item, ...]] = ()
    """Parts of the world and maps, whatever the settings. `access` adds those that depend on them."""
    crops: ClassVar[bool] = False
    """Whether it keeps only a part of the terrain. As second step it gets the first in full, even in a preview."""
    reads_presentation: ClassVar[bool] = False
    """Whether its layout depends on the season or wind of earlier instances, whose change then needs a build."""

    name: str = setting("", Text("Name", "A name for the step list and for --set"))
    mute: bool = setting(False, Flag("Mute", "Pass this step over"))
    mask: str = setting("", MapName("Mask", "A map that limits the step: full effect at 1, none at 0"))
    invert_mask: bool = setting(False, Flag("Invert Mask", "Work where the mask is 0 instead"))
    frozen: str | Array = setting(
        "",
        Data("Frozen", "The landscape after this step, as Freeze stored it. Nothing above then runs", source="frozen"),
    )

    def __post_init__(self) -> None:
        for key, (kind, default) in self.settings().items():
            value = getattr(self, key)
            if value is not None or default is not None:
                object.__setattr__(self, key, kind.checked(key, value))

    @classmethod
    def settings(cls) -> dict[str, tuple[Setting, Any]]:
        """Each key's declaration and default."""
        return _declared(cast(Any, cls))

    @classmethod
    def new(cls, **given: Any) -> Self:
        """The step as the panel adds it: each setting that has an `initial` value starts with that."""
        initial = {key: kind.initial for key, (kind, _) in cls.settings().items() if kind.initial is not None}
        return cls(**initial | given)

    def table(self) -> dict[str, Any]:
        """The step as a recipe holds it. Defaults are written too, so that the recipe outlasts a change to them."""
        common = Step.settings()
        table: dict[str, Any] = {"type": self.type}
        for key, (_, default) in self.settings().items():
            value = getattr(self, key)
            unset = value is None or (isinstance(value, str) and value == "" == default)
            if not unset and (key not in common or value is not False):
                table[key] = _plain(value)
        return table

    def files(self) -> list[Path]:
        """The files that the step reads."""
        kinds = {key: kind for key, (kind, _) in self.settings().items() if isinstance(kind, File)}
        return [path for key, kind in kinds.items() for path in kind.paths(getattr(self, key))]

    def access(self) -> Access:
        """What the step reads and writes with these settings. The maps that they name are included."""
        access = Access(frozenset(self.reads), frozenset(self.writes))
        for key, (kind, _) in self.settings().items():
            if isinstance(kind, MapName) and all(getattr(self, other) in kind.when[other] for other in kind.when):
                names = names_in(getattr(self, key))
                names += maps.COLOR if "color" in names else ()
                access = access.also(writes=names) if kind.is_output else access.also(reads=names)
        access = self.more_access(access)
        if not self.mask:
            return access
        return access.also(reads=(item for item in access.writes if item is HEIGHTS or isinstance(item, str)))

    def more_access(self, access: Access) -> Access:
        """For a step whose other settings decide what it reads or writes."""
        return access

    def locality(self, terrain: Terrain) -> Reach | None:
        """What the step needs to run part by part on this grid; None if it needs the whole world."""
        return Reach() if self.tiling == "local" else None

    def apply(self, world: World, context: Context) -> World:
        raise NotImplementedError

    def run(self, world: World, context: Context) -> World:
        """Apply the step, blended in by its mask. A step that uses `weights` itself overrides this instead."""
        if not self.mask:
            return self.apply(world, context)
        self.weights(world)
        result = self.apply(world, context)
        before, after = world.terrain, result.terrain
        if before.shape != after.shape or before.cell_size != after.cell_size:
            raise LandscapeError("a mask cannot limit a step that changes the terrain's size or resolution")
        weights = self.weights(world)
        mixed = {
            name: _mix(world.map(name) if name in world.maps else np.float32(0), result.map(name), weights)
            for name, values in result.maps.items()
            if values is not world.maps.get(name)
        }
        if after is not before:
            result = result.with_heights(_mix(before.heights, after.heights, weights))
        return replace(result, maps={**result.maps, **mixed})

    def review(self, later: Sequence[Step], world: World) -> list[Note]:
        """Warnings about what the later steps did to this one's work, given the world that they end in."""
        return []

    def weights(self, world: World) -> Grid:
        """The mask on the terrain's grid, from 0 to 1; all 1 where the step has none."""
        if not self.mask:
            return np.broadcast_to(np.float32(1), world.terrain.shape)
        weights = np.clip(world.map(self.mask), 0, 1)
        return 1 - weights if self.invert_mask else weights


@cache
def _declared(step: Any) -> dict[str, tuple[Setting, Any]]:
    return {entry.name: (entry.metadata["setting"], entry.default) for entry in fields(step)}


def spare_inputs(steps: Iterable[Step], targets: Collection[Path]) -> None:
    """Raise if writing these files would replace one that a step reads."""
    for step in steps:
        for source, target in product(step.files(), targets):
            with suppress(OSError):  # one of them does not exist
                if target.samefile(source):
                    raise LandscapeError(f"{target}: the {step.label} step reads it. Write to another place.")


def _mix(before: Any, after: Grid, weights: Grid) -> Grid:
    return before + (after - before) * weights


def _plain(value: Any) -> Any:
    if isinstance(value, Controller):
        return {key: _plain(item) for key, item in vars(value).items() if item is not None}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
