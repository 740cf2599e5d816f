"""One gesture of the painting tools, on the world below a Painted step. It lives in the worker between dabs.

Every tool removes some of what stands there and adds new instances. Arguments and results are plain data and arrays.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrangement import blending, colors, editing
from ..arrangement.colors import Color
from ..arrangement.environment import Region, area_inside
from ..arrangement.layout import Kind, Layout, joined
from ..arrangement.learning import Statistics, learn
from ..arrangement.resizing import Resizing, scaled
from ..arrangement.stroke import Stroke
from ..arrangement.synthesis import Job, fill
from ..assets.plants import in_season
from ..common.errors import LandscapeError
from ..common.types import Array, Mask, Points
from ..model.seating import MeshSurface
from ..model.step import Context
from ..model.world import World
from ..painting import populating
from ..painting.examples import pattern_of
from ..scatter.edits import edited
from ..scatter.species import split_model_name
from ..steps.edit_instances import EditInstances
from ..steps.painted import Painted
from ..steps.paths import with_painted_paths

_MAX_BLURRED = 5000
_NEAR_BRUSH = 5000


@lru_cache(maxsize=4)
def _learned(text: str) -> tuple[Color, tuple[Statistics, ...]]:
    color = colors.from_text(text)[0]
    return color, learn(color)


def _nearest(places: Points, chosen: Mask) -> Mask:
    """Those in a square about the chosen ones."""
    x, y = places[chosen, :2].mean(axis=0)
    gaps = np.maximum(np.abs(places[:, 0] - x), np.abs(places[:, 1] - y))
    return gaps <= np.partition(gaps, _NEAR_BRUSH)[_NEAR_BRUSH]


class PaintSession:
    def __init__(self, below: World, step: Painted, seed: int, later: EditInstances | None = None) -> None:
        """The gesture works on the instances as a `later` step has edited them."""
        self.below, self.step, self.world = below, step, step.prepared(below, Context())
        self._mesh = MeshSurface(self.world)
        earlier, own = populating.layout_of(self.world), step.layout()
        self.old, self._earlier = joined([earlier, own]), len(earlier)
        self._shown = np.append(
            np.ones(len(earlier), bool), populating.on_clear_ground(self.world, own) & step.unmasked(self.world, own)
        )
        self._later, self._first_edited = later or EditInstances(), len(self.old)
        self._groups = self._with_roles(self._with_edits(self._old_groups()))
        self._fixed = ~populating.movable(self.old)
        self._fixed[self._originals] = True
        self.alive, self.new = np.ones(len(self.old), bool), Layout()
        self.paths = populating.paths_in(step.rows("paths", 4))
        self.job = Job(
            environment=populating.environment_of(self.world), region=populating.whole_region(self.world), seed=seed
        )
        self._stroke: Stroke | None = None
        self._color: Color | None = None
        self._sent_alive, self._sent_new = self.alive.copy(), dict[Kind, Array]()
        self._near_brush = dict[tuple[int, str], Mask]()

    def begin_stroke(self, color: str, softness: float, replacing: bool) -> None:
        """With no colour it erases."""
        self._color, kind_stats = _learned(color) if color else (None, ())
        self._stroke = Stroke(kind_stats, self.job, self.old, softness=softness, replacing=replacing or not color)

    def expect(self, centre: Array, radius: float) -> None:
        """Get ready for a first dab here. Nothing changes."""
        assert self._stroke
        self._stroke.expect(centre, radius)
        for stats in self._stroke.kind_stats:
            populating.models_of(self.world, stats.kind)

    def dab(self, dabs: Array) -> None:
        """Rows of x, y, radius and strength."""
        assert self._stroke
        for dab in dabs:
            self._stroke.dab(dab[:2], dab[2], dab[3])
        self.alive, self.new = self._stroke.alive | (self._fixed & bool(self._color)), self._stroke.new
        self.alive[self._originals] = True

    def blur(self, dabs: Array) -> None:
        for centre, radius in zip(dabs[:, :2], dabs[:, 2], strict=True):
            near = self.old.within(centre - 2 * radius, centre + 2 * radius) & self.alive & self._shown & ~self._fixed
            combined = joined([self.old.where(near), self.new])
            if combined.within(centre - radius, centre + radius).sum() > _MAX_BLURRED:
                raise LandscapeError("the brush is too wide to blur so many things. Make it smaller.")

            def learn_in(outline: Points, combined: Layout = combined) -> Sequence[Statistics]:
                area = area_inside([outline]) & shapely.box(*self.job.region.low, *self.job.region.high)
                instances = combined.where(shapely.intersects_xy(area, *combined.places.T))
                return (
                    learn(pattern_of(instances, area, replace(self.job.environment, lines={}, maps={})))
                    if len(instances)
                    else ()
                )

            inside = np.hypot(*(combined.places - centre).T) <= radius
            job = replace(self.job, around=combined.where(~inside), seed=self.job.seed + len(self.new), effort=0.1)
            after = editing.blurred(combined.where(inside), centre, radius, learn_in, job)
            self.alive[np.flatnonzero(near)[inside[: near.sum()]]] = False
            self.new = joined([self.new.where(~inside[near.sum() :]), after])

    def paste(self, outline: Points, color: str, replacing: bool) -> None:
        area = area_inside([outline])
        self.alive &= ~(self._inside(area) & replacing)
        self._fill(*_learned(color), Region.inside(area), outline)

    def gradient(self, outline: Points, color: str, second: str, shape: str, line: Points, replacing: bool) -> None:
        area, length = area_inside([outline]), float(np.hypot(*(line[1] - line[0])))
        self.alive &= ~(self._inside(area) & replacing)
        job, level = self._job_in(Region.inside(area)), blending.ramp(shape, line[0], line[1])
        self.new = blending.gradient(_learned(color)[1], _learned(second)[1], job, level, length)

    def move(self, outline: Points, shift: Array) -> None:
        area, origin = area_inside([outline]), self.job.environment
        instances, kind_stats = self._cut_out(area)
        target = shapely.transform(area, lambda points: points + shift)
        self.alive &= ~self._inside(target)
        self._move_paths(area, lambda points: points + shift)
        self.new = editing.moved(instances, kind_stats, origin, shift, self._job_in(Region.inside(target)))

    def stretch(self, outline: Points, factors: Array, about: Array) -> None:
        area = area_inside([outline])
        instances, kind_stats = self._cut_out(area)
        resizing = Resizing(instances=instances, kind_stats=kind_stats, old=area, new=scaled(area, factors, about))
        warp = resizing.warp([line for line, _ in self.paths])
        self.alive &= ~self._inside(resizing.new)
        self._move_paths(area, warp.moved)
        self.new = resizing.resized(warp, self._job_in(Region.inside(resizing.new)))

    def put(self, kinds: Sequence[Mapping[str, Any]], rows: Array) -> None:
        self.new = Layout(tuple(map(colors.kind_from, kinds)), rows)

    def take(self, outline: Points | None, most: int, least: int = 1) -> list[Any]:
        """Remove and give the instances in an outline, or else all the painted ones."""
        painted = np.arange(len(self.old)) >= self._earlier
        for original, result in self._edited_rows.values():
            if result is not None:
                painted[result] = original is not None and painted[original]
        taken = self._shown & (painted if outline is None else self._inside(area_inside([outline])))
        if not least <= taken.sum() <= most:
            many = f"there are {taken.sum():,} instances, and Blender slows down beyond {most:,} objects. Lasso fewer."
            raise LandscapeError(many if taken.any() else "there are no instances here")
        self.alive &= ~taken
        return [
            (asdict(part.kinds[0]), self._mesh.seated(self._instances(part)))
            for part in self.old.where(taken).by_kind()
        ]

    def changes(self, everything: bool = False) -> dict[str, Any]:
        """What has changed since the last call: old groups by their role, and new instances by kind.

        During a stroke, the part of a large group near the brush is sent as a group of its own, so that Blender need
        not instance the rest again.
        """
        changed, old, new = self.alive != self._sent_alive, [], []
        for role, group, rows in self._groups:
            touched, near_brush, alive = changed[rows], self._near_brush.get(role), self.alive[rows]
            if self._stroke and len(group) > 3 * _NEAR_BRUSH and touched.any():
                if near_brush is None or not near_brush[touched].all():
                    near_brush = self._near_brush[role] = touched | _nearest(group.positions, touched)
                    old.append((role, group.where(np.flatnonzero(alive & ~near_brush))))
                new.append((f"near the pen {role}", group.where(np.flatnonzero(alive & near_brush))))
            elif everything or touched.any():
                old.append((role, group.where(np.flatnonzero(alive))))
        for part in map(self.new.only, self.new.kinds):
            if not np.array_equal(part.rows, self._sent_new.get(part.kinds[0], part.rows[:0])):
                self._sent_new[part.kinds[0]] = part.rows
                new.append((f"{part.kinds[0].name} {part.kinds[0].species}", self._instances(part)))
        self._sent_alive = self.alive.copy()
        return {
            "old": [(role, self._mesh.seated(group)) for role, group in old],
            "new": [(name, self._mesh.seated(group)) for name, group in new],
        }

    def models(self, keys: Sequence[str]) -> dict[str, Any]:
        """A key that names a season gives plain models of that season."""
        found = {key: populating.models_of(self.world, Kind("", key))[1] for key in keys}
        return {key: tuple(in_season(one, split_model_name(key)[1]) for one in found[key]) for key in keys}

    def finish(self) -> dict[str, Any] | None:
        """The step's new settings; None if nothing has changed."""
        stroke, before = self._stroke, self.step.rows("paths", 4)
        if stroke and len(stroke.dabs):
            if self._color and self._color.path_width:  # a network is only connected if it is made whole
                self._fill(self._color, stroke.kind_stats, stroke.region)
            elif self._color:
                self.new = stroke.finished()
            elif self.paths:
                discs = shapely.buffer(
                    shapely.points(stroke.dabs[:, :2]), stroke.dabs[:, 2] * (1 - stroke.softness / 2)
                )
                self.paths = self._split_paths(shapely.union_all(discs))[1]
        paths = populating.path_rows(self.paths)
        if self.alive.all() and not len(self.new) and np.array_equal(paths, before):
            return None
        rows, erased = np.arange(len(self.old)), self._erased()
        is_own = (rows >= self._earlier) & (rows < self._first_edited)
        own = joined([*self.old.where(self.alive & is_own).by_kind(), self.new])
        cleared = np.vstack([self.step.rows("cleared", 3), self._cleared_discs()])
        stored = {"instances": own.rows, "cleared": cleared, "paths": paths}
        stored["erased"] = np.vstack([self.step.rows("erased", 3), erased])
        return {"kinds": list(map(asdict, own.kinds)), **{key: rows.astype(np.float32) for key, rows in stored.items()}}

    def edits(self) -> list[dict[str, Any]]:
        """Those of the later step after the gesture."""
        edits, erased = [], self._erased()
        for index, edit in enumerate(self._later.edits):
            original, result = self._edited_rows[index]
            if result is not None and not self.alive[result]:
                edit = {**edit, "deleted": True}
            is_earlier = original is not None and original < self._earlier
            if is_earlier and (np.hypot(*(erased[:, :2] - self.old.places[original]).T) <= erased[:, 2]).any():
                placing = {} if result is None else {"position": self.old.places[result].tolist()}
                edit = placing | {key: value for key, value in edit.items() if key != "at"}
            if "at" in edit or not edit.get("deleted"):
                edits.append(edit)
        return edits

    def _erased(self) -> Array:
        """The discs that an eraser has gone over at full strength."""
        if self._stroke is None or self._color or self._stroke.softness >= 1:
            return np.empty((0, 3))
        dabs = self._stroke.dabs[self._stroke.dabs[:, 3] >= 1]
        return dabs[:, :3] * (1, 1, 1 - self._stroke.softness)

    def _instances(self, instances: Layout) -> Any:
        return populating.instances_of(self.world, instances, season=self.step.season)

    def _old_groups(self) -> list[tuple[Any, Array | slice]]:
        """Each group that the step gives, with its rows."""
        found: list[tuple[Any, Array | slice]] = []
        start = 0
        for group in self.world.instances:
            found.append((group, slice(start, start := start + len(group))))
        painted = np.flatnonzero(self._shown[start:]) + start
        labels = self.old.labels[painted]
        for kind in self.step.layout().kinds:
            if len(rows := painted[labels == self.old.kinds.index(kind)]):
                found.append((self._instances(Layout((kind,), self.old.rows[rows])), rows))
        return found

    def _with_edits(self, found: list[tuple[Any, Array | slice]]) -> list[tuple[Any, Array | slice]]:
        """The groups as the scene shows them. An edited instance gets a new row, and its original is hidden."""
        self._edited_rows: dict[int, tuple[int | None, int | None]] = {}
        """By edit, the rows of its original and of its result."""
        self._originals = np.empty(0, np.intp)
        if not self._later.edits:
            return found
        groups, rows = tuple(group for group, _ in found), [np.arange(len(self.old))[at] for _, at in found]
        outcomes, results = self._later.outcomes(replace(self.world, instances=groups)), list[Any]()
        for index, outcome in enumerate(outcomes):
            original = int(rows[outcome.source[0]][outcome.source[1]]) if outcome.source else None
            self._edited_rows[index] = original, None if outcome.result is None else len(self.old) + len(results)
            results += [] if outcome.result is None else [outcome.result]
        self._originals = np.array([row for row, _ in self._edited_rows.values() if row is not None], np.intp)
        self.old = joined([self.old, populating.layout_of(World(instances=tuple(results)))])
        self._shown = np.append(self._shown, np.ones(len(results), bool))
        self._shown[self._originals] = False
        after = edited(groups, outcomes)
        rows += [np.empty(0, np.intp)] * (len(after) - len(rows))
        return [
            (group, np.append(at[keep], np.array([self._edited_rows[index][1] for index in indices], np.intp)))
            for (group, keep, indices), at in zip(after, rows, strict=True)
        ]

    @staticmethod
    def _with_roles(found: list[tuple[Any, Array | slice]]) -> list[tuple[tuple[int, str], Any, Array | slice]]:
        """Before each group, its number among those of its name."""
        seen: Counter[str] = Counter()
        groups = []
        for group, at in found:
            singles = {key: getattr(group, key).astype(np.float32) for key in ("positions", "rotations", "scales")}
            groups.append(((seen[group.kind], group.kind), replace(group, **singles), at))
            seen[group.kind] += 1
        return groups

    def _inside(self, area: Any) -> Mask:
        inside = self.old.within(*np.reshape(area.bounds, (2, 2))) & ~self._fixed
        inside[inside] = shapely.intersects_xy(area, *self.old.places[inside].T)
        return inside

    def _job_in(self, region: Region) -> Job:
        return replace(
            self.job, region=self.job.region.intersection(region), around=self.old.where(self.alive & self._shown)
        )

    def _fill(
        self, color: Color, kind_stats: Sequence[Statistics], region: Region, outline: Points | None = None
    ) -> None:
        if paths := populating.paths_for(self.world, color, self._job_in(region)):
            self._set_paths([*self.paths, *((line, color.path_width) for line in paths)])
        job = self._job_in(region)
        self.new = fill(
            kind_stats,
            replace(job, environment=job.environment.with_lines("outline", [] if outline is None else [outline])),
        )

    def _cut_out(self, area: Any) -> tuple[Layout, Sequence[Statistics]]:
        inside = self._inside(area) & self._shown
        if not inside.any():
            raise LandscapeError("nothing stands inside the lasso")
        self.alive &= ~inside
        return self.old.where(inside), learn(pattern_of(self.old.where(inside), area, self.job.environment))

    def _split_paths(self, area: Any) -> tuple[list[tuple[Points, float]], list[tuple[Points, float]]]:
        """The stretches of the painted paths inside an area, and those outside it."""
        inside: list[tuple[Points, float]] = []
        outside: list[tuple[Points, float]] = []
        for points, width in self.paths:
            line = shapely.LineString(points)
            if not line.intersects(area):
                outside.append((points, width))
                continue
            for found, cut in (inside, line & area), (outside, line - area):
                found += [
                    (shapely.get_coordinates(part), width) for part in shapely.get_parts(cut) if part.length > width
                ]
        return inside, outside

    def _move_paths(self, area: Any, move: Any) -> None:
        inside, outside = self._split_paths(area)
        if inside:
            dense = [
                (shapely.get_coordinates(shapely.LineString(line).segmentize(12)), width) for line, width in inside
            ]
            self._set_paths([*outside, *((move(line), width) for line, width in dense)])

    def _set_paths(self, paths: list[tuple[Points, float]]) -> None:
        self.paths = paths
        world = with_painted_paths(self.below, populating.path_rows(paths), Context())
        self.job = replace(self.job, environment=populating.environment_of(world))

    def _cleared_discs(self) -> Array:
        """A disc for each removed instance of an earlier step, as wide as possible without covering one that stays.

        Together they cover the ground, so a clearing stays clear when that step is given another seed.
        """
        places, alive = self.old.places[: self._earlier], self.alive[: self._earlier]
        gone = places[~alive]
        if not len(gone):
            return np.empty((0, 3))
        usual = cKDTree(gone).query(gone, [min(len(gone), 4)])[0][:, 0]
        widest = np.minimum(usual, 2 * np.median(usual)) + 0.05
        near = (
            alive & self.old.within(gone.min(axis=0) - widest.max(), gone.max(axis=0) + widest.max())[: self._earlier]
        )
        return np.column_stack(
            [gone, np.minimum(widest, np.maximum(0.98 * cKDTree(places[near]).query(gone)[0], 0.005))]
        )
