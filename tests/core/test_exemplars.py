import numpy as np
import pytest

from landscape_addon.core.assets.exemplars import load_exemplars
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats.names import builtin_names
from landscape_addon.core.model.library import REAL, Exemplars
from landscape_addon.core.stack.evaluate import new_context

KIND = Exemplars("", "")
ROUGH = np.random.default_rng(0).normal(100, 5, (48, 64)).astype(np.float32)
NOISE = (
    'format = 1\n[[step]]\ntype = "noise"\nresolution = 64\nsize = 640.0\n[[step]]\ntype = "mask"\noutput = "steep"\n'
)


def load(*entries, context=None):
    return load_exemplars(KIND.check(entries), context or new_context())


def write_ascii(path, heights):
    head = f"ncols {heights.shape[1]}\nnrows {len(heights)}\nxllcorner 0\nyllcorner 0\ncellsize 5\nNODATA_value -9999"
    np.savetxt(path, np.nan_to_num(heights, nan=-9999), header=head, comments="")
    return str(path)


def test_every_built_in_terrain_is_in_the_library_and_loads_by_either_name():
    assert sorted(REAL) == builtin_names()
    for name in REAL:
        full, bare = load(name, name.removeprefix("builtin:"))
        assert full.name == bare.name == REAL[name]
        assert np.isfinite(full.heights).all()


def test_a_recipe_brings_its_maps_and_a_window_cuts_all_alike(tmp_path):
    (tmp_path / "hills.toml").write_text(NOISE)
    whole, part = load(tmp_path / "hills.toml", {"path": tmp_path / "hills.toml", "window": [0.5, 0, 1, 0.5]})
    assert whole.cell_size == part.cell_size == 10
    assert np.array_equal(part.heights, whole.heights[32:, 32:])
    assert np.array_equal(part.maps["steep"], whole.maps["steep"][32:, 32:])


def test_a_folder_gives_its_usable_files_and_warns_of_the_rest(tmp_path):
    holed = ROUGH.copy()
    holed[10:20, 10:20] = np.nan
    write_ascii(tmp_path / "holed.asc", holed)
    write_ascii(tmp_path / "level.asc", ROUGH * 0)
    (tmp_path / "notes.md").write_text("no terrain")
    context = new_context()
    (found,) = load(tmp_path, context=context)
    assert (found.name, found.cell_size) == ("holed.asc", 5)
    assert np.array_equal(found.voids, np.isnan(holed))
    assert ["level.asc" in note.text for note in context.notes if note.warning] == [True]
    assert tmp_path / "holed.asc" in KIND.paths([str(tmp_path)])


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"heights": ROUGH * 0 + np.arange(64) * 0.3, "cell_size": 1}, "is flat"),
        ({"heights": ROUGH[:20], "cell_size": 1}, "too small: it has 64 × 20 cells"),
        ({"heights": np.where(ROUGH > 97, np.nan, ROUGH), "cell_size": 1}, "% voids. Give it a 'window'"),
        ({"heights": ROUGH[0], "cell_size": 1}, "must be a grid"),
        ({"heights": ROUGH}, "needs 'cell_size'"),
        ({"path": "carrizo", "cellsize": 2}, "Did you mean 'cell_size'"),
        ({"path": "carrizo", "window": [0.5, 0, 0.2, 1]}, "empty 'window'"),
        ("builtin:grand_canyon", "Did you mean 'builtin:grandcanyon'"),
        ("nowhere.tif", "nowhere.tif: cannot be read"),
        (7, "must be a path"),
    ],
)
def test_an_exemplar_of_no_use_says_what_to_change(entry, cause):
    with pytest.raises(LandscapeError, match=cause):
        load(entry)


def test_a_folder_named_like_a_built_in_terrain_stays_a_folder():
    moved = KIND.moved(["alpine", "/maps/alpine"], lambda path: path.removeprefix("/maps/"))
    assert KIND.check(moved) == ("preset:alpine", "./alpine")
