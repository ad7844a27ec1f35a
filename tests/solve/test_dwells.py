import literal
import numpy as np
import pytest
from small_fields import FIELDS, RADIUS_M, sets_of, values

from geoump.geometry.candidates import open_candidates
from geoump.model.utility import paper_curves, table_curves
from geoump.solve.hover.allot import allot_dwells
from geoump.solve.hover.greedy import greedy, greedy_picks
from geoump.solve.hover.relaxation import price_bound, relaxation


def links_of(xy):
    return open_candidates(xy, np.full(len(xy), RADIUS_M)).links


@pytest.mark.parametrize("linked_s", [0, 1, 63, 64, 65, 500, 86_399, 86_400, 1_000_000])
def test_utility_is_the_sum_of_its_seconds(linked_s):
    shapes = [86_399.25] * 5, [3, 1, 50, 2, 1], [0, 0.1, 0.5, 1, 3], [0, 2, 1, 0, 1e6]
    expected = [
        literal.utility([linked_s], *([value] for value in shape)) for shape in zip(*shapes, strict=True)
    ]
    assert paper_curves(*shapes).worth(np.full(5, linked_s)) == pytest.approx(expected, rel=1e-8)


def test_a_table_of_gains_behaves_like_the_formula_it_came_from():
    need_s, alpha, beta, gamma = values(30, 0)
    seconds = [np.arange(1, np.ceil(need) + 1) for need in need_s]
    table = table_curves(
        need_s, (a / (t**b + g) for t, a, b, g in zip(seconds, alpha, beta, gamma, strict=True))
    )
    for linked_s in range(14):
        formula = paper_curves(need_s, alpha, beta, gamma)
        assert table.worth(np.full(30, linked_s)) == pytest.approx(formula.worth(np.full(30, linked_s)))


@pytest.mark.parametrize("name", FIELDS)
def test_each_greedy_pick_is_a_best_point_of_the_m_set(name):
    xy = FIELDS[name]
    shape, links = values(len(xy), len(name)), links_of(xy)
    rivals = [list(each) for each in set(literal.linked_sets(literal.m_set(xy, RADIUS_M), xy, RADIUS_M))]
    picks = greedy_picks(links, paper_curves(*shape), 40, np.zeros(len(xy), np.int64))
    linked_s = np.zeros(len(xy))
    for pick in picks:
        gains = literal.gain(linked_s + 1, *shape)
        assert 0 < gains[links.row(pick)].sum() == pytest.approx(max(gains[each].sum() for each in rivals))
        linked_s[links.row(pick)] += 1
    assert len(picks) == 40 or (linked_s >= shape[0]).all()


def test_greedy_matches_the_vectorised_paper_on_a_larger_field():
    xy, shape = np.random.default_rng(5).uniform(0, 600, (150, 2)), values(150, 5, longest_s=300)
    links = links_of(xy)
    ours = links.linked_s(greedy(links, paper_curves(*shape), 400), 150)
    # Points that differ only in emptied sensors tie, so seconds past the need may differ.
    expected = literal.vectorised_plan(xy, RADIUS_M, 400, *shape)
    assert np.minimum(ours, shape[0]).tolist() == np.minimum(expected, shape[0]).tolist()


@pytest.mark.parametrize("seed", range(60))
def test_greedy_best_optimum_and_bound_come_in_order(seed):
    rng = np.random.default_rng(seed)
    count, budget_s = int(rng.integers(1, 15)), int(rng.integers(1, 7))
    xy, shape = rng.uniform(0, 450, (count, 2)), values(count, seed, longest_s=1 + seed % 4)
    links, curves = links_of(xy), paper_curves(*shape)
    sets = literal.undominated(literal.linked_sets(literal.m_set(xy, RADIUS_M), xy, RADIUS_M))
    optimum = literal.optimum(list(sets), budget_s, *shape)

    greedy_s, best_s = greedy(links, curves, budget_s), allot_dwells(links, curves, budget_s).dwell_s
    greedy_utility, best_utility = (
        literal.utility(links.linked_s(each, count), *shape) for each in (greedy_s, best_s)
    )
    assert max(greedy_s.sum(), best_s.sum()) <= budget_s
    assert (1 - 1 / np.e) * optimum <= greedy_utility <= best_utility + 1e-9
    assert best_utility == pytest.approx(optimum, rel=1e-7)
    assert optimum <= relaxation(links, curves, budget_s).bound + 1e-9
    assert optimum <= price_bound(links, curves, budget_s, rng.uniform(0, 50, count)) + 1e-9


@pytest.mark.parametrize("longest_s", [10, 100, 1000])
def test_best_comes_within_a_thousandth_of_the_bound(longest_s):
    xy = np.random.default_rng(longest_s).uniform(0, 800, (250, 2))
    links, curves = links_of(xy), paper_curves(*values(250, 1, longest_s))
    budget_s = min(900, 15 * longest_s)
    utility = curves.worth(links.linked_s(allot_dwells(links, curves, budget_s).dwell_s, 250)).sum()
    assert 0.999 < utility / relaxation(links, curves, budget_s).bound <= 1 + 1e-12


def test_an_ample_budget_empties_every_sensor_at_few_stops_and_wastes_no_second():
    xy = np.random.default_rng(2).uniform(0, 700, (120, 2))
    links, curves = links_of(xy), paper_curves(*values(120, 2, 50))
    dwell_s = allot_dwells(links, curves, 100_000).dwell_s
    spare_s = links.linked_s(dwell_s, 120) - curves.whole_need_s
    assert spare_s.min() == 0
    assert all(spare_s[list(sets_of(links)[stop])].min() == 0 for stop in np.flatnonzero(dwell_s))
    assert np.count_nonzero(dwell_s) < np.count_nonzero(greedy(links, curves, 100_000)) / 2
