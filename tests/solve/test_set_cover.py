"""The set cover, against trying every choice of rows."""

from itertools import combinations

import numpy as np
import pytest

from geoump.geometry.links import Links
from geoump.jit.random import make_rng
from geoump.solve.set_cover import fewest_rows


def random_rows(seed):
    random = np.random.default_rng(seed)
    holds = random.random((12, 30)) < 0.25
    holds[random.integers(12, size=30), np.arange(30)] = True
    return holds, Links.of_sizes(holds.sum(axis=1), np.nonzero(holds)[1]), random.uniform(1, 9, 30)


@pytest.mark.parametrize("seed", range(10))
def test_no_fewer_rows_hold_every_sensor(seed):
    holds, links, worth = random_rows(seed)
    rows = fewest_rows(links, worth, 12, make_rng(seed), 2000)
    assert holds[rows].any(axis=0).all()
    assert not any(holds[list(fewer)].any(axis=0).all() for fewer in combinations(range(12), len(rows) - 1))


@pytest.mark.parametrize("most", [1, 2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_too_few_rows_hold_the_most_worth(seed, most):
    holds, links, worth = random_rows(seed)
    rows = fewest_rows(links, worth, most, make_rng(seed), 2000)
    best = max(worth[holds[list(some)].any(axis=0)].sum() for some in combinations(range(12), most))
    assert len(rows) == most
    assert worth[holds[rows].any(axis=0)].sum() == pytest.approx(best)
