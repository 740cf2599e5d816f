"""The world's colour picture as an image packed in the file, so that it is sharper than the mesh."""

from __future__ import annotations

from typing import Any

import bpy

from ...core.common.digest import digest
from ...core.model.world import World
from ..common import attributes
from ..common.nodes import Nodes, tagged
from ..output import terrain_mesh
from . import ground

_TAG, _IMAGE, _PLACE = "landscape_ground_picture", "Landscape Picture", "Landscape Picture Place"
_UV = terrain_mesh.MAP_PREFIX + ".uv"


def write_uvs(mesh: Any, world: World) -> None:
    """For Solid view and exporters. The material goes by position, which costs EEVEE no attribute."""
    if world.picture is not None:
        places = attributes.read(mesh.attributes["position"])[:, :2] / world.terrain.size + 0.5
        corners = attributes.read(mesh.attributes[".corner_vert"])
        attributes.write(mesh, _UV, places.astype("f4").take(corners, axis=0), "FLOAT2", "CORNER")
        if mesh.uv_layers.active is None:
            mesh.uv_layers.active = mesh.uv_layers[_UV]
    elif _UV in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[_UV])


def content_of(world: World) -> str:
    return "" if world.picture is None else digest(world.picture, world.terrain.size)


def shown_by(material: Any) -> str:
    node = material.node_tree.nodes.get(_IMAGE)
    return node.image.get(_TAG, "") if node and node.image else ""


def show(tree: Any, world: World, content: str) -> None:
    """Feed the ground's nodes this picture in place of any other."""
    old = tree.nodes[_IMAGE].image if _IMAGE in tree.nodes else None
    for node in [node for node in tree.nodes if node.name.startswith(_IMAGE)]:
        tree.nodes.remove(node)
    if old and _TAG in old and not old.users:
        bpy.data.images.remove(old)
    targets = [node for node in ground.nodes_in(tree) if ground.PICTURE in node.inputs]
    for node in targets:
        node.inputs[ground.USE_PICTURE].default_value = float(bool(content))
    if world.picture is None or not targets:
        return
    nodes, (width, depth) = Nodes(tree), world.terrain.size
    place = nodes.add("ShaderNodeTexCoord", name=_PLACE)["Object"]
    scaling = {"Vector": place, "Location": (0.5, 0.5, 0), "Scale": (1 / width, 1 / depth, 1)}
    mapping = nodes.add("ShaderNodeMapping", scaling, name=_PLACE)
    image = tagged(bpy.data.images, _TAG, content) or _packed(world.picture.tobytes(), content)
    options = {"image": image, "extension": "EXTEND", "interpolation": "Cubic", "name": _IMAGE}
    texture = nodes.add("ShaderNodeTexImage", {"Vector": mapping}, **options)
    for back, socket in enumerate((texture, mapping, place), 1):
        socket.output.node.location = targets[0].location.x - 300 * back, targets[0].location.y - 400
    tree.nodes.active = texture.output.node
    for node in targets:
        nodes.link(texture, node.inputs[ground.PICTURE])


def _packed(png: bytes, content: str) -> Any:
    image: Any = bpy.data.images.new(_IMAGE, 1, 1)
    image.pack(data=png, data_len=len(png))
    image.source, image[_TAG] = "FILE", content
    return image
