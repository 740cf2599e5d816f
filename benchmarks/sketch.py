"""The whole skyline edit: its time, and how well the result follows the strokes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product

from tests.sketches import TERRAINS, detail_kept, drawing, ground, misses, steepest_change
from tests.worlds import run

from .timing import Row, seconds, within


def rows() -> Iterator[Row]:
    for side, limit in ((512, 0.25), (1024, 1.0)):
        world = ground("grandcanyon", side)
        eye, strokes = drawing(world.terrain, 5)
        edit = partial(run, world, {"type": "silhouette", "eye": eye, "strokes": strokes})
        yield within(f"Skyline of five strokes, {side}²", seconds(edit), limit)
    errors, kept, slopes = [], [], []
    for name, count in product(TERRAINS, range(1, 6)):
        before = ground(name).terrain
        eye, strokes = drawing(before, count)
        after = run(ground(name), {"type": "silhouette", "eye": eye, "strokes": strokes})[0].terrain
        errors += [misses(after, eye, stroke).mean() for stroke in strokes]
        kept += [detail_kept(before, after)] if name != "flat" else []
        slopes.append(steepest_change(before, after))
    worst = "worst of 1 to 5 strokes on three real terrains and flat ground"
    yield Row(f"Mean angle from stroke to silhouette, {worst}", f"{max(errors):.3f}°", "", "0.1°", max(errors) <= 0.1)
    yield Row(
        "Correlation of fine detail where the ground moved, worst", f"{min(kept):.2f}", "", "0.9", min(kept) >= 0.9
    )
    yield Row("Steepest slope that the ground gains, worst", f"{max(slopes):.0f}°")
