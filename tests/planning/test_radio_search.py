"""Where the search stops, and for how long, when it knows the radio."""

import numpy as np
import pytest
from rules import DEPOT, GEOD, field_at, random_field

import geoump
from geoump.solve import effort

RATES = "80m:8Mbps,110m:4Mbps,150m:1Mbps"
SHARED = {"links": 1, "rates": RATES, "connect_time": 2, "altitude": 60, "depot": DEPOT}


def away_m(plan):
    stop, sensor = plan.hover_points.geometry[0], plan.sensors.geometry[0]
    return GEOD.inv(stop.x, stop.y, sensor.x, sensor.y)[2]


@pytest.mark.parametrize(("data_mb", "step_m", "dwell_s"), [(0.1, 150, 3), (3, 110, 8), (100, 80, 102)])
def test_the_more_data_the_nearer_it_pays_to_go(data_mb, step_m, dwell_s):
    plan = geoump.plan(field_at([(600, 0)], data_mb=data_mb), margin=0, **SHARED)
    assert list(plan.sensors.status) == ["complete"]
    assert away_m(plan) == pytest.approx(np.sqrt(step_m**2 - 60**2), abs=0.1)
    assert plan.hover_points.dwell_s[0] - dwell_s in (0, 1)


def test_one_link_goes_to_a_rich_sensor_and_not_to_a_crowd():
    crowd = np.random.default_rng(0).normal((700, 0), 5, (20, 2))
    sensors = field_at([(-700, 0), *crowd], data_mb=200, alpha=[5] + [1] * 20, beta=0)
    senders = [
        set(geoump.plan(sensors, depot=DEPOT, endurance=600, links=links).sensors.query("utility > 0").alpha)
        for links in (1, 20)
    ]
    assert senders == [{5}, {1}]


def test_en_route_a_uav_that_needs_no_hover_passes_by():
    sensors = field_at([(x, 20 * (-1) ** x) for x in range(201, 1500, 101)], data_mb=0.2)
    plan = geoump.plan(sensors, en_route=True, **SHARED)
    assert set(plan.sensors.status) == {"complete"}
    assert list(plan.hover_points.dwell_s) == [1]


@pytest.mark.parametrize("seed", range(6))
def test_all_empties_every_sensor(seed):
    radio = [{}, {"links": 3}, {"en_route": True}][seed % 3]
    plan = geoump.plan(random_field(seed, most_mb=60), endurance=600, sorties="all", **SHARED | radio)
    assert set(plan.sensors.status) == {"complete"}
    assert all(sortie.battery_left >= 0.2 - 1e-9 for sortie in plan.sorties)


def test_a_transfer_too_long_for_one_sortie_connects_again_in_the_next():
    options = {"depot": DEPOT, "connect_time": 40, "endurance": 400, "sorties": "all"}
    plan = geoump.plan(field_at([(0, 0)], data_mb=50), **options)
    hover_s = 400 * 0.8 - 120 / 2.5 - 120 / 1.5 - 25 - 2 * 3.5
    assert list(plan.sensors.status) == ["complete"]
    assert len(plan.sorties) == np.ceil(50 * 8 / (hover_s - 40))


@pytest.mark.parametrize("hover_s", [1, 7, 100])
def test_under_a_hover_budget_one_link_takes_the_best_seconds_of_the_field(hover_s):
    sensors = random_field(2)
    plan = geoump.plan(sensors, depot=DEPOT, links=1, hover_budget=hover_s)
    gains = [
        row.alpha / (second**row.beta + gamma)
        for row, gamma in zip(sensors.itertuples(), plan.sensors.gamma, strict=True)
        for second in range(1, int(row.data_mb * 8) + 1)
    ]
    assert plan.sorties[0].hover_s == hover_s
    assert plan.utility >= 0.995 * sum(sorted(gains)[-hover_s:])


def test_the_plan_is_the_same_on_any_number_of_cores(monkeypatch):
    plans = []
    for cores in (1, 3):
        monkeypatch.setattr(effort, "usable_cores", lambda cores=cores: cores)
        plans.append(geoump.plan(random_field(1), endurance=500, sorties=2, en_route=True, **SHARED))
    assert plans[0].transfers.equals(plans[1].transfers)
    assert plans[0].hover_points.equals(plans[1].hover_points)
