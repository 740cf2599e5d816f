import pytest

from landscape_addon.core.steps import STEPS
from tests.needs import THOROUGH

slow = pytest.mark.skipif(not THOROUGH, reason="takes minutes without a graphics card; set LANDSCAPE_THOROUGH")


def test_the_render_button(window):
    window("tutorial.render")


@slow
def test_the_tutorial_can_be_followed(window):
    assert (window("tutorial.followed") / "tutorial.blend").exists()


@slow
def test_the_panel_of_every_step_is_drawn(window):
    assert {path.stem for path in window("tutorial.panels").glob("step-*.png")} >= {f"step-{name}" for name in STEPS}
