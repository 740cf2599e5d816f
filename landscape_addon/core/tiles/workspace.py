"""Passes of work over a folder that all processes share.

A pass is one function, run for each of some items. Its arguments and results are files, each written whole or not
at all, so a runner only has to say which item is next, an item may be run twice, and a pass resumes by itself.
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
from ..worker.packing import pack, unpack
from .layers import Blocks, Layer, write_block

_latest = threading.local()


class Runner(Protocol):
    is_local: bool

    def run(self, orders: Sequence[str]) -> Iterator[int]:
        """Have `run_order` called for each, and yield the count that is done, several times a second."""


class InputError(LandscapeError):
    """Bad input that a step found, as opposed to trouble with the disk or the runner."""


@dataclass(frozen=True)
class Task:
    """One item of a pass, as its function gets it."""

    folder: Path
    name: str
    number: int
    item: Any
    kept: dict[str, Any]
    """Lasts for as long as this thread works on this pass."""

    def path(self, what: str) -> Path:
        return self.folder / f"{self.name}/{what}.{self.number}"

    def write(self, values: Grid, window: Window | None = None, rim: int = 0) -> tuple[float, float]:
        """Keep the block that is its item, for `Workspace.layer`."""
        return write_block(self.path("grid"), values, window or self.item, self.item, rim)


@dataclass(frozen=True)
class Workspace:
    folder: Path
    runner: Runner
    block: int = 1024
    """About how many samples a side one item works on."""
    progress: Callable[[float], None] = field(default=lambda fraction: None)

    def between(self, start: float, stop: float) -> Workspace:
        """For passes that make up this stretch of the work."""
        return Workspace(
            self.folder, self.runner, self.block, lambda done: self.progress(start + done * (stop - start))
        )

    def blocks(self, shape: tuple[int, int], scale: float = 1.0) -> Blocks:
        return Blocks.of(shape, (self.block * scale, self.block * scale))

    def map(self, name: str, function: Callable[..., Any], items: Sequence[Any], **shared: Any) -> list[Any]:
        """`function(task, **shared)` for each item, but for those that an earlier build has done."""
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
        """The grid whose blocks the function gives to `Task.write`. Its `rim` is the argument of that name."""
        spans = self.map(name, function, blocks.windows, **shared)
        return Layer(f"{name}/grid", blocks, joined_span(spans), shared.get("rim", 0))

    def stored(self, name: str, grid: Grid) -> Layer:
        whole = Window.of(grid.shape)
        span = write_block(self.folder / f"{name}/grid.0", grid, whole, whole)
        return Layer(f"{name}/grid", Blocks(whole.rows, whole.cols), span)


def joined_span(spans: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """NaN if any is."""
    return float(np.min(spans)), float(np.max(spans))


def run_order(order: str) -> None:
    """Do one item, in whatever process."""
    module, function, folder, name, token, number = json.loads(order)
    folder = Path(folder)
    if getattr(_latest, "token", None) != token:
        _latest.token = _latest.work = _latest.kept = None
        if not (folder / name / "pass").exists():
            raise LandscapeError(f"{folder}: a worker cannot see this folder. All must have it under the same path.")
        _latest.work, _latest.kept, _latest.token = load(folder / name / "pass"), {}, token
    task = Task(folder, name, number, _latest.work["items"][number], _latest.kept)
    work = getattr(importlib.import_module(f".{module}", __package__), function)
    try:
        result = {"value": work(task, **_latest.work["shared"])}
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
        if not isinstance(value := unpack(path), kind):
            raise TypeError
        return value
    except OSError as error:
        raise LandscapeError(f"{path}: cannot be read: {error.strerror}") from error
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, MemoryError) as error:
        raise LandscapeError(f"{path}: is damaged. Delete it and build again.") from error
