import numpy as np
from PIL import Image


def test_drawing_a_village_and_showing_its_interest(window):
    shots = window("village.tools")
    plain, mapped = (
        np.asarray(Image.open(shots / f"village-{name}.png").convert("RGB")) for name in ("drawn", "interest")
    )
    assert np.ptp(mapped, axis=2).mean() > np.ptp(plain, axis=2).mean() + 5


def test_regrow_asks_first_and_can_be_undone(window):
    window("village.regrowing")
