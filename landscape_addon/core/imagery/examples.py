"""Labelled pixels: what a forest is grown from, and what a saved classifier holds.

A forest cannot take on a new class, but its examples can, and growing it again takes a second.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import count, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..common.archives import opened, write_archive
from ..common.errors import LandscapeError
from ..common.types import Array
from .classes import MAX_CLASSES, checked_name
from .features import COUNT, Features
from .forest import examples_at

_MOST = 10_000
"""Examples that are kept of one class in one photo."""


@dataclass(frozen=True, eq=False)
class Examples:
    features: Array
    labels: Array
    names: Mapping[int, str]
    """By number, of the classes that have any examples."""
    areas: Mapping[int, float]
    """The pixels that were labelled."""
    pixel_size: float
    infrared: bool


def paint(labels: Array, strokes: Iterable[Mapping[str, Any]], size: tuple[float, float]) -> None:
    """Draw strokes into the labels of a terrain that is `size` metres wide and deep."""
    xs = ((np.arange(labels.shape[1]) + 0.5) / labels.shape[1] - 0.5) * size[0]
    downs = ((np.arange(len(labels)) + 0.5) / len(labels) - 0.5) * size[1]
    for stroke in strokes:
        line = np.array(stroke["points"])[:, :2] * (1, -1)
        radius = max(stroke["radius"], 0.71 * (xs[1] - xs[0]), 0.71 * (downs[1] - downs[0]))
        for start, end in pairwise(line if len(line) > 1 else line[[0, 0]]):
            low, high, way = np.minimum(start, end) - radius, np.maximum(start, end) + radius, end - start
            cols, rows = (slice(*np.searchsorted(at, ends)) for at, *ends in zip((xs, downs), low, high, strict=True))
            x, y = xs[cols] - start[0], downs[rows, None] - start[1]
            along = np.clip((x * way[0] + y * way[1]) / (way @ way + 1e-12), 0, 1)
            labels[rows, cols][np.hypot(x - along * way[0], y - along * way[1]) <= radius] = stroke["label"]


def sampled(features: Features, labels: Array, names: Mapping[int, str], pixel_size: float, infrared: bool) -> Examples:
    """At random within each class, which the thesis found better than favouring middles or edges."""
    numbers = [int(number) for number in np.unique(labels[labels > 0])]
    if len(numbers) > MAX_CLASSES:
        raise LandscapeError(
            f"the labels hold {len(numbers)} different numbers, and the limit is {MAX_CLASSES} classes. "
            "Paint them with a hard brush, and save them as PNG or TIFF."
        )
    picks, areas = [np.empty(0, np.int64)], {}
    for number in numbers:
        members = np.flatnonzero(labels == number)
        areas[number] = float(len(members))
        picks.append(np.sort(np.random.default_rng(number).choice(members, min(len(members), _MOST), replace=False)))
    rows, cols = np.divmod(np.concatenate(picks), labels.shape[1])
    named = {number: names.get(number, str(number)) for number in numbers}
    return Examples(examples_at(features, rows, cols), labels[rows, cols], named, areas, pixel_size, infrared)


def extended(saved: Examples, new: Examples, names: Mapping[int, str]) -> Examples:
    """Classes are matched by name. A saved one that is not in `names` keeps its number if that is free."""
    numbers = {name.lower(): number for number, name in names.items()}
    free = (number for number in count(1) if number not in {*names, *saved.names, *new.names})
    moved, known, areas = np.zeros(256, np.uint8), dict(new.names), dict(new.areas)
    for old, name in saved.names.items():
        unnamed = name == str(old)
        number = numbers.get(name.lower()) or (old if unnamed or old not in names else next(free))
        moved[old], known[number] = number, names.get(number, name)
        areas[number] = areas.get(number, 0) + saved.areas[old]
    if len(known) > MAX_CLASSES:
        raise LandscapeError(f"with the classifier's there are {len(known)} classes, and the limit is {MAX_CLASSES}")
    return replace(
        new,
        features=np.concatenate([saved.features, new.features]),
        labels=np.concatenate([moved[saved.labels], new.labels]),
        names=dict(sorted(known.items())),
        areas=areas,
        infrared=saved.infrared and new.infrared,
    )


def write_examples(path: Path, examples: Examples) -> None:
    arrays = {
        **vars(examples),
        "numbers": list(examples.names),
        "names": list(examples.names.values()),
        "areas": [examples.areas[number] for number in examples.names],
    }
    write_archive(path, "classifier", 1, arrays)


def read_examples(path: str | os.PathLike[str]) -> Examples:
    with opened(path, "classifier", 1, most_bytes=2**28) as file:
        labels, numbers = file.array("labels", "u", None), file.array("numbers", "iu", None).tolist()
        features, areas = file.array("features", "u", len(labels), COUNT), file.array("areas", "iuf", len(numbers))
        try:
            names = [checked_name(name) for name in file.array("names", "U", len(numbers)).tolist()]
        except LandscapeError as error:
            raise ValueError(f"a class's name {error}") from None
        if not features.dtype == labels.dtype == np.uint8 or np.unique(labels).tolist() != numbers or 0 in numbers:
            raise ValueError("its examples do not fit its classes")
        if areas.min() <= 0 or len({name.lower() for name in names}) < len(names):
            raise ValueError("a class has no area, or two have one name")
        return Examples(
            features.copy(),
            labels.copy(),
            dict(zip(numbers, names, strict=True)),
            dict(zip(numbers, map(float, areas), strict=True)),
            float(file.number("pixel_size", 1e-15, 1e15, "iuf")),
            file.number("infrared", 0, 1, "b"),
        )
