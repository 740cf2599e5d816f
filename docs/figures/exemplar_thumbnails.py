"""The `thumbnails` of the built-in exemplars, the `sheet` of them in exemplars.md, or both.

Run from the repository's root, with the package on the path.
"""

from __future__ import annotations

import sys
from pathlib import Path

from PIL import Image, ImageDraw

from landscape_addon.core.assets.exemplars import load_exemplars
from landscape_addon.core.model.library import REAL, SIMULATED, picture_of, thumbnail
from landscape_addon.core.stack.evaluate import new_context


def thumbnails() -> None:
    for name in REAL | SIMULATED:
        (exemplar,) = load_exemplars([name], new_context())
        picture = Image.fromarray(thumbnail(exemplar.heights, exemplar.cell_size)[..., :3])
        picture.quantize(128, dither=Image.Dither.NONE).save(picture_of(name), optimize=True)


def sheet() -> None:
    page = Image.new("RGB", (8 * 134, 2 * 182), "white")
    draw = ImageDraw.Draw(page)
    for top, title, shelf in (0, "Real", REAL), (182, "Simulated", SIMULATED):
        draw.text((3, top + 3), title, fill="black", font_size=18)
        for column, (name, label) in enumerate(shelf.items()):
            with Image.open(picture_of(name)) as picture:
                page.paste(picture.convert("RGB"), (134 * column + 3, top + 28))
            draw.text((134 * column + 67, top + 160), label, fill="black", font_size=14, anchor="ma")
    page.save(Path(__file__).parents[1] / "images" / "exemplars.jpg", quality=88)


if __name__ == "__main__":
    figures = {"thumbnails": thumbnails, "sheet": sheet}
    for name in sys.argv[1:] or figures:
        figures[name]()
