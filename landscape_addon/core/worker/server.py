"""The worker's side: take orders, run jobs, write replies."""

from __future__ import annotations

import os
import queue
import shutil
import signal
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from ..common.errors import Cancelled, LandscapeError, StepError
from . import PROGRESS


class Server:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._jobs: queue.Queue[int] = queue.Queue()
        self._cancelled = 0
        self._progress = (folder / "progress").open("r+b", buffering=0)
        self._step: int | None = None

    def serve(self) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C in Blender's terminal is for Blender
        # On Windows, loading a library hangs while another thread is reading standard input itself.
        orders = os.fdopen(os.dup(0), "rb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        threading.Thread(target=self._listen, args=(orders,), daemon=True).start()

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
                pack(self._run(number, cache, **order), reply)
            except OSError as error:
                reply.with_suffix(".part").unlink(missing_ok=True)
                pack({"error": f"the result cannot be written to {self._folder}: {error.strerror}"}, reply)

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
        from .tasks import TASKS

        def progress(step: int, fraction: float) -> None:
            if self._cancelled >= number:
                raise Cancelled
            self._step = step
            self._progress.seek(0)
            self._progress.write(PROGRESS.pack(number, step, fraction))

        self._step = None
        try:
            return {"value": TASKS[task](cache, progress, **arguments)}
        except Cancelled:
            return {"error": "cancelled"}
        except StepError as error:
            return {"error": error.cause, "step": error.index}
        except LandscapeError as error:
            return {"error": str(error)}
        except Exception as error:  # a fault of ours: the worker stays up, and Blender prints the trace
            message = f"a fault in Landscape ({type(error).__name__}: {error}). The console has the details."
            return {"error": message, "step": self._step, "trace": traceback.format_exc()}
