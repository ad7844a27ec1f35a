import itertools
import signal

import numpy as np
import pytest
from rules import DEPOT, assert_obeys_the_rules, field_at, leg_s, random_field
from spine import surveyed

import geoump
from geoump.planner import search, to_plan
from geoump.solve import effort

SETTLE_S = 3.5
LONE_STOP_S = 48 + 80 + 25 + 2 * SETTLE_S
"""The climb, the descent, the ground time, and settling at one stop and over the depot."""
BUDGETS = [
    {"endurance": "10min"},
    {"endurance": 420, "reserve": 0, "sorties": 3, "margin": 0},
    {"battery": "80Wh", "hover_power": 500, "cruise_power": 320, "sorties": 2},
    {"battery": "4000mAh@22.2V", "hover_power": 400, "cruise_power": 700, "sorties": "all"},
    {"endurance": "9min", "sorties": "all", "acceleration": 0.3, "antenna": 12},
]


@pytest.mark.parametrize("seed", range(15))
def test_no_sortie_is_over_its_budget_and_the_utility_is_true(seed, brief_search):
    options = BUDGETS[seed % len(BUDGETS)]
    plan = geoump.plan(random_field(seed, count=16), depot=DEPOT, seed=seed, **options)
    assert_obeys_the_rules(plan)
    if options.get("sorties") == "all":
        assert set(plan.sensors.status) == {"complete"}
    else:
        assert 1 <= len(plan.sorties) <= options.get("sorties", 1)
    added = [sortie.utility for sortie in plan.sorties]
    assert added == sorted(added, reverse=True)
    assert sum(added) == pytest.approx(plan.utility)


def test_without_options_the_plan_is_one_sortie_that_fills_24_minutes():
    plan = geoump.plan(random_field(0, most_mb=200))
    assert_obeys_the_rules(plan)
    (sortie,) = plan.sorties
    assert 1439 < sortie.duration_s <= 1440
    assert any("No depot was given" in note for note in plan.notes)


@pytest.mark.parametrize("seed", range(5))
def test_pinpoint_sensors_give_the_brute_force_orienteering_optimum(seed):
    rng = np.random.default_rng(seed)
    xy, worth = rng.uniform(-1500, 1500, (7, 2)), rng.integers(1, 30, 7)
    best = 0
    for order in itertools.chain.from_iterable(
        itertools.permutations(range(7), size) for size in range(1, 8)
    ):
        lengths_m = np.linalg.norm(np.diff(np.vstack([[0, 0], xy[list(order)], [0, 0]]), axis=0), axis=1)
        if sum(map(leg_s, lengths_m)) + len(order) + SETTLE_S * (len(order) - 1) + LONE_STOP_S <= 700:
            best = max(best, worth[list(order)].sum())
    field = field_at(xy, data_mb=0.125, alpha=worth, beta=0, gamma=0)
    plan = geoump.plan(field, depot=DEPOT, range=120.0001, margin=0, endurance=700, reserve=0)
    assert plan.utility == pytest.approx(best)


def test_a_stop_slides_to_the_edge_of_the_range_and_the_sortie_ends_when_all_is_collected():
    plan = geoump.plan(field_at([[0, 1000]]), depot=DEPOT, margin=0, sorties=4)
    (sortie,) = plan.sorties
    assert sortie.distance_m == pytest.approx(2 * (1000 - 90), abs=0.02)
    assert sortie.hover_s == 80
    assert plan.hover_points.arrival_s[0] == pytest.approx(48 + leg_s(910) + SETTLE_S, abs=0.01)
    assert plan.utility_bound == pytest.approx(plan.utility)


def test_one_sensor_is_served_over_as_few_sorties_as_its_data_allows():
    plan = geoump.plan(field_at([[0, 1090]], data_mb=500), depot=DEPOT, margin=0, sorties="all")
    assert_obeys_the_rules(plan)
    assert len(plan.sorties) == np.ceil(4000 / (1440 - LONE_STOP_S - 2 * leg_s(1000)))
    assert list(plan.sensors.status) == ["complete"]


def test_sensors_beyond_any_sortie_are_too_far():
    reach_m = ((1440 - LONE_STOP_S - 1) / 2 - 4) * 10 + 85
    field = field_at([[0, 100], [reach_m - 5, 0], [0, reach_m + 5], [900_000, 0]], data_mb=0.125)
    plan = geoump.plan(field, depot=DEPOT, sorties="all")
    assert_obeys_the_rules(plan)
    assert list(plan.sensors.status) == ["complete", "complete", "too_far", "too_far"]


def test_a_field_wholly_out_of_reach_gives_a_plan_without_sorties():
    plan = geoump.plan(field_at([[20_000, 0]]), depot=DEPOT)
    assert (plan.sorties, plan.utility, list(plan.sensors.status)) == ((), 0, ["too_far"])
    assert "20.00 km from the depot" in plan.notes[-1]


@pytest.mark.parametrize("away_m", [5500, 6300, 6600])
def test_every_battery_is_flown_where_the_way_there_takes_most_of_it(away_m):
    field, depot = random_field(1, count=15, side_m=500, most_mb=100), tuple(field_at([[0, away_m]]).iloc[0])
    plans = [geoump.plan(field, depot=depot, sorties=count) for count in (1, 2, 3)]
    assert [len(plan.sorties) for plan in plans] == [1, 2, 3]
    assert plans[0].utility < plans[1].utility < plans[2].utility
    assert_obeys_the_rules(plans[2])


def test_all_empties_worthless_sensors_too():
    field = field_at([[0, 500], [500, 0]], alpha=[1, 0])
    assert list(geoump.plan(field, depot=DEPOT).sensors.status) == ["complete", "skipped"]
    assert list(geoump.plan(field, depot=DEPOT, sorties="all").sensors.status) == ["complete", "complete"]


def test_more_than_a_thousand_sorties_are_refused():
    with pytest.raises(geoump.InputError, match="limit of 1,000 sorties"):
        geoump.plan(field_at([[0, 500]]), depot=DEPOT, data="1TB", sorties="all")


def test_a_radio_that_is_far_too_slow_is_refused_with_the_figures():
    with pytest.raises(
        geoump.InputError, match=r"hold 4\.00 GB, and the radio would carry at most 2\.\d\d GB"
    ):
        geoump.plan(field_at([[0, 50], [50, 0]]), depot=DEPOT, data="2GB", sorties="all", preset="zigbee")


def test_a_few_sorties_are_planned_where_all_would_be_too_many():
    field = field_at([[((1440 - LONE_STOP_S - 1.5) / 2 - 4) * 10 + 85, 0]], data_mb=300)
    plan = geoump.plan(field, depot=DEPOT, sorties=3)
    assert [sortie.hover_s for sortie in plan.sorties] == [1, 1, 1]


@pytest.mark.parametrize("sorties", [2, "all"])
def test_the_plan_is_the_same_on_any_number_of_cores(monkeypatch, sorties, brief_search):
    def stops_on(cores):
        monkeypatch.setattr(effort, "usable_cores", lambda: cores)
        plan = geoump.plan(random_field(3), depot=DEPOT, endurance="8min", sorties=sorties)
        return plan.hover_points.to_wkt(rounding_precision=-1).to_dict()

    assert stops_on(1) == stops_on(5)


@pytest.mark.parametrize("reports", [1, 3])
@pytest.mark.parametrize("sorties", [3, "all"])
def test_ctrl_c_keeps_a_plan_that_fits_and_says_so(sorties, reports, brief_search):
    options = {"depot": DEPOT, "endurance": "8min", "sorties": sorties, "time_limit": "1h"}
    inputs, bases = surveyed(random_field(4, count=60, most_mb=60), **options)
    countdown = itertools.count(reports - 1, -1)

    def report(share, detail):
        if share > 0 and next(countdown) == 0:
            signal.raise_signal(signal.SIGINT)

    plan = to_plan(inputs, search(inputs, bases, report))
    assert_obeys_the_rules(plan)
    assert plan.utility > 0
    assert sorties != "all" or set(plan.sensors.status) == {"complete"}
    assert any("interrupted" in note for note in plan.notes)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_search_does_not_depend_on_the_units_of_utility(brief_search):
    field = random_field(6, most_mb=100)
    plain, scaled = (geoump.plan(field.assign(alpha=field.alpha * unit), depot=DEPOT) for unit in (1, 2**-40))
    assert scaled.utility * 2**40 == pytest.approx(plain.utility, rel=1e-3)


@pytest.mark.parametrize("beta", [0, 0.5, 3])
@pytest.mark.parametrize("sorties", [1, 3])
def test_a_gamma_of_zero_is_planned_like_one_just_above_it(sorties, beta, brief_search):
    field = random_field(6, count=12, most_mb=100).assign(beta=beta)
    options = {"depot": DEPOT, "endurance": "8min", "sorties": sorties}
    zero, tiny = (geoump.plan(field, gamma=gamma, **options) for gamma in (0, 1e-9))
    assert_obeys_the_rules(zero)
    assert zero.utility == pytest.approx(tiny.utility, rel=0.01)


@pytest.mark.parametrize(
    "value", [{"alpha": 1e306}, {"alpha": 1e-150}, {"gamma": 1e300}, {"utility": lambda t, sensor: 1e307}]
)
def test_utilities_that_would_overflow_are_refused(value):
    with pytest.raises(geoump.InputError, match="Only ratios matter"):
        geoump.plan(field_at([[0, 500]]), depot=DEPOT, **value)


@pytest.mark.parametrize("sorties", [1, 4])
def test_a_rich_sensor_at_the_edge_of_reach_gets_every_sortie(sorties):
    far_m = ((400 - LONE_STOP_S - 10.5) / 2 - 4) * 10 + 85
    field = field_at([[0, far_m], [50, -100], [-200, -150], [150, -300]], alpha=[1e4, 50, 20, 1], beta=0.3)
    plan = geoump.plan(field, depot=DEPOT, endurance=400, reserve=0, sorties=sorties)
    assert_obeys_the_rules(plan)
    assert plan.sensors.collected_mb[0] == sorties * 10 / 8
