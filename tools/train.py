"""Train the weights that ship, from nothing: `python -m tools.train DATA --bfloat16`. It needs PyTorch.

DATA holds the files in `ELEVATIONS` and `PHOTOS`, in any folders. The other terrains come with the add-on.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import numpy as np
import torch

from landscape_addon.core.formats import read_terrain
from landscape_addon.core.formats.color_maps import read_colors
from landscape_addon.core.grid.resample import resample
from landscape_addon.core.imagery.network import SHIPPED, write_weights
from landscape_addon.core.imagery.samples import TrainingSample, mock_sample
from landscape_addon.core.imagery.training import first_weights, train

# Each terrain's share of the lessons.
BUILT_IN = {"carrizo.tif": 0.18, "grandcanyon.tif": 0.17, "jacksboro.tif": 0.11, "rocky_mountain_park.tif": 0.02}
ELEVATIONS = {"bigtujunga.tif": 0.32, "N44W072.hgt": 0.2}
PHOTOS = "2019_YELL_2_541000_4977000_image_crop.png", "OSBS_029.tif", "SOAP_061.png"


def lessons_from(data: Path, count: int, rng: np.random.Generator) -> list[TrainingSample]:
    paths = [SHIPPED.parent / "dem" / name for name in BUILT_IN] + [_found(data, name) for name in ELEVATIONS]
    terrains = [read_terrain(path).heights for path in paths]
    photos = [np.stack(list(read_colors(_found(data, name)).values())) for name in PHOTOS]
    textures = [
        np.stack([resample(band, (len(band) // shrink, band.shape[1] // shrink)) for band in photo]) + 0.01
        for photo in photos
        for shrink in (3, 8, 16)
    ]
    picks = rng.choice(len(terrains), count, p=[*BUILT_IN.values(), *ELEVATIONS.values()])
    halved = [resample(one, (len(one) // 2, one.shape[1] // 2)) if min(one.shape) > 500 else one for one in terrains]
    return [mock_sample((halved if rng.random() < 0.2 else terrains)[pick], textures, rng) for pick in picks]


def _found(data: Path, name: str) -> Path:
    for path in sorted(data.rglob(name)):
        return path
    raise SystemExit(f"{data}: holds no {name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("-o", "--output", type=Path, default=SHIPPED)
    parser.add_argument("--steps", type=int, default=11000)
    parser.add_argument("--lessons", type=int, default=800)
    parser.add_argument("--bfloat16", action="store_true", help="twice as fast, if the CPU has it")
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng, shares = np.random.default_rng(0), []
    lessons = lessons_from(options.data, options.lessons, rng)
    course = train(first_weights(rng), lessons, options.steps, 0.01, rng, options.bfloat16)
    for step, (weights, share) in enumerate(course, 1):
        shares.append(share)
        if step % 200 == 0 or step == options.steps:
            print(f"step {step}: error {np.mean(shares[-200:]):.3f}, {time.process_time():.0f} s", flush=True)
            write_weights(options.output, weights)


if __name__ == "__main__":
    main()
