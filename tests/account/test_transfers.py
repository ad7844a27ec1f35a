"""Plans for a radio that sends by a schedule, against a replay and a brute force."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from places import Ground, Place, hills, scattered
from replay import assert_transfers_come_true, best_by_trying
from rules import DEPOT, field_at, random_field

import geoump
from geoump.errors import InputError
from geoump.views.radio_use import crowding, radio_use

RATES = {"rates": "80m:8Mbps,110m:4Mbps,150m:1Mbps", "altitude": 60}
RADIOS = [
    {"links": 1},
    {"links": 3, "connect_time": 1.5},
    {"links": 1, "connect_time": 2, "en_route": True, **RATES},
    {"links": 2, "en_route": True, "wind": "6m/s@250"},
    {"connect_time": 0.25, "en_route": True, **RATES},
    {"links": 2, **RATES},
]


def stops_at(xy, dwell_s=None, **columns):
    return field_at(xy, **columns, **({} if dwell_s is None else {"dwell_s": dwell_s}))


def flown(sensors, stops, **options):
    return geoump.plan(sensors, stops=stops, **{"depot": DEPOT, "endurance": 900} | options)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore:.*collects nothing")
def test_transfers_come_true(seed):
    rng, sensors = np.random.default_rng(seed), random_field(seed, 30, 500, most_mb=[0.1, 3, 30][seed % 3])
    if seed >= 6:
        sensors["range_m"] = rng.uniform(110, 220, len(sensors))
    xy = rng.uniform(-200, 200, (6, 2))[[0, 1, 1, 2, 3, 4, 5]]
    dwell_s = np.where(rng.random(7) < 0.3, np.nan, rng.integers(1, 30, 7))
    plan = flown(sensors, stops_at(xy, dwell_s, sortie=[1, 1, 1, 1, 2, 2, 2]), **RADIOS[seed % 6])
    assert len(plan.transfers)
    assert plan.utility <= plan.utility_bound
    assert_transfers_come_true(plan)


@pytest.mark.parametrize("en_route", [False, True])
def test_no_transfer_passes_through_a_hill(tmp_path, en_route):
    place = Place()
    dem = place.dem(tmp_path / "dem.tif", hills(3, height_m=60), half_m=500)
    sensors, stops = (
        place.sensors(scattered(3, 40, 250)),
        place.sensors(scattered(4, 4, 200), dwell_s=[9] * 4),
    )
    plan = flown(sensors, stops, dem=dem, data=1, links=2, en_route=en_route, **RATES | {"altitude": 35})
    assert len(plan.transfers)
    assert_transfers_come_true(plan, Ground(dem))


def test_a_pass_needs_only_the_least_dwell():
    sensors = field_at([(0, 200), (20, 400), (0, 600)], data_mb=0.5)
    plan = flown(sensors, stops_at([(0, 600)]), links=1, en_route=True)
    assert plan.hover_points.dwell_s.tolist() == [1]
    assert (plan.sensors.status == "complete").all()
    assert len(plan.transfers) == 3


def test_a_connect_time_longer_than_any_pass_brings_nothing():
    plan = flown(field_at([(0, 300)]), stops_at([(0, 300)], [5]), connect_time=200, en_route=True)
    assert plan.transfers.empty
    assert plan.collected_mb == 0
    assert radio_use(plan).busy_share == 0


def test_the_order_of_the_sorties_does_not_change_the_schedule():
    sensors, xy = random_field(1, 30, 300), scattered(1, 4, 100)
    one, other = (
        flown(sensors, stops_at(xy, [20] * 4, sortie=each), links=1) for each in ([1, 1, 2, 2], [2, 2, 1, 1])
    )
    pd.testing.assert_series_equal(one.sensors.collected_mb, other.sensors.collected_mb)


@pytest.mark.parametrize("radio", [RADIOS[1], RADIOS[2], RADIOS[5]])
def test_all_sorties_empty_every_sensor(radio):
    plan = geoump.plan(random_field(2, 14, 500, 6), depot=DEPOT, endurance=330, sorties="all", **radio)
    assert (plan.sensors.status == "complete").all()
    assert plan.utility_bound == pytest.approx(plan.utility)
    assert_transfers_come_true(plan)


@pytest.mark.parametrize(("seed", "links", "connect_s"), [(0, 1, 0), (1, 1, 2), (2, 2, 1)])
def test_a_plan_is_nearly_as_good_as_any_stops_on_a_grid(seed, links, connect_s):
    """By brute force over every dwell at every two sets of sensors that a place hears."""
    rng, hover_s = np.random.default_rng(seed), 8
    xy, need_s, alpha = rng.uniform(-170, 170, (3, 2)), rng.integers(2, 6, 3), rng.uniform(1, 100, 3)
    grid = np.array(list(product(range(-200, 201, 10), repeat=2)))
    places = np.unique(np.linalg.norm(grid[:, None] - xy, axis=2) < 110, axis=0)

    def worth(sent_s):
        return sum(a * (np.arange(1, s + 1) ** -0.5).sum() for a, s in zip(alpha, sent_s, strict=True))

    best = max(
        best_by_trying(
            [[one * 1] * first_s, [other * 1] * (hover_s - first_s)], need_s, worth, links, connect_s
        )
        for one, other in combinations(places, 2)
        for first_s in range(hover_s + 1)
    )
    sensors = field_at(xy, data_mb=need_s / 8, alpha=alpha, beta=0.5, gamma=0)
    geometry = {"altitude": 100, "range": 150, "margin": 0, "bandwidth": 1}
    plan = geoump.plan(
        sensors, depot=DEPOT, hover_budget=hover_s, links=links, connect_time=connect_s, **geometry
    )
    assert best * 0.999 <= plan.utility <= plan.utility_bound
    assert_transfers_come_true(plan)


def test_the_bound_counts_the_airtime_and_the_time_that_no_link_has():
    sensors = field_at([(0, 0)] * 9, data_mb=1000, alpha=1, beta=0, gamma=0)
    options = {"altitude": 60, "climb": 3, "descent": 2, "reserve": 0, "endurance": 200}
    aloft_s = 200 - 20 - 30 - 25
    for radio, data_s in [
        ({"links": 2}, 2 * (aloft_s - 7)),
        ({"links": 2, "en_route": True}, 2 * aloft_s),
        ({"links": 1, "connect_time": 5, **RATES}, 8 * (aloft_s - 7 - 5)),
        ({"connect_time": 5}, 9 * (aloft_s - 7 - 5)),
    ]:
        plan = flown(sensors, stops_at([(0, 0)]), **options | radio)
        assert plan.utility_bound == pytest.approx(data_s, rel=1e-4)
        assert plan.utility == pytest.approx(data_s, rel=1e-3)


def test_crowding_replays_the_plan_on_one_channel(tmp_path):
    sensors = field_at([(0, 0), (5, 0), (0, 5), (0, 500)], data_mb=[10, 10, 0.25, 0.5])
    flown(sensors, stops_at([(0, 0), (0, 500)], [16, 8]), bandwidth=1).save(tmp_path / "plan")
    assert crowding(geoump.load_plan(tmp_path / "plan")) == pytest.approx(
        (3, (2 + 0.5) / (2 + 2 + 0.25 + 0.5))
    )


def test_radio_use_divides_the_whole_time(tmp_path):
    sensors = field_at([(0, 300), (5, 300)], data_mb=[1, 0.5])
    flown(sensors, stops_at([(0, 300)], [20]), bandwidth=1, links=1, connect_time=2).save(tmp_path / "plan")
    plan = geoump.load_plan(tmp_path / "plan")
    assert radio_use(plan) == pytest.approx((12, 4, plan.sorties[0].duration_s - 20, 4, 0.8), abs=0.02)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rates": "80m:1Mbps,150m:8Mbps"}, "distance|farther"),
        ({"links": 0}, "--links"),
        ({"rates": "80m:8Mbps,150m:1Mbps", "range": 200}, "--range"),
        (
            {"rates": "40m:8Mbps,70m:1Mbps", "altitude": 100},
            "Lower --altitude, or raise the last step of --rates",
        ),
        ({"links": 1, "method": "greedy"}, "--method greedy"),
        ({"en_route": True}, "--hover-budget"),
    ],
)
def test_a_radio_that_cannot_be_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        geoump.plan(field_at([(0, 0)]), hover_budget=60, **options)
