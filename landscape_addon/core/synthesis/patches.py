"""The two methods that lay patches: along ridges and valleys (Tasse et al. 2012), and row by row (Cruz 2015, 4.3)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.types import Array, Grid
from .bank import PatchBank, patch_means, shapes_of
from .canvas import Canvas, Merge
from .matching import FORBIDDEN, Costs, Shortlist
from .merging import shepard, tubular
from .ridges import patch_nodes, ridge_tree, spaced_nodes
from .task import Source, Synthesized, Task

_BLOCKS = 8
MAX_PATCHES = 16_000
"""The most patches that are compared with each site, each in eight orientations."""


def by_features(task: Task, sources: Sequence[Source], merge: Merge = shepard) -> Synthesized:
    """Lay patches along the guide's ridges and valleys, and then fill the rest, best-supported places first."""
    canvas = Canvas(task, PatchBank(sources, task.patch, task.softness), merge, valley_weight=0)
    if task.fidelity > 0:
        _follow_trees(canvas)
    sites, corners, shortlists = _lattice(canvas)
    origins = canvas.bank.origins(corners)
    priorities = np.array([_priority(canvas, site) for site in sites])
    for done in range(len(sites)):
        task.progress(0.6 + 0.4 * done / len(sites))
        best = int(np.argmax(priorities))
        if priorities[best] < 0:
            break
        canvas.place(sites[best], corners, origins, shortlists[best])
        for near in np.flatnonzero((np.abs(sites - sites[best]).max(axis=1) < canvas.bank.side) & (priorities >= 0)):
            priorities[near] = _priority(canvas, sites[near])
    return canvas.finished()


def by_quilting(task: Task, sources: Sequence[Source], merge: Merge = tubular) -> Synthesized:
    """Lay overlapping patches row by row, so that their valleys join."""
    canvas = Canvas(task, PatchBank(sources, task.patch, task.softness), merge, valley_weight=0.5)
    sites, corners, shortlists = _lattice(canvas)
    origins = canvas.bank.origins(corners)
    for done, (site, shortlist) in enumerate(zip(sites, shortlists, strict=True)):
        task.progress(0.2 + 0.8 * done / len(sites))
        canvas.place(site, corners, origins, shortlist)
    return canvas.finished()


def guide_costs(canvas: Canvas, sites: Array, corners: Array, emphasis: Grid | None = None) -> Costs:
    """The costs of shape, altitude, roughness and category. `emphasis` weighs each site's blocks."""
    task, bank, costs = canvas.task, canvas.bank, Costs()
    side, fields = bank.side, bank.fields
    at_sites, at_patches = (
        shapes_of(grid, at, side, _BLOCKS) for grid, at in ((canvas.guide, sites), (fields.broad, corners))
    )
    wanted, reliefs = (np.sqrt((shapes**2).mean(axis=(1, 2))) + 1e-12 for shapes in (at_sites, at_patches))
    # Asked for more relief than there is, every site would choose the same few patches.
    most, usual = np.quantile(reliefs, 0.95), np.sqrt((reliefs**2).mean())
    reachable = wanted / (1 + (wanted / most) ** 4) ** 0.25
    follow = min(1.0, 2 * task.fidelity)
    costs.compare(at_sites * (reachable / wanted / usual)[:, None, None], at_patches / usual, follow, emphasis)
    inside = canvas.guide[canvas.margin : -canvas.margin, canvas.margin : -canvas.margin]
    shares = np.linspace(0, 1, 33)
    altitude = np.interp(canvas.guide, np.quantile(inside, shares), shares)
    costs.compare(patch_means(altitude, sites, side), patch_means(bank.altitude, corners, side), 0.6 * follow)
    # The guide has no fine relief to compare, so a site asks for what ground of its relief has in the sources.
    order = np.argsort(reliefs, kind="stable")
    groups = np.array_split(order, min(8, len(order)))
    for energy in (fields.detail**2, fields.curvature):
        noise = np.sqrt(patch_means(energy, corners, side).clip(0))
        noise /= np.sqrt((noise**2).mean()) + 1e-12
        typical = np.interp(reachable, [reliefs[g].mean() for g in groups], [noise[g].mean() for g in groups])
        costs.compare(1 + (typical - 1) * 0.6 * follow, noise, 0.5)
    if task.categories is not None:
        centres = (sites + side // 2) * bank.factor
        costs.differ(canvas.padded(task.categories)[tuple(centres.T)], bank.categories(corners), FORBIDDEN)
    return costs


def lattice_sites(canvas: Canvas) -> Array:
    """Sites, row by row, whose inner parts cover all that is wanted. Rows are shifted, so cuts do not line up."""
    side, rng = canvas.bank.side, np.random.default_rng(canvas.task.seed)
    step = round(0.62 * side)
    first, (rows, cols) = canvas.margin - side // 2, np.array(canvas.guide.shape) - side
    sites = [
        np.array([row + rng.integers(-(side // 16), side // 16 + 1), col])
        for row in range(first, rows - side // 8, step)
        for col in range(first - rng.integers(step // 2), cols, step)
    ]
    return np.array([site for site in sites if _is_wanted(canvas, site)], int).reshape(-1, 2)


def _lattice(canvas: Canvas) -> tuple[Array, Array, list[Shortlist]]:
    sites = lattice_sites(canvas)
    corners = canvas.bank.corners(MAX_PATCHES, np.random.default_rng(canvas.task.seed))
    if not len(sites):
        return sites, corners, []
    return sites, corners, guide_costs(canvas, sites, corners).shortlists(lambda: canvas.task.progress(0.2))


def _follow_trees(canvas: Canvas) -> None:
    bank, side, margin = canvas.bank, canvas.bank.side, canvas.margin
    inside = np.s_[margin:-margin, margin:-margin]
    drop = 0.15 * canvas.relief
    for number, sign in enumerate((np.float32(-1), np.float32(1))):
        free = canvas.wanted[inside].copy()
        at_sites = spaced_nodes(ridge_tree(sign * canvas.guide[inside], side, drop), free, side)
        at_patches = patch_nodes(ridge_tree(sign * bank.fields.broad, side, drop), bank.whole, side)
        if not len(at_sites.cells) or len(at_patches.cells) < side:
            continue
        sites, corners = at_sites.cells + margin - side // 2, at_patches.cells - side // 2
        costs = guide_costs(canvas, sites, corners, 0.3 + at_sites.profiles(_BLOCKS))
        costs.compare(at_sites.rings(), at_patches.rings(), 0.8)
        costs.differ(at_sites.degrees, at_patches.degrees, 0.05)
        shortlists, origins = costs.shortlists(lambda: canvas.task.progress(0.2)), bank.origins(corners)
        for done, (site, shortlist) in enumerate(zip(sites, shortlists, strict=True)):
            canvas.task.progress(0.2 + 0.2 * (number + done / len(sites)))
            if len(shortlist.patches):
                canvas.place(site, corners, origins, shortlist)


def _is_wanted(canvas: Canvas, site: Array) -> bool:
    return bool(canvas.wanted[canvas.window(site, canvas.bank.side // 8)].any())


def _priority(canvas: Canvas, site: Array) -> float:
    """How much is known there, times how strong its forms are (Criminisi et al. 2004); -1 if nothing is wanted."""
    if not _is_wanted(canvas, site):
        return -1.0
    window = canvas.window(site)
    forms = canvas.detail[window][canvas.known[window]]
    return float(len(forms) * np.vdot(forms, forms)) ** 0.5
