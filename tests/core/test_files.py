from pathlib import Path

import pytest

from landscape_addon.core.common import files
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats import export
from tests.worlds import HILLS, build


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


def test_maps_that_differ_only_in_case_do_not_replace_each_other(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_FOLDS_CASE", True)
    world = build(HILLS, {"type": "mask", "output": "High"}, {"type": "mask", "output": "high"})
    with pytest.raises(LandscapeError, match=r"would replace a_High\.tif"):
        export(world, tmp_path / "a.tif", maps=True)
    assert not list(tmp_path.iterdir())
