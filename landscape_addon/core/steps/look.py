from __future__ import annotations

from dataclasses import replace

from ..common.errors import LandscapeError
from ..model import maps
from ..model.access import LOOK, Access
from ..model.declaration import declaration
from ..model.settings import Choice, Number, Vector, setting
from ..model.step import Context, Step
from ..model.world import World
from ..terrain.palettes import PALETTES

_VIEWS = {
    "overview": "The whole terrain, from the air",
    "vista": "From inside the landscape, towards its high ground",
    "custom": "From a place that you give",
}


@declaration
class Look(Step):
    """Choose the colours of the ground, the snow line, the haze, and the sun and view for a render.

    Without this step the ground has the temperate palette. The add-on's own sun and camera follow these
    settings until you move them. With a mask, snow lies only where the mask allows.
    """

    type = "look"
    label = "Look"
    group = "Finish"
    icon = "MATERIAL"
    writes = (LOOK,)

    palette: str = setting(
        "temperate",
        Choice("Palette", "The ground's colours", options={k: v.help for k, v in PALETTES.items()}, presentation=True),
    )
    snow: float = setting(
        0.0, Number("Snow", "The share of the height range, from the top, under snow", low=0, high=1, presentation=True)
    )
    vegetation: float | None = setting(
        None,
        Number(
            "Vegetation", "How much gentle ground is green. Automatic: by palette", low=0, high=1, presentation=True
        ),
    )
    haze: float = setting(
        1.0, Number("Haze", "How much distance pales the land, for its size", low=0, high=10, presentation=True)
    )
    barren: float = setting(
        0.0,
        Number(
            "Barren",
            "The share of the height range, from the top, without grass",
            low=0,
            high=1,
            advanced=True,
            presentation=True,
        ),
    )
    rock_slope: float | None = setting(
        None,
        Number(
            "Rock Slope",
            "Steeper ground is bare rock. Automatic: by palette",
            low=0,
            high=90,
            unit="°",
            advanced=True,
            presentation=True,
        ),
    )
    strata: float | None = setting(
        None,
        Number(
            "Strata",
            "How clearly the rock is banded. Automatic: by palette",
            low=0,
            high=1,
            advanced=True,
            presentation=True,
        ),
    )
    sun_elevation: float = setting(
        24.0, Number("Sun Angle", "Above the horizon", low=1, high=90, unit="°", advanced=True, presentation=True)
    )
    sun_azimuth: float | None = setting(
        None,
        Number(
            "Sun From",
            "Clockwise from north. Automatic: from the camera's left",
            low=0,
            high=360,
            unit="°",
            advanced=True,
            presentation=True,
        ),
    )
    view: str = setting(
        "overview", Choice("View", "Where the camera is put", options=_VIEWS, advanced=True, presentation=True)
    )
    eye: tuple[float, ...] = setting(
        (0.0, -1000.0, 1000.0),
        Vector("Eye", "The camera's place", unit="m", advanced=True, when={"view": ("custom",)}, presentation=True),
    )
    target: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0),
        Vector("Target", "What it looks at", unit="m", advanced=True, when={"view": ("custom",)}, presentation=True),
    )
    lens: float = setting(
        35.0, Number("Lens", "Focal length", low=8, high=600, unit="mm", advanced=True, presentation=True)
    )
    model_scale: float = setting(
        1.0,
        Number(
            "Scale 1 :",
            "For a diorama: at 100, land 2 km wide is 20 m wide in the scene, with trees and houses to match",
            low=0.001,
            high=1e6,
            advanced=True,
            presentation=True,
        ),
    )

    def more_access(self, access: Access) -> Access:
        return access.also(writes=[maps.SNOWLESS]) if self.mask else access

    def run(self, world: World, context: Context) -> World:
        world = self.apply(world, context)
        return world.with_maps({maps.SNOWLESS: 1 - self.weights(world)}) if self.mask else world

    def apply(self, world: World, context: Context) -> World:
        if self.view == "custom" and self.eye == self.target:
            raise LandscapeError("'eye' and 'target' are the same point")
        palette = PALETTES[self.palette]
        look = {key: value for key, value in vars(palette).items() if key != "help"}
        look |= {key: getattr(self, key) for key in self.settings() if key not in Step.settings()}
        for key in "vegetation", "rock_slope", "strata":
            look[key] = context.choose(key, getattr(self, key), getattr(palette, key))
        return replace(world, look={**world.look, **look})
