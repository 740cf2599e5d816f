"""The Geometry Nodes that put a model on each point, at a level of detail that suits its distance from the camera."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import bpy

from ...core.model.world import VARIANTS
from ..common.nodes import Nodes, Socket, tagged
from . import asset_models, linking, model_collections, user_assets
from .model_collections import STAND_INS, Levels

DETAIL, SHOWN, BARE = "Detail", "Shown", "Bare"
COUNTS = tuple(f"Level {level}" for level in range(4))
"""With `SHOWN`, the hidden inputs that hold a group's allowance in the viewport."""
_RENDER_REACH = (16, 140)
"""In a render, the distances in a plant's own sizes beyond which it takes the next level."""
_RANKING = "landscape_viewport_ranking"
_Place = Callable[[Socket, Socket, Any], Socket]


def for_built_in(collection: Any, *, windy: bool) -> Any:
    levels = model_collections.levels_of(collection)
    assert levels
    nodes, place, level = _begin(collection, levels, windy=windy)
    pick = nodes.named("variant", "INT") * len(levels.triangles) + level
    models = _children(nodes, collection)
    if bare := model_collections.bare_of(collection):
        is_bare = nodes.input(BARE, "Bool", False, hidden=True)
        models = nodes.add(
            "GeometryNodeSwitch",
            {"Switch": is_bare, "False": models, "True": _children(nodes, bare)},
            input_type="GEOMETRY",
        )
    return _end(nodes, place(models, pick, 1))


def for_assets(collection: Any, assets: Sequence[user_assets.Asset], *, unit: float, windy: bool) -> Any:
    """`unit` is the metres in a unit of the assets."""
    measured = asset_models.measure(assets, asset_models.SAMPLED_TRIANGLES)
    stand_ins = asset_models.stand_in_collection(collection.name, measured)
    levels = model_collections.levels_of(stand_ins)
    assert levels
    nodes, place, level = _begin(collection, levels._replace(size=levels.size * unit), unit=unit, windy=windy)
    if user_assets.is_flat(collection, assets):  # these nodes follow the collection even without the add-on
        models = _children(nodes, collection)
    else:
        standing = [
            nodes.add("GeometryNodeTransform", {0: user_assets.geometry(nodes, asset), "Translation": tuple(-one.base)})
            for asset, one in zip(assets, measured, strict=True)
        ]
        models = nodes.join(*(nodes.add("GeometryNodeGeometryToInstance", {0: one}) for one in standing))
    variant, is_whole = nodes.named("variant", "INT"), nodes.math("LESS_THAN", level, 0.5)
    lighter = place(_children(nodes, stand_ins), variant * STAND_INS + level - 1, 1 - is_whole)
    return _end(nodes, nodes.join(place(models, variant, is_whole), lighter))


def _begin(collection: Any, levels: Levels, *, unit: float = 1.0, windy: bool) -> tuple[Nodes, _Place, Socket]:
    """A new tree; a function of models, the index among them and a selection that places them; each point's level."""
    tree = bpy.data.node_groups.new(f"Scatter {collection.name}", "GeometryNodeTree")
    tree.is_modifier = True
    levels.store(tree)
    nodes = Nodes(tree)
    points, viewport = nodes.input("Geometry", "Geometry"), nodes.add("GeometryNodeIsViewport")
    camera = nodes.add(
        "GeometryNodeObjectInfo", {"Object": nodes.add("GeometryNodeInputActiveCamera")}, transform_space="RELATIVE"
    )
    # In the model's own sizes, and jittered so that no line shows where the level changes.
    scale, rotation = nodes.named("scale"), nodes.named("rotation")
    size = scale * levels.size * (0.75 + nodes.math("FRACT", rotation * 37) * 0.5)
    distance = nodes.vector_math("DISTANCE", nodes.add("GeometryNodeInputPosition"), camera["Location"]) / size

    in_render: Any = 0
    if lighter := len(levels.triangles) - STAND_INS - 1:
        description = "Multiplies the distances at which plants lose detail in a render"
        detail = nodes.input(DETAIL, "Float", 1.0, description=description)
        in_render = sum(nodes.math("GREATER_THAN", distance, detail * reach) for reach in _RENDER_REACH[:lighter])
    allowance = {name: nodes.input(name, "Int", 0, hidden=True) for name in COUNTS[: len(levels.triangles) - 1]}
    allowance[SHOWN] = nodes.input(SHOWN, "Float", 1.0, hidden=True)
    ranking = tagged(bpy.data.node_groups, _RANKING, 1) or _ranking()
    ranked = nodes.add("GeometryNodeGroup", {"Points": points, "Distance": distance, **allowance}, node_tree=ranking)

    def outside_renders(value: Any, otherwise: Any) -> Socket:
        inputs = {"Switch": viewport, "True": value, "False": otherwise}
        return nodes.add("GeometryNodeSwitch", inputs, input_type="FLOAT")

    level = outside_renders(len(levels.triangles) - 1 - ranked["Finer"], in_render)
    shown, turn = outside_renders(ranked[SHOWN], 1), nodes.vector(0, 0, rotation)
    common = {
        "Points": points,
        "Pick Instance": True,
        "Rotation": swayed(nodes, turn) if windy else turn,
        "Scale": scale * unit,
    }

    def place(models: Socket, pick: Socket, chosen: Any) -> Socket:
        own = {"Instance": models, "Instance Index": pick, "Selection": shown * chosen}
        return nodes.add("GeometryNodeInstanceOnPoints", common | own)

    return nodes, place, level


def _end(nodes: Nodes, instances: Socket) -> Any:
    nodes.output("Geometry", "Geometry", linking.with_properties(nodes, instances))
    nodes.arrange()
    return nodes.tree


def _children(nodes: Nodes, collection: Any) -> Socket:
    models = nodes.add("GeometryNodeCollectionInfo", {"Collection": collection, "Separate Children": True})
    # Each model loses its place in the scene but keeps its turn and scale, which Reset Children would drop too.
    return nodes.add("GeometryNodeSetPosition", {"Geometry": models, "Position": nodes.vector(0, 0, 0)})


def _ranking() -> Any:
    """Gives the nearest points finer levels, as many as the counts allow. So the allowance holds from any camera."""
    tree = bpy.data.node_groups.new("Landscape Viewport Detail", "GeometryNodeTree")
    tree[_RANKING] = 1
    nodes = Nodes(tree)
    points, distance = nodes.input("Points", "Geometry"), nodes.input("Distance", "Float")
    place = nodes.parts(nodes.add("GeometryNodeInputPosition"))
    flat = nodes.vector(place["X"], place["Y"], nodes.named("variant", "INT") / VARIANTS)
    chance = nodes.add("ShaderNodeTexWhiteNoise", {"Vector": flat})
    shown = 1 - nodes.math("GREATER_THAN", chance, nodes.input(SHOWN, "Float", 1.0))
    kept = nodes.add("GeometryNodeSeparateGeometry", {0: points, "Selection": shown})
    nearest_first = nodes.add("GeometryNodeSortElements", {0: kept, "Sort Weight": distance})
    total = nodes.add("GeometryNodeAttributeDomainSize", {0: kept})["Point Count"]
    finer: Any = 0
    for name in COUNTS:
        count = nodes.input(name, "Int", 0)
        limit = nodes.add("GeometryNodeSampleIndex", {0: nearest_first, "Value": distance, "Index": count})
        all_fit = nodes.math("GREATER_THAN", count + 0.5, total)
        finer = nodes.math("MAXIMUM", nodes.math("LESS_THAN", distance, limit), all_fit) + finer
    nodes.output("Finer", "Float", finer)
    nodes.output(SHOWN, "Float", shown)
    nodes.arrange()
    return tree


def swayed(nodes: Nodes, turn: Socket) -> Socket:
    """Each leans about its foot in gusts that travel east, and rocks in its own time."""
    time, place = nodes.add("GeometryNodeInputSceneTime"), nodes.add("GeometryNodeInputPosition")
    gust = nodes.noise(nodes.vector_math("SUBTRACT", place, nodes.vector(time * 9, 0, 0)), 45, 1, dimensions="2D")
    strength, phase = nodes.named("wind") * gust * 0.14, nodes.named("rotation") * 11
    east = strength * (0.6 + nodes.math("SINE", time * 1.9 + phase) * 0.4)
    lean = nodes.vector(strength * nodes.math("SINE", time * 1.3 + phase) * 0.25, east, 0)
    return nodes.add("FunctionNodeRotateRotation", {0: turn, 1: lean})
