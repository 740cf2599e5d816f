"""docs/steps.md, written from the step declarations."""

from __future__ import annotations

import inspect
from collections.abc import Collection
from itertools import groupby
from typing import Any

from landscape_addon.core.model import maps
from landscape_addon.core.model.access import EVERYTHING, Item, Part
from landscape_addon.core.model.settings import Choice, Setting
from landscape_addon.core.model.step import TILINGS, Step
from landscape_addon.core.steps import STEPS

from .environments import ROOT

PAGE = ROOT / "docs" / "steps.md"
_HEAD = "| Key | In the panel | Values | Default | Meaning |\n|---|---|---|---|---|"


def page() -> str:
    parts = ["# Step reference", "Written from the declarations by `python3 build.py docs`."]
    groups = [(group, list(steps)) for group, steps in groupby(STEPS.values(), key=lambda step: step.group)]
    parts.append("\n".join(f"- {g}: " + ", ".join(f"[{s.type}](#{s.type})" for s in steps) for g, steps in groups))
    parts += ["## Keys of every step", _table(Step.settings())]
    rows = (f"| `{name}` | {name.unit} | {name.help}. |" for name in maps.KNOWN)
    parts += ["## Maps", "\n".join(["| Name | Unit | Meaning |\n|---|---|---|", *rows])]
    for step in STEPS.values():
        own = {key: declared for key, declared in step.settings().items() if key not in Step.settings()}
        tiling = f"In a [tiled build](tiles.md) it {TILINGS[step.tiling]}."
        parts += [
            f"## {step.type}",
            f"**{step.label}.** {inspect.getdoc(step)}",
            f"{_access(step)} {tiling}",
            _table(own),
        ]
    return "\n\n".join(parts) + "\n"


def _access(step: type[Step]) -> str:
    def listed(items: Collection[Item]) -> str:
        if set(EVERYTHING) <= set(items):
            return "everything"
        named = sorted(f"`{item}`" for item in items if isinstance(item, str))
        return ", ".join([*(part.value for part in Part if part in items), *named]) or "nothing"

    access = step().access()
    return f"With its defaults it reads {listed(access.reads)}; it writes {listed(access.writes)}."


def _table(settings: dict[str, tuple[Setting, Any]]) -> str:
    rows = [_HEAD]
    for key, (kind, default) in settings.items():
        meaning = kind.help + "."
        if isinstance(kind, Choice):
            meaning += "".join(f"<br>`{option}`: {text}." for option, text in kind.options.items())
        for other, values in kind.when.items():
            meaning += f" Only where `{other}` is {' or '.join(_shown(value) for value in values)}."
        rows.append(f"| `{key}` | {kind.label} | {kind.describe()} | {_shown(default)} | {meaning} |")
    return "\n".join(rows)


def _shown(value: Any) -> str:
    if value is None:
        return "automatic"
    if value in ("", ()):
        return "none"
    return f"`{str(list(value) if isinstance(value, tuple) else value).lower()}`"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
