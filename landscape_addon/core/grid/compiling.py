"""What processes that share the kernel cache need in order to share the compiling. It does not import numba."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_PATIENCE = 5.0
"""Seconds to wait for another process, which may have a lower priority. The largest kernel compiles in about 2."""

on_cache_miss: list[Callable[[], None]] = []
"""Called before a kernel is compiled."""


@contextmanager
def taking_turns(path: Path) -> Iterator[None]:
    """Hold the lock on this file if it can be had soon, and else go on without it. It ends with its process."""
    with ExitStack() as stack:
        with suppress(OSError):
            file = stack.enter_context(path.open("ab"))
            deadline = time.monotonic() + _PATIENCE
            while not _try_lock(file) and time.monotonic() < deadline:
                time.sleep(0.01)
        yield


def _try_lock(file: BinaryIO) -> bool:
    """False if another process holds it. Raises OSError where the file system has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
