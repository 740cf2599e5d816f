"""Landscape for programs. What this module lists in `__all__` keeps working from one release to the next.

A *recipe* here is the path of a recipe file, `preset:NAME` for a built-in one, or a list of dictionaries with the keys
of its `[[step]]` tables.
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .core.common.errors import LandscapeError
from .core.model.step import Step
from .core.stack import recipe as _recipes
from .core.stack.evaluate import Cache, Report, Result, evaluate, with_stored
from .core.worker.precompiling import compiling_ahead

__all__ = [
    "Landscape",
    "LandscapeError",
    "add_to_scene",
    "build",
    "build_batch",
    "build_tiles",
    "load_recipe",
    "save_recipe",
    "sparse_heights",
]

_Path: TypeAlias = str | os.PathLike[str]
_Recipe: TypeAlias = _Path | Sequence[Mapping[str, Any]]
_cache = Cache()
_AS_ADDON = __name__.startswith("bl_ext.")
"""Then the worker computes, since Blender must not load the compiler."""


class Landscape:
    """What `build` returns. Units are metres, x east, y north and z up from the terrain's centre."""

    def __init__(self, result: Result, steps: Sequence[Step], preview: int | None) -> None:
        self._result, self._world, self._steps, self._preview = result, result.world, steps, preview

    @property
    def heights(self) -> NDArray[np.float32]:
        """Read-only, with row 0 in the north."""
        return _read_only(self._world.terrain.heights)

    @property
    def cell_size(self) -> float:
        return self._world.terrain.cell_size

    @property
    def maps(self) -> dict[str, NDArray[np.float32]]:
        """Read-only grids by name. Each covers the terrain, at a resolution of its own."""
        return {name: _read_only(values) for name, values in self._world.maps.items()}

    @property
    def instances(self) -> dict[str, NDArray[np.float64]]:
        """By kind, rows of x, y, z, rotation (radians about z) and scale."""
        rows: dict[str, list[Any]] = {}
        for group in self._world.instances:
            rows.setdefault(group.kind, []).append(np.column_stack([group.positions, group.rotations, group.scales]))
        return {kind: np.vstack(parts).astype(float) for kind, parts in rows.items()}

    @property
    def notes(self) -> list[str]:
        """What the steps assumed or passed over."""
        return _notes(self._result.reports)

    @property
    def recipe(self) -> list[dict[str, Any]]:
        """The recipe with the plans that its steps found. At another resolution it gives the same village and roads."""
        return [step.table() for step in with_stored(self._steps, self._result.reports)]

    def height_at(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.float32]:
        """The ground's height at each point."""
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        return self._world.height_at(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)

    def write(self, folder: _Path) -> None:
        """Write the files that `landscape build` writes."""
        from .core.stack.results import write_results

        write_results(self._result, self._steps, Path(folder))

    def export(self, path: _Path, *, maps: bool = False, sparsity: int = 4, basis: str = "learned") -> list[Path]:
        """Write the heights as .tif, .png, .exr, .r16 or .sct, and with `maps` each map beside them. Gives the paths.

        A sparse terrain, .sct, has `sparsity` atoms for each disc, which by `basis` are learned, ridged or perlin.
        """
        from .core import formats
        from .core.formats.names import local_path

        if not _AS_ADDON:
            return formats.export(self._world, path, maps=maps, steps=self._steps, sparsity=sparsity, basis=basis)
        stack: dict[str, Any] = {"tables": [step.table() for step in self._steps], "preview": self._preview}
        stack |= {"sparsity": sparsity, "basis": basis}
        return [Path(name) for name in _task("export", path=str(local_path(path)), maps=maps, **stack)["paths"]]

    def export_scene(
        self,
        path: _Path,
        *,
        engine: str = "",
        error: float | None = None,
        texture_size: int | None = None,
        samples: int | None = None,
        detail: str = "medium",
        plain_nodes: bool = False,
    ) -> list[Path]:
        """Write all of it, with baked materials, as .glb, .usdz or .usda. Gives the paths.

        The ground is within `error` metres, and plants have the `detail` full, medium or low. With an `engine`
        (unreal, unity or godot), `path` is a folder for its terrain system, with at least `samples` heights a side.
        With `plain_nodes` a .glb has a node for every instance, for importers without EXT_mesh_gpu_instancing.
        """
        from .core.engines.options import Options
        from .core.formats.names import local_path

        options = Options(
            error=error, texture_size=texture_size, samples=samples, detail=detail, plain_nodes=plain_nodes
        )
        if not _AS_ADDON:
            from .core.engines.exporting import export_scene

            return export_scene(self._world, path, engine, options, steps=self._steps)[0]
        from .scene.input.own_models import with_collections

        stack = with_collections([step.table() for step in self._steps], self._preview)
        paths, _ = _task("export_scene", path=str(local_path(path)), engine=engine, options=vars(options), **stack)
        return [Path(name) for name in paths]


def build(recipe: _Recipe, *, seed: int | None = None, preview: int | None = None) -> Landscape:
    """Run a recipe, with at most `preview` samples a side. Steps that an earlier call ran are not run again."""
    steps = _steps(recipe, seed)
    if preview is not None and not (isinstance(preview, int) and preview >= 4):
        raise LandscapeError(f"'preview' must be a whole number of at least 4, not {preview!r}")
    if _AS_ADDON:
        from .scene.updating.builder import evaluate_in_worker

        return Landscape(evaluate_in_worker(steps, preview), steps, preview)
    with compiling_ahead(steps):
        return Landscape(evaluate(steps, preview=preview, cache=_cache), steps, preview)


def build_tiles(
    recipe: _Recipe,
    folder: _Path,
    *,
    tiles: tuple[int, int] | str,
    seed: int | None = None,
    coarse: int = 2048,
    processes: int | None = None,
    scheduler: str | None = None,
) -> list[str]:
    """Write a world of any size as so many tiles east and south, and give the steps' notes. A stopped build resumes.

    Steps that need the whole world run on `coarse` samples a side. The rest is spread over `processes`, by default one
    for each core, or over the Dask cluster whose scheduler has this address.
    """
    tables = [step.table() for step in _steps(recipe, seed)]
    how = {"tiles": tiles, "coarse": coarse, "processes": processes, "scheduler": scheduler}
    return _notes(_task("build_tiles", tables=tables, folder=_folder(folder), **how))


def build_batch(
    recipe: _Recipe,
    folder: _Path,
    *,
    seeds: Sequence[int] | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    tiles: tuple[int, int] | str | None = None,
    coarse: int = 2048,
    processes: int | None = None,
    scheduler: str | None = None,
) -> list[dict[str, Any]]:
    """Build each seed with each combination of the values in `vary`, whose keys are as in `{"erode.strength": [1, 2]}`.

    Writes a folder for each, contact_sheet.png and manifest.json, and gives the entries of that.
    """
    from .core.tiles.variants import variants_of

    variants = [vars(variant) for variant in variants_of(_steps(recipe, None), seeds, vary or {})]
    how = {"tiles": tiles, "coarse": coarse, "processes": processes, "scheduler": scheduler}
    return json.loads(_task("build_batch", variants=variants, folder=_folder(folder), **how))


def add_to_scene(recipe: _Recipe, *, name: str = "Landscape", seed: int | None = None) -> Any:
    """Add a recipe's landscape to Blender's current scene, built and selected, and give its terrain object."""
    import bpy

    from . import register
    from .scene.updating import builder

    steps = _steps(recipe, seed)
    if not hasattr(bpy.types.Object, "landscape"):
        register()
    return builder.add_built(bpy.context, name, steps)


def load_recipe(path: _Path) -> list[dict[str, Any]]:
    """A recipe file's steps as dictionaries, checked, with defaults filled in and paths made absolute."""
    return [step.table() for step in _recipes.load_recipe(_recipes.recipe_path(path))]


def save_recipe(recipe: _Recipe, path: _Path) -> None:
    _recipes.save_recipe(_steps(recipe, None), Path(path))


def sparse_heights(path: _Path, x: ArrayLike, y: ArrayLike) -> NDArray[np.float32]:
    """A sparse terrain file's height at each point, without expanding the rest of it."""
    from .core.formats.names import local_path

    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    points = np.column_stack([x.ravel(), y.ravel()])
    return _task("sparse_heights", path=str(local_path(path)), points=points).reshape(x.shape)


def _task(name: str, **arguments: Any) -> Any:
    """One of the worker's tasks, which plain Python runs by itself."""
    if _AS_ADDON:
        from .scene.updating.builder import wait_for

        return wait_for(name, **arguments)
    from .core.worker.tasks import TASKS

    return TASKS[name](_cache, lambda index, fraction: None, **arguments)


def _folder(path: _Path) -> str:
    from .core.formats.names import local_path

    return str(local_path(path).absolute())


def _notes(reports: Sequence[Report]) -> list[str]:
    return [f"step {number} ({one.type}): {note.text}" for number, one in enumerate(reports, 1) for note in one.notes]


def _steps(recipe: _Recipe, seed: int | None) -> tuple[Step, ...]:
    if isinstance(recipe, str | os.PathLike):
        steps = _recipes.load_recipe(_recipes.recipe_path(recipe))
    elif isinstance(recipe, list | tuple) and all(isinstance(table, Mapping) for table in recipe):
        steps = _recipes.steps_from_tables(recipe, Path.cwd())
    else:
        raise LandscapeError("a recipe is a file's path, preset:NAME, or a list with a dictionary for each step")
    return steps if seed is None else _recipes.with_seed(steps, seed)


def _read_only(array: NDArray[np.float32]) -> NDArray[np.float32]:
    view = array.view()
    view.flags.writeable = False
    return view
