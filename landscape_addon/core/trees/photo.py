"""A whole tree from one picture (Argudo 2018, 6.3). Seen from -y it has the picture's outline and colours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import LandscapeError
from ..grid.filters import blur
from ..grid.types import Array, Points
from ..meshing import unit
from . import twigs
from .bare import traced_wood
from .branching import colonise, pipe_radii, with_stalks
from .clusters import slic
from .colors import to_linear
from .crown import inflated, is_conical, relief
from .cutout import Cutout, spread
from .parts import BARK, LUMINANCE, UP, Leaves, Tree, Wood, means

_LEAVES = 30_000


def tree_from(
    cutout: Cutout, rng: np.random.Generator, *, height: float, shape: str = "auto", twig: Leaves | None = None
) -> Tree:
    """A tree that stands on the origin. `shape` is auto, round or conical."""
    rows = len(cutout.crown)
    if cutout.crown.sum() < 0.02 * cutout.mask.sum():
        tree = Tree(traced_wood(cutout, rng))
    else:
        conical = is_conical(cutout.crown) if shape == "auto" else shape == "conical"
        leaves = _foliage(cutout, rng, conical, twig or (twigs.needled(rng) if conical else twigs.leafy(rng)))
        tree = Tree(_wood(cutout, leaves, rng, conical), leaves)
    wood, leaves, scale = tree.wood, tree.leaves, height / rows
    return Tree(
        replace(wood, nodes=wood.nodes * scale, radii=wood.radii * scale),
        Leaves(leaves.centres * scale, leaves.ahead * scale, leaves.aside * scale, leaves.colors),
    )


def twig_from(leaflet: Cutout) -> Leaves:
    """A twig with a leaf for each superpixel of a picture, of the same extent, direction and relative colour."""
    rng, rows = np.random.default_rng(0), len(leaflet.mask)
    row, col = np.nonzero(leaflet.crown if leaflet.crown.any() else leaflet.mask)
    places = np.column_stack([col - leaflet.foot, rows - row]) / rows
    colors = to_linear(leaflet.colors[row, col]) + 0.005
    groups = slic(places, colors, 30, rng, rounds=6)
    count = groups.max() + 1
    centres = means(groups, places, count)
    offsets = places - centres[groups]
    moments = means(groups, (offsets[:, :, None] * offsets[:, None]).reshape(-1, 4), count).reshape(-1, 2, 2)
    variances, axes = np.linalg.eigh(moments)
    halves = axes * np.sqrt(6 * variances.clip(1e-6))[:, None]  # a rhombus has a sixth of its half-length squared
    aside, ahead = (
        np.column_stack([part, rng.normal(0, 0.35, count) * np.hypot(*part.T)]) for part in halves.transpose(2, 0, 1)
    )
    tints = np.sqrt(means(groups, colors, count) / colors.mean(axis=0))
    return Leaves(np.column_stack([centres, rng.normal(0, 0.04, count)]), ahead, aside, tints)


def drawn(strokes: Sequence[Points]) -> Array:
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


def _foliage(cutout: Cutout, rng: np.random.Generator, conical: bool, twig: Leaves) -> Leaves:
    """Twigs under the crown's surface, of which each leaf stays only if the picture has foliage there."""
    crown, rows, count = cutout.crown, len(cutout.crown), _LEAVES // len(twig)
    albedo = _albedo(to_linear(spread(cutout.colors, crown)), crown)
    depth = inflated(crown)
    row, col = np.nonzero(crown)
    axis = col.mean()
    tries = rng.integers(len(row), size=12 * count)
    row, col, through = row[tries], col[tries], rng.uniform(-1, 1, len(tries))
    here, deepest = depth[row, col] / depth.max(), depth.max()
    outer = np.sqrt(1 - here**2 * (1 - through**2))  # for a ball, the distance from its centre in radii
    weights = (here + 0.25) * (outer**5 + 0.02)
    chosen = rng.choice(len(tries), count, replace=False, p=weights / weights.sum())
    row, col, through, here, outer = row[chosen], col[chosen], through[chosen], here[chosen], outer[chosen]
    bumps = relief(np.sqrt(albedo @ LUMINANCE), crown)[row, np.where(through > 0, crown.shape[1] - 1 - col, col)]
    x, y = col - axis, through * here * deepest * (0.88 + 0.2 * bumps)
    turn = np.zeros(count)
    if conical:
        # Boughs at the outline's edge reach out all round, so three thinner copies are turned about the stem.
        turn = rng.choice(3, count, p=[0.4, 0.3, 0.3]) * np.pi / 3
        turn += np.where(turn > 0, rng.normal(0, 0.2, count), 0)
        y *= 0.7
    bases = np.column_stack([x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn), rows - row])
    outward = unit(bases - [0, 0, bases[:, 2].mean()]) if not conical else unit(bases * [1, 1, 0])
    wander = rng.normal(size=(2, count, 3)) * ([0.4, 0.4, 0.15] if conical else 0.55)
    heading, facing = unit(outward - 0.35 * UP + wander[0]), UP + 0.9 * outward + wander[1]
    area = 2 * np.linalg.norm(np.cross(twig.ahead, twig.aside), axis=1).mean()
    length = min(np.sqrt(11 * crown.sum() / _LEAVES / area), 0.3 * rows)
    bases += [axis - cutout.foot, 0, 0] - 0.55 * length * heading
    shade = np.outer(0.45 + 0.6 * outer, np.ones(3))
    leaves = twigs.placed(twig, bases, heading, facing, length * rng.uniform(0.8, 1.2, count), shade)

    def pixels(across: Array, up: Array) -> tuple[Array, Array]:
        return np.rint(rows - up).astype(int) + 1, np.rint(across + cutout.foot).astype(int) + 1

    def looked_up(grid: Array, at: tuple[Array, Array]) -> Array:
        return grid[at[0].clip(0, grid.shape[0] - 1), at[1].clip(0, grid.shape[1] - 1)]

    padded = np.pad(crown, 1)
    leaves = leaves.where(looked_up(padded, pixels(*leaves.centres.T[::2])))
    ends = [looked_up(padded, pixels(*(leaves.centres + way * leaves.ahead).T[::2])) for way in (-0.8, 0.8)]
    fit = np.where(ends[0] & ends[1], 1, 0.55)[:, None]
    leaves = replace(leaves, ahead=leaves.ahead * fit, aside=leaves.aside * np.sqrt(fit))
    # The sides and the back show the picture again, turned to face them.
    middle = axis - cutout.foot
    x, y, z = (leaves.centres - [middle, 0, 0]).T
    sideways = np.abs(x) > np.abs(y) * rng.uniform(1.2, 2.4, len(x))
    across = np.where(sideways, y * np.sign(x), np.where(y > 0, -x, x)) + middle
    return replace(leaves, colors=leaves.colors * looked_up(albedo, pixels(across, z)))


def _albedo(colors: Array, where: Array) -> Array:
    """The colours with much of the photo's light and shade taken out, since the renderer adds its own."""
    colors = colors + 0.06 * colors[where].mean(axis=0) + 1e-3
    luminance = colors @ LUMINANCE
    even = colors / luminance[..., None] ** 0.45
    usual = float(luminance[where].mean())
    return even * (np.clip(0.37 * usual**0.45, 0.04, 0.45) / (even[where] @ LUMINANCE).mean())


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
        girths = np.minimum(stem[:, 2], 1.3 * np.median(stem[:, 2]))
    targets = leaves.centres[rng.permutation(len(leaves))[:900]] if len(leaves) else seen[-1:] + UP
    row, col = np.nonzero(cutout.crown)
    leading = row <= row.min() + 0.02 * rows if conical else slice(None)
    top = np.array([col[leading].mean() - cutout.foot, 0, rows - row[leading].mean()])
    leader = np.linspace(seen[-1], top, 2 + int(np.linalg.norm(top - seen[-1]) / step))[1:]
    trunk = np.vstack([seen[0] - 1e-3 * UP, seen, leader])
    nodes, parents = colonise(trunk, targets[:450], step, rng, bare=len(seen), lift=-0.1 if conical else 0.2)
    nodes, parents = with_stalks(nodes, parents, targets, bare=len(seen))
    nodes[1:, 2] = nodes[1:, 2].clip(0, rows)
    girth = min(float(girths[-1]), 0.06 * size)
    radii = pipe_radii(parents, girth, min(girth / 8, size / 800))
    radii[: len(seen) + 1] = girths[0], *girths
    return Wood(nodes, parents, radii, color * rng.uniform(0.8, 1.15, (len(nodes), 1)))
