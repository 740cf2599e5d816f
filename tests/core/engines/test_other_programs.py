"""Exports in the real Godot editor, and in the validators of Khronos and of USD."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import cKDTree

from landscape_addon.core.engines.exporting import export_scene
from landscape_addon.core.engines.options import Options
from landscape_addon.core.formats import gltf
from tests.needs import godot_program, need
from tests.worlds import HILLS, build
from tools import environments

pytestmark = [pytest.mark.programs, pytest.mark.xdist_group("programs")]
PROGRAMS = Path(__file__).with_name("programs")
OPTIONS = Options(texture_size=64, error=0.25)
EYE, TARGET = np.array([-100.0, -200.0, 90.0]), np.array([20.0, 0.0, 0.0])
ODD_NAME = 'a"]\n[node name="x" type="Timer"]\\ mill wheel'


@pytest.fixture(scope="module")
def world():
    built = build(
        {**HILLS, "resolution": 48, "size": 600.0, "height": 25.0},
        {"type": "water", "controllers": [{"points": [[-280, 200], [0, 170], [280, 220]], "flow": 4.0}]},
        {"type": "village", "scenario": "3 house", "center": [0.0, 0.0], "radius": 80.0, "farmland": 0.0},
        {"type": "scatter", "species": "fir", "spacing": 20.0},
        {"type": "look", "view": "custom", "eye": EYE.tolist(), "target": TARGET.tolist()},
    )
    # One model of each species is as good a test as all, and is imported in a quarter of the time.
    models = {species: variants[:1] for species, variants in built.models.items()}
    instances = (*built.instances[:-1], replace(built.instances[-1], kind=ODD_NAME))
    return replace(built, models=models, instances=instances)


@pytest.fixture(scope="module")
def exports(world, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    export_scene(world, folder / "Täler 1", "godot", OPTIONS)
    for name in "scene.glb", "scene.usda", "scene.usdz":
        export_scene(world, folder / name, "", OPTIONS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gltf, "MAX_NODES", 10)
        export_scene(world, folder / "instanced.glb", "", OPTIONS)
        export_scene(world, folder / "plain.glb", "", replace(OPTIONS, plain_nodes=True, detail="low"))
    return folder


def output_of(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def godot(project, *arguments):
    done = output_of(godot_program(), "--headless", "--path", project, *arguments, cwd=project)
    complaints = re.findall(r".*(?:ERROR|WARNING).*\n.*", done.stdout + done.stderr)
    assert [text for text in complaints if "X509Certificate" not in text] == []  # a bare system has no certificates


def count_of(world):
    return sum(map(len, world.instances))


def test_the_godot_project_opens_with_everything_in_place(world, exports, tmp_path):
    project = shutil.copytree(exports / "Täler 1", tmp_path / "Täler 1")
    for extra in exports / "plain.glb", PROGRAMS / "describe_scene.gd":
        shutil.copy(extra, project)
    godot(project, "--import")
    godot(project, "--editor", "--quit-after", 5, "res://landscape.tscn")
    godot(project, "--script", "describe_scene.gd", "--", "res://main.tscn", tmp_path / "found.json", "res://plain.glb")
    found = json.loads((tmp_path / "found.json").read_text(encoding="utf-8"))
    assert not list(project.rglob("*.translation")) and "locale" not in (project / "project.godot").read_text()

    def ours(points):
        """From Godot's space, whose origin is the north-west sample."""
        return np.array(points)[..., [0, 2, 1]] * [1, -1, 1] + [world.terrain.xs[0], world.terrain.ys[0], 0]

    assert len(found["instances"]) == count_of(world) > 200
    places, axes = (np.array([one[key] for one in found["instances"]]) for key in ("place", "x_axis"))
    feet, angles, scales = (
        np.concatenate([getattr(group, key) for group in world.instances])
        for key in ("positions", "rotations", "scales")
    )
    apart, order = cKDTree(ours(places)[:, :2]).query(feet[:, :2])
    assert apart.max() < 0.01
    assert np.allclose(axes[order].T, [scales * np.cos(angles), 0 * scales, -scales * np.sin(angles)], atol=1e-3)
    # Rays onto Godot's collision shape find our ground, and each instance stands on that as it stands on ours.
    ground = np.array([one["ground"] for one in found["instances"]], float)[order]
    assert np.abs(ground - world.height_at(feet)).max() < 2 * OPTIONS.error
    gaps = np.abs(places[order, 1] - ground - (feet[:, 2] - world.height_at(feet)))
    assert gaps[feet[:, 1] < 130].max() < 0.01 and gaps.max() < OPTIONS.error  # the stream's banks lean over

    meshes = found["meshes"]
    for name in "Water", "Buildings":
        corners = world.surfaces[name].vertices[world.surfaces[name].faces].reshape(-1, 3)
        box = np.sort(ours([meshes[name]["low"], meshes[name]["high"]]), axis=0)
        assert np.allclose(box, [corners.min(axis=0), corners.max(axis=0)], atol=0.01) and meshes[name]["facing"] > 0.95
    assert meshes["Buildings"]["pictures"] >= 2 and meshes["Mesh"]["pictures"] == 1
    fir = meshes["a_node_name_x_type_Timer_mill_wheel_1"]
    assert fir["levels"] == 3 and fir["high"][1] > 5
    (camera,) = found["cameras"]
    assert np.allclose(ours(camera["place"]), EYE, atol=0.01)
    assert np.allclose(
        ours(camera["ahead"]) - ours([0, 0, 0]), (TARGET - EYE) / np.linalg.norm(TARGET - EYE), atol=1e-4
    )
    assert count_of(world) < found["glb_meshes"] <= count_of(world) + 1 + len(world.surfaces)


def test_the_khronos_validator_accepts_every_gltf_file(exports):
    node, paths = need(shutil.which("npm") and shutil.which("node"), "Node with npm"), sorted(exports.rglob("*.glb"))
    environment = {**os.environ, "NODE_PATH": str(environments.gltf_validator())}
    found = json.loads(output_of(node, PROGRAMS / "validate_gltf.js", *paths, env=environment).stdout)
    assert len(paths) >= 8 and found == {str(path): [] for path in paths}


def test_usd_s_validators_accept_both_kinds_of_file(world, exports):
    paths = [exports / "scene.usda", exports / "scene.usdz"]
    found = json.loads(output_of(environments.usd_validator(), "-I", PROGRAMS / "validate_usd.py", *paths).stdout)
    assert found == {str(path): {"issues": [], "instances": count_of(world)} for path in paths}
