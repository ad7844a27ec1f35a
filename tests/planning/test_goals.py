"""`--goal data` and `--goal sensors`, from the plan to the review."""

from dataclasses import replace
from functools import cache
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from on_board import MockRadio, collect
from replay import assert_transfers_come_true
from rules import DEPOT, field_at, leg_s, random_field
from worlds import WIFI, Flown, short_world

import geoump
from geoump.model.utility import table_curves
from geoump.reopened import sensors_of
from geoump.simulating.logs import flight_log

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

FIELD = random_field(5, count=16, side_m=600, most_mb=40).assign(id=list("abcdefghijklmnop"))
RADIOS = {
    "one link": WIFI,
    "three links": WIFI | {"links": 3, "endurance": 400},
    "en route": WIFI | {"en_route": True},
    "hedged": WIFI | {"range_spread": 0.15, "silent": 0.1},
    "hover budget": WIFI | {"endurance": None, "hover_budget": 120},
    "all": WIFI | {"sorties": "all"},
    "paper": {"altitude": 60, "bandwidth": 2},
}


@cache
def planned(name, goal="sensors"):
    options = {key: value for key, value in ({"endurance": 500} | RADIOS[name]).items() if value}
    return geoump.plan(FIELD, depot=DEPOT, goal=goal, **options)


def emptied_alpha(plan):
    return plan.sensors["alpha"][plan.sensors["status"] == "complete"].sum()


def assert_reads_whole(plan):
    assert_transfers_come_true(plan)
    assert plan.transfers["sensor_id"].is_unique
    assert "partial" not in set(plan.sensors["status"])
    assert sum(each.utility for each in plan.sorties) == pytest.approx(emptied_alpha(plan))
    assert plan.utility <= plan.utility_bound


@pytest.mark.parametrize("name", [name for name in RADIOS if name != "paper"])
def test_each_sensor_is_read_in_one_transfer_and_the_collector_brings_them(name):
    plan = planned(name)
    assert_reads_whole(plan)
    assert (Flown(plan)()[0] >= plan.sensors["collected_mb"] - 1e-6).all()
    assert plan.utility > 0


@pytest.mark.parametrize("name", ["one link", "three links", "all"])
def test_no_dwell_has_an_idle_second(name):
    plan = planned(name)
    transfers = plan.transfers.assign(until_s=lambda rows: rows.offset_s + rows.end_s - rows.start_s)
    until_s = transfers.groupby(["sortie", "stop"])["until_s"].max()
    assert np.ceil(until_s - 0.0015).tolist() == pytest.approx(plan.hover_points["dwell_s"].tolist(), abs=0)


@pytest.mark.parametrize("name", ["one link", "paper"])
def test_each_goal_is_best_at_what_it_counts(name):
    plans = {goal: planned(name, goal) for goal in ("utility", "data", "sensors")}
    data = {goal: plan.sensors["alpha"] @ plan.sensors["collected_mb"] for goal, plan in plans.items()}
    assert plans["data"].utility == pytest.approx(max(data.values()))
    assert plans["sensors"].utility == pytest.approx(max(map(emptied_alpha, plans.values())))
    assert "The goal is data: each MB counts its sensor's alpha." in " ".join(str(plans["data"]).split())
    assert "The goal is sensors: each counts its alpha once" in " ".join(str(plans["sensors"]).split())


@pytest.mark.parametrize(("seed", "radio"), [(0, {}), (1, {"links": 1, "connect_time": 2})])
def test_against_every_choice_of_sensors_that_lie_apart(seed, radio):
    """No point hears two, and each is heard only from nearly above, so every plan is a tour of some."""
    rng = np.random.default_rng(seed)
    xy = 150.0 * (np.array(list(product(range(3), repeat=2)))[rng.permutation(9)[:5]] - 0.5)
    need_s, alpha, connect_s = rng.uniform(10, 70, 5), rng.integers(1, 6, 5), radio.get("connect_time", 0)
    field = field_at(xy, data_mb=need_s / 8, alpha=alpha)
    options = {"depot": DEPOT, "altitude": 30, "range": 30.001, "margin": 0, "bandwidth": 1, **radio}
    plans = {
        goal: geoump.plan(field, goal=goal, endurance=300, reserve=0, **options)
        for goal in ("sensors", "data")
    }
    own, best = plans["data"].settings, dict.fromkeys(plans, 0.0)
    free_s = 300 - 30 / own.climb_m_s - 30 / own.descent_m_s - own.ground_time_s
    for order in (list(each) for count in range(1, 6) for each in permutations(range(5), count)):
        legs_m = np.linalg.norm(np.diff(np.vstack([[0, 0], xy[order], [0, 0]]), axis=0), axis=1)
        left_s = np.floor(free_s - sum(leg_s(each) + own.settle_s for each in legs_m)) - connect_s * len(
            order
        )
        if np.ceil(need_s[order]).sum() <= left_s:
            best["sensors"] = max(best["sensors"], alpha[order].sum())
        richest = sorted(order, key=lambda at: -alpha[at])
        before_s = np.ceil(need_s[richest]).cumsum() - np.ceil(need_s[richest])
        sent_s = np.clip(left_s - before_s, 0, need_s[richest])
        best["data"] = max(best["data"], alpha[richest] @ sent_s / 8)
    for goal, plan in plans.items():
        assert plan.utility == pytest.approx(best[goal], rel=0.02)
        assert plan.utility_bound >= best[goal]


@pytest.mark.parametrize("goal", ["data", "sensors"])
def test_a_crowd_of_slow_sensors_is_not_passed_over(goal):
    field = field_at([(at, 100) for at in range(30)], data_mb=5)
    plan = geoump.plan(field, depot=DEPOT, goal=goal, links=1, bandwidth=1, endurance=500)
    # Each takes 40 s, and the flight leaves some 230 s.
    assert (plan.sensors["status"] == "complete").sum() == 5


def test_only_the_ratios_of_priorities_matter_in_a_crowd():
    field = field_at([(at, 100) for at in range(30)], data_mb=5)
    plans = [geoump.plan(field, depot=DEPOT, alpha=each, links=1, endurance=500) for each in (1, 0.001)]
    assert 1000 * plans[1].utility == pytest.approx(plans[0].utility, rel=0.005)


def test_the_bound_counts_only_whole_sensors_that_can_be_emptied():
    field = field_at([(0, 0)] * 5, data_mb=[3, 3, 3, 3, 20])
    plan = geoump.plan(field, depot=DEPOT, goal="sensors", links=1, bandwidth=1, hover_budget=90)
    assert plan.utility == plan.utility_bound == 3
    assert plan.sorties[0].hover_s == 72
    plan = geoump.plan(field, depot=DEPOT, goal="sensors", bandwidth=1, hover_budget=90)
    assert plan.utility == plan.utility_bound == 4
    assert plan.sorties[0].hover_s == 24
    assert plan.sensors["status"].tolist() == ["complete"] * 4 + ["partial"]


@pytest.mark.parametrize("depots", [{"depot": DEPOT}, {"depots": field_at([(0, 0), (-200, 0)])}])
def test_all_in_the_fewest_sorties_but_for_one_that_is_too_big(depots):
    # Only the fastest step empties these in time, and no two fit one sortie.
    field = field_at([(200, 0), (200, 30), (230, 0), (0, 100)], data_mb=[130, 130, 130, 400], id=list("abcd"))
    plan = geoump.plan(field, goal="sensors", sorties="all", endurance=500, time_limit=1, **WIFI | depots)
    assert_reads_whole(plan)
    assert plan.sensors["status"].tolist() == ["complete"] * 3 + ["skipped"]
    assert len(plan.sorties) == 3
    assert [note for note in plan.notes if "one transfer" in note and "1 sensor: 'd'" in note]
    assert not [note for note in plan.notes if "--collected" in note]


def test_with_the_papers_radio_sorties_add_up():
    field = field_at([(100, 0), (-400, 0)], data_mb=[50, 50])
    plan = geoump.plan(field, depot=DEPOT, goal="sensors", bandwidth=1, endurance=500, sorties=2)
    assert plan.sensors["status"].tolist() == ["complete", "skipped"]
    assert sum(each.hover_s for each in plan.sorties) == 400
    assert [each.utility for each in plan.sorties] == [0, 1]


@pytest.mark.parametrize("dwell_s", [35, None])
def test_given_stops_and_what_was_collected_before(dwell_s):
    field = field_at([(0, 0)] * 3, data_mb=[3, 10, 4], id=list("abc"), alpha=[1, 2, 1.5])
    options = {"stops": field_at([(0, 0)], dwell_s=dwell_s), "hover_budget": 35, "bandwidth": 1, "links": 1}
    before = pd.DataFrame({"id": ["b"], "collected_mb": [9.0]})
    plan = geoump.plan(field, depot=DEPOT, goal="sensors", collected=before, **options)
    assert plan.sensors["collected_mb"].tolist() == [3, 1, 0]
    assert (plan.utility, plan.sorties[0].hover_s) == (3, dwell_s or 32)


def test_what_is_sought_counts_whole_too():
    sensors = sensors_of(planned("one link"))
    need_s, rows = sensors.curves.need_s, np.arange(len(FIELD))
    sought = table_curves(need_s, (1 / np.arange(1, np.ceil(each) + 1) for each in need_s))
    curves = replace(sensors, sought=sought).as_sought().curves
    assert curves.utility_of(rows, need_s) == pytest.approx(sought.utility_of(rows, need_s))
    assert not curves.utility_of(rows, 0.99 * need_s).any()


@pytest.mark.parametrize("name", ["one link", "en route"])
def test_a_broken_transfer_brings_nothing_in_a_simulation_and_its_review(name, tmp_path):
    planned(name).save(tmp_path / "plan")
    plan = geoump.load_plan(tmp_path / "plan")
    simulation = geoump.simulate(plan, world=short_world(plan, seed=1, factor=0.95))
    simulation.save(tmp_path / "day")
    log, sensors = pd.read_csv(tmp_path / "day/collector-log.csv"), plan.sensors.set_index("id")
    assert {"emptied", "lost"} <= set(log["result"]) <= {"emptied", "lost", "no_answer"}
    whole_mb = sensors["data_mb"][log["sensor_id"]].to_numpy() * (log["result"] == "emptied")
    assert log["collected_mb"].to_numpy() == pytest.approx(whole_mb)
    assert simulation.utility == pytest.approx(sensors["alpha"][log["sensor_id"][whole_mb > 0]].sum())
    review = geoump.review(plan=plan, received=tmp_path / "day/collector-log.csv")
    assert review.collected["collected_mb"].sum() == pytest.approx(whole_mb.sum())


def test_a_review_adds_no_parts_up():
    plan, mb = planned("one link"), FIELD["data_mb"]
    tries = {
        "id": list("aabbc"),
        "start_s": range(5),
        "collected_mb": mb[[0, 0, 1, 1, 2]] * [0.6, 0.6, 0.5, 1, 1],
    }
    with pytest.warns(geoump.GeoumpWarning, match="all the data of 1 sensor: 'a'"):
        review = geoump.review(plan=plan, received=pd.DataFrame(tries))
    came_mb = review.collected.set_index("id")["collected_mb"]
    assert came_mb[came_mb > 0].to_dict() == pytest.approx({"b": mb[1], "c": mb[2]})


def test_a_flight_that_ends_in_a_transfer_brings_only_those_before_it():
    plan = planned("one link")
    log, cut = flight_log(plan), plan.transfers.iloc[-1]
    flown_s = (log["time"] - log["time"][0]).dt.total_seconds() - 10
    review = geoump.review(log[flown_s < (cut.start_s + 3 * cut.end_s) / 4], plan=plan)
    assert review.collected["collected_mb"].sum() == pytest.approx(plan.collected_mb - cut.collected_mb)


@pytest.mark.parametrize(("name", "factor"), [("one link", 1), ("en route", 1), ("one link", 0.8)])
def test_on_board_it_asks_only_for_all(name, factor, tmp_path):
    plan, asked = planned(name), []
    plan.save(tmp_path / "plan", mission="collector")
    track = flight_log(plan).assign(time=lambda rows: (rows["time"] - rows["time"][0]).dt.total_seconds())
    radio, stored_mb = MockRadio(plan, track, factor), plan.sensors.set_index("id")["data_mb"]

    def fetch(name, start_s, seconds, mb):
        asked.append(mb / stored_mb[name])
        radio.left_mb[name] = mb
        return radio.fetch(name, start_s, seconds, mb)

    log = collect(tmp_path / "plan", track, tmp_path / "tries.csv", fetch)
    assert asked == pytest.approx([1] * len(log), abs=1e-5)
    whole_mb = stored_mb[log["sensor_id"]].to_numpy() * (log["result"] == "emptied")
    assert log["collected_mb"].to_numpy() == pytest.approx(whole_mb, abs=1e-5)
    if factor == 1:
        assert set(log["sensor_id"][whole_mb > 0]) >= set(plan.transfers["sensor_id"])
    else:
        assert "lost" in set(log["result"])
