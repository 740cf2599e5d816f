"""Labelled pictures of one size, side by side."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

IMAGES = Path(__file__).parents[1] / "images"


def save(name: str, pictures: dict[str, Image.Image], columns: int = 3, quality: int = 80) -> None:
    width, height = np.add(next(iter(pictures.values())).size, 4)
    page = Image.new("RGB", (width * columns - 4, height * -(-len(pictures) // columns) - 4), "white")
    for index, (label, picture) in enumerate(pictures.items()):
        left, top = index % columns * width, index // columns * height
        page.paste(picture, (left, top))
        ImageDraw.Draw(page).text(
            (left + 10, top + 6), label, "white", font_size=19, stroke_width=2, stroke_fill="black"
        )
    page.save(IMAGES / name, quality=quality)
