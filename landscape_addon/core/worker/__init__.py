"""The process that computes for Blender.

Blender's process must run no Python threads and must not load LLVM, and a process can always be stopped. The two
sides share a private folder: `N.request` and `N.reply` for job N, and `progress`. Orders go down the worker's
standard input, and it exits when that closes, so it cannot outlive Blender.
"""

import struct

PROGRESS = struct.Struct("<iif")
"""The job's number, the running step's index and the share of that step that is done."""
