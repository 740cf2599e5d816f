"""Frozen steps: the world after a step is stored with it, and neither it nor the steps above it run."""

from __future__ import annotations

import io
import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..common.digest import arrays_in
from ..common.errors import LandscapeError
from ..common.files import read_array
from ..common.packing import classes_in, read_value, write_value
from ..common.types import Array
from ..model import insets, world
from ..model.access import EVERYTHING, LOOK, WATER, Access
from ..model.declaration import declaration
from ..model.parts import readable
from ..model.step import Context, Step
from ..model.world import World
from ..scatter.species import SPECIES

FORMAT = 1
MAX_BYTES = 2**29
"""Of the world before it is compressed."""
_MARK = b"Landscape frozen world "
_CLASSES = classes_in(world, insets)


@declaration
class Thaw(Step):
    """Stands in for a frozen step and for all that are above it."""

    type, label = "frozen", "Frozen"
    writes = EVERYTHING

    def run(self, world: World, context: Context) -> World:
        held = thawed(read_array(self.frozen))
        return replace(held, look=readable(held, Access(frozenset({WATER}))).look)  # the rest is the Look steps'


def running(live: Sequence[tuple[int, Step]]) -> list[tuple[int, Step]]:
    """Of the steps that are not muted, those that run.

    The look is presentation, so steps that set it still do. What their masks did is in the frozen world.
    """
    last = max((position for position, (_, step) in enumerate(live) if len(step.frozen)), default=None)
    if last is None:
        return list(live)
    index, frozen = live[last]
    looks = [(at, replace(step, frozen="", mask="")) for at, step in live[: last + 1] if step.writes == (LOOK,)]
    return [(index, Thaw(frozen=frozen.frozen)), *looks, *live[last + 1 :]]


def frozen_bytes(built: World) -> Array:
    """Built-in models are stored by name, so that they improve with the add-on."""
    built = replace(built, models={name: () if name in SPECIES else own for name, own in built.models.items()})
    if (size := sum(array.nbytes for array in arrays_in(built))) > MAX_BYTES:
        raise LandscapeError(
            f"the landscape takes {size // 2**20:,} MB here, and at most {MAX_BYTES // 2**20} MB can be frozen. "
            "Freeze an earlier step, or lower the resolution."
        )
    file = io.BytesIO()
    write_value(built, file)
    return np.frombuffer(b"%s%d\n" % (_MARK, FORMAT) + zlib.compress(file.getbuffer(), 1), np.uint8)


def thawed(data: Array) -> World:
    from ..assets.plants import built_in

    head, _, body = data.tobytes().partition(b"\n")
    number = head.removeprefix(_MARK)
    if not (head.startswith(_MARK) and number.isdigit() and len(number) < 9):
        raise LandscapeError("'frozen' is not a frozen landscape. Unfreeze the step.")
    if int(number) > FORMAT:
        raise LandscapeError(f"'frozen' has format {int(number)}, which needs a newer version of the add-on")
    try:
        stream = zlib.decompressobj()
        file = io.BytesIO(stream.decompress(body, 2 * MAX_BYTES))
        built = read_value(file, _CLASSES)[0]
        if not (stream.eof and isinstance(built, World) and built.terrain.heights.ndim == 2):
            raise ValueError("not a whole world")
        return replace(built, models={name: own or built_in(name) for name, own in built.models.items()})
    except (zlib.error, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise LandscapeError("'frozen' is damaged. Unfreeze the step, and freeze it again.") from error
