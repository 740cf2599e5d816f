"""Compiling ahead. If the list of kernels is out of date, write it again: python -m tools.kernels"""

import json
import os
import subprocess
import sys
import threading

import pytest

from landscape_addon.core.grid import compiling
from landscape_addon.core.stack.recipe import load_recipe
from landscape_addon.core.steps import STEPS
from landscape_addon.core.worker import precompiling
from landscape_addon.core.worker.signatures import from_json, named, to_json
from tests.worlds import ROOT
from tools.kernels import LAYOUTS, uses_of


def test_the_list_names_kernels_and_steps_that_exist():
    for entry in precompiling.listed():
        assert named(entry["kernel"]).py_func.__code__.co_argcount == len(entry["arguments"]), entry
        assert [to_json(from_json(node)) for node in entry["arguments"]] == entry["arguments"]
        assert set(entry["steps"]) <= set(STEPS)


def test_the_list_has_all_that_the_showcase_needs():
    steps = load_recipe(LAYOUTS / "showcase.toml")
    entries = precompiling.listed([step.type for step in steps])
    listed = {(entry["kernel"], json.dumps(entry["arguments"])) for entry in entries}
    used = set(uses_of(steps, 160))
    assert len(used) > 30 and not used - listed


def test_a_build_finds_what_was_compiled_ahead(tmp_path, monkeypatch):
    monkeypatch.setenv("LANDSCAPE_PRECOMPILE", "1")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    precompiler = precompiling.Precompiler()
    precompiler.start(["noise"])
    assert precompiler.process.wait(300) == 0
    precompiler.stop()
    script = (
        "from landscape_addon import api; from landscape_addon.core.grid import compiling\n"
        "compiling.on_cache_miss.append(lambda: print('compiling'))\n"
        "print(api.build([{'type': 'noise', 'resolution': 32}]).heights.shape)"
    )
    said = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True, timeout=120)
    assert said == "(32, 32)\n"


def test_the_process_has_the_lowest_priority_and_ends_with_its_starter(tmp_path, monkeypatch):
    monkeypatch.setenv("LANDSCAPE_PRECOMPILE", "1")
    precompiler = precompiling.Precompiler()
    precompiler.start(environment={"NUMBA_CACHE_DIR": str(tmp_path)})
    process = precompiler.process
    process.stdin.close()
    os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
    assert os.getpriority(os.PRIO_PROCESS, process.pid) == 19 and not list(tmp_path.rglob("*.nbc"))
    precompiler.stop()


@pytest.mark.parametrize(("patience", "order"), [(60, ["first", "second"]), (0, ["second", "first"])])
def test_a_second_compiler_waits_its_turn_but_not_for_ever(tmp_path, monkeypatch, patience, order):
    monkeypatch.setattr(compiling, "_PATIENCE", patience)
    done = []

    def second():
        with compiling.taking_turns(tmp_path / "lock"):
            done.append("second")

    thread = threading.Thread(target=second)
    with compiling.taking_turns(tmp_path / "lock"):
        thread.start()
        thread.join(0.1 if patience else 60)
        done.append("first")
    thread.join()
    assert done == order
