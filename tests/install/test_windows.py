"""The Windows zip, and the tests of files and of the worker, in CPython for Windows under Wine.

WINE_PYTHON is a command that takes Python's arguments, has this machine's / as Z:, and hides the libraries that
WITHOUT_DLLS names. It runs Python 3.11, or 3.13 if WINDOWS_PYTHON says so.
"""

import os
import shutil
import subprocess

import pytest

from tests.needs import wine_python
from tests.worlds import ROOT
from tools import environments, extension

pytestmark = [pytest.mark.programs, pytest.mark.xdist_group("programs")]
VERSION = os.environ.get("WINDOWS_PYTHON", "3.11")
ON_WINDOWS = [
    "tests/core/test_files.py",
    "tests/core/test_worker.py",
    "tests/core/formats",
    "tests/core/grid/test_kernel_cache.py",
]
INSTALL_AND_BUILD = """
import importlib.util, os, sys, bpy
assert os.name == "nt" and not any(map(importlib.util.find_spec, ("numba", "scipy", "rasterio", "landscape_addon")))
bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
from bl_ext.user_default.landscape_addon import api
terrain = api.add_to_scene([
    {"type": "import", "path": "builtin:jacksboro"},
    {"type": "noise", "height": 5.0},
    {"type": "scatter", "species": "rock", "count": 50},
])
assert max(vertex.co.z for vertex in terrain.data.vertices) > 900
assert [len(child.data.vertices) for child in terrain.children] == [50]
out = sys.argv[2]
for name in "height.tif", "height.exr":
    bpy.ops.landscape.export_terrain(filepath=os.path.join(out, name))
    assert api.build([{"type": "import", "path": os.path.join(out, name)}]).heights.max() > 900
bpy.ops.wm.save_as_mainfile(filepath=os.path.join(out, "scene.blend"))
bpy.ops.wm.open_mainfile(filepath=os.path.join(out, "scene.blend"))
assert len(bpy.data.objects["Landscape"].landscape.steps) == 3 and not {"numba", "llvmlite"} & set(sys.modules)
print("Built")
"""
IN_THE_WORKER = """
from landscape_addon.core.processes.client import Worker
from landscape_addon.core.worker import TASKS_MODULE
worker = Worker(TASKS_MODULE)
job = worker.submit("run", tables=[{"type": "noise", "resolution": 16}], preview=None)
worker.wait()
worker.stop()
print(job.error)
"""
# Wine has a msvcp140.dll of its own and can only hide all files of that name, so the system's is refused here.
WITH_BLENDER_S_RUNTIME = """
import ctypes, sys, _winapi
sys.executable, load = sys.argv[1], ctypes.CDLL
ctypes.CDLL = lambda name, *more, **options: load("absent.dll" if name == "msvcp140.dll" else name, *more, **options)
from landscape_addon import api
from landscape_addon.core.synthesis.merging import maxflow
assert maxflow.Graph[int]().maxflow() == 0 and api.build([{"type": "noise", "resolution": 16}]).heights.std() > 0
print(_winapi.GetModuleFileName(load("msvcp140.dll")._handle))
"""


@pytest.fixture(scope="module")
def blender():
    wine_python()
    return environments.windows_packages("bare", VERSION, [f"blender-{VERSION}"])


@pytest.fixture(scope="module")
def libraries():
    wine_python()
    return environments.windows_packages("test", VERSION, [f"bundle-{VERSION}", "windows-test"], dependencies=False)


def on_z(path):
    return f"Z:{path.resolve()}".replace("/", "\\")


def windows(*arguments, path, **variables):
    """What it printed. It starts beside the packages, since a sandboxed Wine may see only that tree."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("LANDSCAPE_", "PYTEST_"))}
    environment |= {"PYTHONPATH": ";".join(map(on_z, path)), "PYTHONIOENCODING": "utf-8", "LANDSCAPE_PRECOMPILE": "0"}
    command, cwd = [wine_python(), *map(str, arguments)], path[-1].resolve().parent
    done = subprocess.run(
        command, input="", capture_output=True, encoding="utf-8", timeout=1500, cwd=cwd, env=environment | variables
    )
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr[-3000:]
    return done.stdout


@pytest.fixture(scope="module")
def checkout(blender, libraries):
    """The options that run this checkout, with compiled kernels kept apart from those for Linux."""
    return {"path": [ROOT, libraries, blender], "NUMBA_CACHE_DIR": on_z(ROOT / "build" / "windows-kernels")}


def test_the_zip_installs_in_bare_bpy_and_builds_through_the_worker(blender, tmp_path):
    archive, profile = extension.build("windows-x64", VERSION, tmp_path), tmp_path / "Jürgen Müller"
    profile.mkdir()
    options = {"path": [blender], "BLENDER_USER_RESOURCES": on_z(profile)}
    assert "Built" in windows("-c", INSTALL_AND_BUILD, on_z(archive), on_z(tmp_path / "Höhe 山"), **options)
    assert list(profile.glob("extensions/.user/**/*.nbi")) and (tmp_path / "Höhe 山" / "scene.blend").exists()


def test_the_tests_of_files_and_the_worker_pass(checkout):
    options = "-q", "--tb=short", "--durations=8", "-p", "no:cacheprovider"
    # pytest's compiled tests hold their paths, so Linux must not find these.
    apart = "-X", f"pycache_prefix={on_z(ROOT / 'build' / 'windows-bytecode')}"
    print(windows(*apart, "-m", "pytest", *options, *(on_z(ROOT / name) for name in ON_WINDOWS), **checkout))


def test_without_the_cpp_runtime_the_worker_says_what_to_install(checkout):
    said = windows("-c", IN_THE_WORKER, WITHOUT_DLLS="msvcp140", **checkout)
    assert said.startswith("msvcp140.dll was not found. Install the Microsoft Visual C++ Redistributable")


def test_the_cpp_runtime_is_found_beside_blender(checkout, libraries, tmp_path):
    (tmp_path / "blender.crt").mkdir()
    runtime = shutil.copy(next(libraries.glob("shapely.libs/msvcp140*.dll")), tmp_path / "blender.crt" / "msvcp140.dll")
    said = windows("-c", WITH_BLENDER_S_RUNTIME, on_z(tmp_path / "4.5/python/bin/python.exe"), **checkout)
    assert said.strip() == on_z(runtime)
