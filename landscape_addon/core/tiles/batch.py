"""One recipe with many seeds or settings: a folder for each, a contact sheet and a manifest."""

from __future__ import annotations

import json
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..common.digest import digest
from ..common.errors import LandscapeError, StepError
from ..common.files import replacing
from ..model.step import Step
from ..model.world import World
from ..stack.evaluate import Result, evaluate, keys_of
from ..stack.recipe import save_recipe, steps_from_tables
from ..stack.results import write_results
from .build import WORK, build_on
from .contact_sheet import thumbnail, write_sheet
from .manifest import overview_path, tile_counts
from .runners import runner_for
from .variants import Variant
from .workspace import Task, Workspace, load

FORMAT = 1


def build_batch(
    variants: Sequence[Variant],
    folder: Path,
    *,
    tiles: Any = None,
    processes: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
    **options: Any,
) -> list[dict[str, Any]]:
    """The manifest's entries. A variant that cannot be built has an `error`, and does not stop the others."""
    folder, names = folder.absolute(), [f"{number:03}" for number in range(1, len(variants) + 1)]
    if folder.exists() and not folder.is_dir():
        raise LandscapeError(f"{folder}: is a file, not a folder")
    tiles = None if tiles is None else tile_counts(tiles)
    with runner_for(processes, scheduler) as runner:
        if tiles:  # one after another, each on all processes
            outcomes: list[Any] = []
            for name, variant in zip(names, variants, strict=True):
                progress(len(outcomes) / len(variants))
                outcomes.append(
                    _build_tiled_variant(
                        steps_from_tables(variant.tables), folder / name, runner, tiles=tiles, **options
                    )
                )
        else:
            key, workspace = (
                digest([keys_of(steps_from_tables(one.tables), None) for one in variants])[:16],
                Workspace(folder / WORK, runner, 0, progress),
            )
            for other in workspace.folder.glob("*"):  # left by another batch, whose variants this one overwrites
                if other.name != key:
                    shutil.rmtree(other, ignore_errors=True)
            items = [(name, one.tables) for name, one in zip(names, variants, strict=True)]
            outcomes = workspace.map(key, build_variant, items, output=str(folder))
    captions = [
        [
            name + f"  seed {one.seed}" * (one.seed is not None),
            *(f"{key}={value}" for key, value in one.settings.items()),
        ]
        for name, one in zip(names, variants, strict=True)
    ]
    write_sheet(folder / "contact_sheet.png", [outcome.pop("picture") for outcome in outcomes], captions)
    entries = [
        {"folder": name, "seed": one.seed, "settings": one.settings, **outcome}
        for name, one, outcome in zip(names, variants, outcomes, strict=True)
    ]
    with replacing(folder / "manifest.json") as partial:
        partial.write_text(json.dumps({"format": FORMAT, "variants": entries}, indent=2) + "\n", encoding="utf-8")
    shutil.rmtree(folder / WORK, ignore_errors=True)
    return entries


def build_variant(task: Task, *, output: str) -> dict[str, Any]:
    folder, steps = Path(output, task.item[0]), steps_from_tables(task.item[1])
    try:
        result = evaluate(steps)
    except StepError as error:
        return {"error": str(error), "picture": None}
    write_results(result, steps, folder)
    save_recipe(steps, folder / "recipe.toml")
    return _outcome(result)


def _build_tiled_variant(steps: Sequence[Step], folder: Path, runner: Any, **options: Any) -> dict[str, Any]:
    try:
        build_on(runner, steps, folder, **options)
    except StepError as error:
        return {"error": str(error), "picture": None}
    save_recipe(steps, folder / "recipe.toml")
    return _outcome(load(overview_path(folder)))


def _outcome(result: Result) -> dict[str, Any]:
    world: World = result.world
    notes = [note.text for report in result.reports for note in report.notes]
    seconds, (low, high) = round(sum(report.seconds for report in result.reports), 3), world.terrain.span
    return {"error": None, "seconds": seconds, "min": low, "max": high, "notes": notes, "picture": thumbnail(world)}
