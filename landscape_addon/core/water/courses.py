"""From strokes to clean lines and outlines on the terrain (Emilien 2014, 4.2.1 and 4.3.1)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..common.types import Array, Grid, Mask, Points
from ..grid.kernels import kernel
from ..grid.lines import evenly_spaced, lengths_along, runs, smoothed
from ..grid.vectors import unit
from ..model.maps import WATER
from ..model.memo import Memo
from ..model.settings import Controller
from ..model.world import World
from .boxes import Box, box_of, disjoint
from .kinds import GRAVITY, channel_width

Remark = Callable[[int, str, bool], None]
"""Receives a message about a controller: its number, the text that follows its name, and whether it is a warning."""
MaskAt = Callable[[Points], Grid] | None
"""Gives the step's mask at points."""
POINTS_PER_WIDTH = 6
"""Points along a line for each width of its channel."""
MAX_LAUNCH_SPEED = 7.0
"""m/s. Water does not leave a lip faster, however far off the end of a fall is drawn."""


class Remarks(list[tuple[int, str, bool]]):
    """A `Remark` that stores its messages, so that they can be part of a memoised result."""

    def __call__(self, number: int, text: str, warning: bool) -> None:
        self.append((number, text, warning))

    def replay(self, remark: Remark) -> None:
        for words in self:
            remark(*words)


@dataclass(frozen=True, eq=False)
class Course:
    """A controller, or a part of one, as a clean line or outline."""

    number: int
    controller: Controller
    points: Points
    """x, y, and the water's height or NaN. A pool's points run anticlockwise and end where they start."""
    width: float
    airborne: bool = False
    """Whether it is a fall whose water can reach its end through the air."""

    @property
    def kind(self) -> str:
        return self.controller.kind

    @cached_property
    def along(self) -> Array:
        return lengths_along(self.points)

    @property
    def length(self) -> float:
        return float(self.along[-1])

    @cached_property
    def box(self) -> Box:
        return box_of(self.points[:, 0], self.points[:, 1])

    def contains(self, point: Points) -> bool:
        west, south, east, north = self.box
        return bool(west <= point[0] <= east and south <= point[1] <= north and inside(self.points, point[None])[0])


def right_normals(line: Points) -> Points:
    """The unit vector to the right at each point, which on a pool's outline is outwards."""
    ends = np.concatenate([line[:1], line, line[-1:]])
    east, north = (ends[2:] - ends[:-2]).T[:2]
    return np.array([north, -east]).T / np.maximum(np.hypot(east, north), 1e-9)[:, None]


def inside(outline: Points, points: Points) -> Mask:
    within = np.zeros(len(points), bool)
    outline = np.ascontiguousarray(outline, float)
    bounds = (*outline.min(axis=0)[:2], *outline.max(axis=0)[:2])
    _inside(outline, bounds, np.ascontiguousarray(points, float), within)
    return within


@kernel
def _inside(outline: Points, bounds: tuple[float, ...], points: Points, within: Mask) -> None:
    west, south, east, north = bounds
    for point in range(len(points)):
        x, y = points[point, 0], points[point, 1]
        for at in range(len(outline) - 1 if west <= x <= east and south <= y <= north else 0):
            x0, y0, x1, y1 = outline[at, 0], outline[at, 1], outline[at + 1, 0], outline[at + 1, 1]
            if (y0 > y) != (y1 > y) and ((x - x0) * (y1 - y0) < (y - y0) * (x1 - x0)) == (y1 > y0):
                within[point] = not within[point]


def signed_area(outline: Points) -> float:
    """Positive where it runs anticlockwise."""
    x, y = (outline[:, :2] - outline[0, :2]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def plunge_radius(width: float, drop: float) -> float:
    return min(1.0 * width + 0.15 * drop, 2.2 * width + 0.03 * drop)


def plunge_outline(back: Points, front: Points, radius: float, rng: np.random.Generator) -> Points:
    """A pool from the foot of a cliff to its outlet, blunt at the cliff and `radius` to each side."""
    turn = np.linspace(0, 2 * np.pi, 33)
    along, across = -np.cos(turn), -np.sin(turn)
    along = np.where(along < 0, -(np.abs(along) ** 0.75), along)
    across *= 1 - 0.12 * along + sum(0.1 * np.sin(waves * turn + rng.uniform(0, 7)) for waves in (1, 2, 3))
    axis = (front - back)[:2]
    return back[:2] + np.outer((along + 1) / 2, axis) + np.outer(across * radius, unit(axis)[::-1] * [-1, 1])


def prepare(
    world: World,
    controllers: Sequence[Controller],
    *,
    flow: float,
    narrowest: float,
    meander: float,
    allowed: MaskAt,
    seed: int,
    remark: Remark,
    memo: Memo,
) -> list[Course]:
    """What can be used of each controller: on the terrain, on dry land, inside the mask, and running downhill."""
    drawn = [
        memo(_course_from, number, controller, max(channel_width(controller.flow or flow), narrowest))
        for number, controller in enumerate(controllers, 1)
    ]
    climbing = _drawn_uphill(world, drawn, remark, memo)
    courses = []
    for course in drawn:
        parts, remarks = memo(_prepare_one, world, course, course in climbing, meander, allowed, seed)
        courses += parts
        remarks.replay(remark)
    courses = _split_crossing_falls(world, courses, remark)
    return courses + _plunge_pools(world, courses, np.random.default_rng(seed), memo)


def _course_from(number: int, controller: Controller, width: float) -> Course:
    points = np.array(controller.points, float)
    points = points if points.shape[1] == 3 else np.column_stack([points, np.full(len(points), np.nan)])
    return Course(number, controller, points, width)


def _prepare_one(
    world: World, course: Course, reverse: bool, meander: float, allowed: MaskAt, seed: int
) -> tuple[list[Course], Remarks]:
    """The usable parts of one controller, and the remarks about it."""
    remarks = Remarks()
    if course.kind == "pool":
        return _prepare_pool(world, course, allowed, remarks), remarks
    parts = _usable_parts(world, replace(course, points=course.points[::-1]) if reverse else course, allowed, remarks)
    if course.kind == "fall":
        return [_with_airborne(world, part) for part in parts], remarks
    parts = [_meandering(world, part, meander, np.random.default_rng([seed, part.number])) for part in parts]
    return [_without_loops(part, remarks) for part in parts], remarks


def _with_airborne(world: World, fall: Course) -> Course:
    leap = MAX_LAUNCH_SPEED * np.sqrt(2 * max(_drop(world, fall), 0) / GRAVITY)
    return replace(fall, airborne=bool(fall.length <= leap + fall.width))


def heights(world: World, course: Course, points: Points) -> Array:
    """The water's heights at a course's points: their own or else the ground's, plus the controller's offset."""
    given = np.where(np.isnan(points[:, 2]), world.height_at(points, smooth=True), points[:, 2])
    return given + (course.controller.offset or 0)


def _drop(world: World, course: Course) -> float:
    first, last = heights(world, course, course.points[[0, -1]])
    return float(first - last)


def _drawn_uphill(world: World, drawn: list[Course], remark: Remark, memo: Memo) -> list[Course]:
    """The lines to reverse: those that clearly climb, unless they continue one that does not."""
    lines = [course for course in drawn if course.kind != "pool"]
    rises = {one: -memo(_drop, world, one) for one in lines}
    climbing = [one for one in lines if rises[one] > 0.2 + 0.004 * one.length]
    fed = [one for one in lines if one not in climbing]
    for feeder in fed:  # the list grows during the loop
        for one in list(climbing):
            if one.kind == "contact" and np.hypot(*(one.points[0] - feeder.points[-1])[:2]) < one.width:
                remark(one.number, f"climbs {rises[one]:.3g} m, so it is cut into the ground.", True)
                climbing.remove(one)
                fed.append(one)
    for one in climbing:
        remark(one.number, "was drawn uphill, so it runs the other way.", False)
    return climbing


def _prepare_pool(world: World, course: Course, allowed: MaskAt, remark: Remark) -> list[Course]:
    terrain, ring = world.terrain, np.vstack([course.points, course.points[:1]])
    if not terrain.contains(ring).any() and not inside(ring, np.zeros((1, 2)))[0]:
        remark(course.number, "is not used: it lies outside the terrain.", True)
        return []
    limit = np.array(terrain.size) * 0.55
    ring[:, :2] = np.clip(ring[:, :2], -limit, limit)
    length = lengths_along(ring)[-1]
    if abs(signed_area(ring)) < max(0.5, 1e-3 * length**2):
        remark(course.number, "is not used: it is a pool that encloses no ground.", True)
        return []
    if allowed is not None and allowed(ring).mean() < 0.5:
        remark(course.number, "is not used: it lies outside the mask.", True)
        return []
    count = int(np.clip(2 * length / course.width, 40, 240))
    ring = evenly_spaced(ring if signed_area(ring) > 0 else ring[::-1], length / count)[:-1]
    rounding = 0.22 * count / len(course.points)
    ring[:, :2] = smoothed(ring[:, :2], max(rounding, 0.7), "wrap")
    return [replace(course, points=np.vstack([ring, ring[:1]]))]


def _usable_parts(world: World, course: Course, allowed: MaskAt, remark: Remark) -> list[Course]:
    terrain, number, width = world.terrain, course.number, course.width
    points = course.points[[0, -1]] if course.kind == "fall" else _curve(course.points)
    if course.kind == "fall" and lengths_along(points)[-1] < width / 2 and len(course.points) > 1:
        # Straight down: it leaves the way that the ground falls.
        around = world.height_at(points[0, :2] + width * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]))
        east, north = np.diff(around)[::2]
        points[1, :2] = points[0, :2] + unit(np.array([east + 1e-6, north])) * width * 0.6
    if lengths_along(points)[-1] < width / 2:
        remark(number, "is not used: it is shorter than it is wide.", True)
        return []
    # Trim it, or its points would be spent far outside the terrain.
    if np.abs(points[:, :2]).max() > 2 * max(terrain.size):
        points = evenly_spaced(points, width)
        over = np.flatnonzero(terrain.contains(points))
        points = points[max(over[0] - 2, 0) : over[-1] + 3] if len(over) else points[[0, 0]]
    line = evenly_spaced(points, width / POINTS_PER_WIDTH, smoothing=0.8 * width)
    usable = terrain.contains(line)
    if not usable.all() and usable.sum() > POINTS_PER_WIDTH:
        remark(number, "leaves the terrain, and is cut off at the edge.", False)
    tests = [("lies outside the terrain.", usable)]
    if allowed is not None:
        tests.append(("lies outside the mask.", allowed(line) >= 0.5))
    if WATER in world.maps:
        dry = world.map_at(WATER, line) < 0.9
        tests.append(("lies under water.", ndimage.binary_dilation(dry, iterations=POINTS_PER_WIDTH)))
    for fault, passed in tests:
        usable = usable & passed
        parts = [run for run in runs(usable) if run.stop - run.start >= min(2 * POINTS_PER_WIDTH, len(line))]
        if not parts:
            remark(number, f"is not used: {'nearly all of it' if usable.any() else 'it'} {fault}", True)
            return []
    return [replace(course, points=line[run]) for run in parts]


def _curve(points: Points) -> Points:
    """A few clicked points become a curve through them, which swings no wider than the shorter side of a corner."""
    points = points[np.diff(lengths_along(points), prepend=-1) > 0]
    if not 2 < len(points) < 200:
        return points
    spans = np.diff(lengths_along(points))[:, None]
    directions = np.diff(points[:, :2], axis=0) / spans
    tangents = np.vstack(
        [directions[:1] * spans[0], (directions[1:] + directions[:-1]) / 2 * np.minimum(spans[1:], spans[:-1])]
    )
    tangents = np.vstack([tangents, directions[-1:] * spans[-1]])
    t = np.linspace(0, 1, 12, endpoint=False)[None, :, None]
    chords = np.diff(points, axis=0)[:, None]
    curve = points[:-1, None] + chords * t
    before, after = tangents[:-1, None] - chords[..., :2], tangents[1:, None] - chords[..., :2]
    curve[..., :2] += t * (1 - t) * ((1 - t) * before - t * after)
    return np.vstack([curve.reshape(-1, 3), points[-1:]])


def _meandering(world: World, course: Course, amount: float, rng: np.random.Generator) -> Course:
    """Add meanders by midpoint displacement, down to a few widths.

    Each midpoint moves sideways to where the cost of the ground's height, the bend and a random term is least.
    """
    line, width = course.points, course.width
    length = lengths_along(line)[-1]
    if not amount or length < 5 * width:
        return course
    rounds = 2 if length > 10 * width else 1
    index, normal = np.arange(len(line)), right_normals(line)
    knots = np.linspace(0, len(line) - 1, 2**rounds * max(1, round(length / (11 * width))) + 1).round().astype(int)
    offsets, candidates = np.zeros(len(knots)), np.linspace(-1, 1, 9)
    for stride in 2 ** np.arange(rounds)[::-1]:
        middle = np.arange(stride, len(knots), 2 * stride)
        first, last = (
            line[knots[k], :2] + normal[knots[k]] * offsets[k, None] for k in (middle - stride, middle + stride)
        )
        span = np.linalg.norm(last - first, axis=1)[:, None] + 1e-9
        moves = (offsets[middle - stride] + offsets[middle + stride])[:, None] / 2 + candidates * 0.3 * amount * span
        places = line[knots[middle], None, :2] + normal[knots[middle], None] * moves[..., None]
        ground = world.height_at(places.reshape(-1, 2), smooth=True).reshape(moves.shape)
        top, bottom = (world.height_at(ends, smooth=True)[:, None] for ends in (first, last))
        # Low ground is cheap, but not so low that the water would have to climb out of it.
        cost = (np.maximum(ground, bottom) + 2 * np.maximum(bottom - ground, 0) - top) / span * 6
        cost += 0.03 * candidates**2 + 0.2 * rng.random(moves.shape)
        cost += 1e3 * ~world.terrain.contains(places.reshape(-1, 2)).reshape(moves.shape)
        offsets[middle] = moves[np.arange(len(middle)), cost.argmin(axis=1)]
    moved = line.copy()
    normal = smoothed(normal, 1.5 * POINTS_PER_WIDTH)
    moved[:, :2] += normal * np.interp(index, knots, offsets)[:, None]
    return replace(course, points=evenly_spaced(moved, width / POINTS_PER_WIDTH, smoothing=0.9 * width))


def _without_loops(course: Course, remark: Remark) -> Course:
    """Cut off the loops of a line that touches itself, as a river does. A line that is mostly loop is shortened."""
    line, width = course.points, course.width
    while True:
        along = lengths_along(line)
        first, last = cKDTree(line[:, :2], balanced_tree=False).query_pairs(1.2 * width, output_type="ndarray").T
        loops = along[last] - along[first] > 2.5 * width
        if not loops.any():
            return replace(course, points=line)
        if line is course.points:
            remark(course.number, "comes back to itself, so the loop is left out.", False)
        widest = np.argmax(np.where(loops, along[last] - along[first], 0))
        start, stop = first[widest], last[widest]
        if along[stop] - along[start] > 0.8 * along[-1]:
            line = line[: max(last[loops].min() - 2 * POINTS_PER_WIDTH, POINTS_PER_WIDTH)]
        else:
            line = evenly_spaced(
                np.vstack([line[: start + 1], line[stop:]]), width / POINTS_PER_WIDTH, smoothing=width / 2
            )


def _split_crossing_falls(world: World, courses: list[Course], remark: Remark) -> list[Course]:
    """Falls that cross both land at the crossing, and what is left of each runs on from there as a stream."""
    courses = list(courses)
    for first, second in combinations([at for at, course in enumerate(courses) if course.kind == "fall"], 2):
        one, other = courses[first], courses[second]
        if not one.kind == other.kind == "fall" or disjoint(one.box, other.box):
            continue
        (start, stop), (begin, end) = one.points[[0, -1], :2], other.points[[0, -1], :2]
        ways = np.column_stack([stop - start, begin - end])
        if abs(np.linalg.det(ways)) < 1e-6:
            continue
        shares = np.linalg.solve(ways, begin - start)
        room = np.minimum(shares, 1 - shares) * [one.length, other.length]
        if room.min() < 0 or room.max() < 0.62 * (one.width + other.width) / 2:  # they miss, or meet at their ends
            continue
        remark(other.number, f"crosses controller {one.number}, so they land together and share their water.", False)
        for at, share in zip((first, second), shares, strict=True):
            fall = courses[at]
            cut, stream = round(share * (len(fall.points) - 1)), replace(fall.controller, kind="contact")
            if cut < POINTS_PER_WIDTH // 2:
                courses[at] = Course(fall.number, stream, fall.points, fall.width)
            elif cut < len(fall.points) - POINTS_PER_WIDTH // 2:
                courses[at] = _with_airborne(world, replace(fall, points=fall.points[: cut + 1]))
                courses.append(Course(fall.number, replace(stream, flow=None), fall.points[cut:], fall.width))
    return courses


def _plunge_pools(world: World, courses: list[Course], rng: np.random.Generator, memo: Memo) -> list[Course]:
    """A pool for each drawn fall that reaches its end and finds none there."""
    pools: list[Course] = []
    for fall in (course for course in courses if course.airborne):
        (top, end), width = fall.points[[0, -1]], fall.width
        drop, run = memo(_drop, world, fall), fall.length
        if any(one.kind == "pool" and one.contains(end) for one in courses):
            continue
        if drop < 1 or not world.is_dry(end[None])[0]:
            continue
        radius, way = plunge_radius(width, drop), unit((end - top)[:2])
        back = end[:2] - way * min(0.45 * run, 0.8 * radius)
        ring = plunge_outline(back, back + 2 * radius * way, radius, rng)
        if not any(one.kind == "pool" and inside(one.points, ring).any() for one in courses + pools):
            controller = replace(fall.controller, kind="pool", flow=None)
            pools.append(Course(fall.number, controller, np.column_stack([ring, np.full(len(ring), end[2])]), width))
    return pools
