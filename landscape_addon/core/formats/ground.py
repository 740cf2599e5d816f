"""From a file's coordinates to metres on the ground."""

from __future__ import annotations

import math
import re

import numpy as np
from rasterio import warp
from rasterio._err import CPLE_BaseError, stack_errors
from rasterio.crs import CRS
from rasterio.errors import CRSError

from ..common.errors import LandscapeError
from ..model.world import Terrain
from .sheet import Bounds

FOOT, US_FOOT = 0.3048, 1200 / 3937
_WGS84 = 6378137.0, 298.257223563
_TRUE_ENOUGH = 0.01
"""Projections made for surveying, such as UTM, stretch less than this, and their cells are taken as stated."""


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
    """The WKT for an EPSG code; empty for an unknown one."""
    try:
        return str(CRS.from_epsg(code).to_wkt())
    except CRSError:
        return _no_system()


def checked_system(wkt: str) -> str:
    """The WKT in GDAL's spelling; empty if it is none. Unlike GDAL's general parser, this never fetches an address."""
    try:
        return str(CRS.from_wkt(wkt.strip()).to_wkt()) if wkt.strip() else ""
    except (CRSError, ValueError):
        return _no_system()


def _no_system() -> str:
    with stack_errors():  # clears GDAL's last error, which rasterio would raise from its next call on any file
        return ""


def same_system(first: str, second: str) -> bool:
    return first == second or bool(first and second and CRS.from_wkt(first) == CRS.from_wkt(second))


def settled_system(crs: str, bounds: Bounds, spacing: float, units: str) -> tuple[str, list[str]]:
    """The system to measure by, and the assumption made where the file names none."""
    if units == "degrees":
        return (crs if crs and CRS.from_wkt(crs).is_geographic else epsg_system(4326)), []
    if units != "auto":
        name, metres = {"metres": ("metre", 1.0), "feet": ("foot", FOOT), "us_feet": ("US survey foot", US_FOOT)}[units]
        agrees = crs and not CRS.from_wkt(crs).is_geographic and math.isclose(unit_length(crs), metres, rel_tol=1e-5)
        return (crs if agrees else local_system(name, metres)), []
    if crs:
        return crs, []
    west, south, east, north = bounds
    on_globe = west >= -181 and east <= 361 and south >= -91 and north <= 91
    # Scans and flumes have small cells too, but start at the origin or are centred on it.
    at_origin = (west - spacing <= 0 <= east) and (south - spacing <= 0 <= north)
    if on_globe and spacing < 0.02 and not at_origin:
        return epsg_system(4326), ["No coordinate system is named. Assumed degrees; 'units' changes that."]
    return "", ["No coordinate system is named. Assumed metres; 'units' changes that."]


def unit_length(crs: str) -> float:
    """The metres in one unit of a system that is not in degrees; 1 for any other."""
    if not crs or CRS.from_wkt(crs).is_geographic:
        return 1.0
    try:
        return float(CRS.from_wkt(crs).units_factor[1]) or 1.0
    except CRSError:
        return 1.0


def height_unit(crs: str, named: str | None = None) -> float | None:
    """The metres in a unit of height, where a band's unit or a vertical system names one."""
    found = re.search(r'VERT_?(?:CS|CRS)\[.*?UNIT\["([^"]*)"', crs)
    for name in (named or "", found[1] if found else ""):
        name = name.lower().strip()
        if re.search(r"foot|feet|^(us.?)?ft", name):
            return US_FOOT if "us" in name else FOOT
        if found_metre := re.fullmatch(r"(d|deci|c|centi|m|milli|k|kilo)?m(et(er|re)s?)?", name):
            return {"": 1.0, "d": 0.1, "c": 0.01, "m": 0.001, "k": 1000.0}[(found_metre[1] or "")[:1]]
    return None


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
