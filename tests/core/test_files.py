from pathlib import Path

import pytest

from landscape_addon import api
from landscape_addon.core.common import files
from landscape_addon.core.common.errors import LandscapeError
from tests.worlds import HILLS


@pytest.mark.parametrize("refusals", [2, 9])
def test_a_file_that_windows_holds_is_waited_for_but_not_for_ever(tmp_path, monkeypatch, refusals):
    replace, left = Path.replace, list(range(refusals))

    def held(self, target):
        if left:
            left.pop()
            raise PermissionError(13, "in use by another process")
        return replace(self, target)

    def write():
        with files.replacing(path) as partial:
            partial.write_text("new")

    (path := tmp_path / "a.txt").write_text("old")
    monkeypatch.setattr(files, "_PAUSES", (0, 0, 0))
    monkeypatch.setattr(Path, "replace", held)
    if refusals > 3:
        with pytest.raises(LandscapeError, match="cannot be written: in use"):
            write()
    else:
        write()
    assert path.read_text() == ("old" if refusals > 3 else "new") and list(tmp_path.iterdir()) == [path]


TWO_CASES = [{**HILLS, "resolution": 32}, {"type": "mask", "output": "High"}, {"type": "mask", "output": "high"}]
WRITERS = {
    "export": lambda folder: api.build(TWO_CASES).export(folder / "a.tif", maps=True),
    "write": lambda folder: api.build(TWO_CASES).write(folder),
    "tiles": lambda folder: api.build_tiles(TWO_CASES, folder, tiles=(1, 1), processes=1),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_maps_that_differ_only_in_case_never_replace_each_other(tmp_path, writer):
    (tmp_path / "trial").touch()
    if (tmp_path / "TRIAL").exists():
        with pytest.raises(LandscapeError, match=r"high.*would replace .*High"):
            WRITERS[writer](tmp_path / "out")
        assert not list(tmp_path.rglob("*.tif"))
    else:
        WRITERS[writer](tmp_path / "out")
        written = " ".join(map(str, (tmp_path / "out").rglob("*.tif")))
        assert "High" in written and "high" in written


def test_maps_that_differ_only_in_case_get_a_warning_on_any_system():
    (note,) = api.build(TWO_CASES).notes
    assert note.startswith("step 3") and "'high' and 'High'" in note
