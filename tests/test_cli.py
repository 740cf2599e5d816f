import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import rasterio

from landscape_addon import api
from landscape_addon.cli import main
from tests.scenes import HILLS, STREAM, TREES, heights
from tests.worlds import DEMS, ROOT


@pytest.fixture
def recipe(tmp_path):
    api.save_recipe([HILLS, {"type": "erode"}, STREAM, TREES], tmp_path / "recipe.toml")
    return tmp_path / "recipe.toml"


def landscape(*arguments):
    return main([str(argument) for argument in arguments])


def read(path):
    with rasterio.open(path) as dataset:
        assert dataset.dtypes == ("float32",) and dataset.transform.e < 0
        return dataset.read(1)


def test_build_writes_the_files_of_the_interface(recipe, tmp_path):
    out, built = tmp_path / "new" / "out", api.build(recipe)
    assert landscape("build", recipe, "-o", out) == 0
    assert np.array_equal(read(out / "height.tif"), built.heights)
    assert {"flow", "sediment", "water"} <= {path.stem for path in (out / "maps").glob("*.tif")}
    header, *rows = csv.reader((out / "instances.csv").read_text().splitlines())
    assert header == ["kind", "x", "y", "z", "rotation", "scale"]
    assert np.allclose(
        [list(map(float, row[1:])) for row in rows if row[0] == "fir"], built.instances["fir"], atol=1e-3
    )
    features = json.loads((out / "features.geojson").read_text())["features"]
    stream = next(one for one in features if one["properties"]["kind"] == "contact")
    assert (
        stream["properties"]["flow"] == 20 and (np.diff(np.array(stream["geometry"]["coordinates"])[:, 2]) <= 0).all()
    )
    report = json.loads((out / "report.json").read_text())
    assert report["cell_size"] == 10 and [step["type"] for step in report["steps"]] == [
        "noise",
        "erode",
        "water",
        "scatter",
    ]


def test_seed_and_set_change_the_result(recipe, tmp_path):
    landscape("build", recipe, "-o", tmp_path, "--seed", 5, "--set", "noise.resolution=48", "--set", "3.mute=true")
    expected = api.build([{**HILLS, "resolution": 48}, {"type": "erode"}], seed=5)
    assert np.array_equal(read(tmp_path / "height.tif"), expected.heights)


def test_a_name_like_a_formula_stays_text_in_the_csv(recipe, tmp_path):
    landscape("build", recipe, "-o", tmp_path, "--set", 'scatter.collection==SUM(1,"2")')
    assert list(csv.reader((tmp_path / "instances.csv").read_text().splitlines()))[-1][0] == '\'=SUM(1,"2")'


def test_build_does_not_replace_the_file_that_it_reads(recipe, tmp_path, capsys):
    landscape("build", recipe, "-o", tmp_path)
    before = (tmp_path / "height.tif").read_bytes()
    api.save_recipe([{"type": "import", "path": tmp_path / "height.tif"}, {"type": "noise"}], recipe)
    assert landscape("build", recipe, "-o", tmp_path) == 2
    assert "Import step reads it" in capsys.readouterr().err and (tmp_path / "height.tif").read_bytes() == before


def test_info_gives_ground_metres(capsys):
    assert landscape("info", DEMS / "grandcanyon.tif", "--json") == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["rows"], facts["cols"], facts["voids"]) == (512, 512, 0) and facts["min"] < facts["mean"] < facts[
        "max"
    ]
    assert facts["cell_size"] == pytest.approx([61.7, 61.7], abs=0.4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("build gone.toml -o out", "gone.toml"),
        ("build preset:moon -o out", "no preset named 'moon'"),
        ("build recipe.toml -o out --set noise.hight=3", "Did you mean 'height'"),
        ("build recipe.toml -o out --set scatter.mask=none", "step 4 (scatter)"),
        ("build recipe.toml -o out --seed -1", "seed"),
        ("build recipe.toml -o recipe.toml", "not a folder"),
        ("info recipe.toml", "recipe.toml"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(recipe, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(recipe.parent)
    assert landscape(*arguments.split()) == 2
    assert message in capsys.readouterr().err and list(recipe.parent.iterdir()) == [recipe]


def test_the_demo_is_a_picture_and_a_scene_that_can_be_edited(bpy, tmp_path):
    from PIL import Image

    command = [
        sys.executable,
        "-m",
        "landscape_addon.cli",
        "demo",
        "-o",
        tmp_path,
        "--size",
        "160x90",
        "--samples",
        "2",
    ]
    subprocess.run(command, cwd=ROOT, check=True, timeout=600)
    picture = np.asarray(Image.open(tmp_path / "render.png").convert("RGB"), float)
    assert picture[:8].mean(axis=(0, 1)).argmax() == 2 and picture[-30:].mean(axis=(0, 1)).argmax() == 1
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    steps = {step.type: step for step in bpy.data.objects["Demo"].landscape.steps}
    parts = ("Fir", "Broadleaf", "Water", "Falls", "Buildings", "Bridges")
    assert all(len(bpy.data.objects[name].data.vertices) > 5 for name in parts)

    steps["silhouette"].settings.strokes.scale.z = 0.7
    bpy.ops.landscape.update()
    assert 450 < heights(bpy.data.objects["Demo"]).max() < 620
    assert all(len(bpy.data.objects[name].data.vertices) > 5 for name in parts)


def test_build_can_write_a_scene(bpy, recipe, tmp_path):
    command = [sys.executable, "-m", "landscape_addon.cli", "build", recipe, "-o", tmp_path, "--blend"]
    subprocess.run(command, cwd=ROOT, check=True, timeout=600)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    assert len(bpy.data.objects["recipe"].landscape.steps) == 4 and bpy.context.scene.camera
    assert not (tmp_path / "render.png").exists()


def test_any_name_prints_in_a_narrow_code_page(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    code = "from landscape_addon.cli import main; main(['info', 'builtin:jacksboro']); print('Łódź')"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True).returncode == 0


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_progress_is_shown_on_a_terminal_and_nowhere_else(tmp_path, capsys, monkeypatch):
    api.save_recipe([{**HILLS, "name": "Hills"}, {"type": "scatter", "mask": "nothing"}], tmp_path / "r.toml")
    arguments = "build", tmp_path / "r.toml", "-o", tmp_path / "out"
    assert landscape(*arguments) == 2
    message = capsys.readouterr().err
    assert message.startswith("landscape: ")
    screen, device = os.openpty()
    with os.fdopen(device, "w") as terminal, os.fdopen(screen, "rb", 0) as shown, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        landscape(*arguments)
        written = b""
        while not written.endswith(b"\n"):
            written += shown.read(4096)
    first, *_, wiped, last, _ = written.decode().split("\r")
    assert "1/2 Hills" in first and wiped.isspace() and last == message.rstrip()
