import literal
import numpy as np
import pytest
from scipy.spatial import KDTree
from small_fields import FIELDS, RADIUS_M, sets_of

import geoump
from geoump.geometry import candidates as candidates
from geoump.geometry.candidates import open_candidates


@pytest.mark.parametrize("name", FIELDS)
def test_m_set_is_the_literal_one(name):
    ours, expected = geoump.m_set(FIELDS[name], RADIUS_M), literal.m_set(FIELDS[name], RADIUS_M)
    assert len(ours) == len(expected)
    assert KDTree(ours).query(expected)[0].max() < 1e-6
    assert KDTree(expected).query(ours)[0].max() < 1e-6


@pytest.mark.parametrize(("apart_m", "added"), [(100, 2), (180, 1), (181, 0)])
def test_a_pair_adds_two_points_one_or_none(apart_m, added):
    assert len(geoump.m_set([[0, 0], [apart_m, 0]], RADIUS_M)) == 2 + added


@pytest.mark.parametrize(
    ("xy", "radius_m"), [([1, 2], 5), ([[0, np.nan]], 5), ([[0, 0]], 0), ([[0, 0]], [1, 2])]
)
def test_m_set_refuses_what_is_no_field(xy, radius_m):
    with pytest.raises(geoump.InputError, match="one row of x and y"):
        geoump.m_set(xy, radius_m)


@pytest.mark.parametrize("name", FIELDS)
def test_pruning_leaves_exactly_the_undominated_sets(name):
    xy = FIELDS[name]
    found = open_candidates(xy, np.full(len(xy), RADIUS_M))
    assert sets_of(found.links) == literal.linked_sets(found.xy, xy, RADIUS_M)
    assert set(sets_of(found.links)) == literal.undominated(
        literal.linked_sets(literal.m_set(xy, RADIUS_M), xy, RADIUS_M)
    )


@pytest.mark.parametrize("seed", range(15))
def test_no_point_beats_the_candidates_of_unequal_circles(seed):
    rng = np.random.default_rng(seed)
    xy, radius_m = rng.uniform(0, 400, (25, 2)), rng.choice([10.0, 40.0, 90.0, 250.0], 25)
    tried = np.vstack([geoump.m_set(xy, radius_m), rng.uniform(-100, 500, (3000, 2))])
    found = set(sets_of(open_candidates(xy, radius_m).links))
    assert literal.undominated(literal.linked_sets(tried, xy, radius_m)) <= found


def test_a_very_dense_field_is_thinned_and_keeps_every_sensor(monkeypatch):
    monkeypatch.setattr(candidates, "_MOST_OVERLAP", 1e6)
    monkeypatch.setattr(candidates, "_THINNED_OVERLAP", 1e6)
    xy = np.vstack([np.random.default_rng(0).normal(0, 150, (600, 2)), [[9000, 0]]])
    found = open_candidates(xy, np.full(len(xy), RADIUS_M))
    assert found.thinned
    assert sets_of(found.links) == literal.linked_sets(found.xy, xy, RADIUS_M)
    assert set(found.links.sensors) == set(range(len(xy)))
