"""The collections that a user scatters, as plain coloured models for export."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import bpy

from ...core.model.world import Model
from ..common import named_collections
from ..editing import scaling
from ..output import asset_models, user_assets
from ..updating import builder


def with_collections(tables: Sequence[Mapping[str, Any]], preview: int | None, unit: float = 0.0) -> dict[str, Any]:
    """A stack for the worker, with a model for each asset of the collections that it shows.

    `unit` is the metres in a unit of the assets, by default the scene's.
    """
    unit = unit or scaling.scene_unit(bpy.context.scene)
    names = builder.run_task("collections", tables=tables, preview=preview)
    found = {name: named_collections.find(name) for name in names}
    models = {
        name: _models(collection, unit) for name, collection in found.items() if collection and collection.all_objects
    }
    return {"tables": tables, "preview": preview, "collections": models}


def _models(collection: Any, unit: float) -> list[Model]:
    measured = asset_models.measure(user_assets.assets_in(collection))
    return [replace(one.model, vertices=one.model.vertices * unit, smooth=False) for one in measured]
