"""Node trees written as Python expressions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any


def tagged(blocks: Any, tag: str, value: Any) -> Any:
    """The local data-block that carries this tag, whatever it has been renamed to; None if there is none."""
    return next((block for block in blocks if block.get(tag) == value and not block.library), None)


class Socket:
    """A node's output. Arithmetic on it adds Math nodes, and indexing gives the node's other outputs."""

    def __init__(self, nodes: Nodes, output: Any) -> None:
        self.nodes, self.output = nodes, output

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

    Blender goes over the whole tree after every assignment, so none is made that changes nothing.
    """

    def __init__(self, tree: Any) -> None:
        self.tree = tree

    def add(self, kind: str, inputs: Mapping[Any, Any] | None = None, **options: Any) -> Socket:
        """A node's first output. `inputs` are keyed by name or by place."""
        node = self.tree.nodes.new(kind)
        for name, value in options.items():
            if getattr(node, name) != value:
                setattr(node, name, value)
        for key, value in (inputs or {}).items():
            self._feed(node.inputs[key] if isinstance(key, int) else _socket(node.inputs, key), value)
        return Socket(self, next((output for output in node.outputs if output.enabled), None))

    def input(self, name: str, kind: str, default: Any = None, *, description: str = "") -> Socket:
        """Declare an input of the group."""
        declared = self.tree.interface.new_socket(name, description=description, socket_type=f"NodeSocket{kind}")
        if default is not None:
            declared.default_value = default
        return Socket(self, self._only("NodeGroupInput").outputs[name])

    def output(self, name: str, kind: str, value: Socket) -> None:
        self.tree.interface.new_socket(name, in_out="OUTPUT", socket_type=f"NodeSocket{kind}")
        self._feed(self._only("NodeGroupOutput").inputs[name], value)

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

    def attribute(self, name: str, owner: str = "GEOMETRY") -> Socket:
        """A number, 0 where it is missing; index the result by Color for a colour."""
        node = self.add("ShaderNodeAttribute", attribute_name=name, attribute_type=owner).output.node
        return Socket(self, node.outputs[2])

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

    def _only(self, kind: str) -> Any:
        return next((node for node in self.tree.nodes if node.bl_idname == kind), None) or self.tree.nodes.new(kind)

    def _feed(self, socket: Any, value: Any) -> None:
        if isinstance(value, Socket):
            self.tree.links.new(value.output, socket)
        elif socket.default_value != value:
            socket.default_value = (*value, 1.0) if socket.type == "RGBA" and len(value) == 3 else value


def _socket(sockets: Any, name: str) -> Any:
    """Nodes with a data type have several sockets of one name, of which one is in use."""
    return next(socket for socket in sockets if socket.name == name and socket.enabled)
