import itertools

import numpy as np
import pytest
from spine import only_base

import geoump
from geoump.experiments.baselines import algorithm_2
from geoump.experiments.shrink import shrunk


def prepared(seed, sensors=40, **options):
    field = geoump.generate(sensors, 900, (-35.2, 149.0), seed=seed, data=(2, 12))
    base = only_base(field, **{"depot": (-35.203, 149.0)} | options)
    return base, algorithm_2(base.problem.candidates, base.problem.curves)


def dwell_at(sorties):
    totals = {}
    for stops in sorties:
        for xy, dwell_s in zip(map(tuple, stops.xy), stops.dwell_s, strict=True):
            totals[xy] = totals.get(xy, 0) + dwell_s
    return totals


@pytest.mark.parametrize("seed", range(4))
def test_the_budget_is_the_largest_at_which_any_order_fits(seed):
    base, rule = prepared(seed, sensors=6, endurance=520)

    def fits(stops):
        orders = itertools.permutations(range(len(stops.xy)))
        return any(base.budget.spare_s(stops.take(np.array(order))) >= 0 for order in orders)

    (stops,) = shrunk(rule, base.problem, base.budget, 1, base.site.scenario.longest_hover_s)
    hover_s = stops.dwell_s.sum()
    assert base.budget.spare_s(stops) >= 0
    assert dwell_at([stops]) == dwell_at([rule(hover_s)])
    assert not fits(rule(hover_s + 1))


@pytest.mark.parametrize("sorties", [2, 3, 1000])
@pytest.mark.parametrize(
    "battery",
    [
        {"endurance": "10min"},
        {"battery": "90Wh", "hover_power": 400, "cruise_power": 600},
        {"endurance": "10min", "mission": "qgc"},
    ],
    ids=["endurance", "power", "mission"],
)
def test_several_sorties_each_fit_and_together_are_the_methods_plan(battery, sorties):
    base, rule = prepared(0, sorties=sorties, **battery)
    cut = shrunk(rule, base.problem, base.budget, sorties, base.site.scenario.longest_hover_s)
    hover_s = sum(stops.dwell_s.sum() for stops in cut)
    assert min(base.budget.spare_s(stops) for stops in cut) >= 0
    assert dwell_at(cut) == dwell_at([rule(hover_s)])
    if sorties == 1000:
        assert hover_s == rule(10**6).dwell_s.sum()
    else:
        assert len(cut) == sorties


def test_a_dwell_longer_than_a_battery_is_shared_between_sorties():
    base, rule = prepared(0, sensors=1, endurance=240, sorties="all", depot=None, bandwidth=0.5)
    cut = shrunk(rule, base.problem, base.budget, 1000, base.site.scenario.longest_hover_s)
    need_s = base.problem.curves.whole_need_s[0]
    assert [stops.dwell_s.sum() for stops in cut[:-1]] == [32] * (len(cut) - 1)
    assert len(cut) == -(-need_s // 32) > 1
