"""Passes of work over a folder that all processes share.

A pass runs one function for each item of a list. Its arguments and results are files, each written atomically. So a
runner only has to say which item is next, an item may safely run twice, and an interrupted pass resumes.
"""

from __future__ import annotations

import importlib
import json
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import replacing
from ..common.types import Grid
from ..grid.window import Window
from ..processes.packing import CLASSES, classes_in, pack, unpack
from . import layers
from .layers import Blocks, Layer, write_block

_CLASSES = CLASSES | classes_in(layers) | {"Vast": layers.TiledWorld}
"""With the name that a tiled world has in the unfinished builds of version 0.1."""
_current_pass = threading.local()


class Runner(Protocol):
    is_local: bool

    def run(self, orders: Sequence[str]) -> Iterator[int]:
        """Call `run_order` for each order, and yield the number finished several times a second."""


class InputError(LandscapeError):
    """Bad input that a step found, as opposed to a failure of the disk or the runner."""


@dataclass(frozen=True)
class Task:
    """One item of a pass, as its function gets it."""

    folder: Path
    name: str
    number: int
    item: Any
    cache: dict[str, Any]
    """Values that this thread keeps from one item of the pass to the next."""

    def path(self, what: str) -> Path:
        return self.folder / f"{self.name}/{what}.{self.number}"

    def write(self, values: Grid, window: Window | None = None, rim: int = 0) -> tuple[float, float]:
        """Write the block that is this task's item, for `Workspace.layer`."""
        return write_block(self.path("grid"), values, window or self.item, self.item, rim)


@dataclass(frozen=True)
class Workspace:
    """The work folder of a build, and the runner that executes passes in it."""

    folder: Path
    runner: Runner
    block: int = 1024
    """About how many samples a side one item works on."""
    progress: Callable[[float], None] = field(default=lambda fraction: None)

    def between(self, start: float, stop: float) -> Workspace:
        """The same workspace, with progress reported as this part of the whole."""
        return Workspace(
            self.folder, self.runner, self.block, lambda done: self.progress(start + done * (stop - start))
        )

    def blocks(self, shape: tuple[int, int], scale: float = 1.0) -> Blocks:
        return Blocks.of(shape, (self.block * scale, self.block * scale))

    def map(self, name: str, function: Callable[..., Any], items: Sequence[Any], **shared: Any) -> list[Any]:
        """Call `function(task, **shared)` for each item. Items that an earlier build finished are skipped."""
        results = [self.folder / f"{name}/result.{number}" for number in range(len(items))]
        waiting = [number for number, path in enumerate(results) if not path.exists()]
        if waiting:
            save({"items": items, "shared": shared}, self.folder / f"{name}/pass")
            common = [function.__module__.rpartition(".")[2], function.__name__, str(self.folder), name]
            token = os.urandom(8).hex()
            for done in self.runner.run([json.dumps([*common, token, number]) for number in waiting]):
                self.progress(1 - (len(waiting) - done) / len(items))
        values = [load(path) for path in results]
        for path, value in zip(results, values, strict=True):
            if "refused" in value:
                path.unlink()
        for value in values:
            if "refused" in value:
                raise InputError(value["refused"])
        return [value["value"] for value in values]

    def layer(self, name: str, function: Callable[..., Any], blocks: Blocks, **shared: Any) -> Layer:
        """A layer whose blocks `function` writes with `Task.write`. An argument named `rim` sets its rim."""
        spans = self.map(name, function, blocks.windows, **shared)
        return Layer(f"{name}/grid", blocks, joined_span(spans), shared.get("rim", 0))

    def stored(self, name: str, grid: Grid) -> Layer:
        whole = Window.of(grid.shape)
        span = write_block(self.folder / f"{name}/grid.0", grid, whole, whole)
        return Layer(f"{name}/grid", Blocks(whole.rows, whole.cols), span)


def joined_span(spans: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The lowest and highest of several spans, or NaN if any is NaN."""
    return float(np.min(spans)), float(np.max(spans))


def run_order(order: str) -> None:
    """Run one item of a pass, in any process. An order is the JSON text that identifies it."""
    module, function, folder, name, token, number = json.loads(order)
    folder = Path(folder)
    if getattr(_current_pass, "token", None) != token:
        _current_pass.token = _current_pass.work = _current_pass.cache = None
        if not (folder / name / "pass").exists():
            raise LandscapeError(f"{folder}: a worker cannot see this folder. All must have it under the same path.")
        _current_pass.work, _current_pass.cache, _current_pass.token = load(folder / name / "pass"), {}, token
    task = Task(folder, name, number, _current_pass.work["items"][number], _current_pass.cache)
    work = getattr(importlib.import_module(f".{module}", __package__), function)
    try:
        result = {"value": work(task, **_current_pass.work["shared"])}
    except InputError as error:
        result = {"refused": str(error)}
    except MemoryError as error:
        raise LandscapeError("a process ran out of memory. Use fewer processes, or a smaller coarse level.") from error
    save(result, task.path("result"))


def save(value: Any, path: Path) -> None:
    with replacing(path) as partial:
        pack(value, partial)


def load(path: Path, kind: type = object) -> Any:
    try:
        if not isinstance(value := unpack(path, _CLASSES), kind):
            raise TypeError
        return value
    except OSError as error:
        raise LandscapeError(f"{path}: cannot be read: {error.strerror}") from error
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, MemoryError) as error:
        raise LandscapeError(f"{path}: is damaged. Delete it and build again.") from error
