"""The zip, in Blenders that have none of the add-on's dependencies."""

import os
import subprocess
import tomllib
import zipfile

import numpy as np
import pytest
from PIL import Image

from tests.needs import need
from tests.scenes import HILLS, STREAM, TREES, add, vertices
from tests.worlds import ROOT
from tools import environments, extension

BATCH = ROOT / "examples" / "batch.py"
INSTALL_AND_RUN = """
import importlib.util, runpy, sys, bpy
assert not any(importlib.util.find_spec(name) for name in ("numba", "scipy", "rasterio", "landscape_addon"))
bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
runpy.run_path(sys.argv[2], run_name="__main__")
from bl_ext.user_default.landscape_addon import api
assert api.build([{"type": "noise", "resolution": 16}]).heights.shape == (16, 16)
assert not {"numba", "llvmlite"} & set(sys.modules)
"""


def succeeds(*command, **options):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def assert_is_a_landscape(picture):
    pixels = np.asarray(Image.open(picture).convert("RGB"), float)
    assert pixels[:4].mean(axis=(0, 1)).argmax() == 2 and pixels[-15:].mean(axis=(0, 1)).argmax() == 1


@pytest.fixture(scope="module", params=environments.VERSIONS)
def archive(request, tmp_path_factory):
    return request.param, extension.build(extension.this_platform(), request.param, tmp_path_factory.mktemp("zip"))


def test_the_zip_is_valid_small_and_holds_nothing_that_blender_ships(archive, installed):
    (_, path), (program, environment) = archive, installed
    assert "Success" in succeeds(program, "--command", "extension", "validate", path, env=environment)
    assert path.stat().st_size < 200e6
    with zipfile.ZipFile(path) as opened:
        manifest = tomllib.loads(opened.read("blender_manifest.toml").decode())
    assert not [wheel for wheel in manifest["wheels"] if "/numpy-" in wheel or "/requests-" in wheel]
    assert manifest["version"] == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]


def test_the_zip_installs_and_does_the_job_in_bare_bpy(archive, tmp_path):
    version, path = archive
    need(environments.find_python(version), f"Python {version}")
    python, environment = environments.bare_blender(version), {**os.environ, "BLENDER_USER_RESOURCES": str(tmp_path)}
    succeeds(python, "-I", "-c", INSTALL_AND_RUN, path, BATCH, "--", tmp_path, 96, env=environment, cwd=tmp_path)
    assert_is_a_landscape(tmp_path / "render.png")
    assert list(tmp_path.glob("extensions/.user/**/*.nbi")) and not list(tmp_path.glob("extensions/user_*/**/*.nbi"))


def test_the_whole_program_does_the_job_in_batch(installed, bpy, tmp_path):
    program, environment = installed
    succeeds(program, "-b", "--python-exit-code", 1, "--python", BATCH, "--", tmp_path, 96, env=environment)
    assert_is_a_landscape(tmp_path / "render.png")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    terrain = bpy.data.objects["Valley"]
    counts = {child.name: len(child.data.vertices) for child in terrain.children}
    assert vertices(terrain)[:, 2].max() > 950 and counts["Cabin"] == 40 and counts["Fir"] > 5000
    assert any("Water" in child.active_material.name for child in terrain.children if child.active_material)


@pytest.mark.xdist_group("zip")
def test_a_blend_renders_alike_in_the_newest_blender_without_the_addon(bpy, tmp_path):
    from landscape_addon.scene.presentation import rendering

    need(environments.find_python(environments.VERSIONS[-1]), "the newer Python")
    add(HILLS, STREAM, {"type": "village", "buildings": 8}, {**TREES, "spacing": 12.0})
    rendering.use_cycles(bpy.context.scene, size=(96, 54), samples=4)
    bpy.ops.landscape.light()
    bpy.context.scene.render.filepath = str(tmp_path / "bare.png")
    rendering.save(tmp_path / "a.blend")
    rendering.render(bpy.context.scene, tmp_path / "ours.png")
    script = "import bpy; bpy.ops.wm.open_mainfile(filepath='a.blend'); bpy.ops.render.render(write_still=True)"
    succeeds(environments.bare_blender(environments.VERSIONS[-1]), "-I", "-c", script, cwd=tmp_path)
    ours, bare = (np.asarray(Image.open(tmp_path / f"{name}.png"), float) for name in ("ours", "bare"))
    assert np.abs(ours - bare).mean() < 3
    red, green, blue = bare[25:35, 38:58, :3].mean(axis=(0, 1))
    assert green > red and green > blue
