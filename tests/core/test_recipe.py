import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.stack.recipe import (
    load_recipe,
    save_recipe,
    step_from_table,
    steps_from_tables,
    with_seed,
    with_setting,
)
from landscape_addon.core.steps import STEPS

TEXT = 'format = 1\n\n[[step]]\ntype = "noise"\nname = "Höhe"\nsize = 250.5\n'


def loaded(tmp_path, content):
    path = tmp_path / "recipe.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_recipe(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_recipe_is_read_however_it_was_saved(tmp_path, encoding, line_end):
    (step,) = loaded(tmp_path, TEXT.replace("\n", line_end).encode(encoding))
    assert (step.name, step.size) == ("Höhe", 250.5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT + "octave = 3", r"step 1 \(noise\): unknown key 'octave'. Did you mean 'octaves'"),
        (TEXT.replace('"noise"', '"nois"'), "Did you mean 'noise'"),
        (TEXT + 'style = "ridge"', "Did you mean 'ridged'"),
        (TEXT + "octaves = 0", "'octaves' must be from 1 to 16, not 0"),
        (TEXT + "octaves = 2.5", "whole number"),
        (TEXT + "height = nan", "finite"),
        (TEXT + "height = true", "must be a number"),
        (TEXT + "style = “fbm”", "plain spaces and quotes"),
        (TEXT.replace("format = 1", 'format = "1"'), "without quotes"),
        (TEXT + "height = 2,5", "decimals with a point"),
        (TEXT + 'mask = "../x"', "short name"),
        (TEXT + '[[step]]\ntype = "import"\npath = "C:\\maps\\a.tif"', "single quotes"),
        (TEXT + '[[step]]\ntype = "ridge"\nstrokes = [[[0, 0], [1, 1]]]', r"step 2.*\[x, y, z\]"),
        (TEXT.replace("format = 1", ""), "'format' is missing"),
        (TEXT.replace("format = 1", "format = 2"), "reads format 1"),
        (TEXT.replace("[[step]]", "[[steps]]"), "Did you mean 'step'"),
        (TEXT.encode("cp1252"), "line 5 is not UTF-8"),
        ("", "'format' is missing"),
    ],
)
def test_a_fault_is_named_with_its_file(tmp_path, content, message):
    with pytest.raises(LandscapeError, match=message) as raised:
        loaded(tmp_path, content)
    assert "recipe.toml" in str(raised.value)


_VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "points", "flow"]), inner),
    max_leaves=8,
)
_KEYS = [(name, key) for name, step in STEPS.items() for key in step.settings()]


@settings(max_examples=600, deadline=None, derandomize=True)
@given(st.sampled_from(_KEYS), _VALUES)
def test_any_value_is_taken_or_refused_by_name(where, value):
    try:
        table = step_from_table({"type": where[0], where[1]: value}).table()
    except LandscapeError as error:
        assert where[1] in str(error)
    else:
        assert step_from_table(table).table() == table


def test_every_step_and_any_name_survive_saving(tmp_path):
    steps = [step(name='"\n[[step]]\ntype = "noise" # \\ \x01 ☃') for step in STEPS.values()]
    save_recipe(steps, tmp_path / "all.toml")
    assert [step.table() for step in load_recipe(tmp_path / "all.toml")] == [step.table() for step in steps]


def test_paths_and_arrays_move_with_the_recipe(tmp_path):
    offsets = np.arange(12, dtype=np.float32).reshape(3, 4)
    tables = [{"type": "import", "path": str(tmp_path / "a" / "dem" / "x.tif")}, {"type": "sculpt", "offsets": offsets}]
    save_recipe(steps_from_tables(tables), tmp_path / "a" / "r.toml")
    first, second = load_recipe((tmp_path / "a").rename(tmp_path / "b") / "r.toml")
    assert first.path == str(tmp_path / "b" / "dem" / "x.tif") and np.array_equal(np.load(second.offsets), offsets)


def test_a_setting_is_changed_by_name_type_or_number():
    steps = steps_from_tables([{"type": "noise"}, {"type": "noise", "name": "fine.grain"}, {"type": "scatter"}])
    assert with_setting(steps, "fine.grain.height=3")[1].height == 3
    assert with_setting(steps, "scatter.species=rock")[2].species == "rock"
    assert with_setting(steps, "1.name=42")[0].name == "42"
    for bad, message in ("noise.seed=1", "steps 1 and 2"), ("7.seed=1", "no step 7"), ("seed=1", "STEP.KEY=VALUE"):
        with pytest.raises(LandscapeError, match=message):
            with_setting(steps, bad)


def test_one_seed_gives_each_step_its_own():
    steps = with_seed(steps_from_tables([{"type": "noise"}, {"type": "sea"}, {"type": "noise"}]), 40)
    assert (steps[0].seed, steps[2].seed) == (40, 41)


_WORDS = ["format = 1\n", "[[step]]\n", 'type = "noise"\n', "type = ", "seed = ", "[step]", "step = ", "format", "\n"]


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([*_WORDS, *"[]{}=,.1\"'\\\r\0é"]), max_size=12), st.sampled_from(["utf-8", "utf-16"]))
def test_any_text_is_a_recipe_or_is_refused_with_its_file(tmp_path_factory, words, encoding):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_bytes("".join(words).encode(encoding))
    try:
        assert {step.type for step in load_recipe(path)} == {"noise"}
    except LandscapeError as error:
        assert str(error).startswith(str(path))
