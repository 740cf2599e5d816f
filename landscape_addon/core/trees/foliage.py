"""The leaves and billboards of a photo's crown (Argudo 2018, 6.3.2 to 6.3.4), in the pixels of `crown.py`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..common.types import Array, Mask, Points
from ..grid.filters import blur
from ..grid.srgb import to_linear
from ..grid.vectors import unit
from . import twigs
from .billboards import billboards
from .cards import picture_of, to_uv, with_sprigs
from .crown import TURNS, envelope, pixel_at, relief
from .cutout import Cutout, closed, nearest_filled
from .parts import LUMINANCE, UP, Leaves
from .skin import synthesised

_TRIANGLES, _LAYERS = 84_000, 10
"""The size of the leaves' mesh, and how many times over they cover the crown's outline."""


def foliage(
    cutout: Cutout, rng: np.random.Generator, *, conical: bool, twig: Leaves | None = None
) -> tuple[Leaves, Leaves | None]:
    """Leaves and billboards. Twigs lie under the crown's relief, and each leaf stays only if it is in the crown."""
    crown, size = cutout.crown, float(np.sqrt(cutout.crown.sum()))
    albedo = _albedo(to_linear(nearest_filled(cutout.colors, crown)), crown)
    body = envelope(crown, conical=conical)
    skin, bumps = synthesised(body, albedo, crown, rng), relief(np.sqrt(albedo @ LUMINANCE), crown)
    # Near the outline, the outline itself is the relief.
    edge_distance = ndimage.distance_transform_edt(np.pad(closed(crown, 4), 1))[1:-1, 1:-1]

    def covered(points: Points, sources: Array) -> Array:
        height = np.minimum(
            0.15 * size, 0.8 * pixel_at(edge_distance, points[:, 0], points[:, 2]) + 0.45 * np.abs(points[:, 1])
        )
        return body.depth(points) - height * (0.5 - 0.75 * pixel_at(bumps, *sources))

    def chosen(points: Points, under: Array, count: int) -> Array:
        """Mostly those just under the relief. Thin parts, such as a cone's tip, must be as opaque as the rest."""
        weights = (under > 0) * (np.exp(-under.clip(0) / (0.05 * size)) + 0.03) + 1e-9
        for across, power in (0, 0.75), (1, 0.3):
            x, z = ((points - body.corner)[:, [across, 2]] // body.cell).astype(int).clip(0, 99).T
            seen = blur(np.bincount(100 * x + z, weights, 100**2).reshape(100, 100).astype(np.float32), 1.2)[x, z]
            weights *= (seen.mean() / (seen + 0.15 * seen.mean())) ** power
        return np.argsort(rng.exponential(size=len(weights)) / weights)[: min(count, (under > 0).sum())]

    shoot = twig or with_sprigs(twigs.needled(rng, 3) if conical else twigs.leafy(rng, 7), albedo, crown, rng)
    wanted = int(_TRIANGLES / max(np.mean([shoot.cards[kind].faces[:, 2:].size for kind in shoot.kinds]), 3))
    length = np.sqrt(_LAYERS * crown.sum() / wanted / shoot.areas().mean())
    count = int((2 + 6 * length / size) * wanted / len(shoot))  # more of a long twig is clipped
    places = body.scattered(6 * count, rng)
    places = places[chosen(places, covered(places, skin.sources(places)) + body.cell, count)]
    outward, count = body.normals(places), len(places)
    wander = rng.normal(size=(2, count, 3)) * ([0.45, 0.45, 0.12] if conical else 0.45)
    heading = unit(outward * ([1, 1, 0] if conical else 0.6) - 0.35 * UP + wander[0])
    facing, lengths = UP + 0.9 * outward + wander[1], length * rng.uniform(0.8, 1.2, count)
    leaves = twigs.placed(shoot, places - 0.5 * length * heading, heading, facing, lengths, np.ones((count, 3)))
    leaves = _clipped(leaves, crown, conical)
    sources = skin.sources(leaves.centres)
    under = covered(leaves.centres, sources) + 0.6 * body.cell
    kept = chosen(leaves.centres, under, wanted)

    leaves, shade = leaves.where(kept), 0.55 + 0.55 * np.exp(-under[kept, None] / (0.12 * size))
    broad, picture = _split(albedo)
    plain = replace(leaves, colors=pixel_at(broad, *sources[:, kept]) * shade)
    cloud = billboards(albedo, crown, plain, body, skin, rng)
    if twig:
        leaves = replace(leaves, colors=0.5 * (plain.colors + pixel_at(albedo, *sources[:, kept]) * shade))
    else:
        leaves = replace(plain, picture=picture, uv=to_uv(skin.under(leaves), crown.shape))
    return leaves, cloud and replace(cloud, picture=picture)


def _split(albedo: Array) -> tuple[Array, Array]:
    """The colours of boughs, and a picture of how each pixel differs from those, with the photo's own contrast."""
    broad = np.dstack([blur(albedo[..., band].astype(np.float32), 7) for band in range(3)])
    return broad, picture_of(
        0.9 * (albedo @ LUMINANCE / (broad @ LUMINANCE))[..., None] ** 0.8 * np.sqrt(albedo / broad)
    )


def _clipped(leaves: Leaves, crown: Mask, conical: bool) -> Leaves:
    """The leaves that are within the outline, smaller where they would cross it. Each copy of a cone has it too."""
    padded = np.pad(crown, 1)

    def within(points: Points) -> Mask:
        return pixel_at(padded, points[:, 0] + 1, points[:, 2] - 1)

    keep = within(leaves.centres)
    if conical:
        axis = np.nonzero(crown)[1].mean()
        x, y, z = (leaves.centres - [axis, 0, 0]).T
        turn = TURNS[np.rint(np.arctan2(y, x) / TURNS[1]).astype(int) % len(TURNS)]
        keep &= within(np.column_stack([axis + x * np.cos(turn) + y * np.sin(turn), y, z]))
    leaves = leaves.where(keep)
    ends = [within(leaves.centres + way * leaves.ahead) for way in (-0.8, 0.8)]
    fit = np.where(ends[0] & ends[1], 1, 0.6)[:, None]
    return replace(leaves, ahead=leaves.ahead * fit, aside=leaves.aside * fit)


def _albedo(colors: Array, where: Array) -> Array:
    """The colours with much of the photo's light and shade taken out, since the renderer adds its own."""
    colors = colors + 0.05 * colors[where].mean(axis=0) + 3e-3
    luminance = colors @ LUMINANCE
    even = colors / luminance[..., None] ** 0.35
    usual = float(luminance[where].mean())
    return even * (np.clip(0.46 * usual**0.6, 0.025, 0.45) / (even[where] @ LUMINANCE).mean())
