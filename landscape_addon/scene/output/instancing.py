"""Instances as a mesh of points with a Geometry Nodes modifier."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ...core.model.world import Instances, Model
from .. import materials
from ..common import attributes, compat, leftovers, modifiers, named_collections
from ..editing import scaling
from . import asset_models, instancer, model_collections, user_assets

TAG = "landscape_instancer"
_COLLECTION, _ASSETS, _WINDY = "landscape_collection", "landscape_assets", "landscape_windy"
_WIND = "wind"


def write_points(mesh: Any, group: Instances) -> None:
    mesh.clear_geometry()
    if len(group):
        mesh.vertices.add(len(group))
        attributes.write(mesh, "position", group.positions)
        attributes.write(mesh, "rotation", group.rotations)
        attributes.write(mesh, "scale", group.scales)
        attributes.write(mesh, "variant", group.variants, "INT")
        if group.tints is not None:
            attributes.write(mesh, materials.models.SHIFT, group.tints - 1)
    _write_wind(mesh, group.wind)
    attributes.drop_selection(mesh)
    mesh.update()


def show_models(points: Any, group: Instances, variants: Sequence[Model]) -> None:
    """Have the points show the user's collection, or else the built-in models."""
    if group.collection:
        _show(points, named_collections.find(group.collection), is_users=True, windy=bool(group.wind))
    else:
        _show(points, model_collections.built_in(group.species, variants), is_users=False, windy=bool(group.wind))
    show_season(points, group.season)


def follow_assets(points: Any, changed: set[int]) -> bool:
    """Show the user's assets as they are now, if any of the blocks with these `session_uid` is theirs. True if so."""
    modifier = modifiers.with_tag(points, TAG)
    tree = modifier.node_group if modifier else {}
    collection = tree.get(_COLLECTION) if tree.get(_ASSETS) else None
    if collection is None:
        return False
    if not any(
        one.session_uid in changed for one in (collection, *user_assets.blocks_of(user_assets.assets_in(collection)))
    ):
        return False
    _show(points, collection, is_users=True, windy=bool(tree[_WINDY]))
    return True


def show_season(points: Any, season: str) -> None:
    materials.set_season(points, season)
    if modifier := modifiers.with_tag(points, TAG):
        compat.set_input(modifier, instancer.BARE, season == "winter")


def has_season(points: Any, season: str) -> bool:
    modifier = modifiers.with_tag(points, TAG)
    is_bare = compat.get_input(modifier, instancer.BARE) if modifier else None
    return materials.has_season(points, season) and is_bare in (None, season == "winter")


def has_wind(points: Any, wind: float) -> bool:
    modifier, strengths = modifiers.with_tag(points, TAG), points.data.attributes.get(_WIND)
    if modifier is None or not len(points.data.vertices):
        return True
    strength = strengths.data[0].value if strengths else 0.0
    return bool(strength == np.float32(wind) and bool(modifier.node_group.get(_WINDY)) == bool(wind))


def show_wind(points: Any, wind: float) -> None:
    _write_wind(points.data, wind)
    points.data.update()
    collection, assets = source_of(points)
    if collection:
        _show(points, collection, is_users=bool(assets), windy=bool(wind))


def _write_wind(mesh: Any, wind: float) -> None:
    if wind and len(mesh.vertices):
        attributes.write(mesh, _WIND, np.full(len(mesh.vertices), wind))
    elif _WIND in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[_WIND])


def levels_shown(modifier: Any) -> model_collections.Levels | None:
    """Those of the bare trees in winter."""
    tree = modifier.node_group
    bare = compat.get_input(modifier, instancer.BARE) and model_collections.bare_of(tree.get(_COLLECTION) or {})
    return model_collections.levels_of(bare or tree)


def source_of(points: Any) -> tuple[Any, str]:
    """The collection that it shows, or None; and if that is the user's, the fingerprint of its assets."""
    modifier = modifiers.with_tag(points, TAG)
    tree = modifier.node_group if modifier else {}
    return tree.get(_COLLECTION), tree.get(_ASSETS, "")


def is_outdated(points: Any) -> bool:
    """Whether its modifier is of a version that knew no viewport budget."""
    modifier = modifiers.with_tag(points, TAG)
    return bool(modifier) and model_collections.levels_of(modifier.node_group) is None


def _show(points: Any, collection: Any, *, is_users: bool, windy: bool) -> None:
    """Only wind makes a tree of nodes depend on the frame, so a calm group has a tree without it."""
    assets = user_assets.assets_in(collection) if is_users else []
    unit = scaling.unit_of(points.parent) if is_users and points.parent else 1.0
    wanted = {
        _COLLECTION: collection,
        _ASSETS: f"{user_assets.fingerprint(assets)} {unit}" if is_users else "",
        _WINDY: windy,
    }

    def fits(tree: Any) -> bool:
        return TAG in tree and not tree.library and all(tree.get(key) == value for key, value in wanted.items())

    modifier = modifiers.with_tag(points, TAG)
    old = modifier.node_group if modifier else None
    if old and fits(old):
        return
    tree = next(filter(fits, bpy.data.node_groups), None)
    if tree is None:
        tree = (
            instancer.for_assets(collection, assets, unit=unit, windy=windy)
            if is_users
            else instancer.for_built_in(collection, windy=windy)
        )
        for key, value in {TAG: 1, **wanted}.items():
            tree[key] = value
    modifier = modifier or points.modifiers.new("Instances", "NODES")
    detail = compat.get_input(modifier, instancer.DETAIL) if old else None
    is_bare = bool(old and compat.get_input(modifier, instancer.BARE))
    modifier.node_group = None  # or inputs would keep the values of others that had their place
    modifier.node_group = tree
    compat.set_input(modifier, instancer.DETAIL, 1.0 if detail is None else detail)
    compat.set_input(modifier, instancer.BARE, is_bare)
    if old and not old.users:
        leftovers.remove(old)


def new_objects(group: Instances, variants: Sequence[Model]) -> list[Any]:
    """For each instance, an object that is in no collection and shows its model in full, with that model's own turn."""
    if not group.collection:
        picks = (group.variants % len(variants)).tolist()
        meshes = {pick: model_collections.whole_mesh(group.species, variants, pick) for pick in set(picks)}
        return [bpy.data.objects.new(group.kind, meshes[pick]) for pick in picks]
    assets = user_assets.assets_in(named_collections.find(group.collection))
    picks = (group.variants % len(assets)).tolist()
    whole = {pick: _as_one(assets[pick]) for pick in set(picks)}
    return [_object_of(whole[pick]) for pick in picks]


def _as_one(asset: user_assets.Asset) -> Any:
    """An object or a collection that shows the whole asset on its base: its own root, or else copies of its parts."""
    if asset.is_plain:
        return asset.root
    base = Vector(asset_models.measure([asset], asset_models.SAMPLED_TRIANGLES)[0].base)
    if not base.length and (asset.is_collection or len(asset.parts) == 1):
        return asset.root
    origin = asset.root.instance_offset if asset.is_collection else asset.root.matrix_world.translation
    collection = bpy.data.collections.new(asset.root.name)
    model_collections.keep_out_of_scenes(collection)
    for part in asset.parts:
        copy = part.copy()
        copy.parent, copy.matrix_world = None, Matrix.Translation(-origin - base) @ part.matrix_world
        collection.objects.link(copy)
    return collection


def _object_of(model: Any) -> Any:
    """A copy of an object, or an empty that shows a collection."""
    if not isinstance(model, bpy.types.Collection):
        return model.copy()
    found = bpy.data.objects.new(model.name, None)
    found.instance_type, found.instance_collection = "COLLECTION", model
    return found
