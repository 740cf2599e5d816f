import json
import os
import signal
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.cli import main
from landscape_addon.core.common.errors import Cancelled, LandscapeError
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.core.tiles.build import WORK, build_on, build_tiles
from landscape_addon.core.tiles.runners import Processes
from landscape_addon.core.tiles.view import view_of
from tests.tiles import LAND, ROCKS, built, dates, joined, rows
from tests.worlds import ROOT

RECIPE = [LAND, {"type": "terrace"}, ROCKS]


def command(recipe, folder, *flags):
    api.save_recipe(recipe, folder.parent / "recipe.toml")
    return ["build", str(folder.parent / "recipe.toml"), "-o", str(folder), *flags]


def stopped(folder, when):
    def progress(index, fraction):
        if when(index, fraction):
            raise Cancelled

    with pytest.raises(Cancelled):
        build_tiles(steps_from_tables(RECIPE), folder, tiles=(3, 2), coarse=128, processes=1, progress=progress)


def test_the_command_writes_tiles_east_and_south_on_two_processes(tmp_path):
    out, whole = tmp_path / "out", api.build(RECIPE)
    assert main(command(RECIPE, out, "--tiles", "3x2", "--coarse", "128", "--processes", "2")) == 0
    assert sorted(dates(out)) == [f"{x}_{y}.tif" for x in range(3) for y in range(2)]
    assert np.array_equal(joined(out), whole.heights) and len(rows(out)) == len(whole.instances["rock"])
    south_east = api.build([{"type": "import", "path": str(out / "tiles/2_1.tif")}])
    assert np.array_equal(south_east.heights, whole.heights[100:, 133:])
    assert np.array_equal(api.build([{"type": "import", "path": str(out / "height.tif")}]).heights, whole.heights)
    report = json.loads((out / "report.json").read_text())
    assert report["cell_size"] == whole.cell_size and [step["type"] for step in report["steps"]][1] == "terrace"
    assert not (out / WORK).exists()


def test_an_interrupted_build_goes_on_where_it_stopped(tmp_path):
    stopped(tmp_path, lambda index, fraction: index == 1 and fraction > 0.4)
    blocks = {path: path.stat().st_mtime_ns for path in (tmp_path / WORK).glob("*/*/grid.*")}
    stopped(tmp_path, lambda index, fraction: index == 2)
    kept = [path for path in blocks if path.exists()]
    assert 2 < len(kept) < 9 and all(path.stat().st_mtime_ns == blocks[path] for path in kept)
    stopped(tmp_path, lambda index, fraction: index == 3 and fraction > 0.4)
    finished = dates(tmp_path)
    assert 0 < len(finished) < 6
    with pytest.raises(LandscapeError, match="interrupted"):
        view_of(tmp_path, eye=None, detail=16, instances=0)
    assert np.array_equal(built(RECIPE, tmp_path), api.build(RECIPE).heights)
    assert finished.items() < dates(tmp_path).items() and len(rows(tmp_path)) == len(
        api.build(RECIPE).instances["rock"]
    )


def test_a_process_that_dies_is_replaced(tmp_path):
    runner, killed = Processes(2), []

    def kill_one(index, fraction):
        if fraction and not killed:
            killed.append(runner._workers[0].pid)
            os.kill(killed[0], signal.SIGTERM)

    with closing(runner):
        build_on(runner, steps_from_tables([LAND]), tmp_path, tiles=(2, 2), coarse=64, progress=kill_one)
        assert runner._workers[0].pid not in (None, *killed)
    assert np.array_equal(joined(tmp_path), api.build([LAND]).heights)


def test_only_what_is_missing_or_outdated_is_written_again(tmp_path):
    built([LAND], tmp_path)
    (tmp_path / "tiles/1_1.tif").unlink()
    (tmp_path / "tiles/notes.txt").write_text("mine")
    others = dates(tmp_path)
    built([LAND], tmp_path)
    assert others.items() < dates(tmp_path).items()
    other = [{**LAND, "seed": 5}]
    assert np.array_equal(built(other, tmp_path, tiles=(2, 1)), api.build(other).heights)
    assert sorted(dates(tmp_path)) == ["0_0.tif", "1_0.tif", "notes.txt"]


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"type": "crop"}, r"step 2 \(crop\): cannot be tiled"),
        ({"type": "scatter", "footprint": 9000.0}, r"step 2 \(scatter\): cannot be tiled with these settings"),
        ({**ROCKS, "mask": "gone"}, r"step 2 \(scatter\): no earlier step makes a map named 'gone'"),
        ({**ROCKS, "min_slope": 80.0}, r"step 2 \(scatter\): 'min_slope'"),
    ],
)
def test_a_step_that_cannot_run_is_named_and_the_tiles_stay(step, message, tmp_path):
    built([LAND], tmp_path)
    before = dates(tmp_path)
    with pytest.raises(LandscapeError, match=message):
        built([LAND, step], tmp_path)
    assert dates(tmp_path) == before


def test_tiles_that_the_recipe_reads_are_not_replaced(tmp_path):
    built([LAND], tmp_path)
    with pytest.raises(LandscapeError, match="Import step reads it"):
        built([{"type": "import", "path": str(tmp_path / "tiles/0_0.tif")}], tmp_path)
    assert len(dates(tmp_path)) == 6


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_disk_that_fills_up_keeps_the_finished_tiles(tmp_path):
    out = tmp_path / "out"
    stopped(out, lambda index, fraction: index == 3 and fraction > 0.4)
    finished, flags = dates(out), command(RECIPE, out, "--tiles", "3x2", "--coarse", "128", "--processes", "1")
    script = (
        "import resource as r, sys; from landscape_addon.cli import main; r.setrlimit(r.RLIMIT_FSIZE, (9000, 9000))"
    )
    done = subprocess.run([sys.executable, "-c", f"{script}; sys.exit(main())", *flags], cwd=ROOT, capture_output=True)
    assert done.returncode == 2 and b"cannot be written" in done.stderr and b"is kept" in done.stderr
    assert b"Traceback" not in done.stderr and dates(out) == finished
    assert main(flags) == 0 and np.array_equal(joined(out), api.build(RECIPE).heights)


@pytest.mark.parametrize(
    ("resolution", "flags", "message"),
    [
        (64, ["--tiles", "2"], "such as 4x4"),
        (64, ["--tiles", "0x2"], "1 to 256"),
        (64, ["--tiles", "64x2"], "too many"),
        (64, ["--tiles", "2x2", "--processes", "0"], "'processes'"),
        (64, ["--tiles", "2x2", "--coarse", "3"], "--coarse"),
        (64, ["--tiles", "2x2", "--scheduler", "nonsense"], "address"),
        (64, ["--processes", "2"], "need --tiles"),
        (201, ["--tiles", "2x2", "--coarse", "128", "--processes", "1", "--export", "png"], "--export needs"),
        (16385, [], "Build it in tiles"),
        (16385, ["--tiles", "1x1"], "at least 2x2"),
    ],
)
def test_bad_flags_are_explained(resolution, flags, message, tmp_path, capsys):
    assert main(command([{**LAND, "resolution": resolution}], tmp_path / "out", *flags)) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out/tiles").exists()
