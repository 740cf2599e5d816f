from __future__ import annotations

from dataclasses import fields

from ..common.errors import LandscapeError
from ..common.files import read_array
from ..common.types import Array
from ..formats.names import WORKING_SAMPLES
from ..formats.options import ImportOptions
from ..model.access import EVERYTHING
from ..model.declaration import declaration
from ..model.settings import Choice, Data, Files, Flag, Integer, Number, Text, Vector, setting
from ..model.step import Context, Step
from ..model.world import MAX_TILED, World

SOURCES = {"file": "An elevation file, tiles or a point cloud", "mesh": "The top of a mesh, seen from above"}
FILE = {"source": ("file",)}
UNITS = {
    "auto": "As the file says; if it does not, degrees where the numbers look like them, and otherwise metres",
    "metres": "Metres",
    "feet": "International feet",
    "us_feet": "US survey feet",
    "degrees": "Longitude and latitude",
}
ENCODINGS = {
    "auto": "Judge by the file's ending and content",
    "grey": "A picture's brightness",
    "terrain_rgb": "A picture in Mapbox's Terrain-RGB colours",
    "terrarium": "A picture in Terrarium colours",
    "centimetre_rgb": "A picture whose colours count centimetres, as Japan's elevation tiles do",
    "uint8": "A RAW file of 8-bit numbers",
    "uint16": "A RAW file of 16-bit numbers",
    "int16": "A RAW file of signed 16-bit numbers",
    "float32": "A RAW file of 32-bit floats",
}
BYTE_ORDERS = {
    "auto": "The one that gives the smoother ground",
    "little": "Low byte first (Windows, Intel)",
    "big": "High byte first (Mac, Motorola)",
}
FIRST_ROWS = {
    "auto": "As an export's settings say, and otherwise the northern",
    "north": "The northern, as in pictures",
    "south": "The southern, as in Unity's RAW files",
}


@declaration
class Import(Step):
    """Start a terrain from an elevation file, adjoining tiles, a point cloud or a mesh.

    The terrain comes at its true size on the ground, north up, with square cells and its voids filled. What a file
    cannot tell is assumed and shown on the step. It replaces all that earlier steps made.
    """

    type = "import"
    label = "Import"
    group = "Start"
    icon = "IMPORT"
    tiling = "local"
    writes = EVERYTHING

    source: str = setting("file", Choice("Source", "Where the heights come from", options=SOURCES))
    path: str | tuple[str, ...] = setting(
        "",
        Files("File", "An elevation file, several tiles, or a built-in terrain such as builtin:grandcanyon", when=FILE),
    )
    mesh: str | Array = setting(
        "",
        Data(
            "Mesh",
            "A mesh object; in a recipe, a .npy array of triangles, n × 3 × 3",
            source="mesh",
            when={"source": ("mesh",)},
        ),
    )
    cell_size: float | None = setting(
        None,
        Number(
            "Cell Size",
            "The ground that one cell of the file covers, or the spacing to grid points at. Automatic: from the file",
            low=1e-4,
            high=1e6,
            unit="m",
        ),
    )
    height_scale: float | None = setting(
        None,
        Number("Height Scale", "Metres per stored unit: 0.3048 for feet. Automatic: from the file", low=-1e6, high=1e6),
    )
    resolution: int | None = setting(
        None,
        Integer(
            "Resolution",
            f"Samples along the longer side. Automatic: the file's own, up to {WORKING_SAMPLES} unless built in tiles",
            low=4,
            high=MAX_TILED,
        ),
    )
    smooth_steps: bool = setting(
        False,
        Flag("Smooth Steps", "Remove the terraces of 8-bit pictures and of heights in whole metres", advanced=True),
    )
    remove_outliers: bool = setting(
        False,
        Flag(
            "Remove Outliers",
            "Fill in spikes and pits, and heights that lie far from all others",
            advanced=True,
            when=FILE,
        ),
    )
    height_offset: float | None = setting(
        None,
        Number("Height Offset", "The height of a stored 0. Automatic: from the file, or 0", unit="m", advanced=True),
    )
    window: tuple[float, ...] = setting(
        (0.0, 0.0, 1.0, 1.0),
        Vector(
            "Window",
            "The part to read: its west, south, east and north edges, from 0 to 1 across the file",
            size=4,
            low=0,
            high=1,
            advanced=True,
        ),
    )
    units: str = setting(
        "auto", Choice("Units", "The unit of the file's x and y", options=UNITS, advanced=True, when=FILE)
    )
    void_value: float | None = setting(
        None,
        Number(
            "Void Value",
            "A stored number that marks missing ground, besides the declared and the usual ones",
            low=-1e30,
            high=1e30,
            advanced=True,
            when=FILE,
        ),
    )
    layer: str = setting(
        "",
        Text(
            "Layer",
            "The name or number of the band or variable to read, or a part of a file's name in an archive. "
            "Empty: the one that is named as heights",
            advanced=True,
            when=FILE,
        ),
    )
    table_columns: str = setting(
        "",
        Text(
            "Table Columns",
            "The columns of a table of points, by heading or number, as in: x=Easting, y=Northing, z=4. "
            "Empty: by the headings",
            advanced=True,
            when=FILE,
        ),
    )
    encoding: str = setting(
        "auto",
        Choice("Encoding", "How a picture or RAW file stores heights", options=ENCODINGS, advanced=True, when=FILE),
    )
    byte_order: str = setting(
        "auto", Choice("Byte Order", "The order of bytes in a RAW file", options=BYTE_ORDERS, advanced=True, when=FILE)
    )
    columns: int | None = setting(
        None,
        Integer(
            "Columns",
            "Samples in each row of a RAW file. Automatic: a square",
            low=2,
            high=2**20,
            advanced=True,
            when=FILE,
        ),
    )
    first_row: str = setting(
        "auto",
        Choice(
            "First Row",
            "Which row comes first in a file without coordinates",
            options=FIRST_ROWS,
            advanced=True,
            when=FILE,
        ),
    )

    def options(self) -> ImportOptions:
        return ImportOptions(**{entry.name: getattr(self, entry.name) for entry in fields(ImportOptions)})

    def apply(self, world: World, context: Context) -> World:
        from ..formats import mesh_terrain, read_terrain

        options = vars(self.options())
        if self.source == "file":
            if not self.path and len(self.mesh):
                raise LandscapeError("'path' is empty. Choose an elevation file, or set 'source' to mesh.")
            return World(read_terrain(self.path, context, **options))
        if not len(self.mesh):
            raise LandscapeError("'mesh' is empty. Choose a mesh.")
        options = {key: value for key, value in options.items() if not self.settings()[key][0].when}
        return World(mesh_terrain(read_array(self.mesh), context, **options))
