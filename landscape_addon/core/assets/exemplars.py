"""Reading the terrains that an `Exemplars` setting names. For steps: feature folders take the `Exemplar`s."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from ..formats.color_maps import COLOR_MAPS, linear_bands, read_colors
from ..formats.grids import placed_map, read_grid, read_map
from ..formats.names import FOLDER_ENDINGS, IMPORT_ENDINGS, existing_file, local_path
from ..formats.orthophotos import read_orthophoto
from ..formats.photos import has_own_place
from ..formats.reading import read_with_voids
from ..grid.resample import resample
from ..grid.voids import fill_voids
from ..model.library import PRESET, PRESETS, REAL, SIMULATED, Exemplar, files_in, label_of, thumbnail
from ..model.step import Context
from ..model.world import Terrain

MIN_CELLS = 32
MAX_IN_A_FOLDER = 64
_MAX_VOIDS = 0.5


def load_exemplars(
    entries: Sequence[str | Mapping[str, Any]],
    context: Context | None = None,
    *,
    fewest_cells: int = MIN_CELLS,
    planted: bool = False,
) -> list[Exemplar]:
    """At least one exemplar, each with relief and `fewest_cells` along both sides. A preview does not change them.

    A folder gives every elevation file in it, and passes over those that are of no use with a warning. A preset or
    recipe runs without its water and plants, unless it is to be `planted`, which brings their maps.
    """
    context = context or Context()
    if not entries:
        raise LandscapeError("'exemplars' is empty. Choose a terrain from the library, such as builtin:grandcanyon.")
    found: list[Exemplar] = []
    for entry in entries:
        context.progress(0.0)
        table = {"path": entry} if isinstance(entry, str) else entry
        source = table.get("path", "")
        if source and source not in REAL | SIMULATED and local_path(source).is_dir():
            found += _folder(table, context, fewest_cells)
        else:
            found.append(usable(_read(table, context, planted), fewest_cells))
    return found


def thumbnails_of(paths: Sequence[str], context: Context) -> dict[str, Array]:
    """By path, a picture of each elevation file or recipe, and of each usable file in each folder.

    A file named by itself need not be usable yet, since its options may make it so.
    """
    found: dict[str, Exemplar] = {}
    for path in map(local_path, paths):
        if path.is_dir():
            found |= {str(path / exemplar.name): exemplar for exemplar in load_exemplars([str(path)])}
        elif existing_file(path).suffix.lower() in (*IMPORT_ENDINGS, ".toml"):
            found[str(path)] = _read({"path": str(path)}, context, False)
    return {path: thumbnail(exemplar.heights, exemplar.cell_size) for path, exemplar in found.items()}


def elevation_files(folder: Path) -> list[Path]:
    return [path for path in files_in(folder) if path.suffix.lower() in FOLDER_ENDINGS]


def _folder(table: Mapping[str, Any], context: Context, fewest_cells: int) -> list[Exemplar]:
    folder = local_path(table["path"])
    files, found, reasons = elevation_files(folder), [], []
    if len(files) > MAX_IN_A_FOLDER:
        raise LandscapeError(
            f"{folder}: holds {len(files)} elevation files. Choose a folder of at most {MAX_IN_A_FOLDER}."
        )
    for path in files:
        context.progress(0.0)
        try:
            found.append(usable(_read({**table, "path": str(path), "name": ""}, context, False), fewest_cells))
        except LandscapeError as error:
            reasons.append(str(error))
    if not found:
        raise LandscapeError(
            " ".join([f"{folder}: holds no elevation file that can serve as an exemplar.", *reasons[:1]])
        )
    for reason in reasons:
        context.warn(f"Passed over: {reason}")
    return found


def _read(table: Mapping[str, Any], context: Context, planted: bool) -> Exemplar:
    source = table.get("path", "")
    name = table.get("name") or label_of(source) or "Terrain"
    inner = Context(progress=lambda fraction: context.progress(0.0), run_recipe=context.run_recipe)
    georeference = None
    if not source:
        exemplar = _adjusted(_from_array(name, table), table)
    elif source in SIMULATED:
        recipe = PRESETS / f"{source.removeprefix(PRESET)}.toml"
        exemplar = _adjusted(_from_recipe(name, recipe, inner, planted), table)
    elif source.lower().endswith(".toml"):
        exemplar = _adjusted(_from_recipe(name, local_path(source), inner, planted), table)
    elif source in REAL and len(table) == 1:
        exemplar = _built_in(source)
    else:
        options = {key: table[key] for key in ("cell_size", "height_scale", "window") if key in table}
        terrain, voids = read_with_voids(source, inner, **options)
        exemplar, georeference = Exemplar(name, terrain.heights, terrain.cell_size, voids=voids), terrain.georeference
        for note in inner.notes if source not in REAL else ():
            context.note(f"{name}: {note.text}")
    placing = Context(progress=inner.progress)
    maps = _maps(table, Terrain(exemplar.heights, exemplar.cell_size, georeference), placing)
    context.notes += [replace(note, text=f"{name}: {note.text}") for note in placing.notes]
    return replace(exemplar, maps={**exemplar.maps, **maps})


def _maps(table: Mapping[str, Any], terrain: Terrain, context: Context) -> dict[str, Array]:
    """An exemplar's own maps and colours on its grid. Pictures with coordinates lie where those say."""
    window, maps = table.get("window", (0, 0, 1, 1)), {}
    for key, value in table.get("maps", {}).items():
        placed = placed_map(value, terrain, context, window=window) if terrain.georeference else None
        maps[key] = _part(read_map(value, "an exemplar's map"), table) if placed is None else placed
    if (color := table.get("color")) and terrain.georeference and has_own_place(color, terrain, context, window):
        photo = read_orthophoto(color, terrain, context, max(terrain.shape), terrain.shape)
        maps |= dict(zip(COLOR_MAPS, linear_bands(photo), strict=True))
    elif color:
        maps |= {key: _part(grid, table) for key, grid in read_colors(color).items()}
    return {key: np.ascontiguousarray(resample(grid, terrain.shape)) for key, grid in maps.items()}


@lru_cache(maxsize=len(REAL))
def _built_in(source: str) -> Exemplar:
    terrain, voids = read_with_voids(source)
    return Exemplar(REAL[source], terrain.heights, terrain.cell_size, voids=voids)


def _from_array(name: str, table: Mapping[str, Any]) -> Exemplar:
    heights = read_grid(table["heights"], f"the heights of the exemplar '{name}'")
    voids = ~np.isfinite(heights)
    if voids.any():
        heights = np.zeros_like(heights) if voids.all() else fill_voids(np.where(voids, np.float32("nan"), heights))
    return Exemplar(name, heights, table["cell_size"], voids=voids if voids.any() else None)


def _from_recipe(name: str, path: Path, context: Context, planted: bool) -> Exemplar:
    assert context.run_recipe, "only an evaluation's context can run a recipe"
    world = context.run_recipe(path, planted, context.progress)
    return Exemplar(name, world.terrain.heights, world.terrain.cell_size, {key: world.map(key) for key in world.maps})


def _adjusted(exemplar: Exemplar, table: Mapping[str, Any]) -> Exemplar:
    """With the options that a file's reader takes by itself."""
    with np.errstate(over="ignore"):
        heights = _part(exemplar.heights, table) * np.float32(table.get("height_scale", 1))
    maps = {name: _part(grid, table) for name, grid in exemplar.maps.items()}
    voids = None if exemplar.voids is None else _part(exemplar.voids, table)
    cell_size = table.get("cell_size", exemplar.cell_size)
    return replace(exemplar, heights=heights, cell_size=cell_size, maps=maps, voids=voids)


def _part(grid: Any, table: Mapping[str, Any]) -> Any:
    west, south, east, north = table.get("window", (0, 0, 1, 1))
    rows, cols = grid.shape
    top, left = min(round((1 - north) * rows), rows - 2), min(round(west * cols), cols - 2)
    bottom, right = max(round((1 - south) * rows), top + 2), max(round(east * cols), left + 2)
    return np.ascontiguousarray(grid[top:bottom, left:right])


def usable(exemplar: Exemplar, fewest_cells: int = MIN_CELLS) -> Exemplar:
    """The exemplar, unless it is too small, mostly voids or flat."""
    name, heights = f"the exemplar '{exemplar.name}'", exemplar.heights
    rows, cols = heights.shape
    if min(rows, cols) < fewest_cells:
        raise LandscapeError(
            f"{name} is too small: it has {cols} × {rows} cells. Use one of at least {fewest_cells} cells a side."
        )
    if exemplar.voids is not None and exemplar.voids.mean() > _MAX_VOIDS:
        raise LandscapeError(
            f"{name} is {exemplar.voids.mean():.0%} voids. Give it a 'window' on the part with ground, or use another."
        )
    if not (np.abs(heights) < 1e9).all():
        raise LandscapeError(f"{name} has heights of over a million kilometres. Lower its 'height_scale'.")
    bends = max(float(np.abs(np.diff(heights, 2, axis=axis)).max()) for axis in (0, 1))
    if bends <= max(1e-6 * exemplar.cell_size, 4 * float(np.spacing(np.abs(heights).max()))):
        raise LandscapeError(f"{name} is flat, so it has no relief to give. Use another, or check its 'height_scale'.")
    return exemplar
