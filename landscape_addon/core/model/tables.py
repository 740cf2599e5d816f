"""A setting that is a list of tables with the same keys, such as the edits that a user has made by hand."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .declaration import declaration
from .settings import Setting, as_list, as_table


@declaration
class Tables(Setting):
    """Steps see a tuple of dicts, each with only the keys that were given."""

    columns: Mapping[str, Setting]
    needed: tuple[str, ...] = ()

    def check(self, value: Any) -> tuple[dict[str, Any], ...]:
        checks = {key: kind.check for key, kind in self.columns.items()}
        entries = enumerate(as_list(value, "a list of tables"), 1)
        tables = (as_table(entry, number, checks, self.needed) for number, entry in entries)
        return tuple({key: _plain(table[key]) for key in self.columns if key in table} for table in tables)

    def describe(self) -> str:
        return "tables of " + ", ".join(f"`{key}`" for key in self.columns)


def _plain(value: Any) -> Any:
    """A recipe writes lists, not tuples."""
    return list(value) if isinstance(value, tuple) else value
