"""The pictures of import.md and export.md. Run from the repository's root, with the package on the path."""

from __future__ import annotations

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import rasterio
from matplotlib.colors import LightSource
from PIL import Image
from scipy import ndimage

from landscape_addon import api
from landscape_addon.core.common.types import Array
from landscape_addon.core.formats.names import existing_file

IMAGES = Path(__file__).parents[1] / "images"


def shaded(heights: Array, cell_size: float) -> Array:
    return LightSource(315, 40).hillshade(np.nan_to_num(heights, nan=np.nanmean(heights)), dx=cell_size, dy=cell_size)


def imported(path: Path, **settings: object) -> Array:
    landscape = api.build([{"type": "import", "path": path, **settings}])
    return shaded(landscape.heights, landscape.cell_size)


def save(name: str, panels: dict[str, Array]) -> None:
    figure, axes = plt.subplots(1, len(panels), figsize=(12, 3.3), layout="constrained")
    for axis, (title, values) in zip(axes, panels.items(), strict=True):
        axis.imshow(values, cmap=plt.get_cmap("gray").with_extremes(bad="#c2452d"), vmin=0, vmax=1)
        axis.set_title(title)
        axis.axis("off")
    figure.savefig(IMAGES / name, dpi=110, pil_kwargs={"quality": 85})


def mending(folder: Path) -> None:
    with rasterio.open(existing_file("builtin:grandcanyon")) as file:
        heights, profile = file.read(1).astype(np.float32), file.profile | {"dtype": "float32", "nodata": None}
    voids = ndimage.gaussian_filter(np.random.default_rng(3).standard_normal(heights.shape), 5) > 0.075
    with rasterio.open(folder / "voids.tif", "w", **profile) as file:
        file.write(np.where(voids, -9999, heights), 1)
    whole = api.build([{"type": "import", "path": "builtin:carrizo"}]).heights
    levels = np.rint((whole - whole.min()) / np.ptp(whole) * 255).astype(np.uint8)
    Image.fromarray(levels[250:390, 200:340]).save(folder / "steps.png")
    scale = {"cell_size": 2.0, "height_scale": float(np.ptp(whole)) / 255}
    filled = imported(folder / "voids.tif")
    panels = {
        "Undeclared voids": np.where(voids, np.nan, filled),
        "Filled": filled,
        "An 8-bit PNG": imported(folder / "steps.png", **scale),
        "With Smooth Steps": imported(folder / "steps.png", smooth_steps=True, **scale),
    }
    save("import.jpg", panels)


def outliers(folder: Path) -> None:
    heights, rng = (
        api.build([{"type": "import", "path": "builtin:carrizo"}]).heights[250:390, 200:340],
        np.random.default_rng(0),
    )
    faulty = heights.copy()
    faulty[tuple(rng.integers(3, 137, (2, 30)))] += rng.choice([-1, 1], 30) * rng.uniform(6, 30, 30)
    pond = np.hypot(*(np.indices(heights.shape) - np.array([100, 40])[:, None, None])) < 9
    faulty[pond] += rng.normal(0, 12, pond.sum())
    for name, values in ("true.tif", heights), ("faulty.tif", faulty):
        Image.fromarray(values).save(folder / name)
    scale = {"cell_size": 2.0, "height_scale": 1.0}
    panels = {
        "Spikes, pits and a patch of noise": imported(folder / "faulty.tif", **scale),
        "With Remove Outliers": imported(folder / "faulty.tif", remove_outliers=True, **scale),
        "The ground that they were added to": imported(folder / "true.tif", **scale),
    }
    save("import_outliers.jpg", panels)


def exports(folder: Path) -> None:
    steps = [
        {"type": "import", "path": "builtin:grandcanyon"},
        {"type": "erode"},
        {"type": "mask", "source": "slope", "output": "steep"},
    ]
    paths = api.build(steps).export(folder / "canyon.png", maps=True)
    print(*(path.name for path in paths))
    names = "canyon.png", "canyon_flow.png", "canyon_sediment.png", "canyon_steep.png"
    save("export.jpg", {name: np.asarray(Image.open(folder / name)) / 65535 for name in names})


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        mending(Path(scratch))
        outliers(Path(scratch))
        exports(Path(scratch))
