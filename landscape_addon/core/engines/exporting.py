"""Writing a world as one scene, or as a folder for a game engine."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import LandscapeError, suggestion
from ..common.files import replacing
from ..common.types import Grid
from ..formats import gltf, usd
from ..formats.exr import write_exr
from ..formats.names import local_path
from ..formats.png import png
from ..formats.scenery import Material, Part, SceneObject, part_of
from ..grid.resample import sample
from ..model.step import Step, spare_inputs
from ..model.world import Model, World
from ..stack.results import as_text, features_of
from . import godot_project, scripts
from .adaptive import Adaptive, adaptive
from .baking import baked_color, baked_normals, tangents, texels
from .cover import ready
from .objects import InstancedModel, UniqueNames, instanced_models, parts_of, surfaces
from .options import ENGINES, NEXT_STEPS, SCENES, Options
from .presets import NEARLY, PRESETS, Preset

FORMAT = 1
_Files = dict[Path, bytes | Grid]
_Collections = Mapping[str, Sequence[Model]]


def export_scene(
    world: World,
    name: str | os.PathLike[str],
    engine: str,
    options: Options,
    *,
    steps: Sequence[Step] = (),
    collections: _Collections | None = None,
) -> tuple[list[Path], list[str]]:
    """A file of the kind that the ending names, or for an `engine` a folder. Gives the paths, and notes for the user.

    `collections` are the models of the user's own collections, by name.
    """
    path, collections = local_path(name), collections or {}
    if engine and engine not in ENGINES:
        raise LandscapeError(f"there is no preset for the engine '{engine}'. {suggestion(str(engine), ENGINES)}")
    if not engine and path.suffix.lower()[1:] not in SCENES:
        raise LandscapeError(f"{path}: the ending must be one of {', '.join(f'.{ending}' for ending in SCENES)}")
    if engine and os.path.isfile(path):  # noqa: PTH113  (which raises nothing)
        raise LandscapeError(f"{path}: is a file, not a folder")
    world = ready(world)
    if engine:
        files, notes = _for_engine(world, path, engine, options, collections)
    else:
        files, notes = _as_scene(world, path, options, collections)
    for missing in sorted({group.collection for group in world.instances} - {"", *collections}):
        notes.append(f"The collection '{missing}' exists only in Blender, so a built-in model stands in for it.")
    spare_inputs(steps, files)
    for target, content in reversed(files.items()):  # the first names the others, so it comes when they are there
        if isinstance(content, bytes):
            with replacing(target) as partial:
                partial.write_bytes(content)
        else:
            write_exr(target, content, "", channel="R")
    return list(files), notes


def _ground(world: World, options: Options, color: bytes = b"") -> tuple[Part, Adaptive]:
    """The adaptive mesh with its baked material. `color` is that picture, if it is baked already."""
    mesh, lattice = adaptive(world, options.error), texels(world, options.texture_size)
    part = part_of(mesh.model, Material(""))
    pictures = color or png(baked_color(lattice)), png(baked_normals(lattice, (mesh.model, part.normals)))
    return replace(part, material=Material("Ground", 1.0, *pictures), tangents=tangents(part.normals)), mesh


def _as_scene(world: World, path: Path, options: Options, collections: _Collections) -> tuple[_Files, list[str]]:
    (ground, mesh), names = _ground(world, options), UniqueNames("Ground", "Materials")
    objects = [SceneObject("Ground", [ground]), *surfaces(world, names)]
    for model in instanced_models(replace(world, instances=mesh.instances), collections, names):
        shown = model.levels[min(options.level, len(model.levels) - 1)]
        objects.append(SceneObject(model.name, parts_of(shown, world.look), model.transforms))
    notes, ending = [mesh.summary(world)], path.suffix.lower()
    if ending == ".usda":
        text, textures = usd.usda(objects, UniqueNames()(f"{path.stem}_textures"))
        return {path: text, **{path.parent / name: picture for name, picture in textures.items()}}, notes
    if ending == ".usdz":
        return {path: usd.usdz(objects)}, notes
    if not options.plain_nodes and (count := sum(map(len, world.instances))) > gltf.MAX_NODES:
        notes.append(
            f"The {count:,} instances need an importer that reads {gltf.INSTANCING}. "
            "For one that does not, such as Godot's, turn on Plain Nodes."
        )
    return {path: gltf.glb(objects, plain_nodes=options.plain_nodes)}, notes


def _for_engine(
    world: World, folder: Path, engine: str, options: Options, collections: _Collections
) -> tuple[_Files, list[str]]:
    wanted, lattice = options.samples or max(world.terrain.shape), texels(world, options.texture_size)
    preset = PRESETS[engine](world, wanted)
    if preset.pads_textures:
        lattice = preset.lattice.pixels(max(lattice.shape))
    normals = baked_normals(lattice)
    if preset.green_down:
        normals[..., 1] = 255 - normals[..., 1]
    color = png(baked_color(lattice))
    files = {**preset.files, "color.png": color, "normal.png": png(normals)}
    groups, settings = list(instanced_models(world, collections, UniqueNames())), dict(preset.settings)
    for one in groups:
        for level, model in enumerate(one.levels):
            name = one.name + f"_lod{level}" * (level > 0)
            files[f"models/{name}.glb"] = gltf.glb([SceneObject(name, parts_of(model, world.look))])
    files |= {"instances.csv": _instances(groups, preset), "splines.json": _splines(world, preset)}
    names = UniqueNames()
    if standing := surfaces(world, names):
        files["surfaces.glb"] = gltf.glb(standing)
        settings |= {"Surfaces Position": preset.placed(np.zeros(3)).tolist(), "Surfaces Yaw": preset.turn}
    settings = json.loads(json.dumps(settings), parse_float=lambda text: float(f"{float(text):.9g}"))
    lines = [
        f"  {json.dumps(key)}: {json.dumps(value)}"
        for key, value in {"format": FORMAT, "engine": engine, **settings}.items()
    ]
    notes = [
        f"{key}: {', '.join(map(str, value)) if isinstance(value, list) else value}" for key, value in settings.items()
    ]
    if (most := max(preset.lattice.shape)) < NEARLY * wanted:
        notes.append(f"The engine takes no more than {most} samples a side here, so the heights are reduced.")
    if world.insets and options.samples is None:
        notes.append("Streams and roads may be finer than the heights. Raise 'samples' to keep their beds.")
    files = {"settings.json": ("{\n" + ",\n".join(lines) + "\n}\n").encode(), **files}
    if engine == "unreal":
        files |= scripts.unreal_script()
    elif engine == "unity":
        files |= scripts.unity_script(files.values())
    else:
        ground, mesh = _ground(world, options, color)
        models = list(instanced_models(replace(world, instances=mesh.instances), collections, names))
        files |= godot_project.scene_files(world, ground, standing, models, options.level, preset.placed(np.zeros(3)))
        files |= godot_project.starting_files(folder, list(files))
        notes.append(mesh.summary(world))
    notes.append(NEXT_STEPS[engine])
    return {folder / name: content for name, content in files.items()}, notes


def _instances(groups: Sequence[InstancedModel], preset: Preset) -> bytes:
    """They stand on the engine's grid as they stood on the world."""
    text, lattice, first = io.StringIO(), preset.lattice, 0
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["name", "kind", "model", "x", "y", "z", "yaw", "scale"])
    for one in groups:
        places = one.transforms[:, :3].copy()
        cols, rows = ((places[:, :2] - [lattice.xs[0], lattice.ys[0]]) / lattice.spacing * [1, -1]).T
        places[:, 2] += sample(lattice.heights, rows, cols) - lattice.world.height_at(places)
        table = np.column_stack([preset.placed(places), preset.yaw(one.transforms[:, 3]), one.transforms[:, 4]]).round(
            3
        )
        kind = as_text(one.kind)
        writer.writerows([number, kind, one.name, *row] for number, row in enumerate(table.tolist(), first))
        first += len(table)
    return text.getvalue().encode()


def _splines(world: World, preset: Preset) -> bytes:
    splines: list[dict[str, Any]] = []
    for feature in features_of(world)["features"]:
        points, facts = np.reshape(feature["geometry"]["coordinates"], (-1, 3)), dict(feature["properties"])
        closed = len(points) > 3 and bool((points[0] == points[-1]).all())
        if "width" in facts:
            facts["width"] = round(facts["width"] * float(np.abs(preset.axes).max()), 3)
        splines.append(
            {**facts, "closed": closed, "points": preset.placed(points[: len(points) - closed]).round(3).tolist()}
        )
    return json.dumps({"format": FORMAT, "splines": splines}).encode()
