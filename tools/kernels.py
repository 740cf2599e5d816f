"""Writes the list of kernels to compile ahead, by watching which ones recipes call: `python -m tools.kernels`."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from numba.core.registry import CPUDispatcher

from landscape_addon.core.model.step import Step
from landscape_addon.core.model.world import World
from landscape_addon.core.presentation.display import for_display
from landscape_addon.core.presentation.vertex_colors import vertex_colors
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import built_in_presets, load_recipe, steps_from_tables
from landscape_addon.core.worker.precompiling import KERNEL_LIST
from landscape_addon.core.worker.signatures import name_of, to_json

LAYOUTS = Path(__file__).parents[1] / "tests" / "samples" / "layouts"
_PREVIEW = 192
"""Samples a side. The Showcase is built in full, and finds the kernels that only large terrains use."""
_OTHER_STEPS = [
    {"type": "drain"},
    *({"type": "synthesize", "method": method} for method in ("features", "quilt", "pixel")),
]
"""Steps with kernels of their own that no preset has."""
_Uses = dict[tuple[str, str], list[str]]
"""The types of the steps that call each kernel with each signature, as JSON, in the order of first use."""


@contextmanager
def _watching(calls: list[tuple[Any, tuple[Any, ...]]]) -> Iterator[None]:
    call = CPUDispatcher.__call__

    def noting(kernel: Any, *arguments: Any) -> Any:
        calls.append((kernel, tuple(map(kernel.typeof_pyval, arguments))))
        return call(kernel, *arguments)

    with patch.object(CPUDispatcher, "__call__", noting):
        yield


def uses_of(steps: Sequence[Step], preview: int | None = None) -> _Uses:
    calls: list[tuple[Any, tuple[Any, ...]]] = []
    uses: _Uses = {}
    running = 0

    def progress(index: int, fraction: float) -> None:
        nonlocal running
        for kernel, signature in dict.fromkeys(calls):
            key = name_of(kernel), json.dumps(list(map(to_json, signature)))
            uses.setdefault(key, []).append(steps[running].type)
        calls.clear()
        running = index

    with _watching(calls):
        _color(for_display(evaluate(steps, preview=preview, progress=progress).world))
    progress(running, 1.0)
    return uses


def _color(world: World) -> None:
    """As Solid view does after a build, at two vertices that are steep and close enough to show every pattern."""
    ones = np.ones(2, np.float32)
    maps = dict.fromkeys(world.maps, ones)
    vertex_colors(np.zeros((2, 3), np.float32), ones / 10, maps, world.look, 1.0, lambda done: None)


def _stacks() -> Iterator[tuple[Sequence[Step], int | None]]:
    """The most needed first: what From Noise adds, the Showcase, the other presets, and recipes for other steps."""
    presets = built_in_presets()
    yield steps_from_tables([{"type": "noise"}, {"type": "erode"}]), 512
    yield load_recipe(presets["showcase"]), 512
    yield load_recipe(LAYOUTS / "showcase.toml"), None
    for path in *presets.values(), *sorted(LAYOUTS.glob("*.toml")):
        if path.stem != "showcase":
            yield load_recipe(path), _PREVIEW
    for table in _OTHER_STEPS:
        yield steps_from_tables([{"type": "noise", "resolution": 64}, table]), None


def main() -> None:
    uses: _Uses = {}
    for steps, preview in _stacks():
        for key, found in uses_of(steps, preview).items():
            uses.setdefault(key, []).extend(found)
    lines = [
        json.dumps({"kernel": kernel, "steps": sorted(set(found)), "arguments": json.loads(signature)})
        for (kernel, signature), found in uses.items()
    ]
    KERNEL_LIST.write_text("[\n" + ",\n".join(lines) + "\n]\n", encoding="utf-8")


if __name__ == "__main__":
    main()
