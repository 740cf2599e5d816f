"""Running tasks in other processes: Blender's worker, and those of a tiled build.

The two sides share a private folder: `N.request`, `N.interim` and `N.reply` for job N, and `progress`. Orders go down
the worker's standard input, and it exits when that closes, so it cannot outlive the process that started it.
"""

import struct

PROGRESS = struct.Struct("<iif")
"""The job's number, the running step's index and the share of that step that is done."""
