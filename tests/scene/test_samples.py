"""What users stored with each released format opens whole. The samples are never rewritten."""

import tomllib

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.scene.editing import stack
from landscape_addon.scene.input import palette
from landscape_addon.scene.output import outputs
from tests.scenes import heights
from tests.worlds import ROOT

SAMPLES = ROOT / "tests" / "samples"
RECIPES = sorted(SAMPLES.glob("format*.toml"))


def plain_settings(recipe):
    """Each step's keys as the file has them, but for paths and strokes, which are stored in other forms."""
    tables = tomllib.loads(recipe.read_text(encoding="utf-8"))["step"]
    return [
        {k: v for k, v in table.items() if not (isinstance(v, list) or str(v).endswith(".npy"))} for table in tables
    ]


def assert_holds(tables, recipe):
    for table, stored in zip(tables, plain_settings(recipe), strict=True):
        assert {key: table[key] for key in stored} == stored


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda path: path.stem)
def test_a_recipe_keeps_its_settings_and_builds(recipe):
    assert_holds(api.load_recipe(recipe), recipe)
    built = api.build(recipe)
    assert built.maps["water"].max() > 0.5 and len(built.instances["fir"]) > 10


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda path: path.stem)
def test_a_blend_keeps_its_stack_and_builds_what_its_recipe_does(bpy, recipe):
    bpy.ops.wm.open_mainfile(filepath=str(recipe.with_suffix(".blend")))
    terrain = bpy.data.objects["Landscape"]
    assert_holds([step.table() for step in stack.read(terrain)], recipe)
    bpy.ops.landscape.update(fresh=True)
    assert [step.error for step in terrain.landscape.steps if step.error] == []
    fresh = api.add_to_scene(recipe)
    assert np.allclose(heights(terrain), heights(fresh), atol=0.05)
    assert outputs.of(terrain).keys() == outputs.of(fresh).keys()


def test_a_blend_keeps_its_palette_and_what_was_painted(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(SAMPLES / "format1_settled.blend"))
    color = palette.get(bpy.context.scene, palette.chosen(bpy.context.scene))
    assert [kind.name for kind in color.layout.kinds] == ["boulder", "pebble"]
    stored = api.load_recipe(SAMPLES / "format1_settled.toml")[-1]["instances"]
    assert np.array_equal(stack.read(bpy.data.objects["Landscape"])[-1].instances, np.load(stored))
