"""Starting up.

The zip is installed in a Blender that has none of its dependencies, and timed once, in a second run of that Blender.
No kernel has been compiled before. The first terrain is what From Noise adds: eroded noise, in preview at 512².
"""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tools import environments, extension

from .timing import Row, within

_INSTALL = """
import sys, bpy
bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
"""
_START = """
import time, bpy
started = time.perf_counter()
bpy.ops.preferences.addon_enable(module="bl_ext.user_default.landscape_addon")
enabled = time.perf_counter()
from bl_ext.user_default.landscape_addon import api
api.add_to_scene([{"type": "noise", "resolution": 512}, {"type": "erode"}])
print("seconds", enabled - started, time.perf_counter() - enabled)
"""


def rows() -> Iterator[Row]:
    version = environments.default_version()
    python = str(environments.bare_blender(version))
    with tempfile.TemporaryDirectory() as folder:
        archive = extension.build(extension.this_platform(), version, Path(folder))
        environment = {**os.environ, "BLENDER_USER_RESOURCES": folder}
        subprocess.check_output([python, "-I", "-c", _INSTALL, str(archive)], env=environment)
        output = subprocess.check_output([python, "-I", "-c", _START], env=environment)
    enabling, first = map(float, output.split(b"seconds")[1].split()[:2])
    yield within("Enabling the add-on", enabling, 0.2)
    yield within("The first terrain, compilation included", first, 10)
