"""Starting up.

The zip is installed in a Blender that has none of its dependencies, and each row is timed once, in a new run of that
Blender. The first terrain is what From Noise adds: eroded noise, in preview at 512². The Showcase is the released
recipe, at its final resolution, until the scene has it. Each first build starts with no kernel compiled.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tools import environments, extension

from .timing import Row, shown, within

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
_SHOWCASE = """
import pathlib, subprocess, sys, time, bpy
bpy.ops.preferences.addon_enable(module="bl_ext.user_default.landscape_addon")
from bl_ext.user_default.landscape_addon import api
from bl_ext.user_default.landscape_addon.scene.updating import builder, state
recipe, kernels, idle = sys.argv[1], pathlib.Path(sys.argv[2]), float(sys.argv[3])
started = time.perf_counter()
if idle:
    builder.precompile()  # as the tab does when it is drawn
    try:
        state.state.precompiler.process.wait(idle)
    except subprocess.TimeoutExpired:
        state.state.precompiler.stop()
known, ready = set(kernels.rglob("*.nbc")), time.perf_counter()
api.add_to_scene(recipe)
print("seconds", ready - started, time.perf_counter() - ready, len(set(kernels.rglob("*.nbc")) - known))
"""
_RECIPE = environments.ROOT / "tests" / "samples" / "layouts" / "showcase.toml"


def rows() -> Iterator[Row]:
    version = environments.default_version()
    python = str(environments.bare_blender(version))
    with tempfile.TemporaryDirectory() as folder:
        archive = extension.build(extension.this_platform(), version, Path(folder))
        kernels = Path(folder, "kernels")
        environment = {**os.environ, "BLENDER_USER_RESOURCES": folder, "NUMBA_CACHE_DIR": str(kernels)}
        subprocess.check_output([python, "-I", "-c", _INSTALL, str(archive)], env=environment)

        def run(script: str, idle: float = 0, *, cold: bool = True) -> list[float]:
            if cold:
                shutil.rmtree(kernels, ignore_errors=True)
            command = [python, "-I", "-c", script, str(_RECIPE), str(kernels), str(idle)]
            output = subprocess.check_output(command, env=environment, text=True)
            return [float(word) for word in output.split("seconds")[1].splitlines()[0].split()]

        enabling, first = run(_START)
        yield within("Enabling the add-on", enabling, 0.2)
        yield within("The first terrain, compilation included", first, 10)
        yield within("The Showcase, compilation included", run(_SHOWCASE)[1], 9)
        yield Row("The Showcase, once compiled", shown(run(_SHOWCASE, cold=False)[1]))
        ahead, building, compiled = run(_SHOWCASE, 60)
    yield Row("Compiling ahead when the tab is opened", shown(ahead) if ahead < 60 else "over 60 s")
    result = f"{shown(building)}, {compiled:.0f} kernels compiled"
    yield Row("The Showcase, a minute after opening the tab", result, target="none compiled", met=compiled == 0)
