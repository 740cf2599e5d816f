"""What every benchmark shares. A benchmark is a module here with a `rows()` that yields `Row`s."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One line of the benchmark page."""

    work: str
    ours: str
    peer: str = ""
    target: str = ""
    met: bool | None = None


def seconds(work: Callable[[], object], *, repeats: int = 5) -> float:
    """The median wall time of `work`, after one run that warms it."""
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def shown(duration: float) -> str:
    return f"{duration * 1000:.3g} ms" if duration < 0.9995 else f"{duration:.3g} s"


def against(work: str, ours: float, peer_name: str, peer: float, *, times: float) -> Row:
    """A row for work that must be `times` as fast as its peer."""
    target = "faster" if times == 1 else f"{times:g}× faster"
    return Row(work, f"{shown(ours)} ({peer / ours:.1f}×)", f"{peer_name}, {shown(peer)}", target, peer / ours >= times)


def within(work: str, ours: float, limit: float) -> Row:
    """A row for work that must take no more than `limit` seconds."""
    return Row(work, shown(ours), target=shown(limit), met=ours <= limit)
