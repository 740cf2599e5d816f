"""Where files meet `imagery`: a photo with its features, kept between builds, and fine-tuning on a user's own pair."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..common.digest import digest
from ..common.errors import LandscapeError
from ..common.types import Array, Grid
from ..formats import read_terrain
from ..formats.color_maps import linear_bands
from ..formats.names import stamps
from ..formats.orthophotos import Orthophoto, read_orthophoto
from ..grid.filters import slope
from ..grid.resample import block_means
from ..imagery.cues import FACTOR
from ..imagery.enlarging import super_resolve
from ..imagery.features import Features, features_of, set_slope
from ..imagery.network import SHIPPED, Weights, read_weights, write_weights
from ..imagery.samples import SMALLEST, training_sample
from ..model.step import Context, Note
from ..model.world import Terrain

MAX_PIXELS = 4096
"""Along the side of what is classified."""


@dataclass(frozen=True, eq=False)
class Studied:
    photo: Orthophoto
    features: Features
    notes: tuple[Note, ...]


_latest: dict[str, Studied] = {}


def study(path: str, terrain: Terrain, pixel_size: float | None, context: Context) -> Studied:
    """The latest photo's features are kept, so that new labels or a change of heights do not compute them again."""
    key = digest(path, stamps(Path(path)), terrain.georeference, np.round(terrain.size, 3), pixel_size)
    if key not in _latest:
        _latest.clear()
        reading = Context(progress=context.progress)
        longest = int(np.clip(round(max(terrain.size) / pixel_size), 16, MAX_PIXELS)) if pixel_size else MAX_PIXELS
        photo = read_orthophoto(path, terrain, reading, longest)
        if max(photo.seen.shape) == MAX_PIXELS:
            reading.note(f"At most {MAX_PIXELS} pixels a side are classified. For finer ones, crop the terrain first.")
        features = features_of(photo.bands, lambda done: context.progress(0.4 * done))
        _latest[key] = Studied(photo, features, tuple(reading.notes))
    studied = _latest[key]
    context.notes.extend(studied.notes)
    set_slope(studied.features, slope(terrain.heights, terrain.cell_size))
    return studied


def photo_on(path: str, terrain: Terrain, shape: tuple[int, int], context: Context) -> Array:
    """Three linear bands of this shape, 0 where the photo does not reach."""
    return linear_bands(read_orthophoto(path, terrain, context, max(shape), shape))


def fine_tune(path: str, photo: str, start: str, output: Path, *, steps: int, tell: Callable[[str], None]) -> None:
    """Train on the western three quarters of a fine terrain, or the northern, and write what does best on the rest."""
    if output.suffix.lower() != ".npz" or output.is_dir():
        raise LandscapeError(f"{output}: the weights need a file whose name ends in .npz")
    context = Context()
    terrain, best = read_terrain(path, context), read_weights(start or SHIPPED)
    rows, cols = (side // FACTOR * FACTOR for side in terrain.shape)
    if min(rows, cols) < SMALLEST or max(rows, cols) < 2 * SMALLEST:
        found = f"{terrain.shape[1]} × {terrain.shape[0]}"
        raise LandscapeError(f"{path}: has {found} cells, and training needs at least {2 * SMALLEST} × {SMALLEST}")
    bands = photo_on(photo, terrain, terrain.shape, context)[:, :rows, :cols] if photo else None
    try:
        from ..imagery.training import train
    except ModuleNotFoundError as error:
        raise LandscapeError("training needs PyTorch. Install the extra 'train'.") from error
    for note in context.notes:
        tell(note.text)
    heights = terrain.heights[:rows, :cols] - terrain.heights.mean()
    if rows > cols:
        heights, bands = heights.T, None if bands is None else bands.swapaxes(1, 2)
    cut, rng = heights.shape[1] * 3 // 4 // FACTOR * FACTOR, np.random.default_rng(0)
    taught = heights[:, :cut], None if bands is None else bands[..., :cut]
    lessons = [training_sample(*taught, rng) for _ in range(int(np.clip(steps // 5, 4, 400)))]
    middle = slice(max(len(heights) // 8 * FACTOR - 256, 0), len(heights) // 8 * FACTOR + 256)
    kept = heights[middle, cut : cut + 512], None if bands is None else bands[:, middle, cut : cut + 512]
    first = least = _error(best, *kept)
    tell(f"before: {first:.4g} m of error on the part that is kept out")
    for step, (weights, _) in enumerate(train(best, lessons, steps, 0.002, rng), 1):
        if step % max(steps // 5, 1) == 0 or step == steps:
            error_now = _error(weights, *kept)
            tell(f"step {step}: {error_now:.4g} m")
            if error_now < least:
                best, least = {name: values.copy() for name, values in weights.items()}, error_now
    write_weights(output, best)
    tell(
        f"wrote {output}: "
        + (f"{1 - least / first:.1%} less error" if least < first else "unchanged, as none did better")
    )


def _error(weights: Weights, heights: Grid, photo: Array | None) -> float:
    return float(np.sqrt(np.mean((super_resolve(block_means(heights, FACTOR), weights, photo)[0] - heights) ** 2)))
