"""The starter's side: start the worker, hand it one job at a time, and poll without blocking."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..common.errors import LandscapeError
from ..common.notes import Note
from . import PROGRESS, launching
from .packing import pack, unpack_with

_KILLED = 1 if os.name == "nt" else -9
"""The exit code of a process that was killed from outside, as for want of memory."""
_GRACE = 2.0
"""Seconds that a job gets to stop by itself, which keeps the cache, before the worker is killed."""


@dataclass
class Job:
    number: int
    order: dict[str, Any]
    started: float = field(default_factory=time.monotonic)
    step: int | None = None
    """The index of the step that is running, or that failed."""
    fraction: float = 0.0
    done: bool = False
    value: Any = None
    interim: Any = None
    """What the task has sent ahead of its value."""
    error: str = ""
    notes: tuple[Note, ...] = ()
    """Those of the error."""
    cancelled: bool = False
    """Whether it was asked to stop. If it did, it has neither a value nor an error."""
    deadline: float = float("inf")
    retried: bool = False


class Worker:
    def __init__(
        self, tasks: str, kernel_cache: Path | None = None, environment: Mapping[str, str] | None = None
    ) -> None:
        """`tasks` names the module whose `TASKS` the process runs, by its path in the package."""
        self.job: Job | None = None
        self.notice = ""
        """Says so once the process has had to be restarted."""
        self._tasks, self._kernel_cache = tasks, kernel_cache
        self._environment = {**launching.kernel_environment(kernel_cache), **(environment or {})}
        self._process: subprocess.Popen[bytes] | None = None
        self._folder = Path()
        self._count = 0
        self._held_from, self._held = 0, list[Any]()
        """The number of the job that gave the last result, and the objects in that."""

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def submit(self, task: str, **arguments: Any) -> Job:
        """Start a job. One that is still running is stopped first."""
        if self.job:
            self.cancel(firmly=True)
            self.wait()
        self._count += 1
        job = Job(self._count, {"task": task, "arguments": arguments})
        self._send(job)
        self.job = job
        return job

    def cancel(self, *, firmly: bool) -> None:
        """Ask the job to stop at its next report of progress; `firmly`, kill the worker if it is slow to."""
        if self.job:
            self.job.cancelled = True
            if firmly:
                self.job.deadline = min(self.job.deadline, time.monotonic() + _GRACE)
            self._order(f"cancel {self.job.number}")

    def poll(self) -> None:
        """Bring the job up to date."""
        job = self.job
        if job is None or self._process is None:
            return
        reply, interim = (self._folder / f"{job.number}.{ending}" for ending in ("reply", "interim"))
        if reply.exists():
            answer, objects = _taken(reply, self._held)
            if answer.get("is_kept"):
                self._held_from, self._held = job.number, objects
            with suppress(OSError):
                interim.unlink()
            print(answer.get("trace", ""), end="", file=sys.stderr)
            job.value, job.step, job.notes = answer.get("value"), answer.get("step"), answer.get("notes", ())
            self._finish(job, answer.get("error", ""))
        elif job.cancelled and (time.monotonic() > job.deadline or self._process.poll() is not None):
            self.stop()
        elif self._process.poll() is not None:
            if job.retried:
                self._finish(job, f"the worker process stopped twice ({self._cause()}). Try a lower resolution.")
                self.stop()
            else:
                job.retried = True
                if self._kernel_cache and self._process.returncode != _KILLED:
                    shutil.rmtree(self._kernel_cache, ignore_errors=True)  # damaged machine code crashes it
                self._send(job)
        else:
            if interim.exists():
                job.interim = _taken(interim, ())[0]
            with suppress(OSError):
                data = (self._folder / "progress").read_bytes()
                if len(data) == PROGRESS.size and PROGRESS.unpack(data)[0] == job.number:
                    _, job.step, job.fraction = PROGRESS.unpack(data)

    def wait(self) -> None:
        while self.job:
            time.sleep(0.001)
            self.poll()

    def stop(self) -> None:
        """End the process and any job. The next job starts a new one."""
        if self.job:
            self.job.cancelled = True
            self._finish(self.job, "")
        self._end_process()

    def _finish(self, job: Job, error: str) -> None:
        job.done, job.error = True, error
        self.job = None

    def _send(self, job: Job) -> None:
        if self._process and self._process.poll() is not None:
            self.notice = f"The worker process stopped ({self._cause()}) and was restarted."
            self._end_process()
        try:
            if self._process is None or not self._folder.is_dir():
                self._start()
            pack({**job.order, "holds": self._held_from}, self._folder / f"{job.number}.request")
        except OSError as error:
            self.stop()
            raise LandscapeError(f"the worker process cannot be given its job: {error}") from error
        self._order(f"run {job.number}")

    def _start(self) -> None:
        self._end_process()
        self._folder = Path(tempfile.mkdtemp(prefix="landscape-"))
        (self._folder / "progress").write_bytes(bytes(PROGRESS.size))
        with (self._folder / "log").open("wb") as log:
            self._process = launching.launch(
                "core.processes.server.serve", str(self._folder), self._tasks, environment=self._environment, log=log
            )

    def _end_process(self) -> None:
        if self._process:
            launching.end(self._process)
            shutil.rmtree(self._folder, ignore_errors=True)
            self._process, self._held_from, self._held = None, 0, []

    def _order(self, line: str) -> None:
        with suppress(OSError):  # a dead worker is noticed by the next poll
            assert self._process and self._process.stdin
            self._process.stdin.write(line.encode() + b"\n")
            self._process.stdin.flush()

    def _cause(self) -> str:
        assert self._process
        code = self._process.returncode
        if code < 0:
            return f"killed by signal {-code}"
        with suppress(OSError, IndexError):
            return (self._folder / "log").read_text(errors="replace").strip().splitlines()[-1]
        return f"exit code {code}"


def _taken(path: Path, known: Sequence[Any]) -> tuple[Any, list[Any]]:
    value = unpack_with(path, known)
    with suppress(OSError):  # the folder goes with the worker
        path.unlink()
    return value
