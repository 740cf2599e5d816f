"""The sparse terrain file, .sct."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Grid, Points
from ..model.settings import Choice, Integer
from ..model.world import Terrain
from ..sparse.stored import read_tree, write_tree
from ..sparse.tree import fit_tree
from .crs import bounds_and_system, checked_system
from .names import BASES, MAX_SPARSITY, existing_file
from .raster import Raster


def open_sparse(path: Path) -> Raster:
    tree, cell_size, georeference = read_tree(path)
    rows, cols = tree.shape
    bounds, crs = bounds_and_system(Terrain.blank(tree.shape, cell_size, georeference))

    def continuous(down: Array, across: Array) -> Grid:
        return tree.function_on(down * rows - 0.5, across * cols - 0.5)

    function = None if tree.basis == "learned" else continuous
    return Raster(
        str(path),
        tree.shape,
        tree.window,
        bounds,
        checked_system(crs) if georeference else crs,
        scale=1.0,
        cell_size=(cell_size, cell_size),
        is_modelled=True,
        continuous=function,
    )


def write_sparse(path: Path, terrain: Terrain, *, sparsity: int = 4, basis: str = "learned") -> None:
    sparsity = Integer("", "", low=1, high=MAX_SPARSITY).checked("sparsity", sparsity)
    basis = Choice("", "", options=BASES).checked("basis", basis)
    tree = fit_tree(terrain.heights, sparsity=sparsity, basis=basis, rng=np.random.default_rng(0))
    write_tree(path, tree, terrain.cell_size, terrain.georeference)


def sparse_heights(path: str | os.PathLike[str], points: Points) -> Grid:
    """The heights at each (x, y), in metres from the terrain's centre. Beyond it the edge holds."""
    if not np.isfinite(points).all():
        raise LandscapeError("the points must be finite")
    tree, cell_size, _ = read_tree(existing_file(path))
    return tree.at(Terrain.blank(tree.shape, cell_size).to_cells(points))
