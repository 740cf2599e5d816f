"""The files beside a file of heights that place and scale it, and the label that an export carries.

GDAL is kept from looking beside a file, since the files that it would find there can name network addresses.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from affine import Affine

from ..common.errors import LandscapeError
from ..common.files import read_text
from ..model.step import Note
from .crs import checked_system, epsg_system, fits_globe, is_geographic, local_system
from .names import HEADER_ENDINGS, beside, namesakes, world_file
from .numerals import numeric_text
from .options import ImportOptions
from .raster import Bounds, Raster
from .units import US_FOOT, length_unit

LABEL = "landscape"
"""The name of the PNG text, the GeoTIFF tag and the EXR attribute that hold an export's scale."""
_MAX_BYTES = 2**24
_PRJ_OWNERS = (".shp", ".asc", ".sdat", *HEADER_ENDINGS)
"""The formats that are written with a .prj file."""
_MERCATOR_SIDE = 2 * math.pi * 6378137


def label_text(shape: tuple[int, ...], bounds: Bounds, crs: str, size: tuple[float, float], **scaling: float) -> str:
    """The JSON that travels with an export. Bounds, unlike a cell size, stay true if the picture is resized."""
    scaling = {"height_scale": 1.0, "height_offset": 0.0, **scaling}
    return json.dumps(
        {LABEL: 1, "rows": shape[0], "columns": shape[1], "size": size, **scaling, "bounds": bounds, "crs": crs},
        indent=1,
    )


def with_export_scale(raster: Raster, text: str) -> Raster:
    """The raster, placed and scaled as `label_text` says."""
    with _label(raster.name, text) as label:
        west, south, east, north = map(float, label["bounds"])
        width, depth = map(float, label["size"])
        if not (0 < width < math.inf and 0 < depth < math.inf):
            raise ValueError("its size must be more than 0")
        return replace(
            raster,
            bounds=(west, south, east, north),
            crs=checked_system(str(label["crs"])),
            cell_size=(width / raster.shape[1], depth / raster.shape[0]),
            scale=float(label["height_scale"]),
            offset=float(label["height_offset"]),
        )


def exported_shape(path: Path, text: str) -> tuple[int, int]:
    with _label(str(path), text) as label:
        return max(0, int(label["rows"])), max(0, int(label["columns"]))


@contextmanager
def _label(name: str, text: str) -> Iterator[dict[str, Any]]:
    try:
        yield json.loads(text)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise LandscapeError(f"{name}: the scale that was exported with it is damaged: {cause}") from error


def export_label_beside(path: Path) -> str:
    """The label of a format that has no room for one; empty if there is none."""
    label = path.with_name(f"{path.name}.json")
    text = read_text(label, most_bytes=_MAX_BYTES) if label.is_file() else ""
    return text if f'"{LABEL}"' in text else ""


def with_engine_settings(raster: Raster, path: Path, options: ImportOptions) -> Raster:
    """The heights of an export for a game engine, as the settings.json beside them says to import them."""
    settings = _engine_settings(path)
    try:
        if settings.get("Import Raw") == path.name:
            width, height, depth = map(float, settings["Terrain Size"])
            cell_size = width / (raster.shape[1] - 1), depth / (raster.shape[0] - 1)
            scale, offset = height / 65536, float(settings["Position"][1])
            raster = raster.flipped(rows=options.first_row == "auto")
        elif settings.get("Heightmap File") == path.name:
            width, depth, height = (float(centimetres) / 100 for centimetres in settings["Scale"])
            cell_size, scale = (width, depth), height / 128
            offset = float(settings["Actor Location"][2]) / 100 - 32768 * scale
        elif settings.get("Height File Name") == path.name:
            cell_size, scale, offset = (float(settings["Vertex Spacing"]),) * 2, 1.0, 0.0
        else:
            return raster
        if not all(0 < size < math.inf for size in cell_size):
            raise ValueError("its size must be more than 0")
    except (KeyError, IndexError, TypeError, ValueError, ArithmeticError) as error:
        raise LandscapeError(f"{path}: the settings.json that was exported with it is damaged: {error}") from error
    if options.height_scale is None:
        raster = replace(raster, scale=scale, offset=offset)
    return replace(raster, cell_size=cell_size).with_note("Scaled and turned north up as its settings.json says.")


def _engine_settings(path: Path) -> dict[str, Any]:
    """Empty if there is no such file, or it is another program's."""
    file = path.with_name("settings.json")
    try:
        settings = json.loads(read_text(file, most_bytes=_MAX_BYTES)) if path.stem == "height" else {}
    except (LandscapeError, ValueError, RecursionError):
        return {}
    return settings if isinstance(settings, dict) and "engine" in settings else {}


@dataclass(frozen=True)
class SidecarSystem:
    crs: str = ""
    height_unit: float | None = None
    """Metres, where a .prj file of ArcInfo's older form names them."""
    notes: tuple[Note, ...] = ()


def system_beside(path: Path, bounds: Bounds | None = None) -> SidecarSystem:
    """The coordinate system in a .prj or .aux.xml file. `bounds` are the file's, if they are known.

    A .prj that has only the file's stem may have been written for another file, such as a shapefile.
    """
    auxiliary_crs, found = checked_system(auxiliary(path).get("SRS", "")), beside(path, ".prj")
    if found is None:
        return SidecarSystem(auxiliary_crs)
    owners = namesakes(path, _PRJ_OWNERS) if found.stem != path.name else []
    if auxiliary_crs and found.stem != path.name and (owners or path.suffix.lower() not in _PRJ_OWNERS):
        return SidecarSystem(auxiliary_crs)
    system = _read_prj(found)
    if not system.crs:
        text = f"{found.name} names no coordinate system that is known, so it was not used. Check 'units'."
        return SidecarSystem(auxiliary_crs, system.height_unit, () if auxiliary_crs else (Note(text, True),))
    if not owners:
        return system
    if bounds and is_geographic(system.crs) != _in_degrees(bounds):
        text = f"{found.name} does not fit these coordinates. It was taken to belong to {owners[0].name}."
        return SidecarSystem(notes=(Note(text),))
    if path.suffix.lower() in _PRJ_OWNERS:
        return system
    text = f"The coordinate system is that in {found.name}, which may belong to {owners[0].name}."
    return replace(system, notes=(Note(f"{text} 'units' changes it."),))


def _in_degrees(bounds: Bounds) -> bool:
    return fits_globe(bounds) and not (bounds[0] <= 0 <= bounds[2] and bounds[1] <= 0 <= bounds[3])


def _read_prj(path: Path) -> SidecarSystem:
    text = numeric_text(path).strip()
    older = dict(re.findall(r"^[ \t]*(z?units|projection)[ \t]+([\w.]+)", text.lower(), re.MULTILINE))
    if not older:
        code = re.fullmatch(r"EPSG:(\d{4,6})", text, re.IGNORECASE)
        return SidecarSystem(epsg_system(int(code[1])) if code else checked_system(text))
    unit, vertical = (_arcinfo_unit(older.get(key, "")) for key in ("units", "zunits"))
    if older.get("units", "dd" if older.get("projection") == "geographic" else "") == "dd":
        return SidecarSystem(epsg_system(4326), vertical)
    name = {US_FOOT: "US survey foot", 1.0: "metre"}.get(unit or 0, "unit")
    return SidecarSystem(local_system(name, unit) if unit else "", vertical)


def _arcinfo_unit(text: str) -> float | None:
    """Metres. A number says how many of the unit make a metre."""
    if re.fullmatch(r"\d{1,9}(\.\d{0,20})?", text):
        return 1 / float(text) if float(text) else None
    return US_FOOT if text == "feet" else length_unit(text)


def transform_beside(path: Path) -> Affine | None:
    """The placing in a world file or an .aux.xml file. A .wld file may be another picture's, so it comes last."""
    found, text = world_file(path), auxiliary(path).get("GeoTransform")
    if text and found and found.suffix.lower() == ".wld" and found.stem != path.name:
        found = None
    try:
        if found:
            lines = (line.partition("#")[0] for line in numeric_text(found).replace(",", ".").split("\n"))
            a, d, b, e, x, y = map(float, " ".join(lines).split())
            return Affine(a, b, x - (a + b) / 2, d, e, y - (d + e) / 2)
        if text:
            return Affine.from_gdal(*map(float, text.split(",")))
    except (ValueError, TypeError) as error:
        raise LandscapeError(f"{found or f'{path}.aux.xml'}: must hold six numbers that place the picture") from error
    return None


def shared_world_file(path: Path) -> str:
    """A warning if the file's .wld could as well be that of another picture beside it."""
    found = world_file(path)
    if found and found.stem != path.name and not auxiliary(path).get("GeoTransform"):
        for other in namesakes(path, (".png", ".jpg", ".jpeg", ".bmp", ".webp")):
            if world_file(other) == found:
                own = f"{path.name}.wld"
                return f"Placed by {found.name}, which may belong to {other.name}. If it does not, name it {own}."
    return ""


def auxiliary(path: Path, band: int = 1) -> dict[str, str]:
    """The entries of GDAL's .aux.xml file: those of the whole file, and those of one band."""
    root = _auxiliary_tree(path)
    bands = [entry for entry in root.findall("PAMRasterBand") if entry.get("band", "1") == str(band)]
    return {entry.tag: (entry.text or "").strip() for parent in (root, *bands) for entry in parent}


def auxiliary_band_names(path: Path) -> dict[str, str]:
    """By the band's number, as text."""
    bands = _auxiliary_tree(path).findall("PAMRasterBand")
    return {band.get("band", "1"): band.findtext("Description", "") for band in bands}


def _auxiliary_tree(path: Path) -> ElementTree.Element:
    found = path.with_name(f"{path.name}.aux.xml")
    if not found.is_file():
        return ElementTree.Element("PAMDataset")
    try:
        return ElementTree.fromstring(numeric_text(found).strip())
    except ElementTree.ParseError as error:
        raise LandscapeError(f"{found}: is not valid XML: {error}") from error


def web_tile(raster: Raster, path: Path) -> Raster:
    """The raster placed by its name, if that ends in zoom/x/y or zoom_x_y as a web map's tiles do."""
    found = re.search(r"(?<![\d.])(\d{1,2})([/_-])(\d{1,7})\2(\d{1,7})(@\dx)?\.\w+$", path.as_posix())
    if not found or raster.shape[0] != raster.shape[1]:
        return raster
    zoom, x, y = int(found[1]), int(found[3]), int(found[4])
    if zoom > 22 or max(x, y) >= 2**zoom:
        return raster
    side = _MERCATOR_SIDE / 2**zoom
    west, north = x * side - _MERCATOR_SIDE / 2, _MERCATOR_SIDE / 2 - y * side
    placed = replace(raster, bounds=(west, north - side, west + side, north), crs=epsg_system(3857))
    return placed.with_note("Placed by its name, as a web map's tile (zoom, x, y); 'cell_size' changes its size.")
