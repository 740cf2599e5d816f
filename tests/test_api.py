import subprocess
import sys

import pytest

from landscape_addon import api
from tests.worlds import HILLS, ROOT


def test_heights_are_north_up_and_cannot_be_spoilt():
    built = api.build([HILLS])
    corner = 500 - built.cell_size / 2
    assert built.height_at([-corner, corner], corner).tolist() == pytest.approx(built.heights[0, [0, -1]])
    with pytest.raises(ValueError, match="read-only"):
        built.heights[0, 0] = 0


def test_a_loaded_recipe_can_be_changed_and_built(tmp_path):
    api.save_recipe([HILLS], tmp_path / "r.toml")
    tables = api.load_recipe(tmp_path / "r.toml")
    tables[0]["size"] = 256.0
    assert api.build(tables).cell_size == 2 and api.build(tables, preview=32).cell_size == 8


@pytest.mark.parametrize("recipe", [HILLS, None, [3], [], "gone.toml"])
def test_what_is_no_recipe_is_refused(recipe):
    with pytest.raises(api.LandscapeError):
        api.build(recipe)


def test_the_example_runs_without_blender(tmp_path):
    script = "import runpy, sys; sys.modules['bpy'] = None; runpy.run_path('examples/seeds.py', run_name='__main__')"
    subprocess.run([sys.executable, "-c", script, tmp_path], cwd=ROOT, check=True, timeout=300)
    assert len({path.read_bytes() for path in tmp_path.glob("*/height.tif")}) == 3


def test_a_preset_is_named_as_in_the_command(tmp_path):
    api.save_recipe("preset:dunes", tmp_path / "dunes.toml")
    assert api.load_recipe("preset:dunes") == api.load_recipe(tmp_path / "dunes.toml")
    assert (
        api.build("preset:dunes", preview=32).heights == api.build(tmp_path / "dunes.toml", preview=32).heights
    ).all()
    with pytest.raises(api.LandscapeError, match=r"no preset named 'dune'\. Did you mean 'dunes'"):
        api.build("preset:dune")
