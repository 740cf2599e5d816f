"""A setting that is a list of tables, kept as JSON."""

from __future__ import annotations

import json
from typing import Any

from bpy import props

from ...core.common.errors import LandscapeError
from ...core.model.tables import Tables
from ..common import named_collections
from ..editing.bindings import Binding, binds
from .inputs import CollectionBinding
from .palette import KIND_TAG, collection_of


@binds(Tables)
class TablesBinding(Binding):
    """A table's `collection` is stored under a name that outlasts renaming."""

    def properties(self) -> dict[str, Any]:
        return {self.key: props.StringProperty(**self.described())}

    def stored(self, group: Any) -> list[dict[str, Any]]:
        """Whether or not the collections that they name still exist."""
        try:
            return list(self.kind.checked(self.key, json.loads(getattr(group, self.key) or "[]")))
        except ValueError as error:
            raise LandscapeError(f"'{self.key}' is damaged") from error

    def read(self, group: Any) -> Any:
        tables = self.stored(group)
        for number, table in enumerate(tables, 1):
            if table.get("deleted"):
                table.pop("collection", None)
            elif name := table.get("collection"):
                if (found := collection_of(name)) is None:
                    raise LandscapeError(
                        f"entry {number} of '{self.key}' shows the collection '{name}', which is missing or empty"
                    )
                CollectionBinding.check(found, group.id_data)
                table["collection"] = named_collections.name_of(found)
        return tables

    def write(self, group: Any, value: Any, label: str) -> None:
        tables = [
            {**table, "collection": _lasting_name(table["collection"])} if table.get("collection") else table
            for table in value
        ]
        setattr(group, self.key, json.dumps(tables) if tables else "")


def _lasting_name(name: str) -> str:
    found = named_collections.find(name)
    if found is not None and found.is_editable and KIND_TAG not in found:
        found[KIND_TAG], found.use_fake_user = name, True  # a name is no user, and the tag marks it for clearing up
    tag = found.get(KIND_TAG, name) if found else name
    return str(tag) if collection_of(tag) == found else name  # a copy of a collection has its tag too
