"""GeoTIFF, pictures and the other formats that GDAL reads."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from rasterio._err import CPLE_BaseError
from rasterio.enums import ColorInterp, MaskFlags, Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from ..errors import LandscapeError
from ..grid.resample import fitted_shape
from ..grid.types import Array, Grid
from ..world import MOST_SAMPLES
from . import sidecars
from .ground import height_unit, local_system
from .names import existing_file
from .sheet import MOST_CELLS, Options, Sheet

EXR_MARK = b"v/1\x01"
_DRIVERS = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "GTiff",
    (b"\x89PNG",): "PNG",
    (b"\xff\xd8\xff",): "JPEG",
    (b"RIFF",): "WEBP",
    (b"binterr",): "BT",
    (b"UHL1",): "DTED",
}
_SETTINGS = {
    "GDAL_CACHEMAX": 2**28,  # bytes; by default a large file would fill a twentieth of the computer's memory
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE",
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO",  # which passes over a missing end in silence
    "GTIFF_REPORT_COMPD_CS": "YES",
}
_COLOUR_CODES = {"terrain_rgb": "Terrain-RGB", "terrarium": "Terrarium"}


def driver_for(path: Path, head: bytes) -> str | None:
    """The one driver that may open the file. Left to choose, GDAL also takes formats that point to other places."""
    by_content = next((driver for marks, driver in _DRIVERS.items() if head.startswith(marks)), None)
    return by_content or {".bmp": "BMP", ".dem": "USGSDEM", ".tga": "TGA"}.get(path.suffix.lower())


def first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise LandscapeError(f"{path}: cannot be read: {error.strerror}") from error


@contextmanager
def gdal() -> Iterator[ExitStack]:
    """GDAL set to read only the file that it is given, and a stack that closes what is opened."""
    with rasterio.Env(**_SETTINGS), warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        yield stack


def open_raster(path: Path, driver: str, options: Options, stack: ExitStack) -> Sheet:
    dataset = _open(path, driver, stack)
    with _blaming(path):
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
            levels = [_open(path, driver, stack, overview_level=level) for level in range(len(dataset.overviews(1)))]
            sheet = replace(sheet, overviews=tuple(_sheet(path, level, encoding) for level in levels))
    if encoding in _COLOUR_CODES:
        sheet = replace(sheet, scale=1.0)
        if options.encoding == "auto":
            sheet = sheet.noting(f"Read as {_COLOUR_CODES[encoding]} colours; 'encoding' changes that.")
        if transform is None:
            return sidecars.web_tile(sheet, path)
    else:
        sheet = _scaled(sheet, path, dataset, crs)
    with _blaming(path):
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


def read_picture(name: str | os.PathLike[str]) -> Grid:
    """Any picture as grey from 0 to 1, as stored, with no colour management. What is transparent or void is 0."""
    path = existing_file(name)
    head = first_bytes(path)
    if head.startswith(EXR_MARK):
        from .exr import exr_channels

        bands, alpha = exr_channels(path)[0], None
    elif driver := driver_for(path, head):
        with gdal() as stack, _blaming(path):
            dataset = _open(path, driver, stack)
            _check_size(path, dataset)
            shape = fitted_shape(dataset.shape, min(max(dataset.shape), MOST_SAMPLES))
            bands, alpha = _bands(dataset, out_shape=shape)
            if dataset.nodata is not None and bands.dtype.kind != "u":
                bands = np.where(bands == dataset.nodata, 0, bands).astype(bands.dtype)
    else:
        raise LandscapeError(f"{path}: is not a picture. Use PNG, JPEG, TIFF, EXR, WebP, BMP or TGA.")
    grey = _grey(bands) / _white(bands)
    if alpha is not None:
        grey = grey * (alpha / _white(alpha))
    return np.ascontiguousarray(np.clip(np.nan_to_num(grey), 0, 1), np.float32)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (RasterioError, CPLE_BaseError, UnicodeError) as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise LandscapeError(f"{path}: the file is truncated or damaged ({str(cause).strip()})") from error


def _open(path: Path, driver: str, stack: ExitStack, **options: int) -> Any:
    with _blaming(path):
        dataset = stack.enter_context(rasterio.open(path, driver=driver, **options))
        if any(key.upper() == "OVERVIEW_FILE" for key in dataset.tags(ns="OVERVIEWS")):
            raise LandscapeError(f"{path}: points to another file or a network address, which is not followed")
    if not dataset.count or "complex" in dataset.dtypes[0]:
        raise LandscapeError(f"{path}: holds no band of real numbers")
    if dataset.block_shapes[0][0] * dataset.block_shapes[0][1] > MOST_CELLS // 4:
        raise LandscapeError(f"{path}: is stored in blocks over the limit of {MOST_CELLS // 4:,} cells. Save it tiled.")
    return dataset


def _check_size(path: Path, dataset: Any) -> None:
    if dataset.width * dataset.height > MOST_CELLS and not dataset.overviews(1):
        raise LandscapeError(
            f"{path}: {dataset.width:,} × {dataset.height:,} is over the limit of {MOST_CELLS:,} cells"
        )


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


def _bands(dataset: Any, **where: Any) -> tuple[Array, Array | None]:
    """One grey band or three of colour, and the alpha if there is any."""
    kinds = dataset.colorinterp
    if kinds[0] == ColorInterp.palette:
        palette = np.zeros((2**16, 4), np.uint8)
        for index, colour in dataset.colormap(1).items():
            palette[index] = colour
        colours = np.moveaxis(palette[dataset.read(1, **where)], -1, 0)
        return colours[:3], colours[3]
    coloured = dataset.count >= 3 and (kinds[0] == ColorInterp.red or dataset.dtypes[0] == "uint8")
    bands = np.stack([dataset.read(band, **where) for band in ((1, 2, 3) if coloured else (1,))])
    if ColorInterp.alpha in kinds:
        return bands, dataset.read(kinds.index(ColorInterp.alpha) + 1, **where)
    return bands, dataset.read_masks(1, **where) if MaskFlags.per_dataset in dataset.mask_flag_enums[0] else None


def _white(values: Array) -> np.float32:
    return np.float32(np.iinfo(values.dtype).max if values.dtype.kind in "iu" else 1)


def _grey(bands: Array) -> Array:
    """Luminance, which is exactly the stored value where the channels agree."""
    if len(bands) == 1:
        return bands[0]
    red, green, blue = bands.astype(np.float32)
    return green + np.float32(0.2126) * (red - green) + np.float32(0.0722) * (blue - green)


def _decoded(bands: Array, encoding: str) -> Array:
    if encoding not in _COLOUR_CODES:
        return _grey(bands)
    code = (bands[0].astype(np.int32) << 16) + (bands[1].astype(np.int32) << 8) + bands[2]
    return np.where(code == 0, np.nan, code / 256 - 32768 if encoding == "terrarium" else code / 10 - 10000)


def _sheet(path: Path, dataset: Any, encoding: str) -> Sheet:
    def stored(rows: slice, cols: slice) -> Array:
        with _blaming(path):
            bands, alpha = _bands(dataset, window=Window.from_slices(rows, cols))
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
    bands, alpha = _bands(dataset, window=Window.from_slices(rows, cols))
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
