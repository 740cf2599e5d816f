"""What a grid declares about its band of heights, in the file itself or in the files beside it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from affine import Affine
from rasterio.windows import Window

from ..common.errors import LandscapeError
from ..common.types import Array
from . import sidecars
from .crs import height_unit, points_down
from .datasets import mask_file, open_mask, reporting_damage
from .options import ImportOptions
from .raster import Raster
from .units import choose_layer, names_depth, unit_in_name
from .warping import bounds_of, north_up


@dataclass(frozen=True, kw_only=True)
class Declared:
    """What a file's own header says. Whatever it leaves out is looked for beside the file."""

    band: int = 1
    name: str = ""
    unit: str | None = None
    scale: float = 1.0
    offset: float = 0.0
    is_depth: bool | None = None
    """None if only the name or the coordinate system can tell."""
    crs: str = ""
    transform: Affine | None = None


def choose_band(path: Path, names: Sequence[str], asked: str) -> tuple[int | None, list[str]]:
    """The index of the band that is asked for or named as heights, and the bands' names with those of an .aux.xml."""
    beside = sidecars.auxiliary_band_names(path)
    names = [beside.get(str(number)) or name for number, name in enumerate(names, 1)]
    return choose_layer(path, names, asked), names


def with_band_note(raster: Raster, index: int | None, names: Sequence[str]) -> Raster:
    if len(names) == 1:
        return raster
    which = "The first" if index is None else f"Band {index + 1}" + (f", {names[index]!r}," if names[index] else "")
    return raster.with_note(f"{which} of {len(names)} bands was read; 'layer' changes that.")


def with_declarations(
    raster: Raster, path: Path, declared: Declared, options: ImportOptions, stack: ExitStack
) -> Raster:
    """The raster as it is stored, given its voids, its unit of height and its place, and turned north up."""
    extra = sidecars.auxiliary(path, declared.band)
    try:
        scale, offset = float(extra.get("Scale", declared.scale)), float(extra.get("Offset", declared.offset))
        raster = raster.with_nodata(float(extra["NoDataValue"])) if "NoDataValue" in extra else raster
    except ValueError as error:
        raise LandscapeError(f"{path}.aux.xml: {error}") from error
    raster = _with_mask_file(raster.with_nodata(options.void_value), path, declared.band, stack)
    transform = declared.transform
    if transform is None and (transform := sidecars.transform_beside(path)) is not None:
        doubt = sidecars.shared_world_file(path)
        raster = raster.with_note(doubt, warning=True) if doubt else raster
    system = sidecars.SidecarSystem(declared.crs)
    if not declared.crs:
        system = sidecars.system_beside(path, None if transform is None else bounds_of(transform, raster.shape))
    unit = height_unit(system.crs, extra.get("UnitType") or declared.unit) or system.height_unit
    unit = unit or unit_in_name(declared.name)
    raster = replace(raster, scale=scale * (unit or 1) if unit or scale != 1 else None, offset=offset * (unit or 1))
    is_depth = declared.is_depth
    if is_depth is None:
        is_depth = points_down(system.crs) or (
            names_depth(declared.name) and counts_down(raster.middle(128) * np.float64(scale) + offset)
        )
    raster = replace(raster, is_depth=is_depth)
    if transform is None:
        return raster
    return north_up(replace(raster, crs=system.crs, notes=(*raster.notes, *system.notes)), transform)


def counts_down(depths: Array) -> bool:
    """Many write depths as negative numbers, which are heights already. A name alone does not overrule that."""
    return bool(np.count_nonzero(depths > 0) >= np.count_nonzero(depths < 0))


def _with_mask_file(raster: Raster, path: Path, band: int, stack: ExitStack) -> Raster:
    """With voids where GDAL's NAME.msk is 0."""
    if (file := mask_file(path)) is None:
        return raster
    if (mask := open_mask(file, raster.shape, stack)) is None:
        return raster.with_note(f"{file.name} is not a mask of this file's size, so it was not used.", warning=True)

    def stored(rows: slice, cols: slice) -> Array:
        with reporting_damage(file):
            known = mask.read(min(band, mask.count), window=Window.from_slices(rows, cols))
        return np.where(known == 0, np.float32("nan"), raster.stored(rows, cols))

    return replace(raster, stored=stored, overviews=())  # the overviews were averaged over the voids
