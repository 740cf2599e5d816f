"""USD as text, loose or in a .usdz package. Materials are UsdPreviewSurface, and copies are PointInstancers."""

from __future__ import annotations

import io
import struct
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.cluster.vq import kmeans2

from ..common.errors import LandscapeError
from ..common.types import Array
from .scenery import Material, Part, SceneObject

_HEAD = '#usda 1.0\n(\ndefaultPrim = "Landscape"\nmetersPerUnit = 1\nupAxis = "Z"\n)\n'
_SHADES = 8
"""The preview surface cannot multiply a picture by vertex colours, so a part with both is split into so many tints."""


def usda(objects: Sequence[SceneObject], folder: str) -> tuple[bytes, dict[str, bytes]]:
    """The text, and the pictures by their paths from it. `folder` and the objects' names must be plain identifiers."""
    stage = _Stage(folder)
    lines = [line for item in objects for line in stage.object(item)]
    whole = _prim(
        "Xform", "Landscape", *lines, *_prim("Scope", "Materials", *stage.materials), about='kind = "assembly"'
    )
    return "\n".join([_HEAD, *whole, ""]).encode(), {path: picture for picture, path in stage.pictures.items()}


def usdz(objects: Sequence[SceneObject]) -> bytes:
    """An uncompressed zip with each file at a multiple of 64 bytes, as the format demands."""
    (text, pictures), memory = usda(objects, "textures"), io.BytesIO()
    if (size := len(text) + sum(map(len, pictures.values()))) > 2e9:
        raise LandscapeError(f"the scene would take {size / 2**30:.1f} GB, too much for .usdz. Use .usda.")
    with zipfile.ZipFile(memory, "w") as package:
        for name, content in {"scene.usda": text, **pictures}.items():
            entry, padding = zipfile.ZipInfo(name), -(memory.tell() + 30 + len(name) + 4) % 64
            entry.extra = struct.pack("<HH", 0x1986, padding) + bytes(padding)
            package.writestr(entry, content)
    return memory.getvalue()


def _prim(kind: str, name: str, *body: str, about: str = "") -> list[str]:
    return [f'def {kind} "{name}"' + (f" ({about})" if about else ""), "{", *body, "}"]


def _list(values: Array, form: str = "%.4g") -> str:
    row = form if values.ndim == 1 else f"({','.join([form] * values.shape[1])})"
    pieces = np.array_split(values, len(values) // 100_000 + 1)
    return f"[{','.join(','.join([row] * len(piece)) % tuple(piece.ravel().tolist()) for piece in pieces)}]"


def _tinted(part: Part) -> Iterator[tuple[Part, tuple[float, ...]]]:
    """Pieces that have a picture and one tint, or else the part as it is."""
    if not part.material.picture or part.colors is None:
        yield part, (1, 1, 1)
        return
    colors = part.colors[part.faces[:, 0]].astype(float)
    starts = colors[np.argsort(colors.sum(axis=1))[np.linspace(0, len(colors) - 1, _SHADES).astype(int)]]
    with warnings.catch_warnings(action="ignore"):  # of groups that end up empty
        groups = kmeans2(np.sqrt(colors), np.sqrt(starts), minit="matrix")[1]
    for group in np.unique(groups):
        tint = tuple(colors[groups == group].mean(axis=0).round(4).tolist())
        yield replace(part, colors=None).of_faces(groups == group), tint


class _Stage:
    def __init__(self, folder: str) -> None:
        self.materials: list[str] = []
        self.pictures: dict[bytes, str] = {}
        self._folder = folder
        self._paths: dict[tuple[Material, tuple[float, ...]], str] = {}

    def object(self, item: SceneObject) -> list[str]:
        pieces = enumerate(piece for part in item.parts for piece in _tinted(part))
        meshes = [line for number, piece in pieces for line in self._mesh(f"{item.name}_{number}", *piece)]
        if item.transforms is None:
            return _prim("Xform", item.name, *meshes)
        halves, zeros = item.transforms[:, 3] / 2, np.zeros(len(item.transforms), int)
        return _prim(
            "PointInstancer",
            item.name,
            f"point3f[] positions = {_list(item.transforms[:, :3], '%.8g')}",
            f"quath[] orientations = {_list(np.column_stack([np.cos(halves), zeros, zeros, np.sin(halves)]))}",
            f"float3[] scales = {_list(item.transforms[:, [4, 4, 4]])}",
            f"int[] protoIndices = {_list(zeros, '%d')}",
            f"rel prototypes = </Landscape/{item.name}/Prototypes/Model>",
            *_prim("Scope", "Prototypes", *_prim("Xform", "Model", *meshes)),
        )

    def _mesh(self, name: str, part: Part, tint: tuple[float, ...]) -> list[str]:
        by_vertex = {"normal3f[] normals": _list(part.normals, "%.3f")}
        if part.uv is not None:
            by_vertex["texCoord2f[] primvars:st"] = _list(part.uv, "%.7g")
        if part.colors is not None:
            by_vertex["color3f[] primvars:displayColor"] = _list(part.colors[:, :3], "%.3g")
            if part.colors.shape[1] == 4:
                by_vertex["float[] primvars:displayOpacity"] = _list(part.colors[:, 3], "%.2f")
        return _prim(
            "Mesh",
            name,
            f"float3[] extent = {_list(np.array([part.vertices.min(axis=0), part.vertices.max(axis=0)]), '%.8g')}",
            f"point3f[] points = {_list(part.vertices, '%.8g')}",
            f"int[] faceVertexCounts = [{','.join('3' * len(part.faces))}]",
            f"int[] faceVertexIndices = {_list(part.faces.ravel(), '%d')}",
            *(f'{key} = {values} (interpolation = "vertex")' for key, values in by_vertex.items()),
            'uniform token subdivisionScheme = "none"',
            f"uniform bool doubleSided = {int(part.material.two_sided)}",
            f"rel material:binding = <{self._material(part, tint)}>",
            about='prepend apiSchemas = ["MaterialBindingAPI"]',
        )

    def _material(self, part: Part, tint: tuple[float, ...]) -> str:
        material = part.material
        if (material, tint) in self._paths:
            return self._paths[material, tint]
        name = f"{material.name}_{len(self._paths)}"
        path = self._paths[material, tint] = f"/Landscape/Materials/{name}"
        inputs, shaders = [f"float inputs:roughness = {material.roughness}"], []

        def shader(name: str, kind: str, *body: str) -> None:
            shaders.extend(_prim("Shader", name, f'uniform token info:id = "{kind}"', *body))

        def primvar(name: str, kind: str) -> str:
            shader(name, f"UsdPrimvarReader_{kind}", f'string inputs:varname = "{name}"', f"{kind} outputs:result")
            return f"<{path}/{name}.outputs:result>"

        def texture(name: str, picture: bytes, space: str, *body: str) -> str:
            file = self.pictures.setdefault(picture, f"{self._folder}/{material.name}_{name}_{len(self.pictures)}.png")
            shader(
                name,
                "UsdUVTexture",
                f"asset inputs:file = @./{file}@",
                f'token inputs:sourceColorSpace = "{space}"',
                f"float2 inputs:st.connect = {places}",
                *(f'token inputs:wrap{axis} = "{"repeat" if material.repeats else "clamp"}"' for axis in "ST"),
                *body,
                "float3 outputs:rgb",
            )
            return f"<{path}/{name}.outputs:rgb>"

        inputs += ["float inputs:ior = 1"] * material.is_matte
        if material.picture:
            places = primvar("st", "float2")
            color = texture("color", material.picture, "sRGB", f"float4 inputs:scale = {(*tint, 1)}")
        else:
            color = primvar("displayColor", "float3")
        inputs.append(f"color3f inputs:diffuseColor.connect = {color}")
        if material.normal_map:
            unpacking = "float4 inputs:scale = (2, 2, 2, 1)", "float4 inputs:bias = (-1, -1, -1, 0)"
            inputs.append(
                f"normal3f inputs:normal.connect = {texture('normal', material.normal_map, 'raw', *unpacking)}"
            )
        if part.colors is not None and part.colors.shape[1] == 4:
            inputs.append(f"float inputs:opacity.connect = {primvar('displayOpacity', 'float')}")
        shader("surface", "UsdPreviewSurface", *inputs, "token outputs:surface")
        output = f"token outputs:surface.connect = <{path}/surface.outputs:surface>"
        self.materials += _prim("Material", name, output, *shaders)
        return path
