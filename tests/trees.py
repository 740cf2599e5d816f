"""The outlines of tree models and photos, to compare them."""

from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from tests.worlds import ROOT

PHOTOS = ROOT / "tests" / "samples" / "trees"
SIDE = 256


def silhouette(model, height, axis=0):
    """What is above ground, seen from -y (or from the side, with axis 1), in a frame 1.5 heights wide and tall."""
    return _silhouette(model, height, axis)


@lru_cache(maxsize=8)
def _silhouette(model, height, axis):
    picture = Image.new("1", (4 * SIDE, 4 * SIDE))
    draw = ImageDraw.Draw(picture)
    points = (model.vertices[:, [axis, 2]] / (1.5 * height) * [1, -1] + [0.5, 1]) * 4 * SIDE
    for face in points[model.faces].reshape(len(model.faces), -1).tolist():
        draw.polygon(face, fill=1)
    return np.asarray(picture).reshape(SIDE, 4, SIDE, 4).mean(axis=(1, 3)) >= 0.5


def filled(mask, gap=2):
    """With the holes filled, after gaps of a few pixels are closed."""
    closed = ndimage.binary_closing(np.pad(mask, gap + 1), iterations=gap) if gap else np.pad(mask, 1)
    return ndimage.binary_fill_holes(closed)[gap + 1 : -gap - 1, gap + 1 : -gap - 1]


def overlap(first, second):
    return (first & second).sum() / (first | second).sum()


def fitted(mask):
    """Cropped, scaled to one height and centred, which makes photos and models comparable."""
    picture = Image.fromarray(mask.astype(np.uint8) * 255)
    picture = picture.crop(picture.getbbox())
    picture = picture.resize((round(picture.width * 160 / picture.height), 160), Image.BILINEAR)
    frame = Image.new("L", (400, 160))
    frame.paste(picture, (200 - picture.width // 2, 0))
    return np.asarray(frame) > 127


def branch_overlap(model, photo):
    """Of a bare tree 12 m tall with its photo, limb by limb at the photo's own size, at the best sideways shift."""
    alpha = photo.getchannel("A")
    wanted = np.asarray(alpha.crop(alpha.point(lambda value: value > 127).getbbox())) > 127
    rows, cols = wanted.shape
    picture = Image.new("1", (4 * (cols + 16), 4 * rows))
    draw = ImageDraw.Draw(picture)
    points = (model.vertices[:, ::2] - [model.vertices[:, 0].min(), 12]) * [1, -1] * 4 * rows / 12 + [32, -2]
    for face in points[model.faces].reshape(len(model.faces), -1).tolist():
        draw.polygon(face, fill=1)
    made = np.asarray(picture).reshape(rows, 4, -1, 4).mean(axis=(1, 3)) > 0.5
    return max(overlap(wanted, made[:, shift : shift + cols]) for shift in range(17))


def level_overlaps(model, height=None):
    """Of each pair of levels, from the front and from the side."""
    height = height or max(model.vertices[:, 2].max(), np.abs(model.vertices[:, :2]).max() * 1.4)
    views = [[filled(silhouette(level, height, axis)) for level in (model, *model.lighter)] for axis in (0, 1)]
    return np.array([[overlap(near, middle), overlap(near, far), overlap(middle, far)] for near, middle, far in views])
