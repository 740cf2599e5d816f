import os
import shutil
import subprocess

import pytest

from tests.needs import blender_program
from tests.worlds import ROOT

os.environ.setdefault("LANDSCAPE_PRECOMPILE", "0")  # the cores are busy with other tests


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share the installed profile or the downloaded wheels run in one process."""
    for item in items:
        if {"installed", "archive"} & set(item.fixturenames):
            item.add_marker(pytest.mark.xdist_group("zip"))


@pytest.fixture(scope="session")
def _addon(tmp_path_factory):
    os.environ["BLENDER_USER_RESOURCES"] = str(tmp_path_factory.mktemp("blender"))
    import bpy

    import landscape_addon

    yield bpy
    landscape_addon.unregister()


@pytest.fixture
def bpy(_addon):
    """Real Blender with the add-on, on an empty file."""
    import landscape_addon

    landscape_addon.register()
    _addon.ops.wm.read_homefile(use_empty=True)
    return _addon


@pytest.fixture(scope="session")
def installed():
    """The command and environment of the whole Blender program, with the zip installed in a profile of its own.

    The profile is kept under build/ and only its source is renewed, so that wheels and compiled kernels are reused.
    """
    from tools import extension

    program, profile = blender_program(), ROOT / "build" / "profile"
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment["BLENDER_USER_RESOURCES"] = str(profile)

    def run(*arguments):
        done = subprocess.run([program, *arguments], env=environment, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    home, stamp = profile / "extensions" / "user_default" / "landscape_addon", profile / "stamp"
    wanted = program + "".join(path.read_text() for path in sorted(ROOT.glob("requirements/bundle-*.txt")))
    if not stamp.exists() or stamp.read_text() != wanted:
        shutil.rmtree(profile, ignore_errors=True)
        profile.mkdir(parents=True)
        said = run("-b", "--python-expr", "import sys; print('python=%d.%d=' % sys.version_info[:2])")
        archive = extension.build(extension.this_platform(), said.split("python=")[1].split("=")[0], profile)
        run("--command", "extension", "install-file", "--repo", "user_default", "--enable", str(archive))
        stamp.write_text(wanted)
    for path in home.iterdir():
        if path.is_dir() and path.name != "wheels":
            shutil.rmtree(path)
    shutil.copytree(ROOT / "landscape_addon", home, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))
    return program, environment
