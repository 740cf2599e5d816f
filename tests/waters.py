"""Random networks of water, and what can be wrong with one that is built."""

from collections import Counter

import numpy as np
from scipy.spatial import cKDTree
from shapely import Polygon
from shapely.ops import polylabel

from tests.worlds import shaped


def scene(seed):
    """Rolling ground, often with a cliff, under a tangle of strokes of which many share a point."""
    rng = np.random.default_rng(seed)
    tilt, cliff, relief = rng.uniform(0, 0.25), rng.choice([0, 12, 40]), rng.choice([0, 3, 14])
    world = shaped(
        lambda x, y: tilt * y + cliff / 2 * np.tanh(y / 6) + relief * np.sin(x / 47 + seed) * np.cos(y / 61),
        samples=int(rng.choice([16, 64, 200])),
        size=400.0,
    )
    controllers, known = [], [rng.uniform(-150, 150, 2)]
    for _ in range(rng.integers(1, 7)):
        kind = rng.choice(["contact", "fall", "pool"], p=[0.6, 0.2, 0.2])
        start = known[rng.integers(len(known))] if rng.random() < 0.6 else rng.uniform(-210, 210, 2)
        if kind == "pool":
            turn = np.linspace(0, 2 * np.pi, 7, endpoint=False)
            points = start + np.column_stack([np.cos(turn), np.sin(turn)]) * rng.uniform(0.7, 1, (7, 1)) * rng.uniform(
                6, 35
            )
        else:
            steps = rng.normal(0, 12, (1, 2)) if kind == "fall" else rng.normal(0, 70, (rng.integers(1, 5), 2))
            points = start + np.cumsum(np.vstack([[0, 0], steps]), axis=0)
        known += list(points)
        controllers.append({"kind": str(kind), "points": points, "flow": float(10 ** rng.uniform(-0.5, 1.5))})
    return world, {
        "type": "water",
        "controllers": controllers,
        "season": float(rng.choice([0, 0, -1, 1])),
        "detail": 0.7,
    }


def faults(world):
    """The promises that it breaks."""
    broken = Counter()
    for feature in world.features:
        line = feature.points[world.terrain.contains(feature.points)]
        broken["runs uphill"] += (np.diff(feature.points[:, 2]) > 1e-6).any()
        if feature.kind == "contact":
            broken["buried stream"] += (world.height_at(line) >= line[:, 2]).any()
            broken["dry stream"] += world.is_dry(line).any()
        if feature.kind == "pool":
            middle = np.array(polylabel(Polygon(feature.points[:, :2]).buffer(0), 0.2).coords)
            ground = world.height_at(middle[world.terrain.contains(middle)])
            broken["buried pool"] += (ground >= feature.points[0, 2]).any()
    sheet = world.surfaces["Water"]
    sides = Counter(map(tuple, np.stack([sheet.faces, np.roll(sheet.faces, 1, axis=1)], -1).reshape(-1, 2).tolist()))
    broken["overlapping faces"] += set(sides.values()) != {1}
    rim = np.unique([one for one, other in sides if (other, one) not in sides])
    ground, depth = world.inset_points(), sheet.attributes["depth"]
    shown = ground + np.pad(world.insets.shifts, ((0, 0), (0, 1)))
    gap, beneath = cKDTree(shown).query(sheet.vertices - np.outer(depth, [0, 0, 1]))
    broken["wrong depth"] += gap.max() >= 2e-3
    rim = rim[(np.abs(ground[beneath[rim], :2]) < world.terrain.xs[-1] - 1e-3).all(axis=1)]
    broken["floating edge"] += (depth[rim] > 0).any()
    values = (one for model in world.surfaces.values() for one in model.attributes.values())
    broken["not finite"] += not all(np.isfinite(one).all() for one in values)
    return sorted(+broken)
