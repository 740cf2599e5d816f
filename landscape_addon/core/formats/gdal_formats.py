"""Heights in GeoTIFF, NetCDF, pictures and the other formats that GDAL reads."""

from __future__ import annotations

import re
import sqlite3
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp
from rasterio.windows import Window

from ..common.errors import LandscapeError
from ..common.types import Array
from . import netcdf, sidecars
from .bands import Declared, choose_band, with_band_note, with_declarations
from .color_codes import COLOR_CODES, LOWEST_LAND, decoded, detect_encoding
from .crs import checked_system
from .datasets import (
    PICTURE_DRIVERS,
    checked_dataset,
    color_bands,
    luminance,
    opacity,
    open_container,
    open_dataset,
    reporting_damage,
)
from .options import ImportOptions
from .raster import Raster
from .units import choose_layer, listed

_MAX_CLASSES = 32
"""An 8-bit grid with a colour table that uses fewer numbers than this is a map of classes, not of heights."""


def open_with_gdal(path: Path, driver: str, options: ImportOptions, stack: ExitStack) -> Raster:
    with reporting_damage(path):
        dataset, part, parts = _open_grid(path, driver, options.layer, stack)
        band, names = choose_band(path, [name or "" for name in dataset.descriptions], "" if part else options.layer)
        declared = _declared(dataset, band or 0, names[band or 0] or part)
        if driver == "netCDF":
            dataset, transform, crs = netcdf.placed_variable(path, dataset, declared.band, stack)
            declared = replace(declared, transform=transform, crs=declared.crs or crs)
        encoding = _encoding(path, dataset, options.encoding, band)
        levels = [dataset]
        if driver in ("GTiff", "JP2OpenJPEG"):
            levels += [open_dataset(path, driver, stack, overview_level=n) for n in range(len(dataset.overviews(1)))]
        raster, *overviews = (_stored_raster(path, level, encoding, band or 0) for level in levels)
        attributes, label = dataset.tags(declared.band), dataset.tags().get(sidecars.LABEL)
    raster = replace(raster, overviews=tuple(overviews))
    declared = netcdf.with_attributes(declared, attributes)
    if driver == "netCDF":
        raster = netcdf.with_voids(raster, attributes)
    if len(parts) > 1:
        raster = raster.with_note(f"Of {listed(parts)}, {part!r} was read; 'layer' changes that.")
    elif not encoding and (band is not None or ColorInterp.alpha not in dataset.colorinterp):
        raster = with_band_note(raster, band, names)
    if not encoding and dataset.colorinterp[band or 0] == ColorInterp.palette:
        raster = raster.with_note("The stored numbers were read, and not the colour table.")
    raster = with_declarations(raster, path, declared, options, stack)
    if unknown := re.match(r'LOCAL_CS\["([^"]*)".*UNIT\["unknown"', raster.crs):
        raster = replace(raster, crs="", unknown_crs=unknown[1] or "unnamed")
    if encoding in COLOR_CODES:
        return _color_coded(raster, path, options)
    if not label:
        return raster
    exported = sidecars.with_export_scale(raster, label)
    if driver == "PNG" and dataset.dtypes[0] == "uint16":
        if raster.bounds is None:
            return exported
        raster = replace(raster, scale=exported.scale, offset=exported.offset)
    # Other programs keep the label when they crop or reproject a file.
    if raster.bounds and np.allclose(np.array(exported.bounds), np.array(raster.bounds), rtol=1e-12, atol=0):
        return replace(raster, cell_size=exported.cell_size)
    return raster


def _open_grid(path: Path, driver: str, asked: str, stack: ExitStack) -> tuple[Any, str, list[str]]:
    """The dataset with the heights. If the file holds several, also its name and the names of all."""
    if driver == "GPKG":
        _check_geopackage(path)
    dataset = open_container(path, driver, stack)
    if driver not in ("netCDF", "GPKG"):
        return checked_dataset(path, dataset), "", []
    meanings = netcdf.standard_names(dataset)
    parts = [name for name in meanings if not re.search(r"(^|/)(lat|lon|latitude|longitude)$|_(bnds|bounds)$", name)]
    if dataset.count or not parts:
        own = dataset.count == 1 and (dataset.tags(1).get("NETCDF_VARNAME") or dataset.tags().get("IDENTIFIER"))
        return checked_dataset(path, dataset), own if own and own.casefold() == asked.casefold() else "", []
    index = choose_layer(path, parts, asked)
    if index is None:
        index = choose_layer(path, [meanings[name] for name in parts], "")
    if index is None and len(parts) > 1:
        raise LandscapeError(f"{path}: none of its grids is named as heights. Set 'layer' to one of: {listed(parts)}.")
    return open_dataset(path, driver, stack, parts[index or 0]), parts[index or 0], parts


def _check_geopackage(path: Path) -> None:
    """GDAL calls one of lines or polygons damaged, and reads a tile that is no picture as zeros."""
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
        tables = database.execute("SELECT table_name, data_type FROM gpkg_contents LIMIT 1000").fetchall()
        grids = [str(name).replace('"', '""') for name, kind in tables if kind not in ("features", "attributes")]
        if not grids:
            raise LandscapeError(f"{path}: holds points, lines or polygons, and no grid of heights")
        for name in grids:
            marks = database.execute(f'SELECT DISTINCT substr(tile_data, 1, 2) FROM "{name}" LIMIT 10')
            if any(mark not in (b"\x89P", b"\xff\xd8", b"II", b"MM", b"RI") for (mark,) in marks):
                raise LandscapeError(f"{path}: the file is damaged: one of its tiles is not a picture")


def _declared(dataset: Any, band: int, name: str) -> Declared:
    return Declared(
        band=band + 1,
        name=name,
        unit=dataset.units[band] or next((v for k, v in dataset.tags(band + 1).items() if k.lower() == "units"), None),
        scale=dataset.scales[band],
        offset=dataset.offsets[band],
        crs=checked_system(dataset.crs.to_wkt()) if dataset.crs else "",
        transform=None if dataset.transform.is_identity else dataset.transform,
    )


def _stored_raster(path: Path, dataset: Any, encoding: str, band: int) -> Raster:
    """`encoding` is empty for the numbers of one band."""

    def stored(rows: slice, cols: slice) -> Array:
        window = Window.from_slices(rows, cols)
        with reporting_damage(path):
            if encoding:
                bands, alpha = color_bands(dataset, window=window)
            else:
                bands, alpha = dataset.read([band + 1], window=window), opacity(dataset, window=window)
        values = decoded(bands, encoding) if encoding in COLOR_CODES else luminance(bands)
        return values if alpha is None else np.where(alpha == 0, np.float32("nan"), values)

    raster = Raster(str(path), dataset.shape, stored, encoding=encoding)
    if encoding in COLOR_CODES:
        return raster
    # A colour table marks its void entry as clear, and the entry's number is not a brightness.
    by_table = encoding and dataset.colorinterp[0] == ColorInterp.palette
    eight_bit = dataset.dtypes[band] == "uint8"
    return replace(raster, eight_bit=eight_bit).with_nodata(None if by_table else dataset.nodatavals[band])


def _encoding(path: Path, dataset: Any, asked: str, band: int | None) -> str:
    """How colours stand for heights, judged from the middle of the picture. Empty if one band's numbers are heights."""
    has_table = dataset.colorinterp[0] == ColorInterp.palette
    if asked not in COLOR_CODES and (band is not None or (dataset.count < 3 and not has_table)):
        return ""
    if has_table and asked == "auto" and (dataset.dtypes[0] != "uint8" or dataset.units[0] or dataset.scales[0] != 1):
        return ""
    rows, cols = (slice(max(0, side // 2 - 512), min(side, side // 2 + 512)) for side in dataset.shape)
    window = Window.from_slices(rows, cols)
    bands, alpha = color_bands(dataset, window=window)
    encoding = detect_encoding(path, bands, alpha, asked)
    if has_table and asked == "auto" and dataset.driver not in PICTURE_DRIVERS and not dataset.transform.is_identity:
        numbers, first = np.unique(dataset.read(1, window=window), return_index=True)
        is_ramp = encoding == "grey" and (np.diff(bands[1].ravel()[first].astype(int)) >= 0).all()
        if is_ramp or (encoding != "grey" and len(numbers) >= _MAX_CLASSES):
            return ""
    if encoding is None:
        raise LandscapeError(
            f"{path}: is a colour picture, and neither Terrain-RGB nor Terrarium. "
            "To take its brightness as height, set 'encoding' to grey, or choose one band with 'layer'."
        )
    return "" if len(bands) == 1 else encoding


def _color_coded(raster: Raster, path: Path, options: ImportOptions) -> Raster:
    raster = replace(raster, scale=1.0, offset=0.0)
    if options.encoding == "auto":
        raster = raster.with_note(f"Read as {COLOR_CODES[raster.encoding]} colours; 'encoding' changes that.")
        if raster.encoding == "terrain_rgb" and (raster.middle(512) < LOWEST_LAND).any():
            text = "That puts ground far below the sea. If it is land, set 'encoding' to centimetre_rgb."
            raster = raster.with_note(text, warning=True)
    return sidecars.web_tile(raster, path) if raster.bounds is None else raster
