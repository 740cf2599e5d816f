"""pip gives a working command outside the checkout."""

import json
import shutil
import subprocess
import sys

from tests.worlds import ROOT


def run(*command, cwd):
    done = subprocess.run([str(part) for part in command], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_wheel_and_a_git_url_each_give_the_command(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    source, python, command = tmp_path / "source", tmp_path / "env/bin/python", tmp_path / "env/bin/landscape"
    shutil.copytree(ROOT / "landscape_addon", source / "landscape_addon", ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md", "LICENSE", ".gitignore":
        shutil.copy(ROOT / name, source)
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid", "commit", "-m", "Source", cwd=source)
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    run(python, "-m", "pip", "wheel", "--no-deps", source, cwd=tmp_path)
    (tmp_path / "r.toml").write_text('format = 1\n[[step]]\ntype = "import"\npath = "builtin:jacksboro"\n')

    for number, package in enumerate([next(tmp_path.glob("*.whl")), f"git+{source.as_uri()}"]):
        run(python, "-m", "pip", "install", "--no-compile", package, cwd=tmp_path)
        run(command, "build", "r.toml", "-o", number, cwd=tmp_path)
        assert json.loads(run(command, "info", f"{number}/height.tif", "--json", cwd=tmp_path))["max"] > 900
        without = subprocess.run([command, "demo", "-o", "demo"], cwd=tmp_path, capture_output=True, text=True)
        assert without.returncode == 2 and "extra 'blender'" in without.stderr
        run(python, "-m", "pip", "uninstall", "--yes", "landscape-addon", cwd=tmp_path)
        assert not command.exists()
