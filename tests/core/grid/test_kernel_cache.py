"""Compiled kernels on disk: trouble there costs a compilation and nothing else."""

import os
import subprocess
import sys

import pytest

from tests.worlds import ROOT

MODULE = """
from landscape_addon.core.grid.kernels import kernel

@kernel
def double(value):
    return value * 2

print(double(21), double(0.25), sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "module.py").write_text(MODULE)

    def started(**variables):
        path = os.pathsep.join([str(ROOT), *sys.path])
        environment = {**os.environ, "PYTHONPATH": path, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables}
        command = [sys.executable, tmp_path / "module.py"]
        return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)

    return started


def said(process):
    return process.communicate(timeout=120)[0].split()


def test_two_processes_fill_one_cache_and_damage_to_it_heals(start, tmp_path):
    assert [said(process)[:2] for process in (start(), start())] == [["42", "0.5"]] * 2
    for path in tmp_path.glob("cache/*/*.nbi"):
        path.write_bytes(path.read_bytes()[:40])
    assert said(start()) == ["42", "0.5", "0"]
    first, second = sorted(tmp_path.glob("cache/*/*.nbc"))
    first.write_bytes(second.read_bytes())  # as when two processes took the same number for a file
    assert said(start()) == ["42", "0.5", "0"]
    assert said(start()) == ["42", "0.5", "2"]


def test_kernels_run_where_no_folder_can_be_written(start, tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.write_text("a file, so that no folder can be made here or below")
    places = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(blocked / "below"))
    assert said(start(**places)) == ["42", "0.5", "0"]
