"""What a recipe lays out, in a form small enough to keep: its ground, water, roads, buildings and instances.

To record a release, run this file with that release's package on the path: `python tests/layouts.py RECIPE...`
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from landscape_addon import api

RECORDS = Path(__file__).parent / "samples" / "layouts"
GRID_SAMPLES, MAX_ROWS = 64, 300


def thinned(rows):
    return np.asarray(rows, np.float32)[:: len(rows) // MAX_ROWS + 1]


def layout_of(recipe):
    """Arrays by name. Counts are exact, and long lists are thinned."""
    built = api.build(recipe)
    every = max(built.heights.shape) // GRID_SAMPLES or 1
    layout = {"heights": built.heights[::every, ::every], "shape": np.array(built.heights.shape)}
    if (water := built.maps.get("water")) is not None:
        layout["water"] = water[::every, ::every]
    for kind, rows in built.instances.items():
        layout |= {f"count of {kind}": np.array(len(rows)), f"instances of {kind}": thinned(rows)}
    with tempfile.TemporaryDirectory() as folder:
        built.write(folder)
        features = json.loads(Path(folder, "features.geojson").read_text(encoding="utf-8"))["features"]
    lines = {}
    for feature in features:
        points = np.reshape(feature["geometry"]["coordinates"], (-1, 3))
        lines.setdefault(feature["properties"]["kind"], []).append(points)
    for kind, parts in lines.items():
        layout |= {f"count of {kind} features": np.array(len(parts)), f"points of {kind}": thinned(np.vstack(parts))}
    return layout


if __name__ == "__main__":
    for name in sys.argv[1:]:
        np.savez_compressed(RECORDS / f"{Path(name).stem}.npz", **layout_of(name))
