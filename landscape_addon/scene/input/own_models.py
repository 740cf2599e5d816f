"""The collections that a user scatters, as plain coloured models for export."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...core.model.world import Model
from ..common import named_collections
from ..output import asset_models, user_assets
from ..updating import builder


def with_collections(tables: Sequence[Mapping[str, Any]], preview: int | None) -> dict[str, Any]:
    """A stack for the worker, with a model for each asset of the collections that it shows."""
    names = builder.run_task("collections", tables=tables, preview=preview)
    found = {name: named_collections.find(name) for name in names}
    models = {name: _models(collection) for name, collection in found.items() if collection and collection.all_objects}
    return {"tables": tables, "preview": preview, "collections": models}


def _models(collection: Any) -> list[Model]:
    return [replace(one.model, smooth=False) for one in asset_models.measure(user_assets.assets_in(collection))]
