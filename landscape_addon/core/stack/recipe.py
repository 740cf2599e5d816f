"""Recipes: a stack of steps as a TOML file."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..common.digest import digest
from ..common.errors import LandscapeError, StepError, suggestion
from ..common.files import read_text, replacing
from ..model.library import PRESET
from ..model.library import PRESETS as PRESETS
from ..model.settings import SEED, File, Text
from ..model.step import Step
from ..steps import STEPS

FORMAT = 1
SCENES = PRESETS / "scenes"
"""The presets that are whole scenes. The others are terrains to start from."""


def built_in_presets() -> dict[str, Path]:
    return {path.stem: path for folder in (SCENES, PRESETS) for path in sorted(folder.glob("*.toml"))}


def recipe_path(name: str | os.PathLike[str]) -> Path:
    """The file that a path or `preset:NAME` stands for."""
    if not (isinstance(name, str) and name.startswith(PRESET)):
        return Path(name)
    known, name = built_in_presets(), name.removeprefix(PRESET)
    if name not in known:
        raise LandscapeError(f"there is no preset named '{name}'. {suggestion(name, known)}")
    return known[name]


def step_from_table(table: Mapping[str, Any], folder: Path | None = None) -> Step:
    """The step that a table describes, with its paths taken from `folder`."""
    values = dict(table)
    name = values.pop("type", None)
    if name is None:
        raise LandscapeError(f"'type' is missing. Choose from: {', '.join(STEPS)}.")
    if not isinstance(name, str) or name not in STEPS:
        raise LandscapeError(f"'{name}' is not a type of step. {suggestion(str(name), STEPS)}")
    settings = STEPS[name].settings()
    for key, value in values.items():
        if key not in settings:
            raise LandscapeError(f"unknown key '{key}'. {suggestion(key, settings)}")
        kind = settings[key][0]
        if folder is not None and isinstance(kind, File):
            values[key] = kind.moved(value, partial(_from_folder, folder))
    return STEPS[name](**values)


def steps_from_tables(tables: Sequence[Mapping[str, Any]], folder: Path | None = None) -> tuple[Step, ...]:
    steps = []
    for index, table in enumerate(tables):
        try:
            steps.append(step_from_table(table, folder))
        except LandscapeError as error:
            raise StepError(index, str(table.get("type", "no type")), str(error)) from None
    return tuple(steps)


def load_recipe(path: Path) -> tuple[Step, ...]:
    text = read_text(path, most_bytes=64 * 2**20)
    try:
        return steps_from_tables(_tables(text), path.absolute().parent)
    except LandscapeError as error:
        raise LandscapeError(f"{path}: {error}") from error


def save_recipe(steps: Sequence[Step], path: Path) -> None:
    """Write a recipe. Painted and sculpted arrays go beside it, as .npy files named after their content."""
    import tomli_w

    parts = [f"format = {FORMAT}\n"]
    for step in steps:
        lines = ["[[step]]\n"]
        for key, value in step.table().items():
            kind = step.settings()[key][0] if key != "type" else None
            if isinstance(kind, File):
                value = _arrays_beside(path, kind.moved(value, partial(_relative, path.absolute().parent)))
            lines.append(f"{key} = {_inline(value)}\n" if isinstance(value, list) else tomli_w.dumps({key: value}))
        parts.append("".join(lines))
    with replacing(path) as part:
        part.write_text("\n".join(parts), encoding="utf-8")


def _arrays_beside(recipe: Path, value: Any) -> Any:
    """The value with the name of a new file in place of each array."""
    if isinstance(value, dict):
        return {key: _arrays_beside(recipe, item) for key, item in value.items()}
    if isinstance(value, list):
        return [_arrays_beside(recipe, item) for item in value]
    if not isinstance(value, np.ndarray):
        return value
    beside = recipe.with_name(f"{recipe.stem}.{digest(value)[:8]}.npy")
    with replacing(beside) as part:
        np.save(part, value)
    return beside.name


def with_seed(steps: Sequence[Step], seed: int) -> tuple[Step, ...]:
    """The stack with `seed` in the first step that has one, and the numbers after it in the next."""
    try:
        seed = SEED.check(seed)
    except LandscapeError as error:
        raise LandscapeError(f"the seed {error}") from None
    seeds = (value % (int(SEED.high) + 1) for value in range(seed, seed + len(steps)))
    changes: list[dict[str, Any]] = [{"seed": next(seeds)} if "seed" in step.settings() else {} for step in steps]
    return tuple(replace(step, **change) for step, change in zip(steps, changes, strict=True))


def with_setting(steps: Sequence[Step], assignment: str) -> tuple[Step, ...]:
    """The stack changed by `STEP.KEY=VALUE`. STEP is a name, a type or a number from 1; VALUE is TOML or bare text."""
    import tomllib

    target, equals, text = assignment.partition("=")
    which, dot, key = target.strip().rpartition(".")
    if not (equals and dot):
        raise LandscapeError(f"'{assignment}' is not of the form STEP.KEY=VALUE")
    index = _find(steps, which)
    step = steps[index]
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        value = text
    if isinstance(step.settings().get(key, [None])[0], Text | File) and not isinstance(value, str | list):
        value = text
    try:
        changed = step_from_table({**step.table(), key: value}, Path.cwd())
    except LandscapeError as error:
        raise StepError(index, step.type, str(error)) from None
    return (*steps[:index], changed, *steps[index + 1 :])


def _find(steps: Sequence[Step], which: str) -> int:
    found = [index for index, step in enumerate(steps) if which and step.name == which]
    found = found or [index for index, step in enumerate(steps) if which in (step.type, str(index + 1))]
    if len(found) > 1:
        numbers = " and ".join(str(index + 1) for index in found)
        raise LandscapeError(f"'{which}' could be steps {numbers}. Give the step's number or name.")
    if not found and which.isdigit():
        raise LandscapeError(f"there is no step {which}. Steps are numbered from 1 to {len(steps)}.")
    if not found:
        raise LandscapeError(
            f"the recipe has no step '{which}'. {suggestion(which, [s.name or s.type for s in steps])}"
        )
    return found[0]


def _tables(text: str) -> list[dict[str, Any]]:
    import tomllib

    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise LandscapeError(f"is not valid TOML: {error}{_toml_hint(text, str(error))}") from error
    for key in document:
        if key not in ("format", "step"):
            raise LandscapeError(f"unknown key '{key}'. {suggestion(key, ['format', 'step'])}")
    version = document.get("format")
    if version is None:
        raise LandscapeError(f"'format' is missing. Start the recipe with the line: format = {FORMAT}")
    if type(version) is not int:
        raise LandscapeError(f"'format' must be a whole number without quotes, not {version!r}")
    if version != FORMAT:
        raise LandscapeError(f"'format' is {version!r}, but this version of Landscape reads format {FORMAT}")
    tables = document.get("step")
    if not tables or not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise LandscapeError("has no steps. Start each with the line: [[step]]")
    return tables


def _toml_hint(text: str, complaint: str) -> str:
    """The line that the parser stopped at, and the usual reason."""
    _, found, rest = complaint.partition("(at line ")
    if not found:
        return ""
    line = text.split("\n")[int(rest.split(",")[0]) - 1].strip()
    hint = ""
    if set(line) & set("\xa0“”‘’"):
        hint = " Use plain spaces and quotes, not those of a word processor."
    elif "\\" in line:
        hint = " Write paths with / or in 'single quotes'."
    elif "," in line and "[" not in line:
        hint = " Write decimals with a point."
    return f": {line[:60]!r}.{hint}"


def _from_folder(folder: Path, path: str) -> str:
    """Network addresses stay as they are, for the reader to refuse by name."""
    return path if "://" in path else os.path.normpath(folder / path)


def _relative(folder: Path, path: str) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return Path(path).as_posix()


def _key(key: str) -> str:
    import tomli_w

    return tomli_w.dumps({key: 0})[: -len(" = 0\n")]


def _inline(value: Any, depth: int = 0) -> str:
    """TOML for a list, with each stroke on a line of its own; tomli_w would give each number one."""
    import tomli_w

    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(key)} = {_inline(item, depth + 1)}" for key, item in value.items()) + "}"
    if not isinstance(value, list):
        return tomli_w.dumps({"v": value})[len("v = ") : -1]
    items = [_inline(item, depth + 1) for item in value]
    if depth == 0 and value and isinstance(value[0], list | dict):
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    return f"[{', '.join(items)}]"
