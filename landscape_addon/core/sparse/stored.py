"""The two stored formats: dictionaries and sparse terrains. docs/sparse.md lists their arrays."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..common.archives import opened, write_archive
from ..model.library import Exemplar
from ..model.world import Georeference
from .dictionary import Dictionary
from .patches import falloff, lattice
from .tree import SparseTree

_DICTIONARY, _TERRAIN = "terrain dictionary", "sparse terrain"


def write_dictionary(path: Path, dictionary: Dictionary) -> None:
    arrays: dict[str, Any] = {"factor": dictionary.factor, "radius": dictionary.radius, "anchors": dictionary.anchors}
    arrays["names"] = [one.name for one in dictionary.exemplars]
    for number, one in enumerate(dictionary.exemplars):
        arrays[f"cell_size_{number}"] = float(one.cell_size)
        arrays[f"layers_{number}"] = np.stack([one.heights, *one.maps.values()])
        arrays[f"layer_names_{number}"] = ["height", *one.maps]
    write_archive(path, _DICTIONARY, 1, arrays)


def read_dictionary(path: Path) -> Dictionary:
    with opened(path, _DICTIONARY, 1) as file:
        factor, radius, exemplars = file.number("factor", 1, 16), file.number("radius", 2, 16), []
        for number, name in enumerate(file.array("names", "U", None).tolist()):
            names = file.array(f"layer_names_{number}", "U", None).tolist()
            heights, *maps = file.grid(f"layers_{number}", len(names), None, None)
            cell_size = file.number(f"cell_size_{number}", 1e-6, 1e9, "f")
            exemplars.append(Exemplar(name, heights, cell_size, dict(zip(names[1:], maps, strict=True))))
        anchors = file.array("anchors", "iu", None, 4).astype(np.int64)
        shapes, reach = np.array([one.heights.shape for one in exemplars]), radius * factor
        if anchors.min() < 0 or anchors[:, 0].max() >= len(exemplars) or anchors[:, 3].max() > 7:
            raise ValueError("an atom names no exemplar or turn")
        if min(anchors[:, 1:3].min(), shapes.min()) < reach or (anchors[:, 1:3] > shapes[anchors[:, 0]] - reach).any():
            raise ValueError("an atom lies off its exemplar")
    return Dictionary(tuple(exemplars), factor, radius, anchors.astype(np.int32))


def write_tree(path: Path, tree: SparseTree, cell_size: float, georeference: Georeference | None) -> None:
    """Weights and learned atoms are kept as 16-bit floats, whose rounding is far below the fit's own error."""
    scale = float(np.abs(tree.weights).max()) / 30_000 or 1.0
    arrays = {
        "shape": tree.shape,
        "cell_size": float(cell_size),
        "radius": tree.radius,
        "basis": tree.basis,
        "atoms": tree.atoms.astype(np.float16 if tree.basis == "learned" else np.float32),
        "levels": tree.levels,
        "chosen": tree.chosen.astype(np.min_scalar_type(len(tree.atoms) - 1)),
        "weights": (tree.weights / np.float64(scale)).astype(np.float16),
        "weight_scale": scale,
        "georeference": json.dumps(georeference and vars(georeference)),
    }
    write_archive(path, _TERRAIN, 1, arrays)


def read_tree(path: Path) -> tuple[SparseTree, float, Georeference | None]:
    """With its cell size, and where it lies on Earth."""
    with opened(path, _TERRAIN, 1) as file:
        rows, cols = file.array("shape", "iu", 2).tolist()
        radius, basis = file.number("radius", 2, 64), file.text("basis")
        if basis not in ("learned", "ridged", "perlin") or min(rows, cols) < 2:
            raise ValueError("its basis is unknown, or it has no cells")
        discs = lattice((rows, cols), radius)
        atoms = file.grid("atoms", None, int((falloff(radius) > 0).sum()) if basis == "learned" else 4)
        chosen = file.array("chosen", "iu", *discs, None)
        if chosen.min() < 0 or chosen.max() >= len(atoms) or np.abs(atoms).max() > 1e5:
            raise ValueError("a disc names no atom, or an atom is out of range")
        weights = file.grid("weights", *chosen.shape) * np.float32(file.number("weight_scale", 0, 1e9, "f"))
        levels, chosen = file.grid("levels", *discs), np.array(chosen, np.int32, order="C")
        georeference = None
        if place := json.loads(file.text("georeference")):
            if not isinstance(place, dict) or set(place) != {"crs", "bounds"}:
                raise ValueError("its georeference is not whole")
            west, south, east, north = map(float, place["bounds"])
            georeference = Georeference(str(place["crs"]), (west, south, east, north))
        tree = SparseTree((rows, cols), radius, basis, atoms, levels, chosen, weights)
        return tree, file.number("cell_size", 1e-6, 1e9, "f"), georeference
