"""The built-in plants. Stems reach below the origin, so that a plant stays rooted on a slope."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..common.types import Array, Points
from ..grid.vectors import unit
from ..model.world import Model
from . import twigs
from .branching import colonise, pipe_radii, with_twigs
from .levels import joined, piece
from .parts import BARK, UP, Tree, Wood

Color = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class Conifer:
    """Whorls of boughs on one stem, each with sprays of needles along both sides."""

    height: float
    spread: float
    droop: float
    """How far the lowest boughs sink, for their length."""
    hang: float
    """How far the sprays hang from a bough."""
    color: Color

    def grow(self, rng: np.random.Generator) -> Tree:
        height, spread = self.height * rng.uniform(0.88, 1.12), self.spread * rng.uniform(0.88, 1.12)
        bare, whorls, per_whorl = rng.uniform(0.1, 0.2), 26, 6
        rise = np.repeat(np.linspace(0, 1, whorls) ** 0.85, per_whorl) + rng.normal(0, 0.008, whorls * per_whorl)
        rise, count = np.clip(rise, 0, 1)[:, None], whorls * per_whorl
        turn = np.arange(count) * 2 * np.pi / per_whorl + np.repeat(rng.uniform(0, 7, whorls), per_whorl)
        turn += rng.normal(0, 0.2, count)
        outward = np.column_stack([np.cos(turn), np.sin(turn), np.zeros(count)])
        reach = spread * (1 - rise) ** 0.85 * np.minimum(1, 0.75 + 2.5 * rise) + 0.1
        reach *= rng.uniform(0.74, 1.06, (count, 1)) * np.repeat(rng.uniform(0.88, 1.1, (whorls, 1)), per_whorl, axis=0)
        droop = self.droop - (self.droop + 0.55) * rise**1.8 + rng.normal(0, 0.07, (count, 1))
        root = height * (bare + (0.95 - bare) * rise) * UP

        def on_bough(bough: Array, along: Array) -> Points:
            sag = droop[bough] * along - 0.3 * self.droop * along**3.5
            return root[bough] + reach[bough] * (outward[bough] * along - UP * sag)

        bough = np.repeat(np.arange(count), np.rint(4 + 6.5 * reach[:, 0]).astype(int))
        along = rng.uniform(0.03, 1, (len(bough), 1)) ** 0.6
        along[np.searchsorted(bough, np.arange(count))] = 1
        side = rng.choice([-1.0, 1.0], along.shape) * np.minimum(1, 6 * (1 - along))
        bases = on_bough(bough, 0.9 * along)
        heading = unit(on_bough(bough, 0.9 * along + 0.05) - bases) + 1.05 * side * np.cross(outward[bough], UP)
        heading += rng.normal(0, 0.14, bases.shape) - UP * self.hang * np.abs(side) * rng.uniform(0.2, 1.8, side.shape)
        lengths = (0.4 + 0.3 * reach[bough] * (1.25 - 0.75 * along)) * rng.uniform(0.8, 1.2, along.shape)
        colors = np.array(self.color) * (0.55 + 0.6 * along**2) * rng.uniform(0.82, 1.18, (count, 1))[bough]
        colors[:, 0] *= 0.85 + 0.3 * along[:, 0] ** 3
        facing = UP + 0.5 * outward[bough] + rng.normal(0, 0.3, bases.shape)
        bases[-1], heading[-1], facing[-1], lengths[-1] = 0.94 * height * UP, UP, outward[0], 0.06 * height
        leaves = twigs.placed(twigs.needled(rng), bases, heading, facing, lengths, colors)

        levels = np.concatenate([[-2.5, 0, 0.6], root[::per_whorl, 2].clip(1), [0.98 * height]])
        girth = 0.014 * height * (1.02 - levels / height) * np.where(levels <= 0, 1.35, 1)
        steps = np.array([0.35, 0.65, 0.9])
        limbs = on_bough(np.repeat(np.arange(count), 3), np.tile(steps, count)[:, None])
        parents = np.arange(len(levels) + len(limbs)) - 1
        parents[len(levels) :: 3] = 3 + np.arange(count) // per_whorl
        radii = np.concatenate([girth, (0.004 + 0.012 * reach * (1.1 - steps)).ravel()])
        nodes = np.vstack([np.outer(levels, UP), limbs])
        return Tree(Wood(nodes, parents, radii, np.tile(BARK, (len(nodes), 1))), leaves)


@dataclass(frozen=True, kw_only=True)
class Branching:
    """A crown of lobes, which branches colonise. Lengths are metres."""

    height: float
    spread: float
    bare: float
    """The share of the height below the crown."""
    leader: float
    """The share of the height that the trunk reaches before it is lost in branches."""
    girth: float
    lobes: int
    lobe: float
    twigs: int
    twig: float
    color: Color
    bark: Color = BARK
    young_bark: Color = (0.06, 0.045, 0.032)
    rough: float = 0.1
    """The share of the height up to which the bark is old and dark."""
    flat: float = 0.6
    """A lobe's height for its width."""
    hang: float = 0.15
    needles: bool = False

    def grow(self, rng: np.random.Generator) -> Tree:
        height, spread = self.height * rng.uniform(0.88, 1.12), self.spread * rng.uniform(0.88, 1.12)
        size = np.array([spread, spread, height * (1 - self.bare) / 2])
        lean = np.append(rng.normal(0, 0.03 * height, 2), 0)
        centre = (height - size[2]) * UP + lean
        up = np.linspace(-0.8, 0.98, self.lobes)
        turn, ring = np.arange(self.lobes) * 2.4 + rng.normal(0, 0.4, self.lobes), np.sqrt(1 - up**2) * (1 - 0.15 * up)
        lobes = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), up]) * (
            size - 0.6 * self.lobe * np.array([1, 1, self.flat])
        )
        lobes *= np.where(np.arange(self.lobes) % 5 == 2, 0.5, rng.uniform(0.75, 1.12, self.lobes))[:, None]
        widths = self.lobe * rng.uniform(0.7, 1.25, self.lobes)
        lobe = rng.choice(self.lobes, self.twigs, p=widths**2 / (widths**2).sum())
        away = unit(rng.normal(size=(self.twigs, 3)) + 0.45 * UP + 0.5 * unit(lobes)[lobe])
        bases = lobes[lobe] + away * [1, 1, self.flat] * (widths[lobe] * rng.uniform(0.4, 0.9, self.twigs))[:, None]
        depth = np.linalg.norm(bases / size, axis=1, keepdims=True)
        bases += centre

        step = 0.045 * height + 0.03 * spread
        rising = np.arange(step, self.leader * height + step, step)
        levels = np.concatenate([[-0.18 * height - 0.4, 0, 0.3 * step], rising])
        trunk = np.outer(levels, UP) + np.outer(np.clip(levels / centre[2], 0, None) ** 1.5, lean)
        sway = np.sin(np.outer(rising, rng.uniform(5, 11, 2) / height) + rng.uniform(0, 7, 2))
        trunk[3:, :2] += 0.014 * height * (sway - sway[0]) + rng.normal(0, 0.025 * step, sway.shape)
        bare = min(int(np.searchsorted(levels, 0.9 * self.bare * height)), len(levels) - 1)
        # Limbs rise through the empty middle to the lobes, and fork from there.
        inside = trunk[bare] + (lobes + centre - trunk[bare]) * rng.uniform(0.3, 0.9, (self.lobes, 1))
        nodes, parents = colonise(trunk, np.vstack([inside, bases[:200]]), step, rng, bare=bare, lift=0.3)
        nodes, parents = with_twigs(nodes, parents, bases[:650], 0.5 * step, rng, bare=bare, lift=0.2 - 0.4 * self.hang)
        radii = pipe_radii(parents, self.girth * height / self.height, self.girth / 34)
        radii[:4] *= [1.8, 1.7, 1.25, 1.08]
        young = np.clip(1.4 - 7 * radii / self.girth, 0, 1)[:, None]
        bark = (self.bark + young * np.subtract(self.young_bark, self.bark)) * rng.uniform(0.75, 1.1, young.shape)
        old = np.clip(1 - nodes[:, 2:] / (self.rough * height), 0, 1)
        wood = Wood(nodes, parents, radii, bark + old * (0.9 * np.array(BARK) - bark))
        heading = away * [1, 1, 0.5] + rng.normal(0, 0.45, bases.shape) - self.hang * UP
        facing = UP + 0.9 * away + rng.normal(0, 0.3, bases.shape)
        colors = np.array(self.color) * np.clip(0.35 + 0.75 * depth, 0.6, 1.15) * rng.uniform(0.85, 1.15, depth.shape)
        colors *= 0.92 + 0.22 * away[:, 2:]
        colors *= (1 + rng.normal(0, 0.09, (self.lobes, 1)) * [1.5, 1, 0.6])[lobe]
        twig = twigs.needled(rng, 3, width=0.19) if self.needles else twigs.leafy(rng)
        lengths = self.twig * rng.uniform(0.75, 1.25, self.twigs)
        return Tree(wood, twigs.placed(twig, bases, heading, facing, lengths, colors))


@dataclass(frozen=True, kw_only=True)
class Snag:
    """A dead tree: a stem with crooked limbs that fork again and again, and of which some have snapped."""

    height: float
    girth: float
    bark: Color

    def grow(self, rng: np.random.Generator) -> Tree:
        nodes = [-0.2 * self.height * UP, 0 * UP, 0.35 * UP]
        parents, radii = [-1, 0, 1], [share * self.girth for share in (1.7, 1.6, 1.15)]

        def limb(node: int, heading: Points, length: float, radius: float, order: int) -> None:
            steps = (14, 8, 5, 3)[order]
            snapped = rng.uniform(0.25, 0.7) if order in (1, 2) and rng.random() < 0.22 else 1
            turn = rng.uniform(0, 7)
            for along in np.arange(1, steps * snapped + 0.5) / steps:
                heading = unit(heading + rng.normal(0, 0.24 if order else 0.08, 3) + (0.1 if order else 0.2) * UP)
                nodes.append(nodes[node] + heading * length / steps)
                parents.append(node)
                radii.append(radius * (1 - 0.88 * along**1.1) + 0.004)
                node = len(nodes) - 1
                if order < 3 and 0.22 < along < 0.95 and rng.random() < (0.97, 0.7, 0.6)[order]:
                    turn += rng.normal(2.4, 0.5)
                    out = unit(np.cross(heading, [np.cos(turn), np.sin(turn), 0.3 * rng.normal()]))
                    reach = length * (0.72 - 0.5 * along) * rng.uniform(0.7, 1.15)
                    limb(
                        node,
                        unit(out + rng.uniform(0.3, 1) * heading),
                        reach,
                        rng.uniform(0.45, 0.7) * radii[node],
                        order + 1,
                    )
            if snapped < 1:  # a splinter closes the stump
                nodes.append(nodes[node] + 3 * radii[node] * heading)
                parents.append(node)
                radii.append(0.41 * radii[node])

        limb(2, UP, self.height * rng.uniform(0.85, 1.1), self.girth, 0)
        colors = np.array(self.bark) * rng.uniform(0.75, 1.15, (len(nodes), 1))
        return Tree(Wood(np.array(nodes), np.array(parents), np.array(radii), colors))


_BROADLEAF = Branching(
    height=14,
    spread=5.4,
    bare=0.13,
    leader=0.2,
    girth=0.33,
    lobes=42,
    lobe=1.6,
    twigs=1900,
    twig=0.85,
    color=(0.105, 0.175, 0.036),
)
PLANTS: dict[str, Conifer | Branching | Snag] = {
    "fir": Conifer(height=17, spread=3.8, droop=0.42, hang=0.3, color=(0.068, 0.125, 0.036)),
    "spruce": Conifer(height=21, spread=3.4, droop=0.75, hang=0.85, color=(0.052, 0.1, 0.042)),
    "pine": Branching(
        height=18,
        spread=4.2,
        bare=0.4,
        leader=0.88,
        girth=0.25,
        lobes=34,
        lobe=1.4,
        twigs=1700,
        twig=0.8,
        color=(0.07, 0.118, 0.045),
        bark=(0.24, 0.115, 0.055),
        rough=0.6,
        flat=0.36,
        hang=-0.35,
        needles=True,
    ),
    "broadleaf": _BROADLEAF,
    "birch": Branching(
        height=15,
        spread=2.8,
        bare=0.22,
        leader=0.82,
        girth=0.16,
        lobes=46,
        lobe=1.0,
        twigs=1400,
        twig=0.7,
        color=(0.14, 0.21, 0.05),
        bark=(0.62, 0.6, 0.54),
        flat=1.0,
        hang=1.1,
    ),
    "cherry": replace(
        _BROADLEAF,
        height=7.5,
        spread=4.0,
        bare=0.2,
        leader=0.2,
        girth=0.2,
        lobe=1.1,
        twig=0.58,
        color=(0.6, 0.36, 0.42),
    ),
    "dead": Snag(height=11, girth=0.27, bark=(0.16, 0.14, 0.12)),
    "shrub": Branching(
        height=1.9,
        spread=1.45,
        bare=-0.08,
        leader=0.02,
        girth=0.05,
        lobes=20,
        lobe=0.5,
        twigs=620,
        twig=0.36,
        color=(0.1, 0.145, 0.042),
        hang=-0.3,
    ),
}


def grass(rng: np.random.Generator) -> Model:
    """A tuft of arching blades about 0.6 m tall, some of them dry."""
    count = 110
    turn = rng.uniform(0, 2 * np.pi, count)
    outward = np.column_stack([np.cos(turn), np.sin(turn), np.zeros(count)])[:, None]
    lean, length = rng.uniform(0.05, 1, (count, 1, 1)), rng.uniform(0.35, 0.8, (count, 1, 1))
    along = np.array([-0.5, 0.35, 0.72, 1])[:, None]
    bend = lean * np.maximum(along, 0) ** 2
    spine = outward * (0.22 * lean + 0.7 * length * bend) + UP * length * (along - 0.35 * bend)
    spine[..., :2] += rng.normal(0, 0.05, (count, 1, 2))
    edge = np.cross(outward, UP) * np.array([0.008, 0.012, 0.008, 0.001])[:, None]
    dry = rng.random((count, 1, 1)) ** 3
    colors = ((1 - dry) * [0.1, 0.17, 0.035] + dry * [0.3, 0.26, 0.1]) * (0.75 + 0.45 * along)
    quads = np.array([0, 4, 5, 1]) + np.arange(3)[:, None]
    return joined([piece(np.concatenate([spine - edge, spine + edge], axis=1), quads, np.tile(colors, (1, 2, 1)))])
