"""What every plan says it can be expected to bring."""

import json
from math import log
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
from rules import DEPOT, field_at, random_field
from worlds import WIFI, Flown

import geoump

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

QUICK = {"depot": DEPOT, "hover_budget": 300}


def chance_within(slant_m, range_m, spread):
    return NormalDist().cdf(log(range_m / slant_m) / spread)


@pytest.mark.parametrize(
    ("options", "spread", "silent"), [({}, 0.1, 0), ({"range_spread": "20%", "silent": 0.3}, 0.2, 0.3)]
)
def test_one_sensor_has_the_chance_that_its_range_gives(options, spread, silent):
    stops = field_at([(0, 0)], dwell_s=100)
    plan = geoump.plan(field_at([(60, 0)], data_mb=10), depot=DEPOT, stops=stops, **options)
    chance = chance_within(np.hypot(65, 120), 150, spread) * (1 - silent)
    assert (
        plan.sensors["chance_emptied"][0] == plan.expected.sensors_emptied == pytest.approx(chance, abs=0.02)
    )
    assert plan.sensors["expected_mb"][0] == plan.expected.collected_mb == pytest.approx(10 * chance, abs=0.2)
    assert plan.expected.utility == pytest.approx(plan.utility * plan.expected.sensors_emptied)
    assert (plan.expected.low_mb, plan.expected.range_spread, plan.expected.silent) == (0, spread, silent)


def test_each_step_counts_by_its_chance():
    stops = field_at([(0, 0)], dwell_s=102)
    plan = geoump.plan(field_at([(80, 0)], data_mb=900), depot=DEPOT, stops=stops, range_spread=0.2, **WIFI)
    steps = ((80, 6 - 3), (110, 3 - 1), (150, 1))
    mbps = sum(more * chance_within(np.hypot(85, 60), reach_m, 0.2) for reach_m, more in steps)
    assert plan.expected.collected_mb == pytest.approx(100 * mbps / 8, rel=0.02)


@pytest.mark.parametrize("radio", [{}, WIFI, WIFI | {"en_route": True}])
def test_it_is_near_a_long_simulation(radio):
    field = random_field(1, count=40, side_m=700)
    plan = geoump.plan(field, depot=DEPOT, endurance=600, range_spread=0.15, silent=0.1, **radio)
    fly = Flown(plan)
    mb = np.array([fly(each)[0] for each in fly.factors(0.15, 0.1, runs=400)])
    assert plan.expected.collected_mb == pytest.approx(mb.sum(axis=1).mean(), rel=0.02)
    assert plan.expected.utility == pytest.approx(np.mean([fly.utility(each) for each in mb]), rel=0.02)
    assert np.mean(mb.sum(axis=1) > plan.expected.low_mb) == pytest.approx(0.9, abs=0.06)
    assert plan.sensors["expected_mb"].sum() == pytest.approx(plan.expected.collected_mb)


def test_silence_alone_leaves_the_ranges_exact():
    plan = geoump.plan(random_field(0), silent="25%", **QUICK)
    assert plan.expected.range_spread == 0
    assert plan.sensors["expected_mb"].to_numpy() == pytest.approx(0.75 * plan.sensors["collected_mb"])


def test_a_plan_with_nothing_to_fly_expects_nothing():
    plan = geoump.plan(random_field(0).assign(data_mb=0), depot=DEPOT, range_spread=0.1, **WIFI)
    assert (plan.expected.collected_mb, plan.expected.utility, plan.expected.sensors_emptied) == (0, 0, 0)


def test_no_world_hears_through_a_hill():
    data = Path(__file__).parents[2] / "data"
    options = {"dem": data / "hillside-dem.tif", "altitude": 8, "range": 400, "hover_budget": 100}
    plan = geoump.plan(data / "hillside.gpkg", silent=1e-9, **options)
    level, _ = Flown(
        geoump.plan(data / "hillside.gpkg", stops=plan.hover_points, **options | {"dem": None})
    )()
    assert plan.sensors["expected_mb"].to_numpy() == pytest.approx(plan.sensors["collected_mb"])
    assert (level > plan.sensors["expected_mb"] + 0.1).sum() >= 5


def test_it_is_saved_and_loaded(tmp_path):
    plan = geoump.plan(random_field(0), range_spread=0.2, silent=0.1, confidence="95%", **QUICK)
    plan.save(tmp_path)
    document = json.loads((tmp_path / "plan.json").read_text("utf-8"))
    assert list(document["expected"]) == [
        "utility",
        "collected_mb",
        "low_mb",
        "sensors_emptied",
        "range_spread",
        "silent",
    ]
    assert document["settings"].items() >= {"range_spread": 0.2, "silent": 0.1, "confidence": 0.95}.items()
    assert geoump.load_plan(tmp_path).expected == plan.expected


def test_users_columns_keep_their_names_and_ours_are_replaced_when_planning_again(tmp_path):
    field = random_field(0).assign(expected_mb="mine", silent="no", dead="10%")
    first = geoump.plan(field, column={"silent": "dead"}, **QUICK)
    first.save(tmp_path)
    layer = geoump.load_plan(tmp_path).sensors.assign(dead=0.5)
    again = geoump.plan(layer, column={"silent": "dead"}, **QUICK)
    for plan, silent in ((first, 0.1), (again, 0.5)):
        assert (set(plan.sensors["expected_mb"]), set(plan.sensors["silent"])) == ({"mine"}, {"no"})
        assert set(plan.sensors["geoump_silent"]) == {silent} == {plan.expected.silent}
        assert plan.sensors["geoump_expected_mb"].sum() == pytest.approx(plan.expected.collected_mb)
    assert list(again.sensors.columns) == list(first.sensors.columns)


def test_a_column_of_silence_counts_only_when_it_is_named_and_the_option_fills_its_gaps():
    field = field_at([(0, 0), (10, 0)], silent=[1, None])
    with pytest.warns(geoump.GeoumpWarning, match="'silent' looks like a chance of silence"):
        assert geoump.plan(field, **QUICK).expected.silent == 0
    plan = geoump.plan(field, column={"silent": "silent"}, silent=0.5, **QUICK)
    assert plan.sensors["expected_mb"].tolist() == [0, 5]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"range_spread": 15}, "--range-spread: 15 is not a share from 0 to 100%. Write it like 20% or 0.2"),
        ({"silent": "-1%"}, "--silent: '-1%' is not a share"),
        ({"confidence": "100%"}, "--confidence: '100%' is not a chance above 0 and under 100%"),
        ({"range_spread": 0.1, "method": "greedy"}, "--method greedy .* leave out --range-spread"),
        ({"column": {"silent": "alpha"}}, "is over 1, and a chance is written 0.1 or 10%"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, words):
    with pytest.raises(geoump.InputError, match=words):
        geoump.plan(random_field(0), **QUICK | options)
