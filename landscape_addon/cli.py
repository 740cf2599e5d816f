"""The `landscape` command. Its flags and files are public; this module is not."""

from __future__ import annotations

import argparse
import io
import json
import os
import re
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .core.common.errors import LandscapeError, StepError
from .core.common.progress_line import progress_line, status_line
from .core.engines.options import DETAILS, ENGINES, KINDS, SCENES, Options
from .core.formats.names import BASES, MAX_SPARSITY
from .core.model.settings import SEED, Setting
from .core.model.step import Step
from .core.scatter.species import SEASONS, SHAPES
from .core.stack.evaluate import Report, Result, evaluate, new_context
from .core.stack.recipe import built_in_presets, load_recipe, recipe_path, with_seed, with_setting
from .core.steps.classify import write_classifier
from .core.steps.scatter import Scatter
from .core.tiles.manifest import COARSE, DEFAULT_COARSE, tile_counts
from .core.tiles.variants import MAX_VARIANTS, variants_of
from .core.worker.precompiling import compiling_ahead

Parser = argparse.ArgumentParser


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # on Windows a pipe has a code page that lacks most characters
        sys.stdout.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        options.run(options)
    except LandscapeError as error:
        print(f"landscape: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if os.environ.get("LANDSCAPE_DEBUG"):
            raise
        fault = f"a fault in Landscape ({type(error).__name__}: {error})"
        print(f"landscape: {fault}. Set LANDSCAPE_DEBUG=1 to see where, and please report it.", file=sys.stderr)
        return 1
    return 0


def _parser() -> Parser:
    """A command is a function, whose docstring is its help, with one before it that declares its flags."""
    parser = Parser(prog="landscape", description="Build landscapes from recipes.", allow_abbrev=False)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for run, declare in (
        (_demo, _demo_flags),
        (_build, _build_flags),
        (_info, _info_flags),
        (_dictionary, _dictionary_flags),
        (_batch, _batch_flags),
        (_tree, _tree_flags),
        (_vary, _vary_flags),
        (_train, _train_flags),
    ):
        added = commands.add_parser(run.__name__[1:], help=run.__doc__, description=run.__doc__, allow_abbrev=False)
        added.set_defaults(run=run)
        declare(added)
    return parser


def _demo_flags(command: Parser) -> None:
    _folder_flag(command)
    _render_flags(command)


def _demo(options: argparse.Namespace) -> None:
    """Write the showcase: scene.blend and render.png."""
    _need_blender()
    options.blend = options.render = True
    steps = load_recipe(built_in_presets()["showcase"])
    _write_scene(options, "Demo", steps, _evaluate(steps))


def _build_flags(command: Parser) -> None:
    add = command.add_argument
    add("recipe", metavar="RECIPE", help="a recipe file, or preset:NAME")
    _folder_flag(command)
    add("--seed", type=int, metavar="N", help="replace the recipe's seeds")
    add(
        "--set",
        action="append",
        default=[],
        metavar="STEP.KEY=VALUE",
        help="STEP is a step's name, type or number from 1",
    )
    add("--blend", action="store_true", help="also write scene.blend")
    add("--render", action="store_true", help="also write render.png")
    _render_flags(command)
    add(
        "--export",
        action="append",
        default=[],
        choices=("png", "exr", "r16", "sct", *SCENES, *ENGINES),
        help="also write the heights and maps in this format, the whole scene, or a folder for this game engine",
    )
    add("--height-error", type=float, metavar="METRES", help="of an exported scene's ground")
    add("--texture-size", type=int, metavar="N", help="of the exported ground's colour and normals")
    add("--height-samples", type=int, metavar="N", help="the fewest a side, for an engine")
    add("--plant-detail", choices=list(DETAILS), default="medium", help="in an exported scene")
    add("--plain-nodes", action="store_true", help="of --export glb: a node for every instance, however many")
    atoms = range(1, MAX_SPARSITY + 1)
    add("--sparsity", type=int, choices=atoms, default=4, metavar="N", help="of --export sct: atoms for each disc")
    add("--basis", choices=list(BASES), default="learned", help="of --export sct: what its atoms are")
    add("--save-classifier", type=Path, metavar="FILE", help="also save what Classify Photo has learnt")
    _tile_flags(command)


def _build(options: argparse.Namespace) -> None:
    """Run a recipe and write its heights, maps, instances and features."""
    from .core.stack.results import write_results

    path = recipe_path(options.recipe)
    steps, wanted = load_recipe(path), _scene_options(options)
    if options.seed is not None:
        steps = with_seed(steps, options.seed)
    for assignment in options.set:
        try:
            steps = with_setting(steps, assignment)
        except LandscapeError as error:
            raise LandscapeError(f"--set {assignment}: {error}") from error
    if options.blend or options.render:
        _need_blender()
    if options.output.exists() and not options.output.is_dir():
        raise LandscapeError(f"{options.output}: is a file, not a folder")
    if options.tiles is None and (options.coarse, options.processes, options.scheduler) != (None, None, None):
        raise LandscapeError("--coarse, --processes and --scheduler need --tiles")
    try:
        result = _evaluate(steps) if options.tiles is None else _build_tiles(options, steps)
        if result is None:
            return
        _print_notes(result.reports)
        endings = [name for name in options.export if name not in SCENES | ENGINES]
        with status_line("Writing files"):
            write_results(result, steps, options.output, endings, sparsity=options.sparsity, basis=options.basis)
        for name in dict.fromkeys(name for name in options.export if name not in endings):
            _export_scene(result, steps, options.output, name, wanted)
        if options.save_classifier:
            write_classifier(steps, options.save_classifier, lambda before: evaluate(before).world)
        if options.blend or options.render:
            _write_scene(options, path.stem, steps, result)
    except StepError as error:
        raise LandscapeError(f"{path}: {error}") from error


def _scene_options(options: argparse.Namespace) -> Options:
    flags = {"error": "height-error", "texture_size": "texture-size", "samples": "height-samples"}
    given = {key: value for key, flag in flags.items() if (value := vars(options)[flag.replace("-", "_")]) is not None}
    checked = {key: _checked(f"--{flags[key]}", KINDS[key], value) for key, value in given.items()}
    return Options(**checked, detail=options.plant_detail, plain_nodes=options.plain_nodes)


def _build_tiles(options: argparse.Namespace, steps: Sequence[Step]) -> Result | None:
    """The result if it is small enough to be written like any other. Otherwise all is done."""
    from .core.tiles.build import build_tiles

    def refuse_exports() -> None:
        if options.export or options.save_classifier:
            raise LandscapeError(
                f"{'--export' if options.export else '--save-classifier'} needs a terrain that fits the coarse level, "
                "and this one is larger. Leave it out, and use it on a recipe that imports some of the tiles"
            )

    with progress_line([*_labels(steps), "Writing tiles"]) as progress:
        how: dict[str, Any] = {"progress": progress, "if_large": refuse_exports, "only_tiles": True}
        built = build_tiles(steps, options.output, **_tiling(options), **how)
    if built.whole is None:
        _print_notes(built.reports)
        if options.blend or options.render:
            _write_scene(options, "", (), None)
    return built.whole


def _export_scene(result: Result, steps: Sequence[Step], folder: Path, name: str, options: Options) -> None:
    from .core.engines.exporting import export_scene

    target, engine = (folder / name, name) if name in ENGINES else (folder / f"scene.{name}", "")
    with status_line(f"Exporting {name}"):
        _, notes = export_scene(result.world, target, engine, options, steps=steps)
    print(f"{target}:", *notes, sep="\n  ")


def _print_notes(reports: Sequence[Report]) -> None:
    for number, report in enumerate(reports, 1):
        for note in report.notes:
            print(f"step {number} ({report.type}): {note.text}", file=sys.stderr if note.warning else sys.stdout)


def _info_flags(command: Parser) -> None:
    command.add_argument("file", metavar="FILE")
    command.add_argument("--json", action="store_true", help="print JSON")


def _info(options: argparse.Namespace) -> None:
    """Describe an elevation file."""
    from .core.formats import describe

    facts = describe(options.file)
    print(json.dumps(facts) if options.json else "\n".join(f"{key}: {value}" for key, value in facts.items()))


def _dictionary_flags(command: Parser) -> None:
    command.add_argument("recipe", metavar="RECIPE", help="a recipe file, or preset:NAME")
    command.add_argument("-o", "--output", required=True, metavar="FILE", help="the .atoms file to write")


def _dictionary(options: argparse.Namespace) -> None:
    """Save the dictionary of a recipe's last amplify step."""
    from .core.steps.amplify import save_dictionary

    count = save_dictionary(
        load_recipe(recipe_path(options.recipe)), options.output, lambda steps: _evaluate(steps).world, new_context()
    )
    print(f"{options.output}: {count:,} atoms")


def _batch_flags(command: Parser) -> None:
    add = command.add_argument
    add("recipe", metavar="RECIPE", help="a recipe file, or preset:NAME")
    _folder_flag(command)
    add("--seeds", type=_seeds, metavar="LIST", help="such as 1-8 or 3,5,9")
    add("--vary", action="append", default=[], metavar="STEP.KEY=A,B", help="try each of these values")
    _tile_flags(command)


def _batch(options: argparse.Namespace) -> None:
    """Build a recipe with several seeds or settings: a folder for each, contact_sheet.png and manifest.json."""
    from .core.tiles.batch import build_batch

    if options.seeds is None and not options.vary:
        raise LandscapeError("a batch needs --seeds or --vary")
    vary: dict[str, list[Any]] = {}
    for target, equals, text in (assignment.partition("=") for assignment in options.vary):
        if not equals:
            raise LandscapeError(f"--vary '{target}' is not of the form STEP.KEY=A,B")
        vary.setdefault(target.strip(), []).extend(_values(text))
    variants = variants_of(load_recipe(recipe_path(options.recipe)), options.seeds, vary)
    with progress_line(["Batch"]) as progress:
        entries = build_batch(variants, options.output, progress=lambda done: progress(0, done), **_tiling(options))
    if failed := [f"{entry['folder']}: {entry['error']}" for entry in entries if entry["error"]]:
        raise LandscapeError("\n  ".join([f"{len(failed)} of {len(entries)} could not be built:", *failed]))
    print(f"{options.output / 'contact_sheet.png'}: {len(entries)} built")


def _tree_flags(command: Parser) -> None:
    add = command.add_argument
    add("photo", metavar="PHOTO", help="one tree from the side, cut out or against a plain sky")
    _photo_flags(command, list(SEASONS))
    add("--height", type=float, default=12.0, metavar="METRES", help="from the foot to the top")
    add("--crown-shape", choices=list(SHAPES), default="auto", help="how the outline is given depth")
    add("--crown-mask", default="", metavar="PICTURE", help="like the photo, and white on the leaves")
    add("--leaflet", default="", metavar="PHOTO", help="one twig, stem down, that shapes the leaves")


def _tree(options: argparse.Namespace) -> None:
    """Make a tree from a photo: tree.glb, and its lighter levels tree_lod1.glb and tree_lod2.glb."""
    from .core.assets.plants import OwnTree
    from .core.formats.gltf import write_tree

    if not options.photo:
        raise LandscapeError("the photo's name is empty")
    model = OwnTree(
        photo=options.photo,
        crown_mask=options.crown_mask,
        leaflet=options.leaflet,
        height=_checked("--height", Scatter.settings()["tree_height"][0], options.height),
        shape=options.crown_shape,
        season=options.season,
    ).model(_checked("--seed", SEED, options.seed))
    for name, level in zip(("tree", "tree_lod1", "tree_lod2"), (model, *model.lighter), strict=True):
        write_tree(options.output / f"{name}.glb", level)


def _vary_flags(command: Parser) -> None:
    command.add_argument("photos", metavar="PHOTO", nargs="+", help="the exemplars")
    _photo_flags(command, [season for season in SEASONS if season != "winter"])
    command.add_argument("--count", type=_count, default=8, metavar="N", help="how many pictures")
    command.add_argument("--colors", default="", metavar="PHOTO", help="a tree whose colours they all take")


def _vary(options: argparse.Namespace) -> None:
    """Make new pictures of trees from one photo or several: variation_1.png and so on."""
    from .core.assets.plants import write_variations

    seed = _checked("--seed", SEED, options.seed)
    write_variations(
        options.photos, options.output, count=options.count, seed=seed, season=options.season, colors=options.colors
    )


def _train_flags(command: Parser) -> None:
    command.add_argument("terrain", metavar="TERRAIN", help="an elevation file as fine as the result should be")
    command.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the .npz file to write")
    command.add_argument("--photo", default="", metavar="PHOTO", help="an aerial photo of the same ground")
    command.add_argument("--network", default="", metavar="FILE", help="weights to start from, if not the add-on's")
    command.add_argument("--steps", type=_count, default=1000, metavar="N", help="how long to train")


def _train(options: argparse.Namespace) -> None:
    """Fine-tune the network of super_resolve on a fine terrain of your own, and on its photo."""
    from .core.assets.aerial import fine_tune

    fine_tune(options.terrain, options.photo, options.network, options.output, steps=options.steps, tell=print)


def _folder_flag(command: Parser) -> None:
    command.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write to")


def _render_flags(command: Parser) -> None:
    command.add_argument("--size", type=_size, default=(1280, 720), metavar="WxH", help="of the render, in pixels")
    command.add_argument("--samples", type=_count, default=12, metavar="N", help="for each pixel of the render")


def _photo_flags(command: Parser, seasons: list[str]) -> None:
    _folder_flag(command)
    command.add_argument("--season", choices=seasons, default="summer", help="summer keeps the photo's colours")
    command.add_argument("--seed", type=int, default=0, metavar="N", help="another number gives another result")


def _tile_flags(command: Parser) -> None:
    add = command.add_argument
    add("--tiles", metavar="NxM", help="build at any size, as N tiles east and M south")
    add("--coarse", type=int, metavar="N", help="samples a side for steps that need the whole world")
    add("--processes", type=int, metavar="N", help="by default, one for each core")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, as tcp://HOST:8786")


def _tiling(options: argparse.Namespace) -> dict[str, Any]:
    try:
        tiles = None if options.tiles is None else tile_counts(options.tiles)
    except LandscapeError as error:
        raise LandscapeError(f"--tiles: {error}") from error
    coarse = DEFAULT_COARSE if options.coarse is None else _checked("--coarse", COARSE, options.coarse)
    return {"tiles": tiles, "coarse": coarse, "processes": options.processes, "scheduler": options.scheduler}


def _count(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 65536):
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1 to 65536")
    return int(text)


def _size(text: str) -> tuple[int, int]:
    width, times, height = text.lower().partition("x")
    if not times:
        raise argparse.ArgumentTypeError(f"'{text}' is not a size such as 1280x720")
    return _count(width), _count(height)


def _seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*([0-9]{1,10})\s*(?:-\s*([0-9]{1,10})\s*)?", part)
        if not (found and 0 <= int(found[2] or found[1]) - int(found[1]) < MAX_VARIANTS):
            raise argparse.ArgumentTypeError(f"'{text}' is not a list of up to {MAX_VARIANTS} seeds, as 1-8 or 3,5,9")
        seeds += range(int(found[1]), int(found[2] or found[1]) + 1)
    return seeds


def _values(text: str) -> list[Any]:
    """TOML values or bare words, between commas."""
    try:
        return list(tomllib.loads(f"values = [{text}]")["values"])
    except (ValueError, RecursionError):
        return [_values(word)[0] if word.strip() else "" for word in text.split(",")] if "," in text else [text.strip()]


def _checked(flag: str, kind: Setting, value: float) -> Any:
    try:
        return kind.check(value)
    except LandscapeError as error:
        raise LandscapeError(f"{flag} {error}") from error


def _labels(steps: Sequence[Step]) -> list[str]:
    return [step.name or step.label for step in steps]


def _evaluate(steps: Sequence[Step]) -> Result:
    with compiling_ahead(steps), progress_line(_labels(steps)) as progress:
        return evaluate(steps, progress=progress)


def _need_blender() -> None:
    try:
        import bpy  # noqa: F401
    except ModuleNotFoundError as error:
        cause = "Blender's Python module, bpy. Install the extra 'blender' on Python 3.11 or 3.13"
        raise LandscapeError(f"scene.blend and render.png need {cause}.") from error
    except ImportError as error:
        raise LandscapeError(f"Blender's Python module needs a system library that is missing: {error}") from error


def _write_scene(options: argparse.Namespace, name: str, steps: Sequence[Step], result: Result | None) -> None:
    """Without steps, the scene is that of the tiles in the output folder."""
    import bpy

    from . import register, unregister
    from .scene.output import tiled
    from .scene.presentation import lighting, rendering
    from .scene.updating import builder

    bpy.ops.wm.read_factory_settings(use_empty=True)
    register()
    try:
        scene = bpy.context.scene
        folder = options.output.absolute()
        with status_line("Making the scene"):
            terrain = builder.add_built(bpy.context, name, steps, result) if steps else tiled.add(bpy.context, folder)
        rendering.use_cycles(scene, size=options.size, samples=options.samples)
        lighting.light_and_frame(scene, terrain)
        if not steps:
            tiled.show(terrain, tiled.camera_place(bpy.context))
        if options.blend:
            rendering.save(options.output / "scene.blend")
        if options.render:
            with status_line("Rendering"):
                rendering.render(scene, options.output / "render.png")
    finally:
        unregister()


if __name__ == "__main__":
    sys.exit(main())
