"""The search's quick estimates, held to the rules of the aircraft and the radio that they come from."""

import numpy as np
import pytest
from places import Place, hills, random_zones, scattered
from spine import only_base

from geoump.geometry.world import Stops
from geoump.jit.random import make_rng
from geoump.model.scenario import Goal
from geoump.solve.anneal.chain import Chain
from geoump.solve.anneal.shared_radio.tables import SharedTables
from geoump.solve.anneal.tables import Tables
from geoump.solve.effort import Effort

PLACE = Place(61.0, 11.9)
RATES = "80m:8Mbps,110m:4Mbps,150m:1Mbps"


def base_with(**options):
    rng = np.random.default_rng(3)
    sensors = PLACE.sensors(scattered(3, 80), data_mb=rng.uniform(1, 30, 80), alpha=rng.uniform(1, 9, 80))
    return only_base(sensors, depot=PLACE.depot, altitude=60, **options)


def some_stops(base, seed):
    rng = np.random.default_rng(seed)
    xy = base.problem.candidates.xy[rng.choice(len(base.problem.candidates.xy), 8, replace=False)]
    return Stops(xy[np.argsort(np.arctan2(*xy.T))], rng.integers(5, 90, 8))


@pytest.mark.parametrize(
    ("options", "maps", "error"),
    [
        ({}, "", 1e-4),
        ({"settle": 9, "speed": 4, "acceleration": 0.3}, "", 1e-4),
        ({"wind": "7m/s@200", "airspeed": 12}, "", 1e-4),
        ({"wind": "5m/s@30"}, "zones", 0.01),
        ({}, "terrain", 0.05),
    ],
)
def test_a_tour_takes_the_time_of_the_flight_either_way_round(options, maps, error, tmp_path):
    if maps == "zones":
        options = options | {"no_fly": PLACE.shapes(*random_zones(1, 6))}
    if maps == "terrain":
        options = options | {"dem": PLACE.dem(tmp_path / "dem.tif", hills(1))}
    base = base_with(**options)
    for seed in range(5):
        stops = some_stops(base, seed)
        ways_s = [base.site.fly(stops.take(np.arange(8)[::way])).moving_s for way in (1, -1)]
        legs_s = np.mean(ways_s) - base.site.scenario.aircraft.overhead_s
        assert base.problem.flight_s(stops.xy) == pytest.approx(legs_s, rel=error)


@pytest.mark.parametrize(
    ("radio", "error"),
    [
        ({}, 0.001),
        ({"links": 1}, 0.01),
        ({"links": 3, "rates": RATES}, 0.02),
        ({"links": 1, "rates": RATES, "connect_time": 2}, 0.03),
        ({"links": 2, "rates": RATES, "en_route": True}, 0.08),
    ],
)
def test_stops_are_worth_what_the_account_credits(radio, error):
    base = base_with(**radio)
    problem, need_s = base.problem, base.problem.curves.whole_need_s
    channel = base.channel(Goal(1), Effort())
    field = (
        SharedTables(channel, problem, base.budget, need_s) if radio else Tables(problem, base.budget, need_s)
    )
    for seed in range(5):
        sorties = [some_stops(base, seed)]
        credited = problem.curves.utility_of(np.arange(len(need_s)), channel.sent_s(sorties)).sum()
        assert Chain(field, sorties, 1e6, make_rng(0)).best_score == pytest.approx(credited, rel=error)
