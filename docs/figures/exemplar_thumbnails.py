"""The thumbnails of the built-in exemplars. Run from the repository's root, with the package on the path."""

from __future__ import annotations

from PIL import Image

from landscape_addon.core.exemplars import load_exemplars
from landscape_addon.core.library import REAL, SIMULATED, picture_of, thumbnail

if __name__ == "__main__":
    for name in REAL | SIMULATED:
        (exemplar,) = load_exemplars([name])
        picture = Image.fromarray(thumbnail(exemplar.heights, exemplar.cell_size)[..., :3])
        picture.quantize(128, dither=Image.Dither.NONE).save(picture_of(name), optimize=True)
