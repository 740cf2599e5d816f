"""Starting a Python process that runs a function of this package, and that ends when its starter does."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

_PACKAGE = Path(__file__).parents[2]
# Loaded by its place, since the folder that Blender installed it in can have any name.
_START = """
import importlib.util, json, os, pathlib, sys
package, module, function, arguments, niceness, sys.path[:] = json.loads(sys.argv[1])
if niceness and hasattr(os, "nice"):
    os.nice(niceness)
spec = importlib.util.spec_from_file_location("landscape_addon", pathlib.Path(package, "__init__.py"))
sys.modules[spec.name] = importlib.util.module_from_spec(spec)
getattr(importlib.import_module(f"landscape_addon.{module}"), function)(*arguments)
"""
_LOWEST_PRIORITY = 19
ONE_THREAD = dict.fromkeys(("LANDSCAPE_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""The environment of a process that shares the cores with others."""


def launch(
    function: str,
    *arguments: Any,
    environment: Mapping[str, str],
    log: BinaryIO | int = subprocess.DEVNULL,
    low_priority: bool = False,
) -> subprocess.Popen[bytes]:
    """Call a function, named by its path in the package, with arguments that JSON can hold."""
    module, name = function.rsplit(".", 1)
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0) | low_priority * getattr(subprocess, "IDLE_PRIORITY_CLASS", 0)
    paths = [str(entry) for entry in sys.path if entry]
    order = json.dumps([str(_PACKAGE), module, name, arguments, low_priority * _LOWEST_PRIORITY, paths])
    return subprocess.Popen(
        [sys.executable, "-I", "-c", _START, order],
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
        env={**os.environ, **environment},
        creationflags=flags,
    )


def kernel_environment(cache: Path | None) -> dict[str, str]:
    """Has a process keep its compiled kernels in this folder, unless the user has named one."""
    return {"NUMBA_CACHE_DIR": os.environ.get("NUMBA_CACHE_DIR", str(cache))} if cache else {}


def end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    with suppress(OSError):
        assert process.stdin
        process.stdin.close()


def line_to_starter() -> BinaryIO:
    """For the launched process: its standard input, which closes when the starter ends, however that happens."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C in the terminal is for the starter
    # On Windows, loading a library hangs while another thread is reading standard input itself.
    line = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return line
