"""Small elevation files, written with other libraries than the ones under test where that is possible."""

import gzip
import struct
import warnings
import zipfile

import numpy as np
import rasterio
import rasterio.shutil
from affine import Affine

from landscape_addon.core.formats import read_terrain
from landscape_addon.core.model.step import Context

WEST, NORTH, CELL = 391_000.0, 3_801_000.0, 30.0
UTM = {"crs": "EPSG:32611", "transform": Affine(CELL, 0, WEST, 0, -CELL, NORTH)}


def hills(rows=24, cols=32):
    """Whole metres from about 600 to 1400, unlike any of their mirror images."""
    row, col = np.indices((rows, cols)) / max(rows, cols)
    return np.rint(1000 + 300 * row - 170 * col + 150 * np.sin(5 * col + 1) * np.cos(7 * row)).astype(np.float32)


def read(path, **options):
    """The terrain, and its notes as one text."""
    context = Context()
    return read_terrain(path, context, **options), " ".join(note.text for note in context.notes)


def raster(path, values, driver="GTiff", **profile):
    bands = values.reshape(-1, *values.shape[-2:])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with rasterio.open(path, "w", driver, *bands.shape[:0:-1], len(bands), dtype=bands.dtype, **profile) as file:
            file.write(bands)
    return path


def copied(path, values, driver, **options):
    """In a format that GDAL writes only as a copy."""
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", *values.shape[::-1], 1, dtype=values.dtype, **UTM) as source:
            source.write(values, 1)
        rasterio.shutil.copy(memory.name, path, driver=driver, **options)
    return path


def edited(path, **attributes):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with rasterio.open(path, "r+") as file:
            for name, value in attributes.items():
                setattr(file, name, value)
    return path


def zipped(path, members):
    """`members` are files or bytes, by their names in the archive."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member if isinstance(member, bytes) else member.read_bytes())
    return path


def warnings_of(path, **options):
    read_terrain(path, context := Context(), **options)
    return " ".join(note.text for note in context.notes if note.warning)


def text(path, content, encoding="utf-8"):
    path.write_bytes(content.encode(encoding))
    return path


def binary(path, values):
    path.write_bytes(values.tobytes())
    return path


def asc(values):
    rows, cols = values.shape
    header = f"ncols {cols}\nnrows {rows}\nxllcorner {WEST}\nyllcorner {NORTH - rows * CELL}\ncellsize {CELL}\n"
    return header + "NODATA_value -9999\n" + "".join(" ".join(f"{z:.2f}" for z in row) + "\n" for row in values)


def points_of(values):
    row, col = np.indices(values.shape)
    return np.column_stack([(WEST + (col + 0.5) * CELL).flat, (NORTH - (row + 0.5) * CELL).flat, values.flat])


def table(points, separator=","):
    return "".join(separator.join(f"{value:.2f}" for value in point) + "\n" for point in points)


def colour_coded(codes):
    codes = np.rint(codes).astype(np.int64)
    return np.stack([codes >> 16, codes >> 8 & 255, codes & 255]).astype(np.uint8)


def exr(path, **channels):
    import OpenEXR

    OpenEXR.File({"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}, channels).write(str(path))
    return path


def lidar(path, points, classes=2, epsg=None, keys=None):
    import laspy

    header = laspy.LasHeader(point_format=6, version="1.4")
    header.offsets, header.scales = np.floor(points.min(axis=0)), [0.001] * 3
    if epsg:
        header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(rasterio.CRS.from_epsg(epsg).to_wkt()))
    if keys:
        numbers = [1, 1, 0, len(keys), *(number for key, value in keys.items() for number in (key, 0, 1, value))]
        header.vlrs.append(laspy.VLR("LASF_Projection", 34735, "", np.array(numbers, "<u2").tobytes()))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = points.T
    cloud.classification = np.broadcast_to(classes, len(points)).astype(np.uint8)
    cloud.write(path)
    return path


def _usgs_dem(path, values):
    """Record A and one record B for each column, which runs from the south, in blocks of 1024 characters."""
    rows, cols = values.shape
    west, north = WEST + 20, NORTH - 30  # samples lie on multiples of the cell size
    east, south = west + (cols - 1) * CELL, north - (rows - 1) * CELL

    def reals(*numbers):
        return "".join(f"{number:24.15E}".replace("E", "D") for number in numbers)

    def wholes(*numbers):
        return "".join(f"{int(number):6d}" for number in numbers)

    first = "HILLS".ljust(144) + wholes(1, 1, 1, 11) + reals(*[0] * 15) + wholes(2, 2, 4)
    first += reals(west, south, west, north, east, north, east, south, values.min(), values.max(), 0) + wholes(0)
    records = [first + f"{CELL:12.6E}{CELL:12.6E}{1:12.6E}" + wholes(1, cols)]
    for col, column in enumerate(values.T):
        place = reals(west + col * CELL, south, 0, column.min(), column.max())
        records.append(wholes(1, col + 1, rows, 1) + place + wholes(*column[::-1]))
    return text(path, "".join(record.ljust(1024) for record in records))


def _surfer7(path, values):
    """Written here, since GDAL 3.12 cannot write one that is not square."""
    corner = WEST + CELL / 2, NORTH - (len(values) - 0.5) * CELL
    grid = struct.pack("<2i8d", *values.shape, *corner, CELL, CELL, values.min(), values.max(), 0, 1.70141e38)
    sections = {b"DSRB": struct.pack("<i", 1), b"GRID": grid, b"DATA": values[::-1].astype("<f8").tobytes()}
    path.write_bytes(b"".join(tag + struct.pack("<i", len(data)) + data for tag, data in sections.items()))
    return path


WRITERS = {
    "float.tif": lambda path, z: raster(path, z, **UTM),
    "lzw.TIF": lambda path, z: raster(path, z.astype("i2"), compress="lzw", predictor=2, endianness="big", **UTM),
    "deflate.tiff": lambda path, z: raster(path, z, compress="deflate", predictor=3, tiled=True, **UTM),
    "zstd.tif": lambda path, z: raster(path, z.astype("f8"), compress="zstd", bigtiff="yes", **UTM),
    "packbits.tif": lambda path, z: raster(path, z.astype("u4"), compress="packbits", **UTM),
    "lerc.tif": lambda path, z: raster(path, z, compress="lerc", **UTM),
    "esri.bil": lambda path, z: raster(path, z.astype("i2"), "EHdr", **UTM),
    "esri.flt": lambda path, z: raster(path, z, "EHdr", **UTM),
    "envi.bsq": lambda path, z: raster(path, z, "ENVI", **UTM),
    "envi.bip": lambda path, z: raster(path, np.stack([z, -z]), "ENVI", interleave="bip", **UTM),
    "terrain.bt": lambda path, z: raster(path, z, "BT", **UTM),
    "usgs.dem": _usgs_dem,
    "world.png": lambda path, z: raster(path, z.astype("u2"), "PNG", **UTM),
    "mapbox.png": lambda path, z: raster(path, colour_coded((z + 10000) * 10), "PNG", **UTM),
    "terrarium.png": lambda path, z: raster(path, colour_coded((z + 32768) * 256), "PNG", **UTM),
    "classic.nc": lambda path, z: copied(path, z, "netCDF"),
    "package.gpkg": lambda path, z: copied(path, z, "GPKG"),
    "wavelet.jp2": lambda path, z: copied(path, z.astype("i2"), "JP2OpenJPEG", reversible="yes", quality=100),
    "erdas.img": lambda path, z: copied(path, z, "HFA"),
    "surfer7.grd": _surfer7,
    "surfer6.grd": lambda path, z: copied(path, z, "GSBG"),
    "surfer_text.grd": lambda path, z: copied(path, z, "GSAG"),
    "saga.sdat": lambda path, z: copied(path, z, "SAGA"),
    "packed.zip": lambda path, z: zipped(path, {"dem/a.asc": asc(z).encode(), "readme.txt": b"1 2 3"}),
    "packed.asc.gz": lambda path, z: binary(path, np.frombuffer(gzip.compress(asc(z).encode(), mtime=0), np.uint8)),
    "grid.ASC": lambda path, z: text(path, asc(z)),
    "points.xyz": lambda path, z: text(path, table(points_of(z), " ")),
    "points.csv": lambda path, z: text(path, "x,y,z\n" + table(points_of(z))),
    "points.las": lambda path, z: lidar(path, points_of(z), epsg=32611),
    "points.laz": lambda path, z: lidar(path, points_of(z), epsg=32611),
}
"""By file name, for formats that place their cells."""
UNPLACED = {
    "grey.png": lambda path, z: raster(path, z.astype("u2"), "PNG"),
    "plain.tif": lambda path, z: raster(path, z),
    "grey.exr": lambda path, z: exr(path, Y=z),
    "half.EXR": lambda path, z: exr(path, R=z.astype("f2"), G=z.astype("f2"), B=z.astype("f2"), A=np.ones_like(z)),
    "hills_32x24.r16": lambda path, z: binary(path, z.astype("<u2")),
    "hills_32x24.r32": lambda path, z: binary(path, z),
    "hills_32x24.RAW": lambda path, z: binary(path, z.astype(">u2")),
}
