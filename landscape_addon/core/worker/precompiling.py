"""Compiling kernels before they are needed, in a process of the lowest priority that only fills the cache on disk.

A compilation cannot be interrupted, so the worker itself could not give way to a build. Blender's process imports this.
"""

from __future__ import annotations

import atexit
import json
import os
import subprocess
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..grid.compiling import on_cache_miss
from ..model.step import Step
from ..processes import launching

KERNEL_LIST = Path(__file__).with_name("kernels.json")
"""Each kernel with its argument types and the steps that call it, the most needed first. `tools.kernels` writes it."""


class Precompiler:
    """Runs one process at a time, which ends when its kernels are compiled."""

    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None

    @property
    def is_running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def start(self, step_types: Sequence[str] | None = None, environment: Mapping[str, str] | None = None) -> None:
        """Compile the kernels of these steps, or else all. If no process can be started, they compile on first use."""
        if self.is_running or os.environ.get("LANDSCAPE_PRECOMPILE") == "0":
            return
        self.stop()
        with suppress(OSError):
            environment = {**launching.ONE_THREAD, **(environment or {})}
            self.process = launching.launch(
                "core.worker.precompiling.compile_kernels", step_types, environment=environment, low_priority=True
            )
            atexit.register(self.stop)

    def stop(self) -> None:
        if self.process:
            launching.end(self.process)
            atexit.unregister(self.stop)
        self.process = None


_for_builds = Precompiler()


@contextmanager
def compiling_ahead(steps: Sequence[Step]) -> Iterator[None]:
    """Round a build. If that has to compile anything, a spare core starts on the kernels of the later steps."""

    def start() -> None:
        from ..grid.kernels import thread_count

        on_cache_miss.remove(start)
        if thread_count() > 1:
            _for_builds.start(list(dict.fromkeys(step.type for step in steps if not step.mute)))

    on_cache_miss.append(start)
    try:
        yield
    finally:
        with suppress(ValueError):
            on_cache_miss.remove(start)


def listed(step_types: Sequence[str] | None = None) -> list[dict[str, Any]]:
    """The entries of `KERNEL_LIST`. Those of a stack come last step first, since its build starts at the other end."""
    entries = json.loads(KERNEL_LIST.read_text(encoding="utf-8"))
    if step_types is None:
        return entries
    ordered: list[dict[str, Any]] = []
    for name in step_types:
        ordered[:0] = [entry for entry in entries if name in entry["steps"] and entry not in ordered]
    return ordered


def compile_kernels(step_types: Sequence[str] | None) -> None:
    """What the process runs."""
    line = launching.line_to_starter()

    def end_with_starter() -> None:
        line.read()
        os._exit(0)

    threading.Thread(target=end_with_starter, daemon=True).start()
    from .signatures import from_json, named

    for entry in listed(step_types):
        with suppress(Exception):  # the step that needs this kernel will meet the fault, and report it
            named(entry["kernel"]).compile(tuple(map(from_json, entry["arguments"])))
    os._exit(0)  # Python cannot shut down while a thread is reading
