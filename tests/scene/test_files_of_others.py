"""Opening a file that someone else made runs none of it as code and writes nothing."""

import json
import os
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.common.files import read_array
from landscape_addon.core.model.settings import File, Text
from landscape_addon.core.stack.recipe import save_recipe
from landscape_addon.core.steps import STEPS
from landscape_addon.scene.updating import builder
from tests.scenes import HILLS, TREES, add, settle
from tests.worlds import ROOT

SAMPLES = ROOT / "tests" / "samples"
CODE = "__import__('os').mkdir('ran')"
_ACTS = ("os.system", "subprocess.Popen", "os.mkdir", "os.rename", "os.remove", "pickle.find_class", "socket.connect")
_watching = []


def _audit(event, arguments):
    if _watching:
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if writes or event in _ACTS or (event == "compile" and "mkdir('ran')" in str(arguments[0])):
            _watching[0].append((event, arguments[0]))


sys.addaudithook(_audit)


@contextmanager
def acts():
    """What Python writes, starts or unpickles meanwhile, but for its own bytecode."""
    found, seen = [], []
    _watching.append(seen)
    try:
        yield found
    finally:
        _watching.clear()
        found += [act for act in seen if "__pycache__" not in str(act[1])]


def test_a_recipe_is_only_read(tmp_path):
    steps = []
    for step in STEPS.values():
        texts = {key: CODE for key, (kind, _) in step.settings().items() if type(kind) in (Text, File)}
        steps.append(step(**texts))
    with acts() as found:
        save_recipe(steps, tmp_path / "a.toml")
    assert found, "the watch sees nothing"
    with acts() as found:
        assert {table["name"] for table in api.load_recipe(tmp_path / "a.toml")} == {CODE}
    assert found == []


def test_a_pickle_in_place_of_an_array_is_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}], object))
    with acts() as found, pytest.raises(LandscapeError, match="numbers"):
        read_array(str(tmp_path / "a.npy"))
    assert found == []


def test_a_palette_is_only_read(bpy, tmp_path):
    palette = json.loads((SAMPLES / "palette1.json").read_text())
    palette["colors"][0]["name"] = CODE
    (tmp_path / "a.json").write_text(json.dumps(palette))
    with acts() as found:
        assert bpy.ops.landscape.load_palette(filepath=str(tmp_path / "a.json")) == {"FINISHED"}
    assert found == []


def test_a_blend_is_only_read_and_holds_no_scripts(bpy, tmp_path):
    add({**HILLS, "name": CODE}, {**TREES, "wind": 0.5}).name = CODE
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    builder.shut_down()
    with acts() as found:
        for path in tmp_path / "a.blend", *SAMPLES.glob("*.blend"):
            bpy.ops.wm.open_mainfile(filepath=str(path))
            settle()
            blocks = [*bpy.data.objects, *bpy.data.node_groups, *(one.node_tree for one in bpy.data.materials)]
            animated = [block.animation_data for block in blocks if block and block.animation_data]
            drivers = [curve.driver for data in animated for curve in data.drivers]
            assert not bpy.data.texts and all(one.type != "SCRIPTED" or one.is_simple_expression for one in drivers)
    assert found == []
