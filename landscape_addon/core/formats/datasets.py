"""Opening a file with GDAL, which may read only that file, and getting its bands."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio._env import GDALDataFinder, PROJDataFinder, get_proj_data_search_paths, set_proj_data_search_path
from rasterio._err import CPLE_BaseError
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from ..common.errors import LandscapeError
from ..common.types import Array
from .raster import MAX_CELLS
from .units import words_in

EXR_MARK = b"v/1\x01"
_DRIVERS = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "GTiff",
    (b"\x89PNG",): "PNG",
    (b"\xff\xd8\xff",): "JPEG",
    (b"RIFF",): "WEBP",
    (b"binterr",): "BT",
    (b"UHL1",): "DTED",
    (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF\r\n"): "netCDF",
    (b"SQLite format 3\0",): "GPKG",
    (b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51"): "JP2OpenJPEG",
    (b"EHFA_HEADER_TAG",): "HFA",
    (b"DSRB",): "GS7BG",
    (b"DSBB",): "GSBG",
}
_SETTINGS = {
    "GDAL_CACHEMAX": 2**28,  # bytes; by default a large file would fill a twentieth of the computer's memory
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE",
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO",  # which passes over a missing end in silence
    "GTIFF_REPORT_COMPD_CS": "YES",
    # A container can name other files. With these, GDAL cannot fetch one even if a driver asks it to.
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "none://none",
    "GDAL_HTTPS_PROXY": "none://none",
    "OGR_SQLITE_ALLOW_EXTERNAL_ACCESS": "NO",
}
PICTURE_DRIVERS = ("PNG", "JPEG", "WEBP", "BMP", "TGA")
_COLOR_NAMES = ("red", "green", "blue")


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
    own_data = {"GDAL_DATA": folder} if (folder := GDALDataFinder().search_wheel()) else {}
    with rasterio.Env(**_SETTINGS, **own_data), _own_environment(), warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        yield stack


@contextmanager
def _own_environment() -> Iterator[None]:
    """PROJ with the data in rasterio's wheel, and no way to the network, whatever the environment says.

    rasterio follows PROJ_DATA and PROJ_LIB each time that it starts GDAL, so this comes after that.
    """
    folder = PROJDataFinder().search_wheel()
    if folder and get_proj_data_search_paths() != [folder]:
        set_proj_data_search_path(folder)
    hidden = {name: os.environ.pop(name) for name in ("PROJ_NETWORK", "no_proxy", "NO_PROXY") if name in os.environ}
    try:
        yield
    finally:
        os.environ.update(hidden)


@contextmanager
def reporting_damage(path: Path | str) -> Iterator[None]:
    try:
        yield
    except (RasterioError, CPLE_BaseError, CRSError, UnicodeError) as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise LandscapeError(f"{path}: the file is truncated or damaged ({str(cause).strip()})") from error


def open_container(path: Path, driver: str, stack: ExitStack, part: str = "", **options: int) -> Any:
    """The file, which may hold several grids in place of bands, or the one of those that is named `part`."""
    name = {"netCDF": f'NETCDF:"{path}":{part}', "GPKG": f'GPKG:"{path}":{part}'}[driver] if part else path
    with reporting_damage(path):
        dataset = stack.enter_context(rasterio.open(name, driver=driver, **options))
        if any(key.upper() == "OVERVIEW_FILE" for key in dataset.tags(ns="OVERVIEWS")):
            raise LandscapeError(f"{path}: points to another file or a network address, which is not followed")
    return dataset


def open_dataset(path: Path, driver: str, stack: ExitStack, part: str = "", **options: int) -> Any:
    return checked_dataset(path, open_container(path, driver, stack, part, **options))


def checked_dataset(path: Path, dataset: Any) -> Any:
    if not dataset.count or "complex" in dataset.dtypes[0]:
        raise LandscapeError(f"{path}: holds no band of real numbers")
    if dataset.block_shapes[0][0] * dataset.block_shapes[0][1] > MAX_CELLS // 4:
        raise LandscapeError(f"{path}: is stored in blocks over the limit of {MAX_CELLS // 4:,} cells. Save it tiled.")
    return dataset


def check_size(path: Path, dataset: Any) -> None:
    if dataset.width * dataset.height > MAX_CELLS and not dataset.overviews(1):
        raise LandscapeError(f"{path}: {dataset.width:,} × {dataset.height:,} is over the limit of {MAX_CELLS:,} cells")


def color_bands(dataset: Any, **where: Any) -> tuple[Array, Array | None]:
    """One grey band or three of colour, and the alpha if there is any."""
    kinds = dataset.colorinterp
    if kinds[0] == ColorInterp.palette:
        colours = palette_colors(dataset, **where)
        return colours[:3], colours[3]
    unnamed = [0, 1, 2] if dataset.count >= 3 and dataset.dtypes[0] == "uint8" else [0]
    bands = np.stack([dataset.read(index + 1, **where) for index in named_colors(dataset) or unnamed])
    return bands, opacity(dataset, **where)


def opacity(dataset: Any, **where: Any) -> Array | None:
    """The alpha band or the mask inside the file, if it has one."""
    if ColorInterp.alpha in dataset.colorinterp:
        return dataset.read(dataset.colorinterp.index(ColorInterp.alpha) + 1, **where)
    return dataset.read_masks(1, **where) if MaskFlags.per_dataset in dataset.mask_flag_enums[0] else None


def mask_file(path: Path) -> Path | None:
    """GDAL's NAME.msk, which is 0 in the voids."""
    return next(filter(Path.is_file, (path.with_name(path.name + ending) for ending in (".msk", ".MSK"))), None)


def open_mask(file: Path, shape: tuple[int, int], stack: ExitStack) -> Any:
    """None if it is no mask for a grid of this shape."""
    mask = open_dataset(file, "GTiff", stack) if driver_for(file, first_bytes(file)) == "GTiff" else None
    return mask if mask is not None and mask.shape == shape else None


def mask_beside(dataset: Any, **where: Any) -> Array | None:
    """A part of a picture's .msk file, if it has one."""
    with ExitStack() as stack:
        file = mask_file(Path(dataset.name))
        mask = open_mask(file, dataset.shape, stack) if file else None
        return None if mask is None else mask.read(1, **where)


def named_colors(dataset: Any) -> list[int]:
    """The indices of the red, green and blue bands, if the file says which they are.

    Their names come first, since GDAL tags any three bands of bytes as red, green and blue.
    """
    words = [set(words_in(name or "")) - {"band"} for name in dataset.descriptions]
    by_name = [
        [index for index, found in enumerate(words) if found == {word[0]} or (word in found and "edge" not in found)]
        for word in _COLOR_NAMES
    ]
    if all(by_name):
        return [indices[0] for indices in by_name]
    kinds = [kind.name for kind in dataset.colorinterp]
    return [kinds.index(name) for name in _COLOR_NAMES] if set(_COLOR_NAMES) <= set(kinds) else []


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
    if driver not in (*PICTURE_DRIVERS, "GTiff", "JP2OpenJPEG", "HFA"):
        raise LandscapeError(f"{path}: is not a picture. Use PNG, JPEG, JPEG 2000, TIFF, WebP, BMP or TGA.")
    dataset = open_dataset(path, driver, stack)
    if min(dataset.shape) < 2:
        raise LandscapeError(f"{path}: is only {dataset.width} × {dataset.height} pixels")
    check_size(path, dataset)
    return dataset
