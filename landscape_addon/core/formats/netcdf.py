"""What a NetCDF file declares and GDAL does not pass on: its axes, its valid range and what its variables mean."""

from __future__ import annotations

import re
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine

from ..common.errors import LandscapeError
from ..common.types import Array
from .bands import Declared
from .crs import epsg_system, local_system
from .datasets import open_container, open_dataset
from .raster import Raster
from .units import length_unit, names_depth, unit_in_name

_AXES = (
    ("x", "projection_x_coordinate", "longitude", "lon", "easting"),
    ("y", "projection_y_coordinate", "latitude", "lat", "northing"),
)
"""What the variable of each axis, or its attribute `axis` or `standard_name`, may be called."""
_MAX_UNEVEN = 0.5
"""Cells by which a coordinate may lie off an even spacing, as those in single precision do."""


@dataclass(frozen=True)
class _Axis:
    values: Array
    unit: str

    @property
    def step(self) -> float:
        return float(self.values[-1] - self.values[0]) / (len(self.values) - 1)

    @property
    def edge(self) -> float:
        return float(self.values[0]) - self.step / 2

    @property
    def is_even(self) -> bool:
        even = self.values[0] + self.step * np.arange(len(self.values))
        return bool(np.abs(self.values - even).max() <= _MAX_UNEVEN * abs(self.step))

    def runs(self, count: int, edge: float, step: float) -> bool:
        """Whether these are its cells, in either direction."""
        middle = (self.values[0] + self.values[-1]) / 2
        return count == len(self.values) and bool(abs(edge + step * count / 2 - middle) < abs(self.step) / 2)


def placed_variable(path: Path, dataset: Any, band: int, stack: ExitStack) -> tuple[Any, Affine | None, str]:
    """The variable, its transform, and the coordinate system that the units of its axes tell."""
    name, transform = dataset.tags(band).get("NETCDF_VARNAME", ""), dataset.transform
    x, y = (_axis(path, dataset, names) for names in _AXES)
    if x is None or y is None or sorted(dataset.shape) != sorted([len(x.values), len(y.values)]):
        in_degrees = any(key.endswith("#units") and _is_longitude(unit) for key, unit in dataset.tags().items())
        return dataset, None if transform.is_identity else transform, epsg_system(4326) if in_degrees else ""
    if transform.is_identity:  # GDAL takes only axes that have the attributes of the CF conventions
        dataset = open_dataset(path, "netCDF", stack, name, IGNORE_XY_AXIS_NAME_CHECKS=1)
        transform = dataset.transform
    if transform.is_identity:
        if not (x.is_even and y.is_even):
            raise LandscapeError(f"{path}: its rows or columns are not evenly spaced. Resample it to an even grid.")
        with rasterio.Env(GDAL_NETCDF_BOTTOMUP="NO"):
            dataset = open_dataset(path, "netCDF", stack, name)
        across, down = (x, y) if dataset.width == len(x.values) else (y, x)
        transform = Affine(across.step, 0, across.edge, 0, down.step, down.edge)
    a, b, c, d, e, f = transform[:6]
    if y.runs(dataset.width, c, a) and not x.runs(dataset.width, c, a):  # stored as (x, y)
        a, b, c, d, e, f = d, e, f, a, b, c
    if dataset.crs or not (unit := length_unit(x.unit)):
        return dataset, Affine(a, b, c, d, e, f), epsg_system(4326) if _is_longitude(x.unit) else ""
    ratio = (length_unit(y.unit) or unit) / unit
    return dataset, Affine(a, b, c, d * ratio, e * ratio, f * ratio), local_system("unit", unit)


def _is_longitude(unit: str) -> bool:
    return bool(re.match(r"degrees?_?e", unit, re.IGNORECASE))


def _axis(path: Path, dataset: Any, names: tuple[str, ...]) -> _Axis | None:
    tags = dataset.tags()
    marked = [
        key.partition("#")[0]
        for key, value in tags.items()
        if key.endswith(("#axis", "#standard_name")) and value.lower() in names
    ]
    for name in dict.fromkeys([*marked, *names, *map(str.capitalize, names)]):
        with suppress(LandscapeError), ExitStack() as stack:  # there is no such variable
            line = open_container(path, "netCDF", stack, name)
            if line.count == line.height == 1 and line.width > 1 and line.width in dataset.shape:
                values = line.read(1)[0].astype(float) * line.scales[0] + line.offsets[0]
                return _Axis(values, line.tags(1).get("units", ""))
    return None


def standard_names(dataset: Any) -> dict[str, str]:
    """By the name of each variable, the one that the CF conventions give its quantity."""
    tags = dataset.tags(ns="SUBDATASETS")
    return {
        name.rpartition(":")[2]: re.sub(r"^\[.*?\] | \(.*", "", tags.get(key.replace("_NAME", "_DESC"), ""))
        for key, name in tags.items()
        if key.endswith("_NAME")
    }


def with_attributes(declared: Declared, attributes: dict[str, str]) -> Declared:
    """With the direction and unit of heights. A GeoTIFF that GDAL made from NetCDF has the same attributes."""
    name, standard, long = (attributes.get(key, "") for key in ("NETCDF_VARNAME", "standard_name", "long_name"))
    is_depth = names_depth(name) or names_depth(standard) or re.fullmatch(r"(?i)(water )?depth *([(\[].*)?", long)
    return replace(
        declared,
        name="depth" if is_depth else declared.name or name,
        unit=declared.unit or (long if unit_in_name(long) else None),
        is_depth={"down": True, "up": False}.get(attributes.get("positive", "").lower()),
    )


def with_voids(raster: Raster, attributes: dict[str, str]) -> Raster:
    """With voids at `missing_value`, and beyond `valid_min` and `valid_max`."""
    missing, least, most = (
        [float(number) for number in re.findall(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?", attributes.get(key, ""))]
        for key in ("missing_value", "valid_min", "valid_max")
    )

    def stored(rows: slice, cols: slice) -> Array:
        values = raster.stored(rows, cols)
        # The limits come as rounded text, and are often the lowest and highest heights themselves.
        low, high = min(least, default=-np.inf), max(most, default=np.inf)
        valid = (values >= low - 1e-6 * abs(low)) & (values <= high + 1e-6 * abs(high))
        return np.where(valid, values, np.float32("nan"))

    return (replace(raster, stored=stored) if least or most else raster).with_nodata(*missing)
