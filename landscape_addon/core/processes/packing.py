"""Jobs and results as files, for passing between processes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..common.files import patiently
from ..common.packing import classes_in as classes_in
from ..common.packing import read_value, write_value
from ..model import insets, step, world
from ..stack import evaluate

CLASSES = classes_in(world, insets, step, evaluate)
"""All that a result can hold."""


def pack(value: Any, path: Path, known: Sequence[Any] = ()) -> list[Any]:
    """As `write_value`. The file appears only when it is whole."""
    partial = path.with_suffix(".part")
    with partial.open("wb") as file:
        objects = write_value(value, file, known)
    patiently(partial.replace, path)
    return objects


def unpack(path: Path, classes: Mapping[str, Any] = CLASSES) -> Any:
    return unpack_with(path, (), classes)[0]


def unpack_with(path: Path, known: Sequence[Any], classes: Mapping[str, Any] = CLASSES) -> tuple[Any, list[Any]]:
    """As `read_value`."""
    with patiently(lambda: path.open("rb")) as file:
        return read_value(file, classes, known)
