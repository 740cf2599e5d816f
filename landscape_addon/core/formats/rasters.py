"""Heights in GeoTIFF, pictures and the other formats that GDAL reads."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine
from rasterio.enums import ColorInterp, Resampling
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from ..common.errors import LandscapeError
from ..common.types import Array
from . import sidecars
from .datasets import blaming, color_bands, luminance, open_dataset
from .ground import height_unit, local_system
from .sheet import Options, Sheet

_COLOUR_CODES = {"terrain_rgb": "Terrain-RGB", "terrarium": "Terrarium"}


def open_raster(path: Path, driver: str, options: Options, stack: ExitStack) -> Sheet:
    dataset = open_dataset(path, driver, stack)
    with blaming(path):
        transform = dataset.transform if not dataset.transform.is_identity else sidecars.transform_beside(path)
        crs = dataset.crs.to_wkt() if dataset.crs else sidecars.system_beside(path)
        encoding = _encoding(path, dataset, options.encoding)
        sheet = _sheet(path, dataset, encoding)
        if transform is not None and (transform.b or transform.d):
            if encoding in _COLOUR_CODES:
                raise LandscapeError(f"{path}: heights coded as colours cannot be read from a rotated grid")
            turned = stack.enter_context(_turned(dataset, transform))
            sheet, transform = _sheet(path, turned, "grey"), turned.transform
            sheet = sheet.noting("The grid is rotated, and was resampled with north up.")
        elif driver == "GTiff":
            levels = [
                open_dataset(path, driver, stack, overview_level=level) for level in range(len(dataset.overviews(1)))
            ]
            sheet = replace(sheet, overviews=tuple(_sheet(path, level, encoding) for level in levels))
    if encoding in _COLOUR_CODES:
        sheet = replace(sheet, scale=1.0)
        if options.encoding == "auto":
            sheet = sheet.noting(f"Read as {_COLOUR_CODES[encoding]} colours; 'encoding' changes that.")
        if transform is None:
            return sidecars.web_tile(sheet, path)
    else:
        sheet = _scaled(sheet, path, dataset, crs)
    with blaming(path):
        label = dataset.tags().get(sidecars.LABEL)
    exported = sidecars.labelled(sheet, label) if label else None
    if exported and driver == "PNG" and dataset.dtypes[0] == "uint16":
        sheet = exported
    if transform is None:
        return sheet
    sheet = placed(replace(sheet, crs=crs, cell_size=None), transform)
    # Other programs keep the label when they crop or reproject a file.
    if exported and np.allclose(np.array(exported.bounds), np.array(sheet.bounds), rtol=1e-12, atol=0):
        return replace(sheet, cell_size=exported.cell_size)
    return sheet


def placed(sheet: Sheet, transform: Affine) -> Sheet:
    """The sheet with the bounds of an unrotated transform, flipped if it is stored from the south or the east."""
    west, east = sorted([transform.c, transform.c + transform.a * sheet.shape[1]])
    south, north = sorted([transform.f, transform.f + transform.e * sheet.shape[0]])
    return replace(sheet, bounds=(west, south, east, north)).flipped(rows=transform.e > 0, cols=transform.a < 0)


def _turned(dataset: Any, transform: Affine) -> Any:
    system = local_system()
    return WarpedVRT(
        dataset,
        src_crs=system,
        crs=system,
        src_transform=transform,
        resampling=Resampling.cubic,
        dtype="float32",
        nodata=np.nan,
        XSCALE=1,  # or GDAL takes the turned outline for a change of scale, and blurs
        YSCALE=1,
    )


def _scaled(sheet: Sheet, path: Path, dataset: Any, crs: str) -> Sheet:
    """With the scale, offset and unit of height that the file declares."""
    extra = sidecars.auxiliary(path)
    try:
        scale, offset = float(extra.get("Scale", dataset.scales[0])), float(extra.get("Offset", dataset.offsets[0]))
        nodata = float(extra["NoDataValue"]) if "NoDataValue" in extra else sheet.nodata
    except ValueError as error:
        raise LandscapeError(f"{path}.aux.xml: {error}") from error
    unit = height_unit(crs, dataset.units[0])
    declared = scale * (unit or 1) if unit or scale != 1 else None
    return replace(sheet, scale=declared, offset=offset * (unit or 1), nodata=nodata)


def _decoded(bands: Array, encoding: str) -> Array:
    if encoding not in _COLOUR_CODES:
        return luminance(bands)
    code = (bands[0].astype(np.int32) << 16) + (bands[1].astype(np.int32) << 8) + bands[2]
    return np.where(code == 0, np.nan, code / 256 - 32768 if encoding == "terrarium" else code / 10 - 10000)


def _sheet(path: Path, dataset: Any, encoding: str) -> Sheet:
    def stored(rows: slice, cols: slice) -> Array:
        with blaming(path):
            bands, alpha = color_bands(dataset, window=Window.from_slices(rows, cols))
        values = _decoded(bands, encoding)
        return values if alpha is None else np.where(alpha == 0, np.float32("nan"), values)

    if encoding in _COLOUR_CODES:
        return Sheet(str(path), dataset.shape, stored)
    sheet = Sheet(str(path), dataset.shape, stored, nodata=dataset.nodata, eight_bit=dataset.dtypes[0] == "uint8")
    several = dataset.count > 1 and set(dataset.colorinterp[1:]) == {ColorInterp.undefined} and not sheet.eight_bit
    return sheet.noting(f"The first of {dataset.count} bands was read.") if several else sheet


def _encoding(path: Path, dataset: Any, asked: str) -> str:
    """How colours stand for heights, judged from the middle of the picture."""
    if dataset.count < 3 and dataset.colorinterp[0] != ColorInterp.palette and asked not in _COLOUR_CODES:
        return "grey"
    rows, cols = (slice(max(0, side // 2 - 512), min(side, side // 2 + 512)) for side in dataset.shape)
    bands, alpha = color_bands(dataset, window=Window.from_slices(rows, cols))
    codable = len(bands) == 3 and bands.dtype == np.uint8
    if asked in _COLOUR_CODES and not codable:
        raise LandscapeError(f"{path}: is not an 8-bit colour picture, so 'encoding' cannot be {asked}")
    if asked in (*_COLOUR_CODES, "grey"):
        return asked
    seen = bands[:, bands.any(axis=0) & (True if alpha is None else alpha > 0)].astype(np.float32)
    if not seen.size or np.ptp(seen, axis=0).mean() <= 0.01 * seen.max():
        return "grey"
    if codable and seen[0].max() <= 2:
        return "terrain_rgb"
    if codable and seen[0].min() >= 84 and seen[0].max() <= 163:
        # Where red goes up by one, green wraps round. In a photograph they rise together.
        red, green = (np.diff(channel) for channel in seen[:2])
        if not red.any() or np.mean((red * green)[red != 0] < 0) > 0.6:
            return "terrarium"
    raise LandscapeError(
        f"{path}: is a colour picture, and neither Terrain-RGB nor Terrarium. "
        "To take its brightness as height, set 'encoding' to grey."
    )
