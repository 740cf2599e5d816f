"""A whole tree from one picture (Argudo 2018, 6.3). Seen from -y it has the picture's outline and colours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Points
from ..grid.filters import blur
from ..grid.srgb import to_linear
from ..grid.vectors import unit
from .bare import traced_wood
from .branching import colonise, pipe_radii, with_twigs
from .crown import is_conical
from .cutout import Cutout
from .foliage import foliage
from .parts import BARK, UP, Leaves, Tree, Wood


def tree_from(
    cutout: Cutout, rng: np.random.Generator, *, height: float, shape: str = "auto", twig: Leaves | None = None
) -> Tree:
    """A tree that stands on the origin. `shape` is auto, round or conical."""
    rows = len(cutout.crown)
    scale, foot = height / rows, np.array([cutout.foot, 0, -rows])
    if cutout.crown.sum() < 0.02 * cutout.mask.sum():
        tree = Tree(traced_wood(cutout, rng))
    else:
        conical = is_conical(cutout.crown) if shape == "auto" else shape == "conical"
        leaves, cloud = foliage(cutout, rng, conical=conical, twig=twig)
        wood = _wood(cutout, leaves.scaled(1, foot), rng, conical)
        tree = Tree(wood, leaves.scaled(scale, foot), cloud and cloud.scaled(scale, foot))
    return replace(tree, wood=replace(tree.wood, nodes=tree.wood.nodes * scale, radii=tree.wood.radii * scale))


def picture_from_outline(strokes: Sequence[Points]) -> Array:
    """A picture of a green crown on a trunk, from its outline: upright, or lying flat with its top to the north."""
    from rasterio.features import rasterize

    points = np.vstack([np.pad(line, ((0, 0), (0, 3 - line.shape[1]))) for line in strokes])
    points -= points.mean(axis=0)
    normal = np.linalg.eigh(points.T @ points)[1][:, 0]
    right = unit(np.cross(UP, normal if normal[1] < 0 else -normal))
    flat = points[:, :2] if abs(normal[2]) > 0.5 else np.column_stack([points @ right, points[:, 2]])
    extent = np.ptp(flat, axis=0)
    if len(flat) < 3 or extent.min() <= extent.max() / 10:
        raise LandscapeError("encloses nothing. Draw a loop around the crown.")
    pixels = (flat - [flat[:, 0].min(), flat[:, 1].max()]) * [1, -1] * 380 / extent.max() + 10
    loops = np.split(pixels, np.cumsum([len(line) for line in strokes])[:-1])
    # Strokes whose ends are far apart are parts of one outline.
    if not all(np.linalg.norm(loop[0] - loop[-1]) < 0.5 * np.ptp(loop, axis=0).max() for loop in loops):
        loops = [_chained(loops)]
    shapes = [
        {"type": "Polygon", "coordinates": [[*loop.tolist(), loop[0].tolist()]]} for loop in loops if loop[2:].size
    ]
    crown = rasterize(shapes, (512, 400), dtype="uint8") > 0
    if crown.sum() < 3000:
        raise LandscapeError("encloses nothing. Draw a loop around the crown.")
    row, col = np.nonzero(crown)
    picture, tall = np.zeros((*crown.shape, 4), np.float32), np.ptp(row)
    middle, radius = int(col.mean()), max(2, int(0.022 * np.sqrt(len(row))))
    picture[int(row.mean()) : row.max() + tall // 4, max(middle - radius, 0) : middle + radius] = 0.32, 0.27, 0.23, 1
    mottle = blur(np.random.default_rng(0).normal(size=crown.shape).astype(np.float32), 7)
    picture[crown] = np.array([0.33, 0.45, 0.18, 1]) * (
        1 + np.outer(mottle[crown] / mottle.std(), [0.15, 0.15, 0.1, 0])
    )
    return np.clip(picture, 0, 1)


def _chained(lines: list[Points]) -> Points:
    chain, rest = lines[0], lines[1:]
    while rest:
        gaps = [np.linalg.norm(line[end] - chain[-1]) for line in rest for end in (0, -1)]
        index, backwards = divmod(int(np.argmin(gaps)), 2)
        chain = np.vstack([chain, rest.pop(index)[:: -1 if backwards else 1]])
    return chain


def _wood(cutout: Cutout, leaves: Leaves, rng: np.random.Generator, conical: bool) -> Wood:
    """The picture's trunk, carried on into the crown, and branches from there to the leaves."""
    rows, stem = len(cutout.crown), cutout.stem
    size = float(np.sqrt(cutout.crown.sum()))
    step, color = max(0.055 * size, 0.025 * rows), np.array(BARK)
    seen, girths = np.array([[0.0, 0, 0]]), np.array([0.022 * size])
    if len(stem) > 1:
        color = to_linear(np.median(cutout.colors[stem[:, 0].astype(int), stem[:, 1].astype(int)], axis=0)) + 0.015
        stem = stem[np.linspace(0, len(stem) - 1, 2 + int(len(stem) / step)).astype(int)]
        seen = np.column_stack([stem[:, 1] - cutout.foot, np.zeros(len(stem)), rows - 1 - stem[:, 0]])
        girths = np.minimum.accumulate(np.minimum(stem[:, 2], 1.3 * np.median(stem[:, 2])))
        girths = np.maximum(girths, 0.85 * np.median(stem[:, 2]))
    targets = leaves.centres[rng.permutation(len(leaves))[:900]] if len(leaves) else seen[-1:] + UP
    row, col = np.nonzero(cutout.crown)
    leading = row <= row.min() + 0.02 * rows if conical else slice(None)
    top = np.array([col[leading].mean() - cutout.foot, 0, rows - row[leading].mean()])
    leader = np.linspace(seen[-1], top, 2 + int(np.linalg.norm(top - seen[-1]) / step))[1:]
    trunk = np.vstack([seen[0] - 1e-3 * UP, seen, leader])
    nodes, parents = colonise(trunk, targets[:450], step, rng, bare=len(seen), lift=-0.1 if conical else 0.2)
    nodes, parents = with_twigs(nodes, parents, targets, 0.55 * step, rng, bare=len(seen), lift=0.1)
    nodes[1:, 2] = nodes[1:, 2].clip(0, rows)
    girth = min(float(girths[-1]), 0.06 * size)
    radii = pipe_radii(parents, girth, min(girth / 8, size / 800))
    radii[: len(seen) + 1] = girths[0], *girths
    return Wood(nodes, parents, radii, color * rng.uniform(0.8, 1.15, (len(nodes), 1)))
