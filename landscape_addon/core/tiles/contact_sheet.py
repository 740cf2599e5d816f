"""Small shaded maps side by side, each with its caption."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..common.files import replacing
from ..common.types import Array
from ..formats.png import png
from ..grid.filters import gradient
from ..grid.resample import repeated
from ..model.maps import FOREST, SETTLED, WATER
from ..model.world import World

SIDE, _GAP, _LINE_HEIGHT = 256, 8, 14
_BACKGROUND, _TEXT = 32, 225
_HEIGHT_COLORS = np.array([(126, 150, 98), (176, 172, 120), (168, 142, 116), (236, 232, 226)])
"""From the lowest ground to the highest."""
_MAP_COLORS = {FOREST: (44, 92, 52), SETTLED: (196, 150, 110), WATER: (62, 118, 168)}
# Three dots wide and five high: an octal digit for each row.
_FONT = dict(
    zip(
        "0123456789abcdefghijklmnopqrstuvwxyz .,=-_[]+/",
        "75557 26227 71747 71317 55711 74717 74757 71122 75757 75717 25755 65656 34443 65556 74647 74644 34553 55755 "  # noqa: SIM905
        "72227 11152 55655 44447 57755 65555 25552 65644 25563 65655 34216 72222 55557 55552 55775 55255 55222 71247 "
        "00000 00002 00024 07070 00700 00007 64446 31113 02720 11244".split(),
        strict=True,
    )
)


def thumbnail(world: World) -> Array:
    """Rows of 8-bit colours, lit from the north-west, with forest, settlements and water."""
    terrain = world.terrain.resampled(SIDE)
    east, north = gradient(terrain.heights, terrain.cell_size)
    light = (0.7 + 0.5 * east - 0.5 * north) / np.sqrt(1 + east**2 + north**2)
    height = (terrain.heights - terrain.span[0]) / (terrain.relief or 1)
    colors = np.stack(
        [np.interp(height, np.linspace(0, 1, len(_HEIGHT_COLORS)), tints) for tints in _HEIGHT_COLORS.T], axis=-1
    )
    for name, color in _MAP_COLORS.items():
        if name in world.maps:
            cover = world.map(name, terrain.shape).clip(0, 1)
            colors += (color - colors) * cover[..., None] * 0.85
            light += (0.7 - light) * cover * (name == "water")
    return (colors * (0.25 + 1.05 * light.clip(0))[..., None]).clip(0, 255).astype(np.uint8)


def write_sheet(path: Path, pictures: Sequence[Array | None], captions: Sequence[Sequence[str]]) -> None:
    """Write the sheet as a PNG. A picture of None is shown as a failed variant."""
    across = math.ceil(math.sqrt(len(pictures)))
    width, height = SIDE + _GAP, SIDE + _GAP + _LINE_HEIGHT * max(map(len, captions)) + 4
    sheet = np.full((_GAP + height * -(-len(pictures) // across), _GAP + width * across, 3), _BACKGROUND, np.uint8)
    for number, (picture, lines) in enumerate(zip(pictures, captions, strict=True)):
        frame = sheet[_GAP + number // across * height :, _GAP + number % across * width :][:, :SIDE]
        if picture is None:
            _draw_text(frame[SIDE // 2 :, SIDE // 2 - 24 :], "failed")
        else:
            frame[SIDE - len(picture) : SIDE, : picture.shape[1]] = picture
        for row, line in enumerate(lines):
            _draw_text(frame[SIDE + 6 + row * _LINE_HEIGHT :], line)
    with replacing(path) as partial:
        partial.write_bytes(png(sheet))


def _draw_text(image: Array, text: str) -> None:
    """A text that is too long loses its start, since captions differ at their ends."""
    for column, letter in enumerate(text.lower()[-(image.shape[1] // 8) :]):
        dots = np.array([int(row) for row in _FONT.get(letter, "61202")])[:, None] >> [2, 1, 0] & 1
        image[:10, 8 * column : 8 * column + 6][repeated(dots, 2) > 0] = _TEXT
