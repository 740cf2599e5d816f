"""The assets in a user's collection: each is an object with its children, a sub-collection or a collection instance."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.common.digest import digest
from ...core.common.types import Array, Points
from ..common import attributes
from ..common.nodes import Nodes, Socket
from .model_collections import children_of

_ROOTS = 0.15
"""An asset's origin may lie this share of its height above its lowest point. What is below goes into the ground."""
_FOOT = 0.03
"""The share of its height whose middle is its base."""


@dataclass(frozen=True)
class Asset:
    root: Any
    """An object or a collection."""
    parts: tuple[Any, ...]
    """All its objects."""

    @property
    def is_collection(self) -> bool:
        return isinstance(self.root, bpy.types.Collection)

    @property
    def is_plain(self) -> bool:
        """One object, which stands on its own origin."""
        return not self.is_collection and len(self.parts) == 1 and not _instanced(self.root)


def assets_in(collection: Any) -> list[Asset]:
    """In the order in which instances pick them."""
    inside, assets = set(collection.all_objects), []
    children: dict[Any, list[Any]] = {}
    for found in bpy.data.objects:  # `Object.children` would go through all of them for each part
        children.setdefault(found.parent, []).append(found)

    def is_root(found: Any) -> bool:
        while found := found.parent:
            if found in inside:
                return False
        return True

    def family(found: Any) -> Iterator[Any]:
        yield found
        for child in children.get(found, ()):
            is_deleted = not child.users_collection  # the instancer still uses it, so it stays in the file
            if (found.hide_render or not child.hide_render) and not is_deleted:
                yield from family(child)

    for child in children_of(collection):
        if isinstance(child, bpy.types.Collection):
            if not child.all_objects or any(map(is_root, child.all_objects)):
                assets.append(Asset(child, tuple(child.all_objects)))
        elif is_root(child):
            assets.append(Asset(child, tuple(family(child))))
    return assets


def is_flat(collection: Any, assets: Sequence[Asset]) -> bool:
    """Whether each of its objects is an asset by itself."""
    return all(asset.is_plain for asset in assets) and len(assets) == len(children_of(collection))


def geometry(nodes: Nodes, asset: Asset) -> Socket:
    """The asset with its own turn and scale, but with its origin at 0 wherever it is in the scene."""
    if asset.is_collection:
        return nodes.add("GeometryNodeCollectionInfo", {"Collection": asset.root})
    infos = [nodes.add("GeometryNodeObjectInfo", {"Object": part, "As Instance": True}) for part in asset.parts]
    placed = (
        nodes.add("GeometryNodeSetInstanceTransform", {0: info["Geometry"], "Transform": info["Transform"]})
        for part, info in zip(asset.parts, infos, strict=True)
        if part.data or _instanced(part) or asset.is_plain  # an empty would only add to the count of instances
    )
    back = nodes.vector_math("MULTIPLY", infos[0]["Location"], (-1, -1, -1))
    return nodes.add("GeometryNodeTransform", {0: nodes.join(*placed), "Translation": back})


def base_of(asset: Asset, vertices: Points) -> Points:
    """The point that stands on the ground: the origin if that is at the asset's foot, or else the foot's middle."""
    if asset.is_plain or not len(vertices):
        return np.zeros(3)
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    height = high[2] - low[2]
    foot = vertices[vertices[:, 2] <= low[2] + _FOOT * height, :2]
    is_beside = (low[:2] > 0).any() or (high[:2] < 0).any()
    middle = (foot.min(axis=0) + foot.max(axis=0)) / 2 if is_beside else np.zeros(2)
    return np.append(middle, 0 if 0 <= -low[2] <= _ROOTS * height else low[2])


def box_corners(asset: Asset) -> Points:
    """The corners of its parts' bounding boxes, from its base. Quicker than measuring it, and less exact."""

    def corners(part: Any) -> Points:
        shown, matrix = _instanced(part), np.array(part.matrix_world)
        if shown:
            local = np.vstack([np.empty((0, 3)), *map(corners, shown.all_objects)]) - shown.instance_offset
        else:
            local = np.array(part.bound_box) if part.data else np.empty((0, 3))
        return local @ matrix[:3, :3].T + matrix[:3, 3]

    origin = asset.root.instance_offset if asset.is_collection else asset.root.matrix_world.translation
    points = np.vstack([np.empty((0, 3)), *map(corners, asset.parts)]) - origin
    return points - base_of(asset, points)


def fingerprint(assets: Sequence[Asset]) -> str:
    """Changes with the assets' parts, shapes and colours, but not when a whole object is moved."""
    facts: list[Any] = []
    for asset in assets:
        facts.append((asset.root.name_full, tuple(asset.root.instance_offset) if asset.is_collection else ()))
        facts += [_facts(part, is_root=part == asset.root) for part in asset.parts]
    return digest(facts)


def blocks_of(assets: Sequence[Asset]) -> list[Any]:
    """The data-blocks whose editing may change the assets."""
    blocks, waiting = [asset.root for asset in assets], [part for asset in assets for part in asset.parts]
    while waiting:
        part = waiting.pop()
        blocks += filter(None, (part, part.data, _instanced(part), *(slot.material for slot in part.material_slots)))
        waiting += _instanced(part).all_objects if _instanced(part) else ()
    return blocks


def _instanced(found: Any) -> Any:
    return found.instance_collection if found.instance_type == "COLLECTION" else None


def _facts(part: Any, *, is_root: bool = False) -> list[Any]:
    matrix = part.matrix_basis.to_3x3() if is_root else part.matrix_parent_inverse @ part.matrix_basis
    facts = [part.name_full, part.parent and part.parent.name_full, np.array(matrix), *map(_settings, part.modifiers)]
    facts += [(one.name_full, color_of(one)) for slot in part.material_slots if (one := slot.material)]
    if part.type == "MESH" and not part.data.is_editmode and len(part.data.vertices):
        facts += len(part.data.loops), _thinned(attributes.read(part.data.attributes["position"]))
    if shown := _instanced(part):
        facts += tuple(shown.instance_offset), [_facts(inner) for inner in shown.all_objects]
    return facts


def _thinned(points: Array) -> Array:
    return np.vstack([points[:: len(points) // 1000 + 1], points.sum(axis=0)])


def _settings(modifier: Any) -> list[Any]:
    """The numbers and switches that the user sets."""
    kinds, ignored = ("INT", "FLOAT", "BOOLEAN"), ("is_active", "show_expanded")
    plain = (one for one in modifier.bl_rna.properties if one.type in kinds and not (one.is_readonly or one.is_array))
    return [getattr(modifier, one.identifier) for one in plain if one.identifier not in ignored]


def color_of(material: Any) -> tuple[float, ...]:
    """A plain base colour if it has one, and otherwise that of the viewport."""
    nodes = material.node_tree.nodes if material and material.node_tree else ()
    bases = [node.inputs["Base Color"] for node in nodes if node.type == "BSDF_PRINCIPLED"]
    if bases and not bases[0].is_linked:
        return tuple(bases[0].default_value)
    return tuple(material.diffuse_color) if material else (0.8, 0.8, 0.8, 1.0)
