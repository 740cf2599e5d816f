from __future__ import annotations

from dataclasses import replace

from ..common.errors import LandscapeError
from ..grid.resample import resample
from ..model.access import HEIGHTS
from ..model.declaration import declaration
from ..model.settings import File, Integer, setting
from ..model.step import Context, Reach, Step
from ..model.world import MAX_SAMPLES, Terrain, World

_PASSES = {2: (2,), 3: (3,), 4: (4,), 6: (2, 3), 8: (2, 4), 9: (3, 3), 12: (3, 4), 16: (4, 4)}


@declaration
class SuperResolve(Step):
    """Put the terrain on finer cells, with the crests and gullies that a trained network expects between its samples.

    Each old cell keeps its mean height. An aerial photo adds the relief that its shading shows, wherever that shading
    agrees with the terrain. Outside the mask the ground is only interpolated.
    """

    type = "super_resolve"
    label = "Super-Resolve"
    group = "Shape"
    heading = "From Examples"
    icon = "ZOOM_IN"
    tiling = "local"
    reads = writes = (HEIGHTS,)

    factor: int = setting(
        4, Integer("Factor", "Times as many cells a side: 2, 3, 4, 6, 8, 9, 12 or 16", low=2, high=16)
    )
    photo: str = setting("", File("Photo", "An aerial photo, placed as by Drape Picture. It may be left out"))
    network: str = setting(
        "", File("Network", "Weights from `landscape train`. Empty: the add-on's own", advanced=True)
    )

    def locality(self, terrain: Terrain) -> Reach:
        from ..imagery.enlarging import MARGIN

        passes = _PASSES.get(self.factor, ())
        return Reach(MARGIN + (MARGIN // passes[0] + 1 if passes[1:] else 0), self.factor if passes else 1)

    def run(self, world: World, context: Context) -> World:
        terrain, mask = world.terrain, self.weights(world)
        if self.factor not in _PASSES:
            raise LandscapeError(f"'factor' must be one of {', '.join(map(str, _PASSES))}, not {self.factor}")
        if context.preview is None and max(terrain.shape) * self.factor > MAX_SAMPLES:
            raise LandscapeError(
                f"a 'factor' of {self.factor} gives {max(terrain.shape) * self.factor:,} samples a side, and the limit "
                f"is {MAX_SAMPLES:,}. Lower it, crop the terrain, or build in tiles."
            )
        room = context.resolution(max(terrain.shape) * self.factor) / max(terrain.shape)
        passes = _PASSES.get(max((factor for factor in _PASSES if factor <= room), default=1), ())
        if room < self.factor:
            context.note("The preview has too few samples to show all of this step.")
        fine = self._enlarged(terrain, passes, context)
        if self.mask:
            smooth = resample(terrain.heights, fine.shape, cubic=True)
            fine = replace(fine, heights=smooth + (fine.heights - smooth) * resample(mask, fine.shape))
        return world.with_terrain(fine)

    def _enlarged(self, terrain: Terrain, passes: tuple[int, ...], context: Context) -> Terrain:
        from ..imagery.cues import FACTOR
        from ..imagery.enlarging import super_resolve
        from ..imagery.network import SHIPPED, read_weights

        weights, used = read_weights(self.network or SHIPPED), 0.0
        for number, times in enumerate(passes):
            photo, (rows, cols) = None, terrain.shape
            if self.photo:
                from ..assets.aerial import photo_on

                photo_context = replace(context, notes=[]) if number else context
                photo = photo_on(self.photo, terrain, (rows * FACTOR, cols * FACTOR), photo_context)
            last = number == len(passes) - 1
            progress = context.progress if last else lambda done: context.progress(0.0)
            heights, share = super_resolve(terrain.heights, weights, photo, times=times, progress=progress)
            terrain, used = replace(terrain, heights=heights, cell_size=terrain.cell_size / times), max(used, share)
        if self.photo and passes:
            where = f"over {used:.0%} of the terrain" if used >= 0.005 else "nowhere"
            context.note(f"The photo is used where its shading agrees with the relief: {where}.")
        return terrain
