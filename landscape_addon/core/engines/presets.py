"""What each engine asks of heights and layers, and the values to type into it. docs/engines.md names the sources.

Every engine gets the ground the right way round, at its true size and height.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Grid
from ..formats.png import png
from ..model.world import World
from .baking import baked_color, baked_layers
from .cover import LAYERS
from .lattice import Lattice, extent

_UNREAL_SIZES = (127, 253, 505, 1009, 2017, 4033, 8129)
_UNITY_SIZES = (33, 65, 129, 257, 513, 1025, 2049, 4097)
_GODOT_SIZES = (64, 128, 256, 512, 1024, 2048, 4096, 8192)
_GODOT_SPACING_STEP, _GODOT_MOST_SPACING = 0.25, 100.0
"""Metres. Terrain3D's field moves in steps of 0.05, and of those the multiples of 0.25 are exact in binary."""
_GODOT_REGIONS = 16
"""How many fit between Terrain3D's origin and its edge."""
_GODOT_HOLE = 4
"""The control map's bit."""
NEARLY = 0.98
"""The share of the samples asked for that will do, so that 1024 gives Unreal's 1009 and not 2017."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Preset:
    lattice: Lattice
    """Of its heights."""
    files: dict[str, bytes | Grid]
    """A grid is for an EXR."""
    settings: dict[str, Any]
    """By the engine's own labels."""
    axes: Array
    """Its x, y and z, each as a row of east, north and up, in its units."""
    origin: tuple[float, float] = (0.0, 0.0)
    """The place that its origin is at."""
    turn: float = 0.0
    """The yaw that undoes how it turns a glTF file."""
    green_down: bool = False
    pads_textures: bool = False
    """Whether the colour and normals span the whole lattice, and not the terrain alone."""

    def placed(self, points: Array) -> Array:
        return (points - [*self.origin, 0]) @ self.axes.T

    def yaw(self, radians: Array) -> Array:
        """Degrees, which a left-handed engine counts clockwise."""
        return (self.turn + np.sign(np.linalg.det(self.axes)) * np.degrees(radians)) % 360


def unreal(world: World, samples: int) -> Preset:
    """Square cells in components of 2 × 2 sections. A stored number n is (n − 32768) / 128 of the Z scale.

    The import dialog forces the X and Y scales to be equal, so the shorter side is padded, in the south or east.
    """
    (width, depth), size = extent(world), _size(_UNREAL_SIZES, samples)
    section, spacing = 127 if size == 8129 else 63, max(width, depth) / (size - 1)
    cols, rows = _samples_over(width, spacing), _samples_over(depth, spacing)
    across, down = (math.ceil((count - 1) / (2 * section)) for count in (cols, rows))
    lattice = Lattice.from_corner(world, 2 * section * down + 1, 2 * section * across + 1, spacing)
    (levels, low, step), layers = _levels(lattice.heights), baked_layers(lattice)
    files = {f"layer_{name}.png": png(layers[..., n]) for n, name in enumerate(LAYERS) if layers[..., n].any()}
    settings = {
        "Heightmap File": "height.png",
        "Flip Y Axis": False,
        "Section Size": f"{section}x{section} Quads",
        "Sections Per Component": "2x2 Sections",
        "Number of Components": [across, down],
        "Overall Resolution": [len(lattice.xs), len(lattice.ys)],
        "Scale": [100 * spacing, 100 * spacing, 100 * 128 * step],
        "Actor Location": [-50 * width, -50 * depth, 100 * (low + 32768 * step)],
        "Layers": list(files),
    }
    if padded := (rows, cols) != lattice.shape:
        hidden = np.full(lattice.shape, 255, np.uint8)
        hidden[:rows, :cols] = 0
        files["visibility.png"], settings["Visibility File"] = png(hidden), "visibility.png"
    return Preset(
        lattice=lattice,
        files={"height.png": png(levels), **files},
        settings=settings,
        axes=np.diag([100, -100, 100]),
        green_down=True,
        pads_textures=padded,
    )


def unity(world: World, samples: int) -> Preset:
    """The first row is the southern one. A stored number n is n / 65536 of the terrain's height."""
    (width, depth), size = extent(world), _size(_UNITY_SIZES, samples)
    lattice = Lattice.spanning(world, size, size)
    levels, low, step = _levels(lattice.heights)
    settings = {
        "Import Raw": "height.raw",
        "Depth": "Bit 16",
        "Resolution": size,
        "Byte Order": "Windows",
        "Flip Vertically": False,
        "Terrain Size": [width, 65536 * step, depth],
        "Position": [-width / 2, low, -depth / 2],
        "Control Texture Resolution": size - 1,
        "Layers": list(LAYERS),
    }
    splats = _splats(baked_layers(Lattice.spanning(world, size - 1, size - 1)))
    files = {"height.raw": levels[::-1].astype("<u2").tobytes(), **splats}
    return Preset(lattice=lattice, files=files, settings=settings, axes=np.eye(3)[[0, 2, 1]], turn=180)


def godot(world: World, samples: int) -> Preset:
    """Whole regions of square cells from the origin, with holes where the terrain does not fill them."""
    width, depth = extent(world)
    spacing = _vertex_spacing(max(width, depth), samples)
    cols, rows = _samples_over(width, spacing), _samples_over(depth, spacing)
    size = next(size for size in _GODOT_SIZES if size >= max(cols, rows))
    region = min(size, max(256, size // _GODOT_REGIONS))
    lattice = Lattice.from_corner(world, rows + -rows % region, cols + -cols % region, spacing)
    layers = baked_layers(lattice)
    control = _control(layers)
    control[rows:] |= _GODOT_HOLE
    control[:, cols:] |= _GODOT_HOLE
    neutral = np.full((*lattice.shape, 1), 128, np.uint8)  # the alpha shifts the roughness
    files = {
        "height.exr": lattice.heights,
        "control.exr": control.view(np.float32),
        "color_map.png": png(np.dstack([baked_color(lattice), neutral])),
        **_splats(layers),
    }
    settings = {
        "Region Size": region,
        "Vertex Spacing": spacing,
        "Height File Name": "height.exr",
        "Control File Name": "control.exr",
        "Color File Name": "color_map.png",
        "Import Position": [0, 0],
        "Import Scale": 1,
        "Height Offset": 0,
        "Layers": list(LAYERS),
    }
    axes = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])
    return Preset(lattice=lattice, files=files, settings=settings, axes=axes, origin=(-width / 2, depth / 2))


PRESETS: dict[str, Callable[[World, int], Preset]] = {"unreal": unreal, "unity": unity, "godot": godot}


def _size(sizes: tuple[int, ...], samples: int) -> int:
    """The first that has nearly so many samples, or else the largest."""
    return next((size for size in sizes if size >= NEARLY * samples), sizes[-1])


def _samples_over(length: float, spacing: float) -> int:
    """How many it takes to reach so many metres."""
    return math.ceil(length / spacing - 1e-6) + 1


def _vertex_spacing(length: float, samples: int) -> float:
    """The multiple of 0.25 m at which the longer side just fits a power of two, or a finer one for enough samples."""
    step = _GODOT_SPACING_STEP
    sizes = tuple(size for size in _GODOT_SIZES if step <= length / (size - 1) <= _GODOT_MOST_SPACING)
    if not sizes:
        raise LandscapeError(
            f"Terrain3D needs cells of {step} to {_GODOT_MOST_SPACING:g} m, which a terrain {length:,.0f} m wide "
            f"cannot have with {_GODOT_SIZES[0]} to {_GODOT_SIZES[-1]} samples. Change its size."
        )
    spacing = math.ceil(length / (_size(sizes, samples) - 1) / step - 1e-9) * step
    if spacing > step and _samples_over(length, spacing) < NEARLY * samples:
        return spacing - step if _samples_over(length, spacing - step) <= _GODOT_SIZES[-1] else spacing
    return spacing


def _levels(heights: Grid) -> tuple[Array, float, float]:
    """Over all of 16 bits, with the height of 0 and the metres to a step."""
    low = float(heights.min())
    step = max(float(heights.max()) - low, 1.0) / 65535
    return np.rint((heights.astype(float) - low) / step).astype(np.uint16), low, step


def _splats(layers: Array) -> dict[str, Any]:
    return {f"splat_{n // 4}.png": png(layers[..., n : n + 4]) for n in range(0, len(LAYERS), 4)}


def _control(layers: Array) -> Array:
    """Terrain3D's bits for the two strongest layers: the base, the overlay, and the overlay's share."""
    base = layers.argmax(axis=2)[..., None]
    first, others = np.take_along_axis(layers, base, 2)[..., 0].astype(np.float32), layers.copy()
    np.put_along_axis(others, base, 0, 2)
    second = others.max(axis=2)
    overlay, share = np.where(second > 0, others.argmax(axis=2), base[..., 0]), np.rint(second / (first + second) * 255)
    return (base[..., 0] << 27 | overlay << 22 | share.astype(int) << 14).astype(np.uint32)
