"""The recipes of a batch: one stack with other seeds and settings."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from ..common.errors import LandscapeError
from ..model.step import Step
from ..stack.recipe import with_seed, with_setting

MAX_VARIANTS = 1024


@dataclass(frozen=True)
class Variant:
    seed: int | None
    settings: Mapping[str, Any]
    tables: Sequence[Mapping[str, Any]]


def variants_of(steps: Sequence[Step], seeds: Sequence[int] | None, vary: Mapping[str, Sequence[Any]]) -> list[Variant]:
    """Every seed with every combination of the values of each STEP.KEY. All are checked before any is built."""
    for name, values in {"seeds": [0] if seeds is None else seeds, **vary}.items():
        if not isinstance(values, list | tuple | range) or not len(values):
            raise LandscapeError(f"'{name}' must be a list of one value or more")
    count = math.prod(map(len, vary.values())) * len(seeds or [0])
    if count > MAX_VARIANTS:
        raise LandscapeError(f"these seeds and values make {count:,} variants, and the limit is {MAX_VARIANTS:,}")
    variants = []
    for values, seed in product(product(*vary.values()), [None] if seeds is None else seeds):
        changed, settings = (
            tuple(steps) if seed is None else with_seed(steps, seed),
            dict(zip(vary, values, strict=True)),
        )
        for target, value in settings.items():
            try:
                changed = with_setting(changed, f"{target}={_text(value)}")
            except (LandscapeError, TypeError) as error:
                raise LandscapeError(f"{target}={value}: {error}") from error
        tables = [step.table() for step in changed]
        variants.append(Variant(None if seed is None else int(seed), json.loads(_text(settings)), tables))
    return variants


def _text(value: Any) -> str:
    """JSON's numbers, texts and lists are TOML too."""
    return json.dumps(
        value, ensure_ascii=False, default=lambda other: other.item() if hasattr(other, "item") else str(other)
    )
