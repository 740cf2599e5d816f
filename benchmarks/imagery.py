"""Aerial photos and super-resolution.

Accuracy needs the real data in `LANDSCAPE_DATA`, and crowns the folder `shippable` beside it. Classes: six satellite
pictures of Dubai, labelled by Humans in the Loop; the forests learn from alternate squares of 128 pixels and are
tested inside the others. Crowns: NEON photos with boxes by Weecology; the classes are learnt from the boxes of the
western half, and a crown in the eastern half is right if it is the only one matched to a box that holds its middle.
The finder's constants were chosen on these photos. Terrains: the middle 384² of seven that were kept out of training,
×4 from block means; errors are the mean share of the RMSE of SciPy's cubic spline.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.optimize import linear_sum_assignment

from landscape_addon.core.assets import aerial
from landscape_addon.core.common.types import Array, Grid
from landscape_addon.core.formats import read_terrain
from landscape_addon.core.formats.color_maps import linear_bands
from landscape_addon.core.formats.orthophotos import read_orthophoto
from landscape_addon.core.grid.resample import block_means, resample
from landscape_addon.core.imagery.crowns import find_crowns
from landscape_addon.core.imagery.cues import enlarged
from landscape_addon.core.imagery.enlarging import super_resolve
from landscape_addon.core.imagery.features import COLOR
from landscape_addon.core.imagery.mock_photos import mock_photo
from landscape_addon.core.imagery.network import SHIPPED, read_weights
from landscape_addon.core.model.step import Context
from landscape_addon.core.model.world import Terrain, World
from landscape_addon.core.steps.classify import Classify
from landscape_addon.core.steps.detail import Detail

from .timing import Row, seconds, shown, within

_MASK_COLORS = 0x3C1098, 0x8429F6, 0x6EC1E4, 0xFEDD3A, 0xE2A929
_KEPT_OUT = "sthelens_10m.png gabilan.bil TM1_564_146.tif colorado.png norway.png gobi.png yangshuo.png"
_LARGE = """
import resource, sys, time
from landscape_addon import api
started = time.perf_counter()
api.build([{"type": "noise", "resolution": 256}, {"type": "classify", "photo": sys.argv[1], "labels": sys.argv[2]}])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter() - started)
"""


def rows() -> Iterator[Row]:
    coarse, weights = read_terrain(SHIPPED.parent / "dem" / "grandcanyon.tif").heights, read_weights()
    photo, coarse = mock_photo(enlarged(coarse[:250, :250]), np.random.default_rng(0)), coarse[:250, :250]
    for work, given in ("Super-resolve to 1000²", None), ("The same with a photo", photo):
        yield within(work, seconds(lambda given=given: super_resolve(coarse, weights, given), repeats=1), 3)
    if not os.environ.get("LANDSCAPE_DATA"):
        return
    data = Path(os.environ["LANDSCAPE_DATA"])
    data = data / "measure" if (data / "measure").is_dir() else data
    yield from terrains(data / "dem")
    yield from pairs(data / "lidar_photo")
    with tempfile.TemporaryDirectory() as scratch:
        yield from classes(data / "labelled", Path(scratch))
        yield from speed(data / "labelled" / "tile4_001.jpg", Path(scratch))
        yield from crowns(data.parent / "shippable" / "photos", Path(scratch))


def _share(found: Grid, true: Grid) -> float:
    cubic = ndimage.zoom(block_means(true, 4), 4, order=3, mode="reflect", grid_mode=True)
    return float(np.sqrt(np.mean((found - true) ** 2) / np.mean((cubic - true) ** 2)))


def terrains(folder: Path) -> Iterator[Row]:
    weights, rng, shares = read_weights(), np.random.default_rng(0), []
    pieces = []
    for name in _KEPT_OUT.split():
        heights = read_terrain(folder / name).heights
        row, col = (side // 2 - 192 for side in heights.shape)
        pieces.append(heights[row : row + 384, col : col + 384] - heights.mean())
    photos = [mock_photo(piece, rng) for piece in pieces]
    for number, (piece, photo) in enumerate(zip(pieces, photos, strict=True)):
        coarse, shown_photos = block_means(piece, 4), (None, photo, photos[number - 1], photo * 0.02)
        bicubic = resample(coarse, piece.shape, cubic=True)
        found = [bicubic, enlarged(coarse), *(super_resolve(coarse, weights, one)[0] for one in shown_photos)]
        shares.append([_share(one, piece) for one in found])
    bicubic, projected, alone, helped, unrelated, dark = np.array(shares).T
    peer = f"back-projection, {projected.mean():.3f}; bicubic (Catmull-Rom), {bicubic.mean():.3f}"
    ours = f"{alone.mean():.3f} ({alone.min():.2f} to {alone.max():.2f})"
    yield Row("Error without a photo", ours, peer, "0.78", alone.mean() <= 0.78)
    yield Row("Error with a rendered photo", f"{helped.mean():.3f} ({helped.min():.2f} to {helped.max():.2f})")
    for work, share in ("another terrain's photo", unrelated), ("a photo in deep shadow", dark):
        yield Row(f"Error with {work}", f"{share.mean():.3f}", "", "no worse", share.mean() < alone.mean() + 5e-4)


def pairs(folder: Path) -> Iterator[Row]:
    weights = read_weights()
    sites = {"Teakettle, four plots": [(path, path.with_suffix(".tif")) for path in sorted(folder.glob("TEAK*.laz"))]}
    for site, files in (sites | {"Autzen": [(folder / "autzen_trim.laz", folder / "autzen.jpg")]}).items():
        shares = []
        for lidar, picture in files:
            terrain = read_terrain(lidar)
            cells = np.s_[: terrain.shape[0] // 4 * 4, : terrain.shape[1] // 4 * 4]
            true = terrain.heights[cells] - terrain.heights.mean()
            photo = aerial.photo_on(str(picture), terrain, terrain.shape, Context())[:, *cells]
            (alone, _), (helped, used) = (super_resolve(block_means(true, 4), weights, one) for one in (None, photo))
            shares.append([_share(alone, true), _share(helped, true), used])
        alone, helped, used = np.mean(shares, axis=0)
        ours = f"{helped:.3f}; the photo is used over {used:.0%}"
        yield Row(f"Error on lidar with its real photo: {site}", ours, f"without the photo, {alone:.3f}")


def _truth(photo: Path) -> Array:
    mask = np.asarray(Image.open(photo.with_name(f"{photo.stem}_mask.png")).convert("RGB"), int) @ [65536, 256, 1]
    return np.sum([(mask == color) * number for number, color in enumerate(_MASK_COLORS, 1)], axis=0).astype(np.uint8)


def _level(shape: tuple[int, ...], pixel: float = 1.0) -> World:
    return World(Terrain(np.zeros(shape, np.float32), pixel))


def _labelled(photo: Path, labels: Array, scratch: Path) -> Classify:
    Image.fromarray(labels.astype(np.uint8)).save(scratch / "labels.png", compress_level=1)
    return Classify(photo=str(photo), labels=str(scratch / "labels.png"))


def classes(folder: Path, scratch: Path) -> Iterator[Row]:
    from sklearn.ensemble import RandomForestClassifier

    errors = []
    for photo in sorted(folder.glob("*.jpg")):
        truth, rng = _truth(photo), np.random.default_rng(0)
        row, col = np.indices(truth.shape)
        taught = (row // 128 + col // 128) % 2 == 0
        inside = (np.abs(row % 128 - 63.5) < 56) & (np.abs(col % 128 - 63.5) < 56)
        step, world = _labelled(photo, truth * taught, scratch), _level(truth.shape)
        found = step.run(world, Context()).maps["class"].ravel()
        colors = step.training_data(world, Context())[0].features.own[..., COLOR].reshape(truth.size, -1)
        train, test = (rng.choice(np.flatnonzero(part & (truth > 0)), 20_000) for part in (taught, ~taught & inside))
        peer = RandomForestClassifier(32, max_depth=15, n_jobs=-1, random_state=0).fit(colors[train], truth.flat[train])
        errors.append([np.mean(guess != truth.flat[test]) for guess in (found[test], peer.predict(colors[test]))])
    ours, theirs = np.mean(errors, axis=0)
    peer = f"scikit-learn's forest on the ten colour features, {theirs:.1%}"
    yield Row("Pixels in the wrong class", f"{ours:.1%} ({ours / theirs:.2f}×)", peer, "0.7×", ours <= 0.7 * theirs)


def speed(photo: Path, scratch: Path) -> Iterator[Row]:
    truth = _truth(photo)
    step, world = _labelled(photo, truth, scratch), _level((truth.shape[0] // 4, truth.shape[1] // 4), 4)
    stroke = {"label": 1, "radius": 9.0, "points": [[0, 0], [50, 0]]}
    for work, one in ("Features, forest and smoothing", step), ("Another stroke", replace(step, strokes=(stroke,))):
        started = time.perf_counter()
        one.run(world, Context())
        yield within(f"{work}, for each megapixel", (time.perf_counter() - started) / truth.size * 1e6, 5)
    pad = [(0, 4000 - side) for side in truth.shape]
    Image.fromarray(np.pad(np.asarray(Image.open(photo)), [*pad, (0, 0)], "symmetric")).save(scratch / "large.tif")
    step = _labelled(scratch / "large.tif", np.pad(truth, pad), scratch)
    peak, duration = map(
        float, subprocess.check_output([sys.executable, "-c", _LARGE, step.photo, step.labels]).split()
    )
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    yield Row(
        "A photo of 4000², in a new process", f"{gigabytes:.2f} GB, in {shown(duration)}", "", "2 GB", gigabytes < 2
    )


def crowns(folder: Path, scratch: Path) -> Iterator[Row]:
    for notes in sorted(folder.glob("*.xml")):
        photo = next(path for path in folder.glob(f"{notes.stem}.*") if path != notes)
        corners = ElementTree.parse(notes).iter("bndbox")
        boxes = np.array(
            [[float(box.findtext(key, "")) for key in ("xmin", "ymin", "xmax", "ymax")] for box in corners]
        )
        colors = list(linear_bands(read_orthophoto(photo, _level((2, 2)).terrain, Context(), 4096)))
        (tall, wide), labels = colors[0].shape, np.full(colors[0].shape, 2)
        for label, shrink in (0, 0), (1, 0.2):
            for box in boxes:
                left, top, right, bottom = (box + shrink * (box[[2, 3, 0, 1]] - box)).astype(int)
                labels[top:bottom, left:right] = label
        labels[:, wide // 2 :] = 0
        world = _labelled(photo, labels, scratch).run(_level((tall, wide), 0.1), Context())
        wooded = (world.maps["class"] == 1).astype(np.float32)
        points, _ = find_crowns(colors, wooded, world.terrain.size, Detail().crown_size)
        right, found, wanted = _matched(world.terrain.to_cells(points)[:, ::-1] + 0.5, boxes, wide / 2)
        ours = (
            f"{right} of {wanted} boxes ({right / wanted:.0%}); {right / max(found, 1):.0%} of {found} found are right"
        )
        yield Row(f"Crowns in {notes.stem.removeprefix('2019_')[:4]}", ours)


def _matched(points: Array, boxes: Array, west: float) -> tuple[int, int, int]:
    points, boxes = points[points[:, 0] > west], boxes[boxes[:, 0] + boxes[:, 2] > 2 * west]
    inside = ((points[:, None] >= boxes[:, :2]) & (points[:, None] <= boxes[:, 2:])).all(axis=2)
    return int(inside[linear_sum_assignment(inside, maximize=True)].sum()), len(points), len(boxes)
