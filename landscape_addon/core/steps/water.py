from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import LandscapeError
from ..grid.types import Points
from ..settings import FLOW, Controller, Controllers, Number, setting
from ..step import Context, Step
from ..world import Feature, World


@dataclass(frozen=True, kw_only=True, eq=False)
class Water(Step):
    """Carve streams along drawn lines and fill them with water.

    A stream follows the ground under its stroke, from the higher end, and cuts through whatever would make it climb.
    One that ends at another joins it. Width and depth follow from the flow, but a stream is never narrower than 2.6
    cells. It stops where the mask is below a half. Adds to the maps `water` and `wet`.
    """

    type = "water"
    label = "Stream"
    group = "Water"
    icon = "MOD_WAVE"

    controllers: tuple[Controller, ...] = setting(
        (), Controllers("Strokes", "Where the water runs", need_heights=False)
    )
    flow: float = setting(3.0, FLOW)
    bank_slope: float = setting(
        25.0, Number("Bank Slope", "How steeply the sides of a cut rise", low=2, high=80, unit="°")
    )
    min_slope: float = setting(
        0.1, Number("Min Slope", "The least fall of the surface", low=0, high=20, unit="%", advanced=True)
    )

    def run(self, world: World, context: Context) -> World:
        return self.apply(world, context)

    def apply(self, world: World, context: Context) -> World:
        from ..water.carve import carve
        from ..water.streams import NARROWEST, channel_width, network

        courses, flows = self._courses(world, context)
        streams = network(world, courses, flows, min_slope=self.min_slope / 100)
        natural, narrowest = channel_width(min(flows)), NARROWEST * world.terrain.cell_size
        if narrowest > 2 * natural:
            context.note(
                f"A {natural:.2g} m stream is carved {narrowest:.0f} m wide, the least that these cells can hold."
            )
        context.progress(0.3)
        features = [
            Feature(
                "contact",
                np.column_stack([stream.points, stream.level])[start : stop + 1],
                {"flow": float(stream.flow[start])},
            )
            for stream in streams
            for start, stop in _reaches(stream.flow)
        ]
        world = carve(world, streams, bank_slope=self.bank_slope)
        return replace(world, features=(*world.features, *features))

    def _courses(self, world: World, context: Context) -> tuple[list[Points], list[float]]:
        from ..grid.lines import runs
        from ..water.streams import course

        if not self.controllers:
            raise LandscapeError("there is no stroke in 'controllers'. Draw where the stream runs.")
        courses, flows, faults = [], [], []
        for number, controller in enumerate(self.controllers, 1):
            flow = controller.flow or self.flow
            try:
                line = course(world, np.array(controller.points), flow)
            except LandscapeError as error:
                faults.append(f"stroke {number} {error}")
                continue
            allowed = runs(world.terrain.sample(self.weights(world), line) >= 0.5) if self.mask else [slice(None)]
            parts = [line[run] for run in allowed if len(line[run]) > 1]
            if not parts:
                faults.append(f"stroke {number} lies outside the mask")
            courses += parts
            flows += [flow] * len(parts)
        if not courses:
            raise LandscapeError("; ".join(faults))
        for fault in faults:
            context.warn(f"Passed over: {fault}.")
        return courses, flows


def _reaches(flow: np.ndarray) -> list[tuple[int, int]]:
    """The first and last point of each stretch between two junctions."""
    ends = sorted({0, *(np.flatnonzero(np.diff(flow)) + 1).tolist(), len(flow) - 1})
    return [(ends[index], ends[index + 1]) for index in range(len(ends) - 1)]
