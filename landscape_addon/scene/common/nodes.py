"""Node trees written as Python expressions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import bpy

_NESTED = "landscape_nested"
_KINDS = {"VALUE": "Float", "VECTOR": "Vector", "RGBA": "Color", "SHADER": "Shader"}


def tagged(blocks: Any, tag: str, value: Any) -> Any:
    """The local data-block that carries this tag, whatever it has been renamed to; None if there is none."""
    return next((block for block in blocks if block.get(tag) == value and not block.library), None)


def shader_group(name: str, tag: str, surface: Callable[[Nodes], Socket]) -> Any:
    """The file's one group of shader nodes with this tag, made if there is none."""
    tree = tagged(bpy.data.node_groups, tag, 1)
    if tree is None:
        tree = bpy.data.node_groups.new(name, "ShaderNodeTree")
        tree[tag] = 1
        nodes = Nodes(tree)
        result = surface(nodes)
        kind = _KINDS[result.output.type]
        nodes.output("Surface" if kind == "Shader" else kind, kind, result)
        nodes.arrange()
    return tree


def group_nodes(tree: Any, tag: str) -> list[Any]:
    """The nodes in a tree that show a group with this tag."""
    return [node for node in tree.nodes if node.type == "GROUP" and node.node_tree and tag in node.node_tree]


def label_of(key: str) -> str:
    return key.replace("_", " ").title()


class Socket:
    """A node's output. Arithmetic on it adds Math nodes, and indexing gives the node's other outputs."""

    def __init__(self, nodes: Nodes, output: Any, label: str = "") -> None:
        self.nodes, self.output = nodes, output
        self.label = label
        """What a nested group calls it."""

    def __getitem__(self, name: str) -> Socket:
        return Socket(self.nodes, _socket(self.output.node.outputs, name))

    def __add__(self, other: Any) -> Socket:
        return self.nodes.math("ADD", self, other)

    def __sub__(self, other: Any) -> Socket:
        return self.nodes.math("SUBTRACT", self, other)

    def __rsub__(self, other: Any) -> Socket:
        return self.nodes.math("SUBTRACT", other, self)

    def __mul__(self, other: Any) -> Socket:
        return self.nodes.math("MULTIPLY", self, other)

    def __truediv__(self, other: Any) -> Socket:
        return self.nodes.math("DIVIDE", self, other)

    __radd__, __rmul__ = __add__, __mul__


class Nodes:
    """Adds nodes to a tree. Wherever an input is asked for, a `Socket` or a plain value will do.

    Blender goes over the whole tree after every assignment, so none is made that changes nothing, and a large
    tree is far quicker to make in `nested` parts.
    """

    def __init__(self, tree: Any) -> None:
        self.tree = tree
        self._taken_in: dict[Any, tuple[Socket, Socket]] = {}
        """By an output of an outer tree: itself, and the input of this tree that stands for it."""

    def add(self, kind: str, inputs: Mapping[Any, Any] | None = None, **options: Any) -> Socket:
        """A node's first output. `inputs` are keyed by name or by place."""
        node = self.tree.nodes.new(kind)
        for name, value in options.items():
            if getattr(node, name) != value:
                setattr(node, name, value)
        for key, value in (inputs or {}).items():
            self.link(value, node.inputs[key] if isinstance(key, int) else _socket(node.inputs, key))
        return Socket(self, next((output for output in node.outputs if output.enabled), None))

    def link(self, value: Any, socket: Any) -> None:
        """Give an input of a node that is there already its value."""
        if isinstance(value, Socket):
            self.tree.links.new(self._inside(value).output, socket)
        elif socket.default_value != value:
            socket.default_value = (*value, 1.0) if socket.type == "RGBA" and len(value) == 3 else value

    def nested(self, name: str, build: Callable[[], Socket]) -> Socket:
        """What `build` adds goes into a group of its own, with an input for each socket that it uses from outside."""
        outer, inner = (self.tree, self._taken_in), bpy.data.node_groups.new(name, self.tree.bl_idname)
        inner[_NESTED] = True
        self.tree, self._taken_in = inner, {}
        result = build()
        self.output(name.split()[-1], _KINDS[result.output.type], result)
        self.arrange()
        inputs = dict(enumerate(source for source, _ in self._taken_in.values()))
        self.tree, self._taken_in = outer
        return self.add("ShaderNodeGroup", inputs, node_tree=inner)

    def input(
        self, name: str, kind: str, default: Any = None, *, description: str = "", hidden: bool = False
    ) -> Socket:
        """Declare an input of the group. A modifier does not show a `hidden` one."""
        declared = self.tree.interface.new_socket(name, description=description, socket_type=f"NodeSocket{kind}")
        if default is not None:
            declared.default_value = default
        if hidden:
            declared.hide_in_modifier = True
        outputs = self._only("NodeGroupInput").outputs
        return Socket(self, next(output for output in outputs if output.identifier == declared.identifier), name)

    def output(self, name: str, kind: str, value: Socket) -> None:
        self.tree.interface.new_socket(name, in_out="OUTPUT", socket_type=f"NodeSocket{kind}")
        self.link(value, self._only("NodeGroupOutput").inputs[name])

    def math(self, operation: str, *values: Any, clamp: bool = False) -> Socket:
        return self.add("ShaderNodeMath", dict(enumerate(values)), operation=operation, use_clamp=clamp)

    def vector_math(self, operation: str, *values: Any) -> Socket:
        return self.add("ShaderNodeVectorMath", dict(enumerate(values)), operation=operation)

    def vector(self, x: Any, y: Any, z: Any) -> Socket:
        return self.add("ShaderNodeCombineXYZ", {0: x, 1: y, 2: z})

    def parts(self, vector: Socket) -> Socket:
        """Index the result by X, Y or Z."""
        return self.add("ShaderNodeSeparateXYZ", {0: vector})

    def step(self, low: Any, high: Any, value: Any, start: Any = 0.0, end: Any = 1.0) -> Socket:
        """From `start` at `low` smoothly to `end` at `high`."""
        inputs = {"Value": value, "From Min": low, "From Max": high, "To Min": start, "To Max": end}
        return self.add("ShaderNodeMapRange", inputs, interpolation_type="SMOOTHSTEP")

    def mix(self, factor: Any, first: Any, second: Any, blend: str = "MIX") -> Socket:
        """Of two colours."""
        return self.add("ShaderNodeMix", {0: factor, "A": first, "B": second}, data_type="RGBA", blend_type=blend)

    def shade(self, color: Any, brightness: Any) -> Socket:
        return self.mix(1.0, color, brightness, "MULTIPLY")

    def noise(
        self, place: Socket, size: float, detail: float, roughness: float = 0.55, dimensions: str = "3D"
    ) -> Socket:
        """Around 0.5, with features `size` across."""
        inputs = {
            "W" if dimensions == "1D" else "Vector": place,
            "Scale": 1 / size,
            "Detail": detail,
            "Roughness": roughness,
        }
        return self.add("ShaderNodeTexNoise", inputs, noise_dimensions=dimensions)

    def cells(
        self, place: Socket, size: float, detail: float, roughness: float, dimensions: str = "3D", **options: Any
    ) -> Socket:
        """0 at each cell's heart and more at its edges; each octave is a third the size. Index by Color for its own."""
        inputs = {"Vector": place, "Scale": 1 / size, "Detail": detail, "Roughness": roughness, "Lacunarity": 3.0}
        return self.add("ShaderNodeTexVoronoi", inputs, voronoi_dimensions=dimensions, normalize=True, **options)

    def world_normal(self, normal: Socket) -> Socket:
        """Of unit length, from one of any length in the object's space."""
        to_world = {"vector_type": "NORMAL", "convert_from": "OBJECT", "convert_to": "WORLD"}
        return self.vector_math("NORMALIZE", self.add("ShaderNodeVectorTransform", {0: normal}, **to_world))

    def bump(self, height: Socket, depth: float) -> Socket:
        """A normal. `depth` is in the object's own units, where a Bump node takes those of the scene."""
        unit = self.add("ShaderNodeVectorTransform", {0: (1, 0, 0)}, convert_from="OBJECT", convert_to="WORLD")
        return self.add("ShaderNodeBump", {"Height": height, "Distance": self.vector_math("LENGTH", unit) * depth})

    def mix_shaders(self, share: Any, first: Socket, second: Socket) -> Socket:
        return self.add("ShaderNodeMixShader", {0: share, 1: first, 2: second})

    def attribute(self, name: str, owner: str = "GEOMETRY") -> Socket:
        """A number, 0 where it is missing; index the result by Color for a colour."""
        node = self.add("ShaderNodeAttribute", attribute_name=name, attribute_type=owner).output.node
        return Socket(self, node.outputs[2], label_of(name.removeprefix("landscape_")))

    def named(self, name: str, data_type: str = "FLOAT") -> Socket:
        """An attribute, in Geometry Nodes."""
        return self.add("GeometryNodeInputNamedAttribute", {"Name": name}, data_type=data_type)

    def join(self, *geometries: Socket) -> Socket:
        """In this order."""
        joined = self.add("GeometryNodeJoinGeometry")
        for geometry in reversed(geometries):  # the latest link comes first
            self.link(geometry, joined.output.node.inputs[0])
        return joined

    def arrange(self) -> None:
        """Lay the nodes out in columns, each to the left of all that it feeds."""
        links = [(link.from_node.name, link.to_node.name) for link in self.tree.links]
        order = {node.name: index for index, node in enumerate(self.tree.nodes)}
        column: Counter[str] = Counter()
        for source, target in sorted(links, key=lambda link: -order[link[1]]):
            column[source] = max(column[source], column[target] + 1)
        filled: Counter[int] = Counter()
        places: list[int] = []
        for name in order:
            places += -240 * column[name], -280 * filled[column[name]]
            filled[column[name]] += 1
        self.tree.nodes.foreach_set("location", places)
        self.tree.nodes.foreach_set("select", [False] * len(order))

    def _inside(self, value: Socket) -> Socket:
        if value.output.id_data == self.tree:
            return value
        if value.output not in self._taken_in:
            inner = self.input(value.label or value.output.name, _KINDS[value.output.type])
            self._taken_in[value.output] = value, inner
        return self._taken_in[value.output][1]

    def _only(self, kind: str) -> Any:
        return next((node for node in self.tree.nodes if node.bl_idname == kind), None) or self.tree.nodes.new(kind)


def _socket(sockets: Any, name: str) -> Any:
    """Nodes with a data type have several sockets of one name, of which one is in use."""
    return next(socket for socket in sockets if socket.name == name and socket.enabled)
