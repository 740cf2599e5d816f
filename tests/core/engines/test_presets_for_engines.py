"""Each folder is read as its engine documents, with the values of settings.json typed in."""

import csv
import json
from dataclasses import replace

import numpy as np
import OpenEXR
import pytest
from PIL import Image
from scipy.interpolate import RegularGridInterpolator

from landscape_addon import api, cli
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.engines import baking, cover, presets
from landscape_addon.core.engines.exporting import export_scene
from landscape_addon.core.engines.options import ENGINES, Options
from landscape_addon.core.formats import gltf
from landscape_addon.core.formats.color_maps import COLOR_MAPS
from landscape_addon.core.model.world import Feature, Instances, Model, Terrain, World
from tests.worlds import HILLS, ROOT, shaped

FEET = np.array([[-200.0, 150.0], [310.0, -90.0]])


def ground(x, y):
    """It rises to the north, and has a cliff in the east."""
    return 900 + 0.2 * y + 60 * np.tanh((x - 150) / 40)


def on_ground(points):
    return np.column_stack([points, ground(*points.T)])


def slope_world():
    world = shaped(ground, samples=120, size=960.0)
    world = World(Terrain(world.terrain.heights[24:-24].copy(), 8.0))
    corners = np.array([[x, y, z] for z in (-0.5, 0.5) for y in (-0.5, 0.5) for x in (0, 2)], np.float32)
    sides = np.array([[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [1, 3, 7, 5], [3, 2, 6, 7], [2, 0, 4, 6]], np.int32)
    box = Model(corners, sides, "solid", {"tint": np.tile(np.float32([0.5, 0.2, 0.1, 1]), (8, 1))}, smooth=False)
    group = Instances('=Tür "1"/..', on_ground(FEET), np.radians([30.0, 30.0]), np.array([1.5, 1.5]), "box")
    road = Feature("road", on_ground(FEET), {"width": 4.0})
    return replace(world, instances=(group,), models={"box": (box,)}, features=(road,))


def picture(path):
    return np.array(Image.open(path))


def exr(path):
    (name, channel), *others = OpenEXR.File(str(path), separate_channels=True).channels().items()
    assert name == "R" and not others and channel.pixels.dtype == np.float32
    return channel.pixels


def unreal(folder, typed):
    """Gives the heights with their east and north, the layers, and the way from the engine's space back to ours."""
    levels, (x, y, z), scale = picture(folder / "height.png"), typed["Actor Location"], typed["Scale"]
    assert levels.shape[::-1] == tuple(126 * count + 1 for count in typed["Number of Components"]) == (127, 127)
    assert (levels.min(), levels.max()) == (0, 65535)
    assert scale[0] == scale[1]
    assert np.array_equal(picture(folder / typed["Visibility File"]).T > 0, [np.arange(127) > 76] * 127)
    heights = (z + (levels - 32768.0) / 128 * scale[2]) / 100
    easts, souths = (x + np.arange(127) * scale[0]) / 100, (y + np.arange(127) * scale[1]) / 100
    layers = {name[6:-4]: picture(folder / name) for name in typed["Layers"]}
    assert {(layer.shape, layer.dtype.name) for layer in layers.values()} == {(levels.shape, "uint8")}
    return heights, easts, -souths, layers, lambda points: points * [0.01, -0.01, 0.01]


def splats(folder, typed):
    bands = np.dstack([picture(folder / f"splat_{number}.png") for number in (0, 1)])
    return dict(zip(typed["Layers"], np.moveaxis(bands, 2, 0), strict=True))


def unity(folder, typed):
    (x, y, z), (width, height, length), side = typed["Position"], typed["Terrain Size"], typed["Resolution"]
    assert side == 129 and typed["Byte Order"] == "Windows" and not typed["Flip Vertically"]
    heights = y + np.fromfile(folder / "height.raw", "<u2").reshape(side, side) / 65536 * height
    assert picture(folder / "splat_0.png").shape == (128, 128, 4)
    places = x + np.linspace(0, width, side), z + np.linspace(0, length, side)
    return heights, *places, splats(folder, typed), lambda points: points[..., [0, 2, 1]]


def godot(folder, typed):
    heights, control, layers = exr(folder / "height.exr"), exr(folder / "control.exr").view("u4"), splats(folder, typed)
    assert heights.shape == control.shape == picture(folder / "color_map.png").shape[:2] == (typed["Region Size"],) * 2
    assert typed["Vertex Spacing"] == 7.5
    xs, zs = (np.arange(side) * typed["Vertex Spacing"] for side in heights.shape[::-1])
    assert np.array_equal((control >> 2 & 1).any(axis=1), zs > 568 + typed["Vertex Spacing"])
    shares = np.dstack(list(layers.values())).astype(float)
    base, overlay = (np.take_along_axis(shares, (control >> bit & 31)[..., None], 2)[..., 0] for bit in (27, 22))
    assert np.array_equal(base, shares.max(axis=2))
    assert np.abs((control >> 14 & 255) - np.where(base < 255, overlay, 0) / (base + overlay) * 255).max() <= 0.51
    return heights, xs - 476, 284 - zs, layers, lambda points: points[..., [0, 2, 1]] * [1, -1, 1] + [-476, 284, 0]


@pytest.mark.parametrize("read", [unreal, unity, godot])
def test_the_engine_gets_the_same_world(tmp_path, read):
    engine = read.__name__
    export_scene(slope_world(), tmp_path, engine, Options(texture_size=120))
    typed = json.loads((tmp_path / "settings.json").read_text())
    heights, easts, norths, layers, ours = read(tmp_path, typed)
    inside = np.ix_(norths >= -284.01, easts <= 476.01)
    assert np.abs(heights - ground(*np.meshgrid(easts, norths)))[inside].max() < 0.02
    assert (np.sum(list(layers.values()), axis=0, dtype=int) == 255).all()
    rock = layers["rock"][:60].mean(axis=0) / 255
    assert rock[round(len(rock) * 626 / 952)] > 0.8 and rock[: len(rock) // 2].max() < 0.05

    # The nearly level west rises to the north, and the cliff faces west.
    normals = picture(tmp_path / "normal.png") / 127.5 - 1
    assert normals.shape == picture(tmp_path / "color.png").shape == (120 if engine == "unreal" else 72, 120, 3)
    assert np.allclose(normals[30, 10], [0, 0.196 if engine == "unreal" else -0.196, 0.98], atol=0.01)
    assert normals[30, 79, 0] < -0.75

    rows = list(csv.DictReader((tmp_path / "instances.csv").open(encoding="utf-8")))
    feet = ours(np.array([[float(row[key]) for key in "xyz"] for row in rows]))
    assert np.allclose(feet[:, :2], FEET, atol=0.01) and rows[0]["kind"] == '\'=Tür "1"/..'
    assert np.allclose(feet[:, 2], RegularGridInterpolator((norths, easts), heights)(FEET[:, ::-1]), atol=0.02)
    assert [path.name for path in tmp_path.glob("models/*.glb")] == [f"{rows[0]['model']}.glb"] == ["Tur_1__1.glb"]
    # Where the model's own x points, once the engine has imported and turned it.
    cos, sin = np.cos(np.radians(float(rows[0]["yaw"]))), np.sin(np.radians(float(rows[0]["yaw"])))
    nose = np.array({"unreal": [100 * cos, 100 * sin, 0], "unity": [-cos, 0, sin], "godot": [cos, 0, -sin]}[engine])
    assert np.allclose(ours(nose) - ours(np.zeros(3)), [0.866, 0.5, 0], atol=1e-3)

    (road,) = json.loads((tmp_path / "splines.json").read_text())["splines"]
    assert np.allclose(ours(np.array(road["points"])), on_ground(FEET), atol=0.01) and not road["closed"]
    assert road["width"] == (400 if engine == "unreal" else 4)

    for name in "settings", "splines":
        first = json.loads((ROOT / f"tests/samples/engines/{engine}_{name}1.json").read_text(), parse_float=_rounded)
        # The released cells were not square in Unreal, and no multiple of 0.25 m in Godot.
        first |= {"Scale": [first["Scale"][i] for i in (0, 0, 2)]} if "Scale" in first else {}
        first |= {"Vertex Spacing": 7.5} if "Vertex Spacing" in first else {}
        assert first.items() <= json.loads((tmp_path / f"{name}.json").read_text()).items()


def _rounded(text):
    return pytest.approx(float(text), rel=1e-4)


@pytest.mark.parametrize(
    ("engine", "key", "value"),
    [("unreal", "Overall Resolution", [505, 379]), ("unity", "Resolution", 513), ("godot", "Region Size", 256)],
)
def test_more_samples_can_be_asked_for(tmp_path, engine, key, value):
    export_scene(slope_world(), tmp_path, engine, Options(samples=512, texture_size=16))
    assert json.loads((tmp_path / "settings.json").read_text())[key] == value


@pytest.mark.parametrize("shape", [(40, 127), (127, 90), (2, 300), (150, 150), (131, 260)])
@pytest.mark.parametrize("cell_size", [0.3, 1.1, 8.203125, 30.9])
def test_cells_are_square_and_cover_the_terrain_at_a_spacing_that_can_be_typed(shape, cell_size):
    world = cover.ready(World(Terrain(np.zeros(shape, np.float32), cell_size)))
    for make in presets.unreal, presets.godot:
        lattice = make(world, max(shape)).lattice
        across, down = lattice.spacing
        assert across == down <= cell_size / 0.97 and (make is presets.unreal or across % 0.25 == 0)
        assert (lattice.xs[0], lattice.ys[0]) == pytest.approx((world.terrain.xs[0], world.terrain.ys[0]))
        assert lattice.xs[-1] > world.terrain.xs[-1] - 1e-4 and lattice.ys[-1] < world.terrain.ys[-1] + 1e-4


@pytest.mark.parametrize("plain", [False, True])
def test_gltf_can_have_plain_nodes_however_many_instances(tmp_path, monkeypatch, capsys, plain):
    monkeypatch.setattr(gltf, "MAX_NODES", 10)
    recipe = [{**HILLS, "resolution": 16}, {"type": "scatter", "species": "rock", "spacing": 120.0}]
    api.save_recipe(recipe, tmp_path / "a.toml")
    flags = ["--export", "glb", "--texture-size", "16", *["--plain-nodes"] * plain]
    assert cli.main(["build", str(tmp_path / "a.toml"), "-o", str(tmp_path), *flags]) == 0
    assert ("Plain Nodes" in capsys.readouterr().out) != plain
    built = api.build(recipe)
    built.export_scene(tmp_path / "api.glb", texture_size=16, plain_nodes=plain)
    data = (tmp_path / "scene.glb").read_bytes()
    assert data == (tmp_path / "api.glb").read_bytes() and (gltf.INSTANCING.encode() in data) != plain
    nodes = json.loads(data[20 : 20 + int.from_bytes(data[12:16], "little")])["nodes"]
    assert sum("translation" in node for node in nodes) == len(built.instances["rock"]) * plain


def test_the_command_writes_them_all_for_level_ground(tmp_path, capsys):
    api.save_recipe([{**HILLS, "resolution": 8, "height": 0.0}], tmp_path / "a.toml")
    flags = [word for name in (*ENGINES, "glb", "usdz", "usda", "png") for word in ("--export", name)]
    assert cli.main(["build", str(tmp_path / "a.toml"), "-o", str(tmp_path), "--texture-size", "16", *flags]) == 0
    said = capsys.readouterr().out
    assert "2 triangles" in said and "Terrain Size: 875.0, 1.0000" in said and "Vertex Spacing: 14.0" in said
    assert {"scene.glb", "scene.usdz", "scene.usda", "height.png", *ENGINES} < {one.name for one in tmp_path.iterdir()}
    assert cli.main(["build", str(tmp_path / "a.toml"), "-o", str(tmp_path / "no"), "--height-error", "-1"]) == 2
    assert "--height-error must be from" in capsys.readouterr().err and not (tmp_path / "no").exists()


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("a.fbx", {}, "the ending must be one of .glb"),
        ("a", {"engine": "unrael"}, "no preset for the engine 'unrael'.*unreal"),
        ("a.glb", {"error": 0}, "'error' must be from"),
        ("a.glb", {"error": float("nan")}, "'error' must be"),
        ("a.glb", {"texture_size": 10**5}, "'texture_size' must be from"),
        ("a.glb", {"detail": "high"}, "'detail' cannot be"),
        ("a.glb", {"plain_nodes": "yes"}, "'plain_nodes' must be"),
        ("taken", {"engine": "unity"}, "is a file, not a folder"),
        ("taken/a.glb", {"texture_size": 16}, "cannot be written"),
        ("a", {"engine": "godot"}, "Terrain3D needs cells of 0.25 to 100 m"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, name, options, said):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(LandscapeError, match=said):
        api.build([{"type": "noise", "resolution": 8, "size": 8.0}]).export_scene(tmp_path / name, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


def test_a_file_that_a_step_reads_is_spared(tmp_path):
    api.build([HILLS]).export(tmp_path / "height.png")
    imported = api.build([{"type": "import", "path": str(tmp_path / "height.png")}])
    with pytest.raises(LandscapeError, match="the Import step reads it"):
        imported.export_scene(tmp_path, engine="unreal", texture_size=16)
    assert [path.name for path in tmp_path.iterdir()] == ["height.png"]


def test_a_draped_picture_is_baked_at_its_own_resolution(tmp_path):
    stripes = np.tile(np.arange(1200) // 4 % 2 * 0.4 + 0.1, (1200, 1))
    world = shaped(lambda x, y: 0 * x, samples=64, size=64_000.0).with_maps(dict.fromkeys(COLOR_MAPS, stripes))
    color = baking.baked_color(baking.texels(cover.ready(world), None))
    assert color.shape == (1200, 1200, 3) and (color.min(), color.max()) == (89, 188)
