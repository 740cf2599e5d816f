"""The files that `landscape build` writes."""

from __future__ import annotations

import csv
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..common.files import check_distinct, replacing
from ..formats import write_grid
from ..model.parts import CREST
from ..model.step import Step, spare_inputs
from ..model.world import Feature, Instances, World
from .evaluate import Result

_INTERNAL = "field", "rampart", "village", CREST
"""Kinds of feature that only later steps read."""


def write_results(
    result: Result, steps: Sequence[Step], folder: Path, formats: Sequence[str] = (), **sparse: Any
) -> None:
    """`formats` are the endings that heights and maps are written in besides tif. For sct, only the heights are."""
    world = result.world
    named = {"height": world.terrain.heights, **{f"maps/{name}": values for name, values in world.maps.items()}}
    grids = {folder / f"{name}.{ending}": grid for name, grid in named.items() for ending in ("tif", *formats)}
    grids = {path: grid for path, grid in grids.items() if path.suffix != ".sct" or path.parent == folder}
    check_distinct([folder / f"{name}.tif" for name in named])
    spare_inputs(steps, grids)
    for path, grid in grids.items():
        write_grid(path, grid, world.terrain, heights=path.parent == folder, **sparse)
    write_instances(world.instances, folder / "instances.csv")
    write_documents(result, folder)


def write_documents(result: Result, folder: Path) -> None:
    for name, content in ("features.geojson", features_of(result.world)), ("report.json", report_of(result)):
        with replacing(folder / name) as partial:
            partial.write_text(
                json.dumps(content, indent=2 if name == "report.json" else None) + "\n", encoding="utf-8"
            )


def features_of(world: World) -> dict[str, Any]:
    features = [
        {
            "type": "Feature",
            "geometry": _geometry(feature),
            "properties": {"kind": feature.kind, **feature.properties},
        }
        for feature in world.features
        if feature.kind not in _INTERNAL
    ]
    return {"type": "FeatureCollection", "features": features}


def _geometry(feature: Feature) -> dict[str, Any]:
    points = np.round(feature.points, 4).tolist()
    if feature.kind in ("parcel", "building"):
        return {"type": "Polygon", "coordinates": [points]}
    return {"type": "LineString", "coordinates": points}


def report_of(result: Result) -> dict[str, Any]:
    steps = [
        {"type": report.type, "seconds": round(report.seconds, 6), "notes": [note.text for note in report.notes]}
        for report in result.reports
    ]
    return {"cell_size": result.world.terrain.cell_size, "steps": steps}


def as_text(name: str) -> str:
    """For a CSV file: a spreadsheet would run a name that starts like a formula."""
    return "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name


def write_instances(groups: Sequence[Instances], path: Path) -> None:
    with replacing(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["kind", "x", "y", "z", "rotation", "scale"])
        for group in groups:
            kind = as_text(group.kind)
            columns = np.round(np.column_stack([group.positions, group.rotations, group.scales]).astype(float), 4)
            for start in range(0, len(columns), 100_000):
                writer.writerows([kind, *row] for row in columns[start : start + 100_000].tolist())
