"""What the worker can be asked to do."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..common.errors import LandscapeError
from ..engines.options import Options
from ..model.world import Model, World
from ..presentation.display import for_display
from ..processes.server import Reporter
from ..stack.evaluate import Cache, Progress, Result, evaluate, new_context
from ..stack.recipe import steps_from_tables
from ..steps.classify import write_classifier
from ..steps.water import Rivers
from . import SHAPED_GROUND
from .early_ground import GroundWatch
from .precompiling import compiling_ahead


def run(cache: Cache, progress: Progress, *, tables: Sequence[Mapping[str, Any]], preview: int | None) -> Result:
    steps = steps_from_tables(tables)
    with compiling_ahead(steps):
        return evaluate(steps, preview=preview, cache=cache, progress=progress)


def build(
    cache: Cache,
    reporter: Reporter,
    *,
    tables: Sequence[Mapping[str, Any]],
    preview: int | None,
    fresh: bool = False,
    shown_ground: str | None = None,
) -> Result:
    """A stack's result, ready for the scene. With `fresh`, nothing cached is used.

    Given the version of the ground that the scene shows, another ground is sent as soon as it is ready.
    """
    if fresh:
        cache.clear()
    steps = steps_from_tables(tables)
    watch = GroundWatch(steps, preview, cache)

    def progress(index: int, fraction: float) -> None:
        reporter(index, fraction)
        if shown_ground is not None:
            watch.send_if_ready(index, reporter, shown_ground)

    with compiling_ahead(steps):
        result = evaluate(steps, preview=preview, cache=cache, progress=progress)
    return replace(result, world=for_display(result.world), versions={**result.versions, SHAPED_GROUND: watch.version})


def export(
    cache: Cache, progress: Progress, *, tables: Sequence[Mapping[str, Any]], preview: int | None = None, **target: Any
) -> dict[str, Any]:
    """Write a stack's heights and maps, and give the paths and the scale."""
    from .. import formats

    world = run(cache, progress, tables=tables, preview=preview).world
    paths, terrain = formats.export(world, steps=steps_from_tables(tables), **target), world.terrain
    span = {"low": terrain.heights.min(), "high": terrain.heights.max()}
    return {"paths": [str(path) for path in paths], "shape": terrain.shape, "cell_size": terrain.cell_size, **span}


def collections(cache: Cache, progress: Progress, **stack: Any) -> list[str]:
    """The names of the user's collections that a stack's instances show."""
    return [group.collection for group in run(cache, progress, **stack).world.instances if group.collection]


def export_scene(
    cache: Cache, progress: Progress, *, path: str, engine: str, options: Any, collections: Any, **stack: Any
) -> tuple[list[str], list[str]]:
    """Write a stack's scene, or its folder for an engine, and give the paths and the notes."""
    from ..engines.exporting import export_scene

    world, steps = run(cache, progress, **stack).world, steps_from_tables(stack["tables"])
    paths, notes = export_scene(world, path, engine, Options(**options), steps=steps, collections=collections)
    return [str(path) for path in paths], notes


def adaptive_mesh(cache: Cache, progress: Progress, *, options: Any, **stack: Any) -> dict[str, Any]:
    """A stack's ground as a light mesh with its pictures, and its instances standing on that."""
    from ..engines import baking, cover
    from ..engines.adaptive import adaptive

    world, asked = cover.ready(run(cache, progress, **stack).world), Options(**options)
    light, lattice = adaptive(world, asked.error), baking.texels(world, asked.texture_size)
    pictures = {"color": baking.baked_color(lattice), "normals": baking.baked_normals(lattice)}
    return {**vars(light), **pictures, "summary": light.summary(world)}


def vertex_colors(cache: Cache, progress: Progress, **mesh: Any) -> Any:
    from ..presentation.vertex_colors import vertex_colors

    return vertex_colors(progress=lambda done: progress(0, done), **mesh)


def editable_rivers(
    cache: Cache, progress: Progress, *, tables: Sequence[Mapping[str, Any]], preview: int | None
) -> Any:
    """The table of the Stream step that can stand in for the stack's last step, which is a Rivers step."""
    rivers = steps_from_tables(tables)[-1]
    assert isinstance(rivers, Rivers)
    return rivers.editable(run(cache, progress, tables=tables[:-1], preview=preview).world).table()


def save_dictionary(cache: Cache, progress: Progress, *, tables: Sequence[Mapping[str, Any]], path: str) -> int:
    """Write the dictionary of the stack's last Amplify step, and give its count of atoms."""
    from ..steps.amplify import save_dictionary

    return save_dictionary(
        steps_from_tables(tables),
        path,
        lambda steps: evaluate(steps, cache=cache, progress=progress).world,
        new_context(),
    )


def sparse_heights(cache: Cache, progress: Progress, **asked: Any) -> Any:
    from ..formats.sparse import sparse_heights

    return sparse_heights(**asked)


def tree(cache: Cache, progress: Progress, **settings: Any) -> Model:
    """A tree from a photo, at full detail."""
    from ..assets.plants import OwnTree

    return replace(OwnTree(**settings).model(), lighter=())


def vary_trees(cache: Cache, progress: Progress, *, photos: Sequence[str], folder: str, **settings: Any) -> None:
    from ..assets.plants import write_variations

    write_variations(photos, Path(folder), **settings)


def thumbnails(cache: Cache, progress: Progress, *, paths: Sequence[str]) -> dict[str, Any]:
    from ..assets.exemplars import thumbnails_of

    return thumbnails_of(paths, new_context())


def save_classifier(cache: Cache, progress: Progress, *, tables: Sequence[Mapping[str, Any]], path: str) -> None:
    """Of the stack's last Classify step."""
    write_classifier(steps_from_tables(tables), Path(path), lambda steps: evaluate(steps, cache=cache).world)


def paint(cache: Cache, progress: Progress, *, calls: Sequence[Any], stack: Any = None, seed: int = 0) -> list[Any]:
    """Call methods of the paint session. Given a `stack` that ends in a Painted step, begin a new gesture first."""
    from .paint_session import PaintSession

    if stack:
        own: Any = steps_from_tables([stack["tables"][-1], *stack["later"]])
        below = run(cache, progress, tables=stack["tables"][:-1], preview=stack["preview"]).world
        _paint_session[:] = [PaintSession(below, own[0], seed, *own[1:])]
    if not _paint_session:
        raise LandscapeError("the worker process was restarted. Paint that again.")
    return [getattr(_paint_session[0], name)(**arguments) for name, arguments in calls]


def pick_color(cache: Cache, progress: Progress, *, stack: Any, kinds: Any, rows: Any, **example: Any) -> str:
    """The text of a colour from the world and the user's objects."""
    from ..arrangement.colors import kind_from, to_text
    from ..arrangement.layout import Layout
    from ..painting.examples import from_scene

    objects = Layout(tuple(map(kind_from, kinds)), rows)
    return to_text(from_scene(run(cache, progress, **stack).world, objects=objects, **example))


def surveyed_color(
    cache: Cache, progress: Progress, *, path: str, size: Any, table_columns: str
) -> tuple[str, list[tuple[str, bool]]]:
    """With the text of each note, and whether it is a warning."""
    from ..arrangement.colors import to_text
    from ..painting.examples import color_from_survey

    color, notes = color_from_survey(Path(path), size, table_columns=table_columns)
    return to_text(color), [(note.text, note.warning) for note in notes]


def build_tiles(
    cache: Cache, progress: Progress, *, tables: Sequence[Mapping[str, Any]], folder: str, **how: Any
) -> Any:
    from ..tiles.build import build_tiles

    return build_tiles(steps_from_tables(tables), Path(folder), progress=progress, **how).reports


def build_batch(cache: Cache, progress: Progress, *, variants: Sequence[Any], folder: str, **how: Any) -> str:
    """The manifest's entries, as JSON."""
    from ..tiles.batch import build_batch
    from ..tiles.variants import Variant

    wanted = [Variant(**variant) for variant in variants]
    return json.dumps(build_batch(wanted, Path(folder), progress=lambda done: progress(0, done), **how))


def view_tiles(cache: Cache, progress: Progress, *, folder: str, **view: Any) -> World:
    from ..tiles.view import view_of

    return view_of(Path(folder), **view)


_paint_session: list[Any] = []
TASKS: dict[str, Callable[..., Any]] = {
    "build_batch": build_batch,
    "build_tiles": build_tiles,
    "view_tiles": view_tiles,
    "run": run,
    "build": build,
    "export": export,
    "collections": collections,
    "export_scene": export_scene,
    "adaptive_mesh": adaptive_mesh,
    "editable_rivers": editable_rivers,
    "save_classifier": save_classifier,
    "save_dictionary": save_dictionary,
    "sparse_heights": sparse_heights,
    "thumbnails": thumbnails,
    "paint": paint,
    "pick_color": pick_color,
    "surveyed_color": surveyed_color,
    "tree": tree,
    "vary_trees": vary_trees,
    "vertex_colors": vertex_colors,
}
