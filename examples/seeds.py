"""Three islands from one recipe, without Blender:  python examples/seeds.py FOLDER"""

import sys
from pathlib import Path

from landscape_addon import api

RECIPE = [
    {"type": "noise", "resolution": 256, "size": 3000.0},
    {"type": "island"},
    {"type": "erode"},
    {"type": "sea", "level": 0.0},
    {"type": "scatter", "species": "broadleaf", "spacing": 20.0, "clumping": 0.5},
]

if __name__ == "__main__":
    for seed in 1, 2, 3:
        island = api.build(RECIPE, seed=seed)
        island.write(Path(sys.argv[1], f"island{seed}"))
        print(f"Seed {seed}: {island.heights.max():.0f} m high, {len(island.instances['broadleaf'])} trees")
