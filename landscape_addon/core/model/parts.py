"""Taking a world apart by what a step reads, and putting it together with what the step wrote."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from .access import CLASSES, CRESTS, HEIGHTS, INSTANCES, LOOK, STRUCTURES, WATER, Access, Item, Part
from .world import Feature, Model, Terrain, World

Value = TypeVar("Value")
CREST = "crest"
_WATER_KINDS = "contact", "fall", "pool"
_WATER_MATERIALS = "water", "fall", "mist"


def part_of(thing: Feature | Model) -> Part:
    if isinstance(thing, Feature) and thing.kind == CREST:
        return CRESTS
    is_water = thing.kind in _WATER_KINDS if isinstance(thing, Feature) else thing.material in _WATER_MATERIALS
    return WATER if is_water else STRUCTURES


def _part_of_look(key: str) -> Part:
    return WATER if key == "sea_level" else LOOK


def on_world(access: Access, world: World) -> Access:
    """A step that changes the heights may split cells, so it also takes along every map that the insets hold."""
    if world.insets and access.can_read(HEIGHTS) and access.can_write(HEIGHTS):
        return access.also(both=world.insets.maps)
    return access


def readable(world: World, access: Access) -> World:
    """The world without what the step does not read. Without heights the ground is level."""
    reads, ground, insets = access.can_read, world.ground, world.insets
    if ground and not reads(HEIGHTS):
        ground, insets = Terrain.blank(ground.shape, ground.cell_size, ground.georeference), None
    if insets and not all(map(reads, insets.maps)):
        insets = replace(insets, maps={name: values for name, values in insets.maps.items() if reads(name)})
    return World(
        ground=ground,
        insets=insets,
        maps={name: grid for name, grid in world.maps.items() if reads(name)},
        features=tuple(one for one in world.features if reads(part_of(one))),
        surfaces={name: model for name, model in world.surfaces.items() if reads(part_of(model))},
        instances=world.instances if reads(INSTANCES) else (),
        models=world.models if reads(INSTANCES) else {},
        classes=world.classes if reads(CLASSES) else {},
        look={key: value for key, value in world.look.items() if reads(_part_of_look(key))},
    )


class Excerpt:
    """Some items of a world, as an argument for `Memo`: it equals another that holds the very same objects."""

    def __init__(self, world: World, *items: Item) -> None:
        self.world = readable(world, Access(frozenset(items)))
        self._ids = tuple(id(one) for item in items for one in _objects(self.world, item))

    def __hash__(self) -> int:
        return hash(self._ids)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Excerpt) and self._ids == other._ids


@dataclass(frozen=True, eq=False)
class Same(Generic[Value]):
    """An argument for `Memo` that counts by its identity: a large array that is itself a kept result."""

    value: Value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and other.value is self.value


def items_in(*worlds: World) -> list[Item]:
    return [*Part, *dict.fromkeys(name for world in worlds for name in world.maps)]


def differences(before: World, after: World) -> set[Item]:
    """What is not the very same in both. Steps hand on what they leave alone, so no array has to be compared."""

    def same(old: Any, new: Any) -> bool:
        return old is new or (isinstance(old, str | float) and old == new)

    pairs = ((item, _objects(before, item), _objects(after, item)) for item in items_in(before, after))
    return {item for item, old, new in pairs if len(old) != len(new) or not all(map(same, old, new))}


def _objects(world: World, item: Item) -> list[Any]:
    insets = world.insets
    if isinstance(item, str):
        return [world.maps.get(item), insets.maps.get(item) if insets else None]
    if item is HEIGHTS:
        return [world.ground, *((insets.tree, insets.offsets, insets.shifts) if insets else ())]
    if item is INSTANCES:
        return [*world.instances, *world.models, *world.models.values()]
    if item is CLASSES:
        return [*world.classes, *world.classes.values()]
    things: list[Feature | Model] = [*world.features, *world.surfaces.values()]
    look = [value for pair in world.look.items() if _part_of_look(pair[0]) is item for value in pair]
    return [*(one for one in things if part_of(one) is item), *look]


def merged(world: World, after: World, access: Access, changed: Collection[Item]) -> World:
    """The world with the `changed` items of `after`, which a step made from what it read of an equal world."""
    result = _with_maps(world, after, changed)
    if {WATER, CRESTS, STRUCTURES, LOOK} & set(changed):

        def taken(part: Part) -> bool:
            return part in changed or access.can_read(part)

        result = replace(
            result,
            features=tuple(_spliced(world.features, after.features, lambda one: taken(part_of(one)))),
            surfaces=dict(_spliced(world.surfaces.items(), after.surfaces.items(), lambda one: taken(part_of(one[1])))),
            look=dict(_spliced(world.look.items(), after.look.items(), lambda one: taken(_part_of_look(one[0])))),
        )
    if CLASSES in changed:
        result = replace(result, classes=after.classes)
    if INSTANCES in changed:
        return replace(result, instances=after.instances, models=after.models)
    return result.with_terrain(result.terrain) if HEIGHTS in changed and result.instances else result


def _with_maps(world: World, after: World, changed: Collection[Item]) -> World:
    """And with the heights, since the insets hold both."""
    grids = {name: grid for name, grid in world.maps.items() if name not in changed or name in after.maps}
    grids |= {name: grid for name, grid in after.maps.items() if name in changed}
    if HEIGHTS in changed:
        return replace(world, ground=after.ground, insets=after.insets, maps=grids)
    insets, new = world.insets, after.insets.maps if after.insets else {}
    if insets and any(name in changed for name in (*insets.maps, *new)):
        crisp = {name: values for name, values in insets.maps.items() if name not in changed or name in new}
        insets = replace(insets, maps=crisp | {name: values for name, values in new.items() if name in changed})
    return replace(world, insets=insets, maps=grids)


def _spliced(old: Iterable[Value], new: Iterable[Value], taken: Callable[[Value], bool]) -> list[Value]:
    """`old` with the `taken` ones of `new` in the places of its own, so that the order is that of a whole world."""
    waiting = filter(taken, new)
    kept = [next(waiting, None) if taken(one) else one for one in old]
    return [*(one for one in kept if one is not None), *waiting]
