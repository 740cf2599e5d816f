from itertools import combinations, product

import numpy as np
import pytest

from landscape_addon.core.sketch.matching import cheapest


@pytest.mark.parametrize("seed", range(5))
def test_branch_and_bound_finds_what_trying_everything_finds(seed):
    rng = np.random.default_rng(seed)
    costs = [rng.random(count) for count in (4, 1, 6, 5, 3)]
    pairs = {(a, b): 2 * rng.random((len(costs[a]), len(costs[b]))) for a, b in combinations(range(5), 2)}

    def total(chosen):
        own = sum(options[choice] for options, choice in zip(costs, chosen, strict=True))
        return own + sum(table[chosen[a], chosen[b]] for (a, b), table in pairs.items())

    assert tuple(cheapest(costs, pairs)) == min(product(*(range(len(options)) for options in costs)), key=total)
