from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.errors import LandscapeError, suggestion
from ..model.access import EVERYTHING
from ..model.declaration import declaration
from ..model.settings import SEED, Flag, Number, Stroke, Strokes, Text, setting
from ..model.step import Context, Step
from ..model.world import World

if TYPE_CHECKING:
    from ..arrangement.layout import Layout

_BUILT = "parcel", "building", "rampart"
_LINES = "road", "contact", "fall"


@declaration
class ResizeLayout(Step):
    """Grow or shrink a populated area without scaling what stands in it.

    The area gives way along seams through free space. Things are inserted or removed there, so that the kinds keep
    their shares and their spacing. Instances where the mask is under a half are left as they are.
    """

    type = "resize_layout"
    label = "Resize Layout"
    group = "Populate"
    icon = "FULLSCREEN_ENTER"
    reads_presentation = True  # what it places keeps the seasons and the wind of what was there
    reads = writes = EVERYTHING

    area: float = setting(2.0, Number("Area", "The new area over the old", low=0.05, high=20))
    outline: tuple[Stroke, ...] = setting(
        (), Strokes("Outline", "Loops around the populated area. None: around all instances", need_heights=False)
    )
    target: tuple[Stroke, ...] = setting(
        (), Strokes("Target", "The new outline, of any shape. It replaces Area and Aspect", need_heights=False)
    )
    seed: int = setting(0, SEED)
    aspect: float = setting(
        1.0,
        Number(
            "Aspect", "Above 1 it widens from west to east, and narrows the other way", low=0.1, high=10, advanced=True
        ),
    )
    groups: tuple[Stroke, ...] = setting(
        (),
        Strokes("Groups", "Loops around things that move as one and are all kept", need_heights=False, advanced=True),
    )
    attract: str = setting(
        "",
        Text(
            "Attract", "Kinds that are inserted and kept near others, as in: shrub > cabin, rock > fir", advanced=True
        ),
    )
    bend: bool = setting(
        True, Flag("Bend Lines", "If roads or rivers cross the area, they and the ground move along", advanced=True)
    )

    def run(self, world: World, context: Context) -> World:
        import shapely

        from ..arrangement.environment import Region
        from ..arrangement.learning import learn
        from ..arrangement.resizing import Resizing
        from ..arrangement.synthesis import Job
        from ..arrangement.warping import warp_world
        from ..painting import populating
        from ..painting.examples import pattern_of

        all_instances = populating.layout_of(world)
        chosen = populating.movable(all_instances)
        if self.mask:
            chosen &= world.terrain.sample(self.weights(world), all_instances.places) >= 0.5
        free = chosen.copy()
        old, new = self._areas(all_instances.where(chosen))
        chosen &= shapely.intersects_xy(old, *all_instances.places.T)
        instances = all_instances.where(chosen)
        if not len(instances):
            raise LandscapeError("nothing stands inside the 'outline'")
        ground = populating.whole_region(world)
        if not shapely.box(*ground.low, *ground.high).buffer(np.sqrt(old.area / len(instances))).contains(new):
            context.warn("The new area runs off the terrain, and is cut there.")
        groups = [self._inside([line], "groups") for line in self.groups]
        built = [shapely.MultiPoint(one.points[:, :2]).convex_hull for one in world.features if one.kind in _BUILT]
        groups = list(shapely.get_parts(shapely.union_all([*groups, *shapely.buffer(built, 2.0)])))
        kind_stats = learn(pattern_of(instances, old, populating.environment_of(world)))
        resizing = Resizing(
            instances=instances,
            kind_stats=kind_stats,
            old=old,
            new=new,
            groups=groups,
            attractions=self._attractions(instances),
        )
        lines = [one.points for one in world.features if one.kind in _LINES and len(one.points) > 1]
        lines = [line for line in lines if self.bend and old.intersects(shapely.LineString(line[:, :2]))]
        warp = replace(resizing.warp(lines), limits=np.array([ground.low, ground.high]))
        context.progress(0.1)
        # Instances that the new area covers are removed.
        covered = shapely.intersects_xy(new.difference(old), *all_instances.places.T) & free
        result = populating.with_instances_kept(world, ~chosen & ~covered)
        if lines:
            result = warp_world(result, warp)
        region, environment = ground.intersection(Region.inside(new)), populating.environment_of(result)
        job = Job(
            environment=environment,
            region=region,
            around=populating.layout_of(result),
            seed=self.seed,
            progress=context.progress,
        )
        after = resizing.resized(warp, job)
        result = populating.without_forest(result, old)
        result = replace(result, instances=tuple(group for group in result.instances if len(group)))
        wind = max(group.wind for group in world.instances)
        return populating.populated(result, after, context, wind=wind)

    def _areas(self, instances: Layout) -> tuple[Any, Any]:
        import shapely

        from ..arrangement.resizing import scaled
        from ..painting.examples import hull_around

        if not len(instances):
            raise LandscapeError("there is nothing to resize. Put a step that places things first.")
        old = self._inside(self.outline, "outline") if self.outline else hull_around(instances.places)
        if self.target:
            return old, self._inside(self.target, "target")
        factors = np.sqrt(self.area * np.array([self.aspect, 1 / self.aspect]))
        return old, scaled(old, factors, shapely.get_coordinates(old.envelope.centroid)[0])

    @staticmethod
    def _inside(strokes: Any, key: str) -> Any:
        from ..arrangement.environment import area_inside

        try:
            return area_inside([np.array(line) for line in strokes])
        except LandscapeError:
            raise LandscapeError(f"a loop of '{key}' encloses no ground") from None

    def _attractions(self, instances: Layout) -> dict[str, list[str]]:
        known = [part.kinds[0].name for part in instances.by_kind()]
        rules: dict[str, list[str]] = {}
        for rule in filter(str.strip, self.attract.split(",")):
            names = [name.strip() for name in rule.split(">")]
            if len(names) != 2:
                raise LandscapeError(f"'attract' must be pairs of kinds such as 'shrub > cabin', not '{rule.strip()}'")
            for name in names:
                if name not in known:
                    raise LandscapeError(
                        f"'attract' names '{name}', which is not in the area. {suggestion(name, known)}"
                    )
            rules.setdefault(names[0], []).append(names[1])
        return rules
