"""Compiled kernels, and running them in bands on a thread pool.

Kernels release the GIL and are spread over threads here, not with numba's `parallel=True`: that compiles four times
as slowly, and its fallback threading layer aborts the process on concurrent calls.
"""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, cast

from ..common.windows import load_cpp_runtime

if sys.platform == "win32":
    load_cpp_runtime()

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.sigutils import normalize_signature

from .compiling import on_cache_miss, taking_turns

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}, "no_cfunc_wrapper": True}
Value = TypeVar("Value")


class _ForgivingCache(FunctionCache):
    """numba's, except that a full disk, a damaged file or a race between two processes costs only a compilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = self._load_if_sound(sig, target_context)
        for callback in list(on_cache_miss) if found is None else ():
            callback()
        return found

    def _load_if_sound(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # unpickling can raise anything
            found = super().load_overload(sig, target_context)
            if found is None or tuple(found.signature.args) == tuple(normalize_signature(sig)[0]):
                return found
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile a function on first use and keep the machine code on disk.

    The cache is renewed only when the kernel's own file changes, so keep a kernel and those it calls in one file.
    """
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder can be written
        compiled._cache = _ForgivingCache(function)
        lock = Path(compiled._cache.cache_path, f"{Path(function.__code__.co_filename).stem}.{function.__name__}.lock")
        compiled.compile = partial(_compile_in_turn, compiled.compile, lock)
    return cast(Function, compiled)


def _compile_in_turn(load_or_compile: Callable[[Any], Any], lock: Path, signature: Any) -> Any:
    """If another process is compiling this kernel, wait for that and load its result."""
    with global_compiler_lock, taking_turns(lock):
        collecting = gc.isenabled()
        gc.disable()  # the compiler makes so many objects that collections would take a twentieth of its time
        try:
            return load_or_compile(signature)
        finally:
            if collecting:
                gc.enable()


def part(function: Function) -> Function:
    """A function that only kernels call, which compiles faster for having no entry from Python."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def hot_part(function: Function) -> Function:
    """A `part` for inner loops. It is inlined and counts no references to its arrays, so it must not allocate any."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, _nrt=False, **_OPTIONS)(function))


def thread_count() -> int:
    """`LANDSCAPE_THREADS`, or the number of cores that this process may use."""
    asked = os.environ.get("LANDSCAPE_THREADS", "")
    if asked.isdigit():
        return max(1, int(asked))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, since a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix="landscape")


def in_bands(function: Callable[..., Any], count: int, *arguments: Any, least: int = 64) -> None:
    """Call `function(start, stop, *arguments)` over `range(count)`, in bands of at least `least` on all threads.

    Where the bands are cut depends on the thread count, so the result must not: write sums by row and add them after.
    """
    threads = thread_count() if count >= 2 * least else 1
    bands = max(1, min(threads, count // least))
    first, *others = pairwise(count * band // bands for band in range(bands + 1))
    running = [_pool(threads, os.getpid()).submit(function, *band, *arguments) for band in others]
    try:
        function(*first, *arguments)
    finally:
        for job in running:
            job.result()


def each(function: Callable[[Any], Value], items: Sequence[Any]) -> list[Value]:
    """`function` of each item, for items of uneven cost: every thread takes the next that is waiting."""
    results: list[Any] = [None] * len(items)
    waiting = iter(range(len(items)))

    def drain(*_: int) -> None:
        for index in waiting:
            results[index] = function(items[index])

    in_bands(drain, len(items), least=1)
    return results
