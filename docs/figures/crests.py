"""Sketched ranges, eroded without and with Keep Crests. Run: python docs/figures/crests.py"""

from pathlib import Path

from clay import Camera, save

from tests.sketches import sketched_range
from tests.worlds import run

if __name__ == "__main__":
    pictures = []
    for seed in 21, 23:
        world, eye, stroke = sketched_range(seed, resolution=512)
        camera = Camera(eye, (0, 0, eye[2]), 1.3, (480, 270))
        eroded = (run(world, {"type": "erode", "keep_crests": keep})[0] for keep in (False, True))
        pictures += [camera.picture(one.terrain, [stroke]) for one in (world, *eroded)]
    save(Path(__file__).parents[1] / "images" / "erosion_crests.jpg", pictures, ["drawn", "eroded", "Keep Crests"] * 2)
