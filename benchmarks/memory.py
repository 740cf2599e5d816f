"""Memory.

The greatest resident size of a new process that builds the stack, with the cache that the worker has.
"""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator

from .timing import Row, shown

_SCRIPT = """
import resource, time
from landscape_addon import api
started = time.perf_counter()
noise = {"type": "noise", "resolution": 4096, "size": 16000.0}
api.build([noise, {"type": "erode"}, {"type": "scatter", "spacing": 8}])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter() - started)
"""


def rows() -> Iterator[Row]:
    peak, duration = map(float, subprocess.check_output([sys.executable, "-c", _SCRIPT]).split())
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    work = "Noise, erosion and firs 8 m apart, 16 km at 4096²"
    yield Row(work, f"{gigabytes:.2f} GB, in {shown(duration)}", target="2 GB", met=gigabytes < 2)
