import numpy as np
import pytest
from PIL import Image

from landscape_addon.core.evaluate import evaluate
from landscape_addon.core.recipe import PRESETS, load_recipe
from tests.worlds import ROOT

NAMES = ["alpine", "badlands", "canyon", "dunes", "fjord", "river_valley", "rolling_hills", "volcanic_island"]


@pytest.mark.parametrize("name", NAMES)
def test_a_preset_builds_without_a_warning_and_is_seen_from_above_ground(name):
    result = evaluate(load_recipe(PRESETS / f"{name}.toml"), preview=256)
    assert [note.text for report in result.reports for note in report.notes if note.warning] == []
    eye = np.array([result.world.look["eye"]])
    assert eye[0, 2] > result.world.height_at(eye)[0] + 10


@pytest.mark.parametrize("name", sorted(path.stem for path in PRESETS.glob("*.toml")))
def test_a_preset_has_a_thumbnail_and_is_in_the_gallery(name):
    with Image.open(PRESETS / f"{name}.png") as thumbnail:
        assert thumbnail.size == (128, 128)
    assert f"images/preset_{name}.jpg" in (ROOT / "docs" / "presets.md").read_text(encoding="utf-8")
