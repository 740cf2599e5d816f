"""Putting a world into the scene: the terrain's mesh, and child objects for water and instances.

Children are found by a tag, not by name or pointer, so renaming and duplicating need no care. Only geometry is
replaced: materials and modifiers, once there, are the user's.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from ...core.common.digest import digest_once
from ...core.model.seating import surface_of
from ...core.model.world import Instances, Model, World
from .. import materials
from ..common import leftovers, objects
from ..input import painting
from ..materials.object_inputs import set_input
from . import adaptive, building_facts, deleted, instancing, leaves, terrain_mesh, uv_map, viewport_budget
from .map_preview import paint_map

_ROLE, _CONTENT, _BUILT, _COUNT = deleted.ROLE, "landscape_content", "landscape_built", "landscape_outputs"
LOOK, _ORIGIN = "landscape_look", "landscape_origin"


def of(terrain: Any) -> dict[str, Any]:
    """The children that the add-on made, by role."""
    children = sorted(terrain.children, key=lambda child: -child.session_uid)  # of copies, the original comes last
    return {child[_ROLE]: child for child in children if _ROLE in child and child.type == "MESH"}


def count_of(terrain: Any) -> int:
    """The children that the last build made."""
    return int(terrain.data.get(_COUNT, 1)) - 1


def signature_of(terrain: Any) -> str:
    """Of the stack that the terrain's mesh was built from."""
    return str(terrain.data.get(_BUILT, ""))


def set_signature(terrain: Any, signature: str) -> None:
    terrain.data[_BUILT] = signature


def shows(terrain: Any, signature: str) -> bool:
    """Whether all that is in the scene was built from this stack.

    Each mesh carries the signature itself, because undo can bring back some of them and not others.
    """
    meshes = [terrain.data, *(child.data for child in of(terrain).values())]
    return terrain.data.get(_COUNT) == len(meshes) and all(mesh.get(_BUILT) == signature for mesh in meshes)


def show(terrain: Any, world: World, signature: str, step_keys: Sequence[str] = ()) -> None:
    """`step_keys` are each step's `Report.key`, by which instances go on following the step that placed them."""
    mesh = _own_mesh(terrain)
    adaptive.remove(terrain)
    if _BUILT not in mesh and not mesh.materials:
        mesh.materials.append(materials.new_ground())
    with uv_map.kept(mesh, world), painting.preserving_paint(terrain, world):
        terrain_mesh.write_ground(mesh, world)
    terrain_mesh.write_maps(mesh, world)
    paint_map(terrain)
    mesh[LOOK] = dict(world.look)
    building_facts.record(mesh, world)
    materials.apply_look(terrain, world.look)
    materials.apply_picture(terrain, world)
    materials.apply_land_use(terrain, world)

    spare, kept, gone = of(terrain), [terrain], deleted.of(terrain)
    for name, model in world.surfaces.items():
        if f"surface {name}" in gone:
            continue
        child = spare.pop(f"surface {name}", None) or _child(terrain, f"surface {name}", name, model.material)
        if _is_new(child, digest_once(model)):
            leaves.fill(child, model)
        if model.material == "fall":
            _see_through_spray(terrain)
        kept.append(child)
    surface = surface_of(world)
    for role, group in _roles(world.instances):
        if role in gone:
            continue
        child = spare.pop(role, None) or _child(terrain, role, group.kind[:1].upper() + group.kind[1:])
        if _is_new(child, digest_once(group)):
            instancing.write_points(child.data, surface.seated(group))
        index = step_keys.index(group.origin) if group.origin and group.origin in step_keys else -1
        child.data[_ORIGIN] = {"step": index, "fixed": " ".join(group.fixed)}
        instancing.show_models(child, group, world.models[group.species])
        kept.append(child)
    leftovers.remove(*spare.values())
    viewport_budget.apply(terrain, kept[1:])
    for found in kept:
        found.data[_BUILT] = signature
    show_look_on(kept, world.look)
    mesh[_COUNT] = len(kept)
    deleted.record(terrain, gone | {child[_ROLE]: child.name for child in kept[1:]})


def show_look_on(shown: Iterable[Any], look: Mapping[str, Any]) -> None:
    """Give these objects what shared materials read from them."""
    for found in shown:
        materials.set_haze(found, look)
        if materials.ROCK_COLOR in found or kind_in(found.get(_ROLE, "")):
            set_input(found, materials.ROCK_COLOR, look["rock"])


def change_look(terrain: Any, look: Mapping[str, Any]) -> bool:
    """Show what was built in another look. True if it differs."""
    old = terrain.data[LOOK]
    changed = {key for key, value in look.items() if _plain(old.get(key)) != _plain(value)}
    light = adaptive.of(terrain)
    if changed:
        _own_mesh(terrain)[LOOK] = dict(look)
    if light and changed.intersection(materials.ground.INPUTS):  # its colours are baked
        terrain.data[_BUILT] = ""
    materials.apply_look(terrain, look)
    show_look_on([terrain, *of(terrain).values(), *light], look)
    return bool(changed)


def change_instances(terrain: Any, settings: Sequence[Mapping[str, Any]]) -> bool:
    """Give instances the season and wind among the `settings` of the step that placed them. True if any differ."""
    children, has_changed = of(terrain).values(), False
    for child in children:
        origin = child.data.get(_ORIGIN)
        if origin is None or not 0 <= origin["step"] < len(settings) or child.data.is_editmode:
            continue
        followed = {key: value for key, value in settings[origin["step"]].items() if key not in origin["fixed"].split()}
        if "wind" in followed and not instancing.has_wind(child, followed["wind"]):
            _is_new(child, "")
            instancing.show_wind(child, followed["wind"])
            has_changed = True
        if "season" in followed and not instancing.has_season(child, followed["season"]):
            instancing.show_season(child, followed["season"])
            has_changed = True
    if has_changed:
        viewport_budget.apply(terrain, children)
    return has_changed


def _plain(value: Any) -> Any:
    """Blender gives back a tuple as an array of its own."""
    return value if value is None or isinstance(value, str | int | float) else list(value)


def show_for_now(terrain: Any, role: str, group: Instances, models: Callable[[], Sequence[Model]] | None) -> None:
    """Show a group until the next build puts it right. It is made if it is missing and there are `models`."""
    child, look = of(terrain).get(role), terrain.data[LOOK]
    is_new = child is None
    if is_new and models and role not in deleted.of(terrain):
        child = _child(terrain, role, group.kind[:1].upper() + group.kind[1:])
        show_look_on([child], look)
        instancing.show_models(child, group, models())
    if child is not None:
        _is_new(child, "")
        child.data[_BUILT] = ""
        instancing.write_points(child.data, group)
        if is_new:
            apply_budget(terrain)


def apply_budget(terrain: Any) -> None:
    """Needs no build, unless the modifiers are older than the budget. Then the landscape is out of date."""
    children = of(terrain).values()
    viewport_budget.apply(terrain, children)
    if any(map(instancing.is_outdated, children)):
        mark_outdated(terrain)


def mark_outdated(terrain: Any) -> None:
    terrain.data[_BUILT] = ""


def follow_assets(terrain: Any, changed: set[int]) -> None:
    """Show the user's assets as they are now, given the `session_uid` of what has changed."""
    children = of(terrain).values()
    if sum(instancing.follow_assets(child, changed) for child in children):
        viewport_budget.apply(terrain, children)


def reseat(terrain: Any, groups: Sequence[Instances]) -> None:
    """Move the instances of the last build, which still counts as shown."""
    children = of(terrain)
    for role, group in _roles(groups):
        if role in children and _is_new(children[role], digest_once(group)):
            instancing.write_points(children[role].data, group)


def _roles(groups: Sequence[Instances]) -> Iterator[tuple[str, Instances]]:
    seen: Counter[str] = Counter()
    for group in groups:
        yield role_of(seen[group.kind], group.kind), group
        seen[group.kind] += 1


def role_of(number: int, kind: str) -> str:
    """Of the group of instances that has so many of its kind before it."""
    return f"instances {number} {kind}"


def kind_in(role: str) -> str | None:
    """Of the instances that a child with this role shows. None if it shows something else."""
    return role.split(" ", 2)[2] if role.startswith("instances ") else None


def is_output(found: Any) -> bool:
    return _ROLE in found


def _see_through_spray(terrain: Any) -> None:
    """Cycles draws black where a ray passes more clear faces than it allows, by default 8. A chosen number stays."""
    for scene in (scene for scene in terrain.users_scene if hasattr(scene, "cycles") and scene.is_editable):
        if not scene.cycles.is_property_set("transparent_max_bounces"):
            scene.cycles.transparent_max_bounces = 128


def _own_mesh(found: Any) -> Any:
    """A linked duplicate shares its mesh until one of the two is built."""
    if found.data.users - found.data.use_fake_user > 1:
        found.data = found.data.copy()
    return found.data


def _is_new(child: Any, content: str) -> bool:
    mesh = _own_mesh(child)
    new = mesh.get(_CONTENT) != content
    mesh[_CONTENT] = content
    return new


def _child(terrain: Any, role: str, name: str, material: str = "") -> Any:
    child = objects.new_mesh(name)
    child[_ROLE] = role
    child.lock_location = child.lock_rotation = child.lock_scale = (True, True, True)
    if material:
        child.data.materials.append(materials.shared(material))
    return objects.attach(child, terrain)
