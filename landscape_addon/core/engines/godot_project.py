"""A Godot project that shows the whole world with Godot's own nodes, and needs no plug-in or script."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..common.types import Array
from ..formats import gltf
from ..formats.godot import Document, Literal, array_mesh, call, multimesh, properties, transform
from ..formats.scenery import Part, SceneObject, y_up
from ..grid.srgb import to_srgb
from ..grid.vectors import unit
from ..model.world import World
from ..terrain import framing
from .objects import InstancedModel, parts_of

_PER_NODE, _NODES = 64, 2048
"""Godot culls a MultiMesh and chooses its level of detail as a whole, so each holds few instances. A large forest has
more in each, to stay near so many nodes."""
_LOD_DISTANCES = (0, 3, 14)
"""From where full, medium and low detail are shown, in the model's own size."""
_FAR_DISTANCE, _FAR_CELLS = 45, 7
"""From so many of its sizes, a plant keeps one vertex in each cell of a grid with so many along its longest side."""
_SENSOR = 36.0
"""Millimetres across, as Blender's camera has."""
_SCENE_IMPORT = {
    "meshes/generate_lods": False,
    "meshes/force_disable_compression": True,  # 16 bits would move the ground under the water and the houses
}
_KEPT_AS_IT_IS = b'[remap]\n\nimporter="keep"\n'


def scene_files(
    world: World, ground: Part, surfaces: Sequence[SceneObject], models: Sequence[InstancedModel], level: int, at: Array
) -> dict[str, bytes]:
    """landscape.tscn and all that it uses. The terrain's centre is `at` this place, and plants start at `level`."""
    scene, placed, pictures = Document(), transform(at), dict[bytes, str]()
    # Godot's importer gives a collision shape to a node whose name ends so.
    files = {"scene/ground.glb": gltf.glb([SceneObject("Mesh-col", [ground])])}

    def path_of(picture: bytes) -> str:
        return pictures.setdefault(picture, f"picture_{len(pictures)}.png")

    def mesh(name: str, levels: Sequence[Sequence[Part]], distances: Sequence[float] = ()) -> Literal:
        files[path := f"scene/mesh_{name}.tres"] = array_mesh(levels, distances, path_of)
        return scene.external("ArrayMesh", path)

    scene.node("Landscape", "Node3D", None)
    scene.node("Ground", scene.external("PackedScene", "scene/ground.glb"), transform=placed)
    for group in "Surfaces", "Instances":
        scene.node(group, "Node3D", transform=placed)
    for surface in surfaces:
        scene.node(surface.name, "MeshInstance3D", "Surfaces", mesh=mesh(surface.name, [surface.parts]))
    per_node = max(_PER_NODE, sum(len(model.transforms) for model in models) // _NODES)
    for model in models:
        shown = mesh(model.name, *_levels_of(model, world, level))
        scene.node(model.name, "Node3D", "Instances")
        for number, transforms in enumerate(_clusters(model.transforms, per_node), 1):
            instances = multimesh(scene, shown, transforms)
            scene.node(f"Part{number}", "MultiMeshInstance3D", f"Instances/{model.name}", multimesh=instances)
    files |= {f"scene/{name}": picture for picture, name in pictures.items()}
    # Godot would take the table for translations.
    settings = {"instances.csv.import": _KEPT_AS_IT_IS, "view.tscn": _view(world, at)}
    return {"landscape.tscn": scene.scene(), **files, **settings}


def starting_files(folder: Path, names: Sequence[str]) -> dict[str, bytes]:
    """Those that are the user's to edit once they exist, for an export of these names into this folder.

    A folder inside a project gets no project.godot, since Godot would then ignore it.
    """
    main = Document()
    main.node("Main", "Node3D", None)
    for name in "landscape", "view":
        main.node(name.title(), main.external("PackedScene", f"{name}.tscn"))
    files = {"main.tscn": main.scene()}
    if not any(os.path.exists(parent / "project.godot") for parent in folder.absolute().parents):  # noqa: PTH110
        files["project.godot"] = _project()
    for name in names:
        if name.endswith(".glb"):
            # Else a kind named "mill wheel" would become a vehicle's wheel.
            suffixes = dict.fromkeys(("nodes/use_name_suffixes", "nodes/use_node_type_suffixes"), "scene/" in name)
            files[f"{name}.import"] = _import_settings("scene", _SCENE_IMPORT | suffixes)
        elif name.startswith("scene/") and name.endswith(".png"):
            files[f"{name}.import"] = _import_settings("texture", {"mipmaps/generate": True})
    return {name: content for name, content in files.items() if not os.path.exists(folder / name)}  # noqa: PTH110


def _import_settings(importer: str, values: dict[str, bool]) -> bytes:
    return f"[remap]\n\n{properties({'importer': importer})}\n[params]\n\n{properties(values)}".encode()


def _project() -> bytes:
    application = properties({"config/name": "Landscape", "run/main_scene": "res://main.tscn"})
    rendering = properties({"anti_aliasing/quality/msaa_3d": 2})
    return f"config_version=5\n\n[application]\n\n{application}\n[rendering]\n\n{rendering}".encode()


def _levels_of(model: InstancedModel, world: World, first: int) -> tuple[list[list[Part]], list[float]]:
    """The parts of each level of detail, and the distances from which all but the first are shown."""
    first, size = min(first, len(model.levels) - 1), float(np.ptp(model.levels[0].vertices, axis=0).max())
    levels = [parts_of(level, world.look) for level in model.levels[first : len(_LOD_DISTANCES)]]
    distances = list(_LOD_DISTANCES[first + 1 : first + len(levels)])
    if len(model.levels) > 1:
        levels.append([far for part in levels[-1] if len((far := _decimated(part, size / _FAR_CELLS)).faces)])
        distances.append(_FAR_DISTANCE)
    return levels, [distance * size * float(model.transforms[:, 4].mean()) for distance in distances]


def _decimated(part: Part, cell_size: float) -> Part:
    """By vertex clustering (Rossignac and Borrel 1993). A cell keeps its vertex farthest from the trunk."""
    order = np.argsort(-np.hypot(*part.vertices[:, :2].T), kind="stable")
    cells = np.floor(part.vertices / cell_size)
    _, first, inverse = np.unique(cells[order], axis=0, return_index=True, return_inverse=True)
    kept = np.empty(len(order), int)
    kept[order] = order[first][inverse.ravel()]
    faces = kept[part.faces]
    corners, unique = np.unique(np.sort(faces, axis=1), axis=0, return_index=True)
    return replace(part, faces=faces).of_faces(unique[(np.diff(corners, axis=1) > 0).all(axis=1)])


def _clusters(transforms: Array, most: int) -> Iterator[Array]:
    """Halves them across their longer side until no cluster has more than `most`."""
    if len(transforms) <= most:
        yield transforms
        return
    along = transforms[:, np.ptp(transforms[:, :2], axis=0).argmax()]
    for half in np.array_split(np.argsort(along, kind="stable"), 2):
        yield from _clusters(transforms[half], most)


def _view(world: World, at: Array) -> bytes:
    """The camera, sun and haze of the world's look, under a plain sky."""
    look, scene, size = world.look, Document(), max(world.terrain.size)
    if look["view"] == "custom":
        eye, target = np.array(look["eye"]), np.array(look["target"])
    elif look["view"] == "vista":
        eye, target = framing.vista(world.terrain, look["sea_level"])
    else:
        eye, target = framing.overview(world.terrain, look["lens"], 16 / 9)
    from_the_left = np.degrees(np.arctan2(*(target - eye)[:2])) - 100
    azimuth = np.radians(from_the_left if look.get("sun_azimuth") is None else look["sun_azimuth"])
    elevation = np.radians(look["sun_elevation"])
    to_sun = np.array([np.sin(azimuth) * np.cos(elevation), np.cos(azimuth) * np.cos(elevation), np.sin(elevation)])

    haze = call("Color", [*to_srgb(np.array(look["haze_color"])), 1])
    colors = dict.fromkeys(("sky_horizon_color", "ground_horizon_color", "ground_bottom_color"), haze)
    sky = scene.internal("ProceduralSkyMaterial", sky_top_color=call("Color", [0.25, 0.44, 0.75, 1]), **colors)
    fog = {"fog_enabled": True, "fog_light_color": haze, "fog_density": look["haze_density"], "fog_sky_affect": 0.0}
    filmic = {"background_mode": 2, "tonemap_mode": 2, "tonemap_white": 6.0}
    environment = scene.internal("Environment", sky=scene.internal("Sky", sky_material=sky), **filmic, **fog)
    scene.node("View", "Node3D", None, transform=transform(at))
    scene.node("Environment", "WorldEnvironment", environment=environment)
    light = {"light_color": call("Color", [1, 0.94, 0.85, 1]), "light_energy": 2.2, "shadow_enabled": True}
    light["directional_shadow_max_distance"] = 600.0
    scene.node("Sun", "DirectionalLight3D", transform=_aimed(np.zeros(3), -to_sun), **light)
    lens = {"keep_aspect": 0, "fov": float(np.degrees(2 * np.arctan(_SENSOR / 2 / look["lens"])))}
    clipping = {"near": max(0.05, size / 20_000), "far": 2 * (size + float(np.linalg.norm(eye)))}
    scene.node("Camera", "Camera3D", transform=_aimed(eye, target), **lens, **clipping)
    return scene.scene()


def _aimed(eye: Array, target: Array) -> Literal:
    """Cameras and lights point along their -z."""
    back = unit(eye - target)
    right = unit(np.cross([0, 0, 1], back) if np.hypot(*back[:2]) > 1e-6 else np.array([1.0, 0, 0]))
    return transform(y_up(eye[None]), y_up(np.array([right, np.cross(back, right), back])).T)
