"""The worker's side: take orders, run jobs, write replies."""

from __future__ import annotations

import importlib
import os
import queue
import shutil
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from ..common.errors import Cancelled, LandscapeError, StepError
from . import PROGRESS
from .launching import line_to_starter

_MAX_KEPT_CELLS = 2049**2
"""A larger result would hold on to too much of the starter's memory."""


@dataclass(frozen=True)
class Reporter:
    """How a task speaks to the one who waits for it. Called, it is a `Progress`."""

    progress: Callable[[int, float], None]
    send_interim: Callable[[Any], None]
    """Sends a value ahead of the result, once."""

    def __call__(self, step: int, fraction: float) -> None:
        self.progress(step, fraction)


def serve(folder: str, tasks: str) -> None:
    Server(Path(folder), tasks).serve()


class Server:
    def __init__(self, folder: Path, tasks: str) -> None:
        self._folder, self._tasks = folder, tasks
        self._jobs: queue.Queue[int] = queue.Queue()
        self._cancelled = 0
        self._sent_with, self._sent = 0, list[Any]()
        self._progress = (folder / "progress").open("r+b", buffering=0)
        self._step: int | None = None

    def serve(self) -> None:
        threading.Thread(target=self._listen, args=(line_to_starter(),), daemon=True).start()

        from ..stack.evaluate import Cache
        from .packing import pack, unpack

        cache = Cache()
        while True:
            number = self._jobs.get()
            request = self._folder / f"{number}.request"
            order = unpack(request)
            with suppress(OSError):
                request.unlink()
            reply = self._folder / f"{number}.reply"
            try:
                self._reply(number, cache, order, reply)
            except OSError as error:
                reply.with_suffix(".part").unlink(missing_ok=True)
                pack({"error": f"the result cannot be written to {self._folder}: {error.strerror}"}, reply)

    def _reply(self, number: int, cache: Any, order: dict[str, Any], path: Path) -> None:
        """Both sides keep the last result, so that the next one need only bring what is new in it."""
        from ..stack.evaluate import Result
        from .packing import pack

        known = self._sent if order.pop("holds") == self._sent_with else []
        answer = self._run(number, cache, **order)
        value = answer.get("value")
        is_kept = isinstance(value, Result) and value.world.terrain.heights.size <= _MAX_KEPT_CELLS
        objects = pack({**answer, "is_kept": is_kept}, path, known)
        if is_kept:
            self._sent_with, self._sent = number, objects

    def _listen(self, orders: BinaryIO) -> None:
        for line in orders:
            verb, number = line.split()
            if verb == b"run":
                self._jobs.put(int(number))
            else:
                self._cancelled = int(number)
        self._progress.close()
        for stream in 1, 2:  # Windows removes no file that is open, and these are the log
            os.dup2(0, stream)
        shutil.rmtree(self._folder, ignore_errors=True)
        os._exit(0)

    def _run(self, number: int, cache: Any, task: str, arguments: dict[str, Any]) -> dict[str, Any]:
        from .packing import pack

        tasks = importlib.import_module(f"...{self._tasks}", __package__).TASKS

        def progress(step: int, fraction: float) -> None:
            if self._cancelled >= number:
                raise Cancelled
            self._step = step
            self._progress.seek(0)
            self._progress.write(PROGRESS.pack(number, step, fraction))

        def send_interim(value: Any) -> None:
            with suppress(OSError):  # the result will meet the same trouble, and report it
                pack(value, self._folder / f"{number}.interim")

        self._step = None
        try:
            return {"value": tasks[task](cache, Reporter(progress, send_interim), **arguments)}
        except Cancelled:
            return {}
        except StepError as error:
            return {"error": error.cause, "step": error.index, "notes": error.notes}
        except LandscapeError as error:
            return {"error": str(error), "notes": error.notes}
        except Exception as error:  # a fault of ours: the worker stays up, and Blender prints the trace
            message = f"a fault in Landscape ({type(error).__name__}: {error}). The console has the details."
            return {"error": message, "step": self._step, "trace": traceback.format_exc()}
