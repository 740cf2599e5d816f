"""What stands beside or inside a plain picture to place and scale it.

GDAL is kept from looking beside a file, since the files that it would find there can name network addresses.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from affine import Affine

from ..common.errors import LandscapeError
from ..common.files import read_text
from .ground import US_FOOT, checked_system, epsg_system, local_system
from .names import beside, world_file
from .numerals import numeric_text
from .sheet import Bounds, Sheet

LABEL = "landscape"
"""The name of the PNG text, the GeoTIFF tag and the EXR attribute that hold an export's scale."""
_MOST_BYTES = 2**24
_MERCATOR_SIDE = 2 * math.pi * 6378137


def label_text(shape: tuple[int, ...], bounds: Bounds, crs: str, size: tuple[float, float], **scaling: float) -> str:
    """The JSON that travels with an export. Bounds, unlike a cell size, stay true if the picture is resized."""
    scaling = {"height_scale": 1.0, "height_offset": 0.0, **scaling}
    return json.dumps(
        {LABEL: 1, "rows": shape[0], "columns": shape[1], "size": size, **scaling, "bounds": bounds, "crs": crs},
        indent=1,
    )


def labelled(sheet: Sheet, text: str) -> Sheet:
    """The sheet, placed and scaled as `label_text` says."""
    with _label(sheet.name, text) as label:
        west, south, east, north = map(float, label["bounds"])
        width, depth = map(float, label["size"])
        if not (0 < width < math.inf and 0 < depth < math.inf):
            raise ValueError("its size must be more than 0")
        return replace(
            sheet,
            bounds=(west, south, east, north),
            crs=checked_system(str(label["crs"])),
            cell_size=(width / sheet.shape[1], depth / sheet.shape[0]),
            scale=float(label["height_scale"]),
            offset=float(label["height_offset"]),
        )


def labelled_shape(path: Path, text: str) -> tuple[int, int]:
    with _label(str(path), text) as label:
        return max(0, int(label["rows"])), max(0, int(label["columns"]))


@contextmanager
def _label(name: str, text: str) -> Iterator[dict[str, Any]]:
    try:
        yield json.loads(text)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise LandscapeError(f"{name}: the scale that was exported with it is damaged: {cause}") from error


def label_beside(path: Path) -> str:
    """The label of a format that has no room for one; empty if there is none."""
    label = path.with_name(f"{path.name}.json")
    text = read_text(label, most_bytes=_MOST_BYTES) if label.is_file() else ""
    return text if f'"{LABEL}"' in text else ""


def system_beside(path: Path) -> str:
    """The coordinate system in a .prj or .aux.xml file."""
    if found := beside(path, ".prj"):
        text = numeric_text(found)
        units = re.search(r"^Units +(\w+)", text, re.MULTILINE | re.IGNORECASE)  # in ArcInfo's older form
        older = {"DD": epsg_system(4326), "FEET": local_system("US survey foot", US_FOOT), "METERS": local_system()}
        return older.get(units[1].upper(), "") if units else checked_system(text)
    return checked_system(auxiliary(path).get("SRS", ""))


def transform_beside(path: Path) -> Affine | None:
    """The placing in a world file or an .aux.xml file."""
    try:
        if found := world_file(path):
            a, d, b, e, x, y = map(float, numeric_text(found).replace(",", ".").split())
            return Affine(a, b, x - (a + b) / 2, d, e, y - (d + e) / 2)
        if text := auxiliary(path).get("GeoTransform"):
            return Affine.from_gdal(*map(float, text.split(",")))
    except (ValueError, TypeError) as error:
        raise LandscapeError(f"{found or f'{path}.aux.xml'}: must hold six numbers that place the picture") from error
    return None


def auxiliary(path: Path) -> dict[str, str]:
    """The text of the first element of each name in GDAL's .aux.xml file."""
    found = path.with_name(f"{path.name}.aux.xml")
    if not found.is_file():
        return {}
    try:
        root = ElementTree.fromstring(numeric_text(found))
    except ElementTree.ParseError as error:
        raise LandscapeError(f"{found}: is not valid XML: {error}") from error
    return {element.tag: element.text or "" for element in reversed(list(root.iter()))}


def web_tile(sheet: Sheet, path: Path) -> Sheet:
    """The sheet placed by its name, if that ends in zoom/x/y or zoom_x_y as a web map's tiles do."""
    found = re.search(r"(?<![\d.])(\d{1,2})([/_-])(\d{1,7})\2(\d{1,7})(@\dx)?\.\w+$", path.as_posix())
    if not found or sheet.shape[0] != sheet.shape[1]:
        return sheet
    zoom, x, y = int(found[1]), int(found[3]), int(found[4])
    if zoom > 22 or max(x, y) >= 2**zoom:
        return sheet
    side = _MERCATOR_SIDE / 2**zoom
    west, north = x * side - _MERCATOR_SIDE / 2, _MERCATOR_SIDE / 2 - y * side
    placed = replace(sheet, bounds=(west, north - side, west + side, north), crs=epsg_system(3857))
    return placed.noting("Placed by its name, as a web map's tile (zoom, x, y); 'cell_size' changes its size.")
