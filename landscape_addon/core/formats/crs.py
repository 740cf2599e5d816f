"""Coordinate systems, which are passed round as WKT: looking them up, and measuring the ground in them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

import numpy as np
from rasterio import warp
from rasterio._err import CPLE_BaseError, stack_errors
from rasterio.crs import CRS
from rasterio.errors import CRSError

from ..common.errors import LandscapeError
from ..common.types import Array
from ..model.world import Terrain
from .raster import Bounds
from .units import FOOT, US_FOOT, length_unit

_WGS84 = 6378137.0, 298.257223563
_TRUE_ENOUGH = 0.01
"""Projections made for surveying, such as UTM, stretch less than this, and their cells are taken as stated."""
_FINE_DEGREES = 0.02
"""Cells narrower than this that lie on the globe are in degrees. As metres they would be under 2 cm."""
_MAX_RELIEF = 20
"""No ground is so many times as high as it is wide."""
_VERTICAL = re.compile(r"VERT_?(?:CS|CRS)\[.*|AXIS\[\"[^\"]*\",(?:up|down),.*", re.DOTALL)


def local_system(unit: str = "metre", metres: float = 1.0) -> str:
    """The WKT of plain coordinates that lie nowhere on Earth."""
    return f'LOCAL_CS["Local",UNIT["{unit}",{metres!r}],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'


def bounds_and_system(terrain: Terrain) -> tuple[Bounds, str]:
    """Those of its georeference, or else the scene's coordinates."""
    if terrain.georeference:
        return terrain.georeference.bounds, terrain.georeference.crs
    width, depth = terrain.size
    return (-width / 2, -depth / 2, width / 2, depth / 2), local_system()


def epsg_system(code: int) -> str:
    """The WKT for an EPSG code; empty for an unknown one. Raises if no code at all can be looked up."""
    try:
        return str(CRS.from_epsg(code).to_wkt())
    except (CRSError, OverflowError) as error:
        _no_system()
        if code == 4326:
            raise LandscapeError(
                f"the table of coordinate systems, proj.db, cannot be read ({error}). Install Landscape again."
            ) from error
        epsg_system(4326)
        return ""


def checked_system(wkt: str) -> str:
    """The WKT in GDAL's spelling; empty if it is none. Unlike GDAL's general parser, this never fetches an address."""
    try:
        spelt = str(CRS.from_wkt(wkt.strip()).to_wkt()) if wkt.strip() else ""
        return spelt if spelt and CRS.from_wkt(spelt) else ""  # GDAL can write what it cannot read again
    except (CRSError, ValueError):
        return _no_system()


def _no_system() -> str:
    with stack_errors():  # clears GDAL's last error, which rasterio would raise from its next call on any file
        return ""


def is_on_earth(crs: str) -> bool:
    """Whether the system is tied to a globe, so that its coordinates can be converted to another's."""
    return bool(crs) and (CRS.from_wkt(crs).is_geographic or CRS.from_wkt(crs).is_projected)


def is_geographic(crs: str) -> bool:
    return bool(crs) and CRS.from_wkt(crs).is_geographic


def is_other_planet(crs: str) -> bool:
    return abs(_radii(crs, 0.0)[0] / _WGS84[0] - 1) > 0.01


def same_system(first: str, second: str) -> bool:
    return first == second or bool(first and second and CRS.from_wkt(first) == CRS.from_wkt(second))


def converted(source: str, target: str, xs: Array, ys: Array) -> tuple[Array, Array]:
    """Coordinates in another system. They are not finite where it cannot hold them."""
    try:
        xs, ys = np.array(warp.transform(CRS.from_wkt(source), CRS.from_wkt(target), xs, ys))
    except (CPLE_BaseError, CRSError):
        _no_system()
        return np.full_like(xs, np.nan), np.full_like(ys, np.nan)
    return xs, ys


def near_longitude(longitudes: Array, middle: float) -> Array:
    """The same meridians, each counted so that it lies within half a turn of `middle`."""
    return longitudes - 360 * np.round((longitudes - middle) / 360)


def unwrapped(longitudes: Array) -> Array:
    """Longitudes that run on across 180° (or across 360°), if they are closer together that way."""
    if not len(longitudes) or not 180 < np.ptp(longitudes) <= 360:
        return longitudes
    ordered = np.sort(longitudes)
    gaps = np.diff(ordered)
    widest = int(gaps.argmax())
    if gaps[widest] <= 1.5 * (360 - np.ptp(ordered)) + 1:
        return longitudes
    moved = np.where(longitudes <= ordered[widest], longitudes + 360, longitudes)
    return moved - 360 if moved.max() > 360 else moved


def resolved_system(
    crs: str, bounds: Bounds, spacing: float, units: str, relief: Callable[[], float]
) -> tuple[str, list[str]]:
    """The system to measure by, and the assumption made where the file names none. `relief` gives metres."""
    if units == "degrees":
        return (crs if is_geographic(crs) else epsg_system(4326)), []
    if units != "auto":
        name, metres = {"metres": ("metre", 1.0), "feet": ("foot", FOOT), "us_feet": ("US survey foot", US_FOOT)}[units]
        agrees = crs and not is_geographic(crs) and math.isclose(unit_length(crs), metres, rel_tol=1e-5)
        return (crs if agrees else local_system(name, metres)), []
    if crs:
        return crs, []
    if _looks_like_degrees(bounds, spacing, relief):
        return epsg_system(4326), ["No coordinate system is named. Assumed degrees; 'units' changes that."]
    return "", ["No coordinate system is named. Assumed metres; 'units' changes that."]


def fits_globe(bounds: Bounds) -> bool:
    west, south, east, north = bounds
    return west >= -181 and east <= 361 and south >= -91 and north <= 91


def latitude_is_first(points: Array) -> bool:
    """Whether the points are close together in degrees, with a second column that can only be longitude."""
    if len(points) < 3 or not abs(points[0, 0]) < 90:
        return False
    first, second = np.abs(points[:, :2]).T
    spacing = np.sqrt(np.ptp(points[:, 0]) * np.ptp(unwrapped(points[:, 1])) / len(points))
    return bool(spacing < _FINE_DEGREES and first.max() < 90 < second.min() and second.max() <= 180)


def _looks_like_degrees(bounds: Bounds, spacing: float, relief: Callable[[], float]) -> bool:
    west, south, east, north = bounds
    if not fits_globe(bounds):
        return False
    if abs(east - west - 360) <= 1.01 * spacing and abs(north - south - 180) <= 1.01 * spacing:
        return True
    # Scans and flumes have small cells too, but start at the origin or are centred on it.
    if (west - spacing <= 0 <= east) and (south - spacing <= 0 <= north):
        return False
    minutes = 60 * spacing
    whole_minutes = round(minutes) in (2, 4, 5, 10) and abs(minutes - round(minutes)) < 1e-3
    return spacing < _FINE_DEGREES or whole_minutes or relief() > _MAX_RELIEF * max(east - west, north - south)


def unit_length(crs: str) -> float:
    """The metres in one unit of a system that is not in degrees; 1 for any other."""
    if not crs or CRS.from_wkt(crs).is_geographic:
        return 1.0
    try:
        return float(CRS.from_wkt(crs).units_factor[1]) or 1.0
    except CRSError:
        return 1.0


def with_unit(crs: str, name: str, metres: float) -> str:
    """The same projection, with its coordinates counted in another unit."""
    ratio = unit_length(crs) / metres
    head, found, _ = crs.rpartition(",UNIT[")
    if not (found and head.startswith("PROJCS[")):
        return local_system(name, metres)
    head = re.sub(
        r'(PARAMETER\["false_(?:east|north)ing",)([^]]+)', lambda entry: f"{entry[1]}{float(entry[2]) * ratio!r}", head
    )
    return checked_system(f'{head},UNIT["{name}",{metres!r}]]') or local_system(name, metres)


def height_unit(crs: str, named: str | None = None) -> float | None:
    """The metres in a unit of height, where a band's unit or a vertical system names one."""
    vertical = _VERTICAL.search(crs)
    found = vertical and re.search(r'UNIT\["[^"]*",(\d*\.?\d+(?:[eE][-+]?\d+)?)', vertical[0])
    declared, by_name = (float(found[1]) or None) if found else None, length_unit(named)
    # A band's "foot" does not say which foot.
    return declared if by_name is None or (declared and math.isclose(declared, by_name, rel_tol=1e-4)) else by_name


def assumed_height_unit(crs: str) -> float:
    """Heights that name no unit have that of the coordinates, unless that is longer than a metre."""
    unit = unit_length(crs)
    return unit if unit < 1.01 else 1.0


def points_down(crs: str) -> bool:
    """Whether the vertical axis measures depth."""
    return bool(re.search(r'AXIS\["[^"]*",down\b', crs, re.IGNORECASE))


def metres_per_unit(name: str, crs: str, bounds: Bounds) -> tuple[float, float]:
    """The ground covered by one unit of x and of y at the centre of `bounds`."""
    if not crs:
        return 1.0, 1.0
    system = CRS.from_wkt(crs)
    x, y = (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2
    if system.is_geographic:
        radians = system.units_factor[1]
        if not abs(y * radians) < math.pi / 2:
            raise LandscapeError(
                f"{name}: its coordinates are taken as degrees, but {y:g} is no latitude. Set 'units'."
            )
        east, north = _radii(crs, y * radians)
        return east * radians, north * radians
    unit = unit_length(crs)
    stretch = _stretch(system, x, y, 10 / unit)
    if stretch is None or np.abs(np.array(stretch) / unit - 1).max() < _TRUE_ENOUGH:
        return unit, unit
    if abs(stretch[0] / stretch[1] - 1) < _TRUE_ENOUGH:
        return (math.sqrt(stretch[0] * stretch[1]),) * 2
    return stretch


def _radii(crs: str, latitude: float) -> tuple[float, float]:
    """Metres per radian of longitude and of latitude, on the system's own ellipsoid."""
    found = re.search(r'(?:SPHEROID|ELLIPSOID)\["[^"]*",([\d.eE+]+),([\d.eE+]+)', crs)
    radius, inverse_flattening = (float(found[1]), float(found[2])) if found else _WGS84
    eccentricity2 = (2 - 1 / inverse_flattening) / inverse_flattening if inverse_flattening else 0.0
    root = math.sqrt(1 - eccentricity2 * math.sin(latitude) ** 2)
    return radius * math.cos(latitude) / root, radius * (1 - eccentricity2) / root**3


def _stretch(system: CRS, x: float, y: float, stride: float) -> tuple[float, float] | None:
    """Measured on the projection's own globe, which needs no shift of datum and so no grid files."""
    found = re.search(r'GEOGCS\[.*?UNIT\["[^"]*",[\d.eE+-]+', system.to_wkt())
    if not (system.is_projected and found):
        return None
    try:
        globe = CRS.from_wkt(found[0] + "]]")
        angles = warp.transform(system, globe, [x, x + stride, x], [y, y, y + stride])
    except (CRSError, CPLE_BaseError):
        return None
    longitudes, latitudes = np.array(angles) * globe.units_factor[1]
    if not np.isfinite([longitudes, latitudes]).all():
        return None
    east, north = _radii(found[0], latitudes[0])
    turns = (longitudes[1:] - longitudes[0] + math.pi) % math.tau - math.pi
    lengths = np.hypot(turns * east, (latitudes[1:] - latitudes[0]) * north) / stride
    return (float(lengths[0]), float(lengths[1])) if lengths.min() > 0 else None
