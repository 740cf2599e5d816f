"""Small worlds and data for tests."""

import os
from pathlib import Path

import numpy as np
import pytest

from landscape_addon.core.model.world import Terrain, World
from landscape_addon.core.stack.evaluate import evaluate, new_context
from landscape_addon.core.stack.recipe import step_from_table, steps_from_tables

ROOT = Path(__file__).parent.parent
DEMS = ROOT / "landscape_addon" / "assets" / "dem"
HILLS = {"type": "noise", "resolution": 128, "size": 1000.0, "height": 120.0}


def build(*tables, **options):
    """The world that these step tables make."""
    return evaluate(steps_from_tables(tables), **options).world


def run(world, table):
    """One step's result and the texts of its notes."""
    context = new_context()
    return step_from_table(table).run(world, context), [note.text for note in context.notes]


def shaped(function, *, samples=128, size=1000.0):
    """A world whose heights are function(x, y)."""
    flat = Terrain(np.zeros((samples, samples), np.float32), size / samples)
    x, y = np.meshgrid(flat.xs, flat.ys)
    return World(flat).with_heights(function(x, y) + np.zeros_like(x))


def measured(name):
    """A file of the measuring data, which is not ours to ship."""
    folder = os.environ.get("LANDSCAPE_DATA")
    if not folder:
        pytest.skip("LANDSCAPE_DATA is not set")
    root = Path(folder)
    return (root / "measure" if (root / "measure").is_dir() else root) / name
