"""Makes the pictures of painting.md and layouts.md: python docs/figures/painting.py [scene] [tools] [layouts]."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from PIL import Image
from water import IMAGES, Table, look, picture

from landscape_addon.core.arrangement import colors
from landscape_addon.core.arrangement.layout import box, circle
from landscape_addon.core.model.world import World
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.core.steps.painted import Painted
from landscape_addon.core.worker.paint_session import PaintSession

GROUND = {"type": "noise", "resolution": 96, "size": 500.0, "height": 8.0}
TINTS = {"broadleaf": "#5a9a32", "birch": "#c9c92e", "shrub": "#8a5a2b", "rock": "#888", "cabin": "#b33a22"}
TINTS |= {"cherry": "#e58ab0", "dead": "#543"}


def loop(x: float, y: float, half: float, depth: float = 0) -> Any:
    return box(np.array([x - half, y - (depth or half)]), np.array([x + half, y + (depth or half)]))


def like(color: str, *outlines: Any) -> Table:
    return {"type": "scatter_like", "color": color, "outline": [line.tolist() for line in outlines]}


def built(*tables: Table) -> World:
    return evaluate(steps_from_tables([GROUND, *tables])).world


def painted(below: Sequence[Table], *calls: tuple[Any, ...]) -> World:
    session = PaintSession(built(*below), Painted(), 0)
    for name, *arguments in calls:
        getattr(session, name)(*arguments)
    return built(*below, {"type": "painted", **(session.finish() or {})})


def text(name: str) -> str:
    return colors.to_text(colors.named(colors.built_in(), name))


def plans(worlds: dict[str, World], columns: int, half: float) -> Image.Image:
    rows = -(-len(worlds) // columns)
    figure = Figure(figsize=(11, rows * (11 / columns + 0.3)), dpi=90, layout="constrained")
    for axes, (title, world) in zip(figure.subplots(rows, columns).flat, worlds.items(), strict=True):
        for one in world.features:
            axes.plot(*one.points[:, :2].T, c="#b9a57c" if one.kind == "road" else "#4080b8", lw=2)
        for group in world.instances:
            widths, tint = 3.2 + 1.2 * group.footprint * group.scales, TINTS.get(group.kind, "#17482c")
            where = {"offsets": group.positions[:, :2], "offset_transform": axes.transData}
            axes.add_collection(EllipseCollection(widths, widths, 0, units="xy", color=tint, lw=0, **where))
        axes.set(title=title, xticks=[], yticks=[], aspect=1, xlim=(-half, half), ylim=(-half, half))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def tools() -> Image.Image:
    along, field, lasso = np.linspace(-1, 1, 60), loop(0, 0, 125), loop(-60, 0, 60, 100)
    wave = np.column_stack([100 * along, 55 * np.sin(4 * along), 0 * along + 38, 0 * along + 1])
    border = np.column_stack([np.zeros(8), np.linspace(-110, 110, 8), np.full(8, 45), np.ones(8)])
    halves, groves = [like("Conifers", loop(-62, 0, 62, 125)), like("Boulders", loop(62, 0, 62, 125))], text("Groves")
    line = np.array([[-115.0, 0], [115, 0]])
    worlds = {
        "Brush": painted([like("Parkland")], ("begin_stroke", text("Conifers"), 0.35, True), ("dab", wave)),
        "Two colours": built(*halves),
        "Their border blurred": painted(halves, ("blur", border)),
        "Gradient": painted([], ("gradient", field, text("Conifers"), groves, "linear", line, True)),
        "Paste": built(like("Woodland", lasso)),
        "The same, stretched": painted([like("Woodland", lasso)], ("stretch", lasso, np.array([2.0, 1]), lasso[0])),
    }
    return plans(worlds, 3, 130)


def layouts() -> Image.Image:
    area, along = loop(0, 0, 115), np.linspace(-1, 1, 30)
    hamlet, resize = like("Hamlet", area), {"type": "resize_layout", "outline": [area.tolist()]}
    bend = np.column_stack([150 * along, 30 * np.sin(3 * along)])

    def rule(name: str, stroke: Any, species: str, **more: Any) -> Table:
        return {"type": "arrange", "rule": name, "strokes": [stroke.tolist()], "species": species, **more}

    worlds = {
        "Grid, cluster, along and beside": built(
            rule("grid", circle(np.array([-80.0, 105]), 55), "cherry", spacing=11.0),
            rule("cluster", circle(np.array([80.0, 105]), 60), "fir"),
            rule("along", bend, "shrub", spacing=6.0),
            rule("beside", bend - (0, 100), "cabin"),
        ),
        "Half the area": built(hamlet, {**resize, "area": 0.5}),
        "A hamlet": built(hamlet),
        "Twice the area": built(hamlet, resize),
    }
    return plans(worlds, 4, 175)


def scene() -> Image.Image:
    """Five built-in colours."""
    tables = [
        {"type": "noise", "resolution": 192, "size": 1300.0, "height": 55.0, "seed": 5},
        {"type": "water", "controllers": [{"points": [[-640, -60], [-150, -130], [120, -90], [640, -190]], "flow": 9}]},
        like("Hamlet", circle(np.array([30.0, 60]), 130)),
        like("Riverside"),
        like("Boulders", circle(np.array([-20.0, -195]), 65)),
        like("Woodland", *(circle(np.array(at), 230) for at in ([-330.0, 170], [-120, 400], [290, 450]))),
        like("Groves", loop(410, 80, 240, 160)),
    ]
    ground = float(evaluate(steps_from_tables(tables[:1])).world.height_at(np.zeros((1, 2)))[0])
    return picture([*tables, look((-40, -420, ground + 160), (10, -85, ground), 34)], (960, 500))


if __name__ == "__main__":
    for name in sys.argv[1:] or ("scene", "tools", "layouts"):
        {"scene": scene, "tools": tools, "layouts": layouts}[name]().save(IMAGES / f"painting-{name}.jpg", quality=74)
