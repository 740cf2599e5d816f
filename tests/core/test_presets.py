import numpy as np
import pytest
from PIL import Image

from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import SCENES, built_in_presets, load_recipe
from tests.worlds import ROOT

PRESETS = built_in_presets()


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_builds_without_a_warning_and_is_seen_from_above_ground(name):
    result = evaluate(load_recipe(PRESETS[name]), preview=512 if PRESETS[name].parent == SCENES else 256)
    assert [note.text for report in result.reports for note in report.notes if note.warning] == []
    eye = np.array([result.world.look["eye"]])
    assert eye[0, 2] > result.world.height_at(eye)[0] + 10


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_has_a_thumbnail_and_is_in_the_gallery(name):
    with Image.open(PRESETS[name].with_suffix(".png")) as thumbnail:
        assert thumbnail.size == (128, 128)
    assert f"images/preset_{name}.jpg" in (ROOT / "docs" / "presets.md").read_text(encoding="utf-8")
