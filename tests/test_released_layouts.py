"""A released recipe keeps its layout. The records were made with commit 27471d5, and are never rewritten."""

import numpy as np
import pytest

from tests.layouts import RECORDS, layout_of

RECIPES = sorted([*RECORDS.glob("*.toml"), *RECORDS.parent.glob("format1*.toml")])


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda path: path.stem)
def test_a_released_recipe_keeps_its_layout(recipe):
    layout = layout_of(recipe)
    with np.load(RECORDS / f"{recipe.stem}.npz") as recorded:
        assert sorted(layout) == sorted(recorded)
        for name, expected in recorded.items():
            np.testing.assert_allclose(layout[name], expected, rtol=0, atol=0.01, err_msg=name)
