from __future__ import annotations

from ..common.errors import LandscapeError
from ..formats.color_maps import COLOR_MAPS, with_color
from ..model.access import HEIGHTS, Access
from ..model.declaration import declaration
from ..model.settings import SEED, Integer, MapNames, names_in, setting
from ..model.step import Context, Step
from ..model.world import World


@declaration
class Repair(Step):
    """Replace the masked part of a picture or a map, such as a shadow or a cloud, by what lies on like ground.

    It learns from the rest of the same terrain, so a cliff gets rock and a valley's floor gets trees.
    """

    type = "repair"
    label = "Repair Picture"
    group = "Finish"
    icon = "BRUSH_DATA"
    reads = (HEIGHTS,)

    layers: str = setting("color", MapNames("Layers", "The maps to mend; 'color' is the picture", is_output=True))
    radius: int = setting(4, Integer("Patch Radius", "In the terrain's cells", low=2, high=16))
    seed: int = setting(0, SEED)

    def more_access(self, access: Access) -> Access:
        return access.also(reads=access.writes)

    def run(self, world: World, context: Context) -> World:
        from ..sparse.repair import repaired

        damage, names = self.weights(world), with_color(names_in(self.layers))
        if not self.mask:
            raise LandscapeError("'mask' is empty. Add a mask that marks what to repair.")
        if not names:
            raise LandscapeError("'layers' is empty. Name the maps to mend, or 'color' for the picture.")
        for name in names:
            if name not in world.maps and name not in names_in(self.layers):
                raise LandscapeError("there is no picture yet. Put a Drape Picture step before this one.")
            world.map(name)
        if not damage.any():
            context.warn("The mask is empty, so nothing is repaired.")
            return world
        maps = {name: world.maps[name] for name in names}
        gapped = set(names) & set(COLOR_MAPS)
        return world.with_maps(
            repaired(
                world.terrain,
                maps,
                damage,
                radius=self.radius,
                seed=self.seed,
                gapped=gapped,
                progress=context.progress,
            )
        )
