import json

import numpy as np
import pytest
from PIL import Image

from landscape_addon import api
from landscape_addon.cli import main
from landscape_addon.core.common.errors import Cancelled
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.core.tiles.batch import build_batch
from landscape_addon.core.tiles.variants import variants_of
from tests.tiles import LAND, joined

SMALL = [{**LAND, "resolution": 48}, {"type": "curve"}]


def batch(tmp_path, *flags):
    api.save_recipe(SMALL, tmp_path / "r.toml")
    return main(["batch", str(tmp_path / "r.toml"), "-o", str(tmp_path / "out"), "--processes", "1", *flags])


def test_each_seed_is_built_with_each_value(tmp_path):
    assert batch(tmp_path, "--seeds", "3-4", "--vary", "noise.style=fbm,ridged", "--vary", "curve.top=99.5") == 0
    entries = json.loads((tmp_path / "out/manifest.json").read_text())["variants"]
    assert [(one["seed"], one["settings"]["noise.style"]) for one in entries] == [
        (seed, style) for style in ("fbm", "ridged") for seed in (3, 4)
    ]
    last = tmp_path / "out" / entries[-1]["folder"]
    wanted = api.build([{**SMALL[0], "style": "ridged"}, {"type": "curve", "top": 99.5}], seed=4).heights
    assert np.array_equal(api.build([{"type": "import", "path": str(last / "height.tif")}]).heights, wanted)
    assert np.array_equal(api.build(last / "recipe.toml").heights, wanted)
    sheet = np.asarray(Image.open(tmp_path / "out/contact_sheet.png"), float)
    quarters = [part[20:240, 20:240] for half in np.array_split(sheet, 2) for part in np.array_split(half, 2, axis=1)]
    assert min(part.std() for part in quarters) > 10 and len({part.sum() for part in quarters}) == 4


def test_a_variant_that_fails_does_not_stop_the_others(tmp_path, capsys):
    assert batch(tmp_path, "--vary", "curve.top=-500,300") == 2
    assert "001: step 2 (curve): 'top'" in capsys.readouterr().err
    failed, good = json.loads((tmp_path / "out/manifest.json").read_text())["variants"]
    assert failed["error"] and good["error"] is None and good["max"] == pytest.approx(300)


def test_a_batch_can_be_tiled(tmp_path):
    entries = api.build_batch([LAND], tmp_path, seeds=range(2), tiles=(2, 2), coarse=128, processes=1)
    assert np.array_equal(joined(tmp_path / entries[1]["folder"]), api.build([LAND], seed=1).heights)


@pytest.mark.parametrize(
    "asked", [{"seeds": []}, {"seeds": [-1]}, {"seeds": range(9999)}, {"vary": {"noise.sise": [1]}}, {"vary": {"a": 1}}]
)
def test_bad_variants_are_refused_before_any_is_built(asked, tmp_path):
    with pytest.raises(api.LandscapeError):
        api.build_batch(SMALL, tmp_path / "out", **asked)
    assert not (tmp_path / "out").exists()


def test_an_interrupted_batch_keeps_its_finished_variants(tmp_path):
    def stop(fraction):
        raise Cancelled

    variants = variants_of(steps_from_tables(SMALL), [1, 2], {})
    with pytest.raises(Cancelled):
        build_batch(variants, tmp_path, processes=1, progress=stop)
    date = (tmp_path / "001/height.tif").stat().st_mtime_ns
    assert not (tmp_path / "002").exists()
    assert [entry["error"] for entry in build_batch(variants, tmp_path, processes=1)] == [None, None]
    assert (tmp_path / "001/height.tif").stat().st_mtime_ns == date and (tmp_path / "002/height.tif").exists()
