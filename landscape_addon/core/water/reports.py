"""The network as features, and the stretches of it that nature would not make."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..grid.lines import runs
from ..grid.types import Points
from ..world import Feature
from . import kinds
from .levels import Channel, Waters


def features(waters: Waters) -> Iterator[Feature]:
    """Each stretch between two junctions, falls or pools, with its commonest type; each fall; each pool's outline."""
    for channel in waters.channels:
        flow, types, line = channel.arc.flow, channel.types(), _line(channel)
        starts, stops = [0, *(fall.outlet for fall in channel.falls)], [fall.lip for fall in channel.falls]
        for start, stop, fall in zip(starts, [*stops, len(line) - 1], [*channel.falls, None], strict=True):
            if stop > start:
                name = kinds.NAMES[np.bincount(types[start:stop]).argmax()]
                yield Feature("contact", line[start : stop + 1], {"flow": flow, "type": name, "width": channel.width})
            if fall:
                yield Feature("fall", fall.path(), {"flow": flow, "type": kinds.NAMES[fall.type]})
    for pool in waters.pools:
        yield Feature(
            "pool", np.column_stack([pool.outline, np.full(len(pool.outline), pool.stage)]), {"flow": pool.flow}
        )


def implausible(waters: Waters) -> Iterator[tuple[int, str, list[Points]]]:
    """A controller's number, what is wrong with it, and where."""
    for channel in waters.channels:
        course, line = channel.arc.course, _line(channel)
        angle = np.arctan2(channel.level[0] - channel.level[-1], channel.along[-1])
        if course.kind == "fall" and angle < kinds.FLATTEST_FALL:
            yield course.number, f"is a fall on a slope of only {np.degrees(angle):.0f}°. Make it a stream.", [line]
        clinging = np.arctan2(-np.diff(channel.level), np.diff(channel.along)) > kinds.STEEPEST_CONTACT
        for fall in channel.falls:
            clinging[fall.lip : fall.outlet] = False
        steep = [line[run.start : run.stop + 1] for run in runs(clinging)]
        steep = [part for part in steep if part[0, 2] - part[-1, 2] > 0.8 * channel.width]
        if steep:
            yield course.number, "clings to ground too steep to hold water. Lower Fall Slope, or draw a fall.", steep


def _line(channel: Channel) -> Points:
    return np.column_stack([channel.points, channel.stage])
