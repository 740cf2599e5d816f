"""Brings the Landscape export in this folder into the open level of Unreal Engine 5.3 or later.

1. In Landscape mode, import height.png with the values in settings.json. Unreal lets no script do that.
2. Select the Landscape, and run this file with Tools > Execute Python Script.

It moves the Landscape into place, imports the models, and adds the water, buildings and instances. Running it again
replaces the actors that it added.
"""

from __future__ import annotations

import csv
import json
import re
import zlib
from collections import defaultdict
from pathlib import Path

import unreal

FOLDER = Path(__file__).resolve().parent
NAME = re.sub(r"[^A-Za-z0-9]+", "_", f"{FOLDER.name}_{zlib.crc32(FOLDER.as_posix().encode()):08x}")
"""Of the content folder and the outliner folder, and the tag of the actors."""


def import_meshes(path: Path) -> list[unreal.StaticMesh]:
    task = unreal.AssetImportTask()
    task.filename, task.destination_path = str(path), f"/Game/Landscape/{NAME}/{path.stem}"
    task.automated = task.replace_existing = task.save = True
    unreal.AssetToolsHelpers.get_asset_tools().import_asset_tasks([task])
    meshes = [asset for asset in task.get_objects() if isinstance(asset, unreal.StaticMesh)]
    if not meshes:
        raise RuntimeError(f"{path} gave no static mesh. Enable the Interchange plug-ins, which read glTF.")
    return meshes


def import_model(name: str) -> unreal.StaticMesh:
    """With its levels of detail."""
    mesh = import_meshes(FOLDER / "models" / f"{name}.glb")[0]
    editor = unreal.get_editor_subsystem(unreal.StaticMeshEditorSubsystem)
    for level, path in enumerate(sorted(FOLDER.glob(f"models/{name}_lod[1-9].glb")), 1):
        editor.set_lod_from_static_mesh(mesh, level, import_meshes(path)[0], 0, True)
    return mesh


def read_instances() -> dict[str, list[unreal.Transform]]:
    transforms = defaultdict(list)
    with (FOLDER / "instances.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            x, y, z, yaw, scale = (float(row[key]) for key in ("x", "y", "z", "yaw", "scale"))
            transform = unreal.Transform(
                unreal.Vector(x, y, z), unreal.Rotator(yaw=yaw), unreal.Vector(scale, scale, scale)
            )
            transforms[row["model"]].append(transform)
    return transforms


def add_instances(actor: unreal.Actor, mesh: unreal.StaticMesh, transforms: list[unreal.Transform]) -> None:
    subobjects = unreal.get_engine_subsystem(unreal.SubobjectDataSubsystem)
    root, kind = (
        subobjects.k2_gather_subobject_data_for_instance(actor)[0],
        unreal.HierarchicalInstancedStaticMeshComponent,
    )
    _, failure = subobjects.add_new_subobject(unreal.AddNewSubobjectParams(parent_handle=root, new_class=kind))
    component = actor.get_component_by_class(kind)
    if component is None:
        raise RuntimeError(f"{mesh.get_name()} cannot be instanced: {failure}")
    component.set_static_mesh(mesh)
    component.add_instances(transforms, should_return_indices=False, world_space=True)


def label(actor: unreal.Actor, name: str) -> None:
    actor.set_actor_label(name)
    actor.set_folder_path(NAME)
    actor.tags = [NAME]


def main() -> None:
    settings = json.loads((FOLDER / "settings.json").read_text(encoding="utf-8"))
    actors = unreal.get_editor_subsystem(unreal.EditorActorSubsystem)
    selected = [actor for actor in actors.get_selected_level_actors() if isinstance(actor, unreal.Landscape)]
    instances = read_instances()
    models = {name: import_model(name) for name in instances}
    surfaces = import_meshes(FOLDER / "surfaces.glb") if "Surfaces Position" in settings else []
    with unreal.ScopedEditorTransaction("Import Landscape"):
        for actor in actors.get_all_level_actors():
            if actor.actor_has_tag(NAME):
                actors.destroy_actor(actor)
        if len(selected) == 1:
            selected[0].modify()
            selected[0].set_actor_scale3d(unreal.Vector(*settings["Scale"]))
            selected[0].set_actor_location(unreal.Vector(*settings["Actor Location"]), sweep=False, teleport=True)
        else:
            unreal.log_warning(f"No single Landscape is selected. Move yours to {settings['Actor Location']}.")
        for mesh in surfaces:
            place = unreal.Vector(*settings["Surfaces Position"]), unreal.Rotator(yaw=settings["Surfaces Yaw"])
            label(actors.spawn_actor_from_object(mesh, *place), mesh.get_name())
        for name, transforms in instances.items():
            actor = actors.spawn_actor_from_class(unreal.Actor, unreal.Vector())
            label(actor, name)
            add_instances(actor, models[name], transforms)
    unreal.log(f"Placed {len(surfaces)} surfaces and {sum(map(len, instances.values())):,} instances.")


if __name__ == "__main__":
    main()
