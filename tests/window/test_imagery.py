import numpy as np
from PIL import Image

from tests.aerials import park
from tests.worlds import ROOT


def test_painting_labels_on_the_photo(window):
    park(ROOT / "out" / "screenshots" / "imagery-park.png")
    shot = np.asarray(Image.open(window("imagery.labels") / "imagery-unlabelled.png").convert("RGB"), int)
    assert np.mean(shot[..., 2] > shot[..., 0] + 40) > 0.01, "the lake is not seen"
