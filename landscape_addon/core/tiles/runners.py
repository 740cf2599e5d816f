"""Where the items of a pass run: in this process, in several on this computer, or on a Dask cluster."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ..common.errors import LandscapeError
from ..grid.kernels import thread_count
from ..processes.client import Job, Worker
from ..processes.launching import ONE_THREAD
from .workspace import Runner, run_order

MAX_PROCESSES = 1024
CONNECT_SECONDS = 8.0
WORKERLESS_SECONDS = 60.0
"""How long a cluster may be without any worker before the build gives up."""
TASKS = {"run_order": lambda cache, progress, order: run_order(order)}
"""What the processes of this computer can be asked to do."""


@contextmanager
def runner_for(processes: int | None, scheduler: str | None) -> Iterator[Runner]:
    """By default, a process for each core."""
    if processes is not None and not (type(processes) is int and 1 <= processes <= MAX_PROCESSES):
        raise LandscapeError(f"'processes' must be a whole number from 1 to {MAX_PROCESSES}, not {processes!r}")
    if processes and scheduler:
        raise LandscapeError("give 'processes' or 'scheduler', not both: a cluster has its own workers")
    runner = Cluster(scheduler) if scheduler else Processes(processes or thread_count())
    try:
        yield runner
    finally:
        runner.close()


class Inline:
    is_local = True

    def run(self, orders: Sequence[str]) -> Iterator[int]:
        for done, order in enumerate(orders, 1):
            run_order(order)
            yield done


class Processes:
    """Workers start when first needed and end with this process. One that dies is replaced, and its item run again."""

    is_local = True

    def __init__(self, count: int) -> None:
        self._workers = [Worker("core.tiles.runners", environment=ONE_THREAD) for _ in range(count)]

    def run(self, orders: Sequence[str]) -> Iterator[int]:
        if len(self._workers) == 1 or len(orders) == 1:
            yield from Inline().run(orders)
            return
        waiting, jobs, done, reported_at = list(reversed(orders)), dict[Worker, Job](), 0, 0.0
        while done < len(orders):
            for worker in self._workers:
                worker.poll()
                if worker in jobs and jobs[worker].done:
                    if error := jobs.pop(worker).error:
                        raise LandscapeError(error)
                    done += 1
                if waiting and worker not in jobs:
                    jobs[worker] = worker.submit("run_order", order=waiting.pop())
            if done == len(orders) or time.monotonic() > reported_at + 0.1:
                reported_at = time.monotonic()
                yield done
            else:
                time.sleep(0.006)

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()


class Cluster:
    """Runs items on a Dask cluster. Dask itself reassigns the items of a worker that dies."""

    is_local = False

    def __init__(self, address: str) -> None:
        form = r"(tcp://|tls://)?([\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})"
        if not (isinstance(address, str) and (found := re.fullmatch(form, address)) and 0 < int(found[3]) < 65536):
            raise LandscapeError(f"{address!r} is not a scheduler's address, such as tcp://HOST:8786")
        try:
            from distributed import Client
        except ImportError as error:
            raise LandscapeError(
                "a scheduler needs Dask. Install the extra 'cluster' in a Python of your own, and build there."
            ) from error
        self._address = address
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # Dask has no one class for this
            raise LandscapeError(
                f"the scheduler at {address} cannot be reached ({error}). Start it, or build without one."
            ) from error

    def run(self, orders: Sequence[str]) -> Iterator[int]:
        done, active_at = 0, time.monotonic()
        try:
            futures = self._client.map(run_order, orders, pure=False)
            while futures:
                time.sleep(0.02)
                if self._client.status != "running":
                    raise OSError("the connection was lost")
                for future in [future for future in futures if future.done()]:
                    future.result(CONNECT_SECONDS)
                    futures.remove(future)
                    done, active_at = done + 1, time.monotonic()
                if time.monotonic() > active_at + WORKERLESS_SECONDS:
                    if not self._client.nthreads():
                        raise LandscapeError(
                            f"the scheduler at {self._address} has no workers. Start some with: dask worker ADDRESS"
                        )
                    active_at = time.monotonic()
                yield done
        except LandscapeError:
            raise
        except Exception as error:
            raise LandscapeError(self._failure_message(error)) from error

    def _failure_message(self, error: Any) -> str:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            return f"workers of the cluster at {self._address} die again and again. Give each 2 GB of memory."
        if self._client.status != "running" or isinstance(error, OSError):
            return f"the scheduler at {self._address} cannot be reached any more ({error})."
        return (
            f"the cluster at {self._address} failed ({type(error).__name__}: {error}). "
            "The scheduler and every worker need this version of Landscape."
        )

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=2)
