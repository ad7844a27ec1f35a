"""The radio and the dead sensors, against the worlds that the tries came from."""

import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rules import DEPOT, assert_obeys_the_rules, field_at, random_field
from scipy.stats import norm
from worlds import WIFI, Flown, short_world

import geoump
from geoump.reviewing.silence import chance_alive_fails

pytestmark = [
    pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning"),
    pytest.mark.usefixtures("brief_search"),
]

DATA = Path(__file__).parents[2] / "data"
FIELD = {
    "sensors": random_field(8, 120, 700, 30).drop(columns=["alpha", "beta"]),
    "depot": DEPOT,
    "endurance": 1200,
}
HILLSIDE = {"sensors": DATA / "hillside.csv", "depot": (44.205, 5.905), "dem": DATA / "hillside-dem.tif"}
CASES = {
    "at stops": FIELD | WIFI,
    "en route": FIELD | WIFI | {"en_route": True},
    "own ranges over terrain": HILLSIDE | WIFI,
    "paper": FIELD | {"altitude": 80, "endurance": 500},
}


@cache
def day(name):
    plan = geoump.plan(**CASES[name])
    world = short_world(plan, 0)
    return plan, world, geoump.review(plan=plan, received=geoump.simulate(plan, world=world).collector_log)


@pytest.mark.parametrize("name", CASES)
def test_a_day_tells_the_radio_and_the_dead(name):
    plan, world, flown = day(name)
    stated = np.array(plan.settings.rates or [(150, 1)])
    assert np.array(flown.radio["rates"]) == pytest.approx(stated * (0.85, 1), rel=0.1)
    assert flown.radio["connect_time_s"] == pytest.approx(plan.settings.connect_time_s, abs=0.2)
    assert (flown.radio["range_spread"], flown.radio["silent"]) == pytest.approx((0.1, 0.1), abs=0.05)
    table = flown.collected
    assert not table["silent"][table["collected_mb"] > 0].any()
    assert world["silent"][table["silent"] > 0.95].all()
    assert (table["silent"] > 0.95).sum() >= (world["silent"] & (table["tries"] > 0)).sum() / 2


@pytest.mark.parametrize("name", ["at stops", "en route", "own ranges over terrain"])
def test_the_next_plan_passes_over_the_dead_and_brings_its_forecast(name, tmp_path):
    plan, world, flown = day(name)
    flown.save(tmp_path)
    options = {key: value for key, value in CASES[name].items() if key not in ("rates", "connect_time")}
    dead = flown.collected.query("silent > 0.95")["id"]
    with pytest.warns(geoump.GeoumpWarning, match=f"passes over {len(dead)} sensors.*'{dead.iloc[0]}'"):
        again = geoump.plan(**options, config=tmp_path / "radio.toml", collected=tmp_path)
    assert again.sensors["earlier_mb"].tolist() == pytest.approx(flown.collected["collected_mb"].tolist())
    assert set(again.sensors["status"][dead.index]) == {"skipped"}
    assert not again.transfers["sensor_id"].isin(dead).any()
    assert again.expected.collected_mb == pytest.approx(Flown(again).in_world(plan, world).sum(), rel=0.1)


def tries_by(rate_mbps, seed, flaky=0.0, connect_s=3.0, scatter=0.1):
    """Each sensor is tried three times, from any distance, by a radio of the test's own."""
    rng, sensors = np.random.default_rng(seed), day("at stops")[0].sensors
    row, count = np.arange(len(sensors)).repeat(3), 3 * len(sensors)
    distance_m, sending_s = rng.uniform(60, 200, count), rng.uniform(2, 20, count)
    mbps = rate_mbps(distance_m / np.exp(0.1 * rng.standard_normal(len(sensors)))[row]) * (
        rng.random(count) > flaky
    )
    mb = mbps / 8 * sending_s * np.exp(scatter * rng.standard_normal(count))
    seconds = sending_s + connect_s * rng.uniform(0.8, 1.2, count)
    return pd.DataFrame(
        {"id": sensors["id"].to_numpy()[row], "distance_m": distance_m, "seconds": seconds, "mb": mb}
    )


@pytest.mark.parametrize(
    "steps", [[(70, 4), (130, 2), (160, 0.3)], [(100, 20), (170, 2)], [(120, 3)]], ids=len
)
def test_a_noisy_radio_of_other_steps_than_the_stated_is_found(steps):
    reach_m, mbps = np.transpose(steps)
    tries = tries_by(lambda metres: np.r_[mbps, 0][np.searchsorted(reach_m, metres)], seed=1)
    radio = geoump.review(plan=day("at stops")[0], received=tries).radio
    assert np.array(radio["rates"]) == pytest.approx(np.array(steps), rel=0.1)
    assert radio["connect_time_s"] == pytest.approx(3, abs=0.5)


def test_a_radio_of_more_steps_than_the_stated_is_found():
    one_step = day("at stops")[0]
    one_step = replace(one_step, settings=replace(one_step.settings, rates=one_step.settings.rates[-1:]))
    tries = tries_by(lambda metres: np.array([20, 2, 0])[np.searchsorted([100, 170], metres)], seed=1)
    radio = geoump.review(plan=one_step, received=tries).radio
    assert np.array(radio["rates"]) == pytest.approx(np.array([(100, 20), (170, 2)]), rel=0.1)


def test_where_tries_often_fail_for_no_reason_one_failure_kills_nobody():
    tries = tries_by(lambda metres: 6.0 * (metres < 250), seed=2, flaky=0.2)
    tries = pd.concat([tries[3:], tries[:1].assign(mb=0, distance_m=60)])
    table = geoump.review(plan=day("at stops")[0], received=tries).collected
    assert table["silent"][0] < 0.5


def test_the_chance_that_a_live_sensor_fails_is_that_of_a_simulation():
    shares, rng = np.array([0.8, 1.1, 0.95]), np.random.default_rng(0)
    ranges = np.exp(np.hypot(0.15, 0.05) * rng.standard_normal((200_000, 1)))
    simulated = ((ranges < shares) | (rng.random((200_000, 3)) < 0.2)).all(axis=1).mean()
    found = chance_alive_fails(np.array([0, 0, 0, 1]), np.r_[shares, 1], 3, 0.15, 0.2)
    assert found == pytest.approx([simulated, 0.2 + 0.8 * norm.cdf(0), 1], abs=0.003)


def test_a_collector_whose_own_radio_fails_calls_nobody_dead():
    plan, world, _ = day("at stops")
    log = geoump.simulate(plan, world=world.assign(silent=False)).collector_log
    log.loc[len(log) // 2 :, ["collected_mb", "result"]] = 0, "no_answer"
    for own in (log, log[len(log) // 2 :]):
        with pytest.warns(geoump.GeoumpWarning, match="collector's own radio or program had failed"):
            assert geoump.review(plan=plan, received=own).collected["silent"].max() < 0.5


def test_one_failure_does_not_kill_a_sensor_that_sent_data_before():
    plan, _, flown = day("at stops")
    dead = flown.collected["silent"] > 0.95
    again = replace(plan, sensors=plan.sensors.assign(earlier_mb=dead * 0.01))
    table = geoump.review(
        plan=again, received=geoump.simulate(plan, world=short_world(plan, 0)).collector_log
    ).collected
    assert table["silent"][dead & (table["tries"] == 1)].between(0.5, 0.95).all()


def test_tries_that_fail_at_one_moment_are_no_fault_of_the_collector():
    plan = geoump.plan(**CASES["paper"], connect_time=1)
    world = short_world(plan, 0, factor=0.7)
    log = geoump.simulate(plan, world=world).collector_log.sort_values(["sortie", "end_s"])
    flown = geoump.review(plan=plan, received=log)
    assert (log["result"] == "no_answer").rolling(15).sum().max() == 15
    assert not any("one after another" in each for each in flown.notes)
    assert len(flown.on_foot) < len(flown.collected.query("tries > 0 and collected_mb == 0")) / 2


def test_bare_amounts_tell_no_radio_and_kill_nobody(tmp_path):
    plan, _, whole = day("at stops")
    flown = geoump.review(plan=plan, received=whole.collected[["id", "collected_mb"]])
    flown.save(tmp_path)
    text = (tmp_path / "radio.toml").read_text()
    assert tomllib.loads(text) == {}
    assert all(
        f"# {name} is left out" in text for name in ("rates", "connect_time", "range_spread", "silent")
    )
    assert flown.collected["silent"].max() < 0.95
    with pytest.raises(geoump.InputError, match="no tries to chart"):
        flown.plot()


def test_the_manuals_table_gives_the_manuals_radio(tmp_path):
    flown = geoump.review(received=DATA / "ten-minute-test.csv")
    flown.save(tmp_path)
    manual = (DATA.parent / "docs/radio.md").read_text("utf-8")
    assert (DATA / "ten-minute-test.csv").read_text() in manual
    assert all(
        f'{key} = "{value}"' in manual
        for key, value in tomllib.loads((tmp_path / "radio.toml").read_text()).items()
    )
    by_hand = [(np.hypot(50, 60), 64 / 10.4), (np.hypot(90, 60), 64 / 20), (np.hypot(135, 60), 64 / 58.6)]
    assert np.array(flown.radio["rates"]) == pytest.approx(np.array(by_hand), rel=0.01)
    assert [each.get_label() for each in flown.plot().axes[0].lines] == ["Fitted", "A try", "Failed"]


def test_a_few_tries_from_above_do_not_shorten_the_range():
    plan = geoump.plan(field_at([(0, 0), (5, 0)]), depot=DEPOT, **WIFI)
    flown = geoump.review(plan=plan, received=geoump.simulate(plan, range_spread=0, runs=1).collector_log)
    assert flown.radio["rates"] == plan.settings.rates
    assert "the stated steps are kept" in " ".join(repr(flown).split())


LINE = field_at([(300, 0), (-300, 0), (0, 300)], id=["a", "b", "c"], data_mb=5)
RADIOS = {
    "wifi": WIFI,
    "all, sure": WIFI | {"sorties": "all", "range_spread": 0.1},
    "depots": WIFI | {"depot": None, "depots": LINE},
    "given stops": WIFI | {"stops": LINE.drop(columns=["id", "data_mb"])},
    "paper": {},
    "paper, all": {"sorties": "all"},
    "greedy": {"hover_budget": 500, "method": "greedy"},
}


@pytest.mark.parametrize("name", RADIOS)
def test_nothing_is_planned_for_a_dead_sensor(name):
    collected = pd.DataFrame({"id": ["a", "b"], "collected_mb": [0, 1], "silent": [0.96, 0.95]})
    plan = geoump.plan(LINE, **{"depot": DEPOT} | RADIOS[name], collected=collected, silent=0.1)
    assert plan.sensors[["status", "silent"]].values.tolist() == [
        ["skipped", 0.96],
        ["complete", 0.95],
        ["complete", 0.1],
    ]
    assert not any("no way to empty" in each for each in plan.notes)
    assert "a" not in set(plan.transfers["sensor_id"])
    if name == "paper":
        assert_obeys_the_rules(geoump.plan(LINE.assign(p=[1, 0, 0]), depot=DEPOT, column={"silent": "p"}))


def test_the_last_table_that_tried_a_sensor_counts():
    monday = pd.DataFrame(
        {"id": ["a", "b", "c"], "collected_mb": [1, 0, 0], "tries": [1, 1, 0], "silent": [0, 0.99, 0.1]}
    )
    tuesday = monday.assign(collected_mb=0, tries=[1, 0, 0], silent=[0.97, 0.2, 0.2])
    plan = geoump.plan(LINE.assign(silent="my word"), depot=DEPOT, collected=[monday, tuesday], **WIFI)
    assert plan.sensors["geoump_silent"].tolist() == [0.97, 0.99, 0.2]
    assert set(plan.sensors["silent"]) == {"my word"}
