import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.village import presets
from tests.villages import grown, of_kind, polygons
from tests.worlds import ROOT, shaped

SAMPLE = ROOT / "tests" / "samples" / "village1.toml"


def edited(folder, old, new, encoding="utf-8"):
    text = SAMPLE.read_text()
    assert old in text
    (path := folder / "mine.toml").write_text(text.replace(old, new, 1), encoding=encoding)
    return path


def test_an_edited_copy_in_the_first_format_changes_the_village(tmp_path):
    path = edited(tmp_path, "width = [7, 12]", "width = [20, 20]", "utf-16")
    world = grown(shaped(lambda x, y: 0, samples=32), preset_file=str(path), scenario="4 house", farmland=0)[0]
    assert len(of_kind(world, "building")) == 4 and all(one.area >= 20 * 6 for one in polygons(world, "building"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "newer version"),
        ("format = 1", "format = ", "not valid TOML"),
        ("storeys =", "stories =", "unknown key 'house.stories'. Did you mean 'storeys'"),
        ("width = [7, 12]", "width = [12, 7]", "'house.width' must be the least and then the most"),
        ("width = [7, 12]", "width = 7", "'house.width' must be a list of 2 numbers"),
        ("[3, 6, 16, 60]", "[3, 60, 16, 6]", "'house.sociability' must have numbers that rise"),
        ('style = "alpine"', "", "'style' is missing"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, old, new, message):
    with pytest.raises(LandscapeError, match=f"mine.toml: .*{message}"):
        presets.read_preset(edited(tmp_path, old, new))


@settings(max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(list(presets.KINDS)), st.integers(1, 40)), min_size=1), st.integers(1, 5000))
def test_a_scenario_scales_to_any_number_of_buildings(events, buildings):
    scaled = presets.scaled(events, buildings)
    assert presets.total(scaled) == buildings and min(count for _, count in scaled) >= 0
