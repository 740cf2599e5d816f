"""What an engine's folder holds besides the terrain, and how it treats a project that is there already."""

import ast
import re
from dataclasses import replace

import pytest

from landscape_addon.core.engines.exporting import export_scene
from landscape_addon.core.engines.options import Options
from tests.worlds import HILLS, build

SMALL = Options(texture_size=16)


@pytest.fixture(scope="module")
def world():
    return build({**HILLS, "resolution": 16}, {"type": "scatter", "species": "rock", "spacing": 150.0})


def test_an_export_into_a_godot_project_joins_it(world, tmp_path):
    (tmp_path / "project.godot").write_text("mine")
    export_scene(world, tmp_path / "levels" / "valley", "godot", SMALL)
    assert list(tmp_path.rglob("project.godot")) == [tmp_path / "project.godot"]
    for scene in tmp_path.rglob("*.tscn"):
        assert all((scene.parent / path).exists() for path in re.findall(r'path="(.*?)"', scene.read_text()))


def test_a_second_export_keeps_the_user_s_godot_files_and_renews_the_landscape(world, tmp_path):
    export_scene(world, tmp_path, "godot", SMALL)
    kept, renewed = (
        ("project.godot", "main.tscn", "scene/ground.glb.import"),
        ("landscape.tscn", "instances.csv.import"),
    )
    for name in *kept, *renewed:
        assert (tmp_path / name).exists()
        (tmp_path / name).write_text("edited")
    export_scene(world, tmp_path, "godot", SMALL)
    assert [name for name in (*kept, *renewed) if (tmp_path / name).read_text() == "edited"] == list(kept)


def test_no_name_of_the_user_s_reaches_a_script(world, tmp_path):
    named = replace(world, instances=(replace(world.instances[0], kind='"); Zebra()\n#'),))
    for engine in "unreal", "unity":
        export_scene(named, tmp_path / "Zebra", engine, SMALL)
    python, csharp = ((tmp_path / "Zebra" / name).read_text() for name in ("import_landscape.py", "ImportLandscape.cs"))
    assert ast.parse(python) and "Zebra" not in python + csharp


@pytest.mark.parametrize(
    ("engine", "script", "pattern"),
    [
        ("unreal", "import_landscape.py", r"""settings\[["'](.*?)["']\]"""),
        ("unity", "ImportLandscape.cs", r'\(settings, "([\w ]+)"\)'),
    ],
)
def test_the_scripts_read_only_settings_that_are_written(world, tmp_path, engine, script, pattern):
    export_scene(replace(world, surfaces={"Rock": world.models["rock"][0]}), tmp_path, engine, SMALL)
    keys, settings = re.findall(pattern, (tmp_path / script).read_text()), (tmp_path / "settings.json").read_text()
    assert len(keys) >= 4 and [key for key in keys if f'\n  "{key}": ' not in settings] == []


def test_two_exports_in_one_unity_project_define_different_classes(world, tmp_path):
    for name, one in ("a", world), ("b", replace(world, instances=())):
        export_scene(one, tmp_path / name, "unity", SMALL)
    assert len({re.search(r"^namespace \w+", path.read_text(), re.M)[0] for path in tmp_path.glob("*/*.cs")}) == 2
