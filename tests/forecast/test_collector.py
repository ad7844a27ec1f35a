"""The collector's rule, by the logs that it leaves."""

import ast
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from rules import DEPOT, GEOD, field_at, random_field
from worlds import WIFI, Flown

import geoump
from geoump.forecast import collector

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

RADIOS = {
    "wifi": WIFI,
    "three links": WIFI | {"links": 3},
    "no connect time": {"links": 1},
    "hedged": WIFI | {"range_spread": 0.15, "silent": 0.1},
    "en route": WIFI | {"en_route": True},
    "two links en route": WIFI | {"links": 2, "en_route": True, "range_spread": 0.1},
    "any number en route": {"en_route": True},
}
AT_STOPS = [name for name in RADIOS if "en route" not in name]


@cache
def flown(name):
    field = random_field(3, count=30, side_m=600, most_mb=40)
    return Flown(geoump.plan(field, depot=DEPOT, endurance=600, sorties=2, **RADIOS[name]))


def at_one_stop(xy, dwell_s, **columns):
    stops = field_at([(0, 0)], dwell_s=dwell_s)
    field = field_at(xy, beta=0, **columns)
    return Flown(geoump.plan(field, depot=DEPOT, stops=stops, margin=0, **WIFI))


def test_it_needs_only_python_3_9():
    tree = ast.parse(Path(collector.__file__).read_text("utf-8"), feature_version=(3, 9))
    imported = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    imported |= {each.name for node in ast.walk(tree) if isinstance(node, ast.Import) for each in node.names}
    assert {name.split(".")[0] for name in imported} <= sys.stdlib_module_names


@pytest.mark.parametrize("name", RADIOS)
def test_in_the_stated_world_it_brings_the_plan(name):
    mb, _ = flown(name)()
    assert mb.sum() >= 0.995 * flown(name).plan.collected_mb
    assert flown(name).utility(mb) >= 0.995 * flown(name).plan.utility


@pytest.mark.parametrize("name", RADIOS)
def test_tries_share_the_links_and_take_their_time(name):
    plan = flown(name).plan
    links, connect_s = plan.settings.links, plan.settings.connect_time_s
    for factor in flown(name).factors(0.2, 0.2, runs=5):
        mb, log = flown(name)(factor)
        assert (mb <= plan.sensors["data_mb"] + 1e-9).all()
        assert not mb[factor == 0].any()
        for own in log:
            beside = [x.sensor for x in log if x.sortie == own.sortie and x.start_s <= own.start_s < x.end_s]
            assert len(beside) == len(set(beside)) <= (30 if links == "all" else links)
            if own.result == "no_answer":
                assert own.end_s - own.start_s == pytest.approx(max(connect_s, 1))


@pytest.mark.parametrize("name", AT_STOPS)
def test_each_try_brings_just_what_its_link_delivers(name):
    plan = flown(name).plan
    settings, (factor,) = plan.settings, flown(name).factors(0.2, 0.1)
    for own in flown(name)(factor)[1]:
        stops = plan.hover_points.query("sortie == @own.sortie and arrival_s < @own.start_s + 0.01")
        stop, sensor = stops.iloc[-1], plan.sensors.geometry[own.sensor]
        across_m = GEOD.inv(stop.geometry.x, stop.geometry.y, sensor.x, sensor.y)[2]
        slant_m = np.hypot(across_m + settings.margin_m, settings.altitude_m)
        steps = settings.rates or [(settings.range_m, settings.bandwidth_mbps)]
        mbps = next((rate for reach_m, rate in steps if slant_m <= reach_m * factor[own.sensor]), 0)
        assert own.collected_mb == pytest.approx(
            mbps / 8 * (own.end_s - own.start_s - settings.connect_time_s), abs=1e-5
        )
        assert not own.collected_mb or own.end_s < stop.arrival_s + stop.dwell_s + 0.01


@pytest.mark.parametrize("name", RADIOS)
def test_it_knows_nothing_of_a_sensor_before_it_tries_it(name):
    (factor,) = flown(name).factors(0.15, 0.1)
    _, log = flown(name)(factor)
    for sensor in range(0, 30, 3):
        _, other = flown(name)(np.where(np.arange(30) == sensor, 0 if factor[sensor] else 2, factor))
        first = next((own[:2] for own in log if own.sensor == sensor), (np.inf,))
        assert [own for own in other if own[:2] < first] == [own for own in log if own[:2] < first]


@pytest.mark.parametrize("name", ["wifi", "hedged"])
def test_it_beats_keeping_to_the_timetable(name):
    plan, own, fixed = flown(name).plan, 0, 0
    rows = plan.sensors.reset_index().set_index("id")["index"][plan.transfers["sensor_id"]].to_numpy()
    for factor in flown(name).factors(0, 0.3, runs=10):
        own += flown(name).utility(flown(name)(factor)[0])
        fixed += flown(name).utility(np.bincount(rows, plan.transfers["collected_mb"], 30) * factor)
    assert own > 1.02 * fixed


def test_it_gives_up_on_a_silent_sensor_and_gives_its_time_to_another():
    fly = at_one_stop([(5, 0), (-5, 0)], 100, data_mb=500, alpha=[2, 1])
    assert fly.plan.transfers["sensor_id"].tolist() == ["1"]
    mb, log = fly(np.array([0, 1]))
    assert [(own.sensor, own.result) for own in log] == [(0, "no_answer"), (1, "partial")]
    assert mb[1] == pytest.approx(96 * 0.75)


def test_once_surprised_it_probes_and_moves_on_from_a_slow_link():
    """The first stop's sensor is silent. At the second, the booked one lies at the rim of the fast step."""
    field = field_at([(-500, 0), (52, 0), (-5, 0)], data_mb=500, alpha=[1, 1.2, 1], beta=0)
    stops = field_at([(-500, 0), (0, 0)], dwell_s=[10, 200])
    fly = Flown(geoump.plan(field, depot=DEPOT, stops=stops, margin=0, **WIFI))
    assert fly.plan.transfers["sensor_id"].tolist() == ["1", "2"]
    mb, _ = fly(np.array([0, 0.95, 1]))
    assert mb[1] < 2
    assert mb[2] > 190 * 0.75


def test_it_stretches_a_slow_transfer_into_time_that_is_spare():
    mb, log = at_one_stop([(52, 0)], 100, data_mb=30)(0.95)
    assert mb[0] == pytest.approx(30)
    assert [(own.result, round(own.end_s - own.start_s)) for own in log] == [("emptied", 82)]


def test_a_transfer_that_loses_its_link_keeps_what_came():
    stops = field_at([(1000, 0)], dwell_s=1)
    field = field_at([(500, 0)], data_mb=500)
    fly = Flown(geoump.plan(field, depot=DEPOT, stops=stops, margin=0, en_route=True, altitude=90))
    mb, log = fly(0.8)
    heard_s = 2 * np.sqrt(120**2 - 90**2) / 10
    assert [own.result for own in log if own.collected_mb] == ["lost", "lost"]
    assert 2 * (heard_s - 3) / 8 < mb[0] <= 2 * heard_s / 8
