"""Opening a file with GDAL, which may read only that file, and getting its bands."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..common.errors import LandscapeError
from ..common.types import Array
from .sheet import MOST_CELLS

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


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (RasterioError, CPLE_BaseError, UnicodeError) as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise LandscapeError(f"{path}: the file is truncated or damaged ({str(cause).strip()})") from error


def open_dataset(path: Path, driver: str, stack: ExitStack, **options: int) -> Any:
    with blaming(path):
        dataset = stack.enter_context(rasterio.open(path, driver=driver, **options))
        if any(key.upper() == "OVERVIEW_FILE" for key in dataset.tags(ns="OVERVIEWS")):
            raise LandscapeError(f"{path}: points to another file or a network address, which is not followed")
    if not dataset.count or "complex" in dataset.dtypes[0]:
        raise LandscapeError(f"{path}: holds no band of real numbers")
    if dataset.block_shapes[0][0] * dataset.block_shapes[0][1] > MOST_CELLS // 4:
        raise LandscapeError(f"{path}: is stored in blocks over the limit of {MOST_CELLS // 4:,} cells. Save it tiled.")
    return dataset


def check_size(path: Path, dataset: Any) -> None:
    if dataset.width * dataset.height > MOST_CELLS and not dataset.overviews(1):
        raise LandscapeError(
            f"{path}: {dataset.width:,} × {dataset.height:,} is over the limit of {MOST_CELLS:,} cells"
        )


def color_bands(dataset: Any, **where: Any) -> tuple[Array, Array | None]:
    """One grey band or three of colour, and the alpha if there is any."""
    kinds = dataset.colorinterp
    if kinds[0] == ColorInterp.palette:
        colours = palette_colors(dataset, **where)
        return colours[:3], colours[3]
    coloured = dataset.count >= 3 and (kinds[0] == ColorInterp.red or dataset.dtypes[0] == "uint8")
    bands = np.stack([dataset.read(band, **where) for band in ((1, 2, 3) if coloured else (1,))])
    if ColorInterp.alpha in kinds:
        return bands, dataset.read(kinds.index(ColorInterp.alpha) + 1, **where)
    return bands, dataset.read_masks(1, **where) if MaskFlags.per_dataset in dataset.mask_flag_enums[0] else None


def palette_colors(dataset: Any, **where: Any) -> Array:
    """The red, green, blue and alpha of an indexed picture."""
    palette = np.zeros((4, 2**16), np.uint8)
    for index, colour in dataset.colormap(1).items():
        palette[:, index] = colour
    return palette[:, dataset.read(1, **where)]


def white_of(values: Array) -> np.float32:
    return np.float32(np.iinfo(values.dtype).max if values.dtype.kind in "iu" else 1)


def white_by_bits(dataset: Any) -> int | None:
    """The white of a grey picture that fills only some bits of its numbers, such as one in black and white."""
    bits = dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS")
    grey = dataset.count < 3 and dataset.colorinterp[0] != ColorInterp.palette and "int" in dataset.dtypes[0]
    return 2 ** int(bits) - 1 if bits and grey else None


def luminance(bands: Array) -> Array:
    """Luminance, which is exactly the stored value where the channels agree."""
    if len(bands) == 1:
        return bands[0]
    red, green, blue = bands.astype(np.float32)
    return green + np.float32(0.2126) * (red - green) + np.float32(0.0722) * (blue - green)


def open_picture(path: Path, stack: ExitStack) -> Any:
    driver = driver_for(path, first_bytes(path))
    if driver not in ("PNG", "JPEG", "GTiff", "WEBP", "BMP", "TGA"):
        raise LandscapeError(f"{path}: is not a picture. Use PNG, JPEG, TIFF, WebP, BMP or TGA.")
    dataset = open_dataset(path, driver, stack)
    if min(dataset.shape) < 2:
        raise LandscapeError(f"{path}: is only {dataset.width} × {dataset.height} pixels")
    check_size(path, dataset)
    return dataset
