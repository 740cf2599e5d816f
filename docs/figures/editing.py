"""The picture of editing.md, from what the window tests leave in out/screenshots.

First: python3 build.py test tests/window/test_editing.py
"""

from pathlib import Path

from PIL import Image

if __name__ == "__main__":
    picture = Image.open(Path(__file__).parents[2] / "out" / "screenshots" / "edit-house-changed.png").convert("RGB")
    picture.thumbnail((1120, 800))
    picture.save(Path(__file__).parents[1] / "images" / "editing.jpg", quality=85)
