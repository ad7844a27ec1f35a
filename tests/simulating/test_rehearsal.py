"""The logs of a simulation, against the plan and against the review."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rules import DEPOT, GEOD, field_at, random_field

import geoump

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

DATA = Path(__file__).parents[2] / "data"
FIELD = random_field(3, count=14, most_mb=12).assign(id=list("abcdefghijklmn"))
CHANNEL = {"links": 1, "connect_time": 2, "rates": "70m:4Mbps,110m:1Mbps", "altitude": 40}
BATTERY = {"battery": "90Wh", "hover_power": 400, "cruise_power": 460}
HILL = {"depot": (44.205, 5.905), "altitude": 60, "endurance": "10min"}
CASES = {
    "hover budget": (FIELD, {"depot": DEPOT, "hover_budget": 200}),
    "battery in wind": (FIELD, {"depot": DEPOT, "sorties": 2, "wind": "6@270", **BATTERY, **CHANNEL}),
    "en route": (FIELD, {"depot": DEPOT, "en_route": True, "range_spread": 0.15, **BATTERY, **CHANNEL}),
    "what is left": (
        FIELD,
        {"depot": DEPOT, "collected": FIELD[["id"]].assign(collected_mb=FIELD["data_mb"] / 2), **CHANNEL},
    ),
    "depots": (
        field_at([(0, 200), (200, 0), (5000, 200), (5200, 0)], data_mb=5.0),
        {"depots": field_at([(0, 0), (5000, 0)]), "sorties": "all", "endurance": "8min"},
    ),
    "antimeridian": (
        field_at([(300, 0), (-300, 100)], at=(-17, 180), data_mb=5.0),
        {"depot": (-17, 179.9995)},
    ),
    "terrain": (DATA / "hillside.csv", {"dem": DATA / "hillside-dem.tif", **HILL}),
}


@pytest.fixture(scope="module", params=CASES)
def plan(request):
    sensors, options = CASES[request.param]
    return geoump.plan(sensors, time_limit=1, **options)


def test_the_stated_world_brings_the_plan_and_the_review_credits_it(plan, tmp_path):
    stated = geoump.simulate(plan, range_spread=0, silent=0, runs=1)
    assert stated.collected_mb >= 0.995 * plan.collected_mb
    assert stated.collector_log["collected_mb"].sum() == pytest.approx(stated.collected_mb)
    stated.save(tmp_path)
    flown = geoump.review(tmp_path / "flight-log.csv", plan=plan)
    assert flown.flights["sortie"].tolist() == [each.sortie for each in plan.sorties]
    assert flown.flights["stops_flown"].tolist() == [each.stops for each in plan.sorties]
    off = 0.03 if plan.settings.en_route else 1e-6
    assert flown.collected["collected_mb"].sum() == pytest.approx(plan.collected_mb, rel=off)
    assert not [note for note in flown.notes if not re.search("motors ran|leaves out|in wind", note)]
    if plan.settings.battery_wh:
        drawn_wh = [90 * (1 - each.battery_left) for each in plan.sorties]
        assert flown.flights["energy_wh"].tolist() == pytest.approx(drawn_wh, rel=0.003)


def test_a_world_comes_back_to_the_same_log_on_the_flights_clock(plan, tmp_path):
    first, again = tmp_path / "first", tmp_path / "again"
    geoump.simulate(plan, range_spread=0.4, silent=0.2, runs=3, seed=5).save(first)
    geoump.simulate(plan, world=first / "world.csv").save(again)
    for name in ("world.csv", "collector-log.csv", "flight-log.csv"):
        assert (first / name).read_bytes() == (again / name).read_bytes()
    tries, track = (
        pd.read_csv(first / f"{name}-log.csv", parse_dates=["time"]) for name in ("collector", "flight")
    )
    assert " ".join(tries) == "time sortie start_s end_s sensor_id collected_mb result lat lon height_m"
    both = pd.merge_asof(tries, track, on="time", direction="nearest")
    assert len(both)
    assert max(GEOD.inv(*(both[name].tolist() for name in ("lon_x", "lat_x", "lon_y", "lat_y")))[2]) < 1.1
    assert np.abs(both["height_m"] - both["height"]).max() < 0.3


def test_a_stop_level_with_the_depot_is_no_landing():
    """The depot is on the ridge, and a log without power has only heights to tell a flight by."""
    sensors = geoump.read_sensors(DATA / "hillside.csv")
    top = sensors.loc[sensors["elevation_m"].idxmax()]
    below = sensors[(sensors["elevation_m"] - top["elevation_m"]).between(-90, -50)].head(1)
    options = {"depot": top.geometry, "altitude": float(top["elevation_m"] - below["elevation_m"].iloc[0])}
    stop = below[["geometry"]].assign(sortie=1, stop=1, dwell_s=60)
    plan = geoump.plan(below, stops=stop, dem=DATA / "hillside-dem.tif", **options)
    result = geoump.simulate(plan, silent=0, runs=1)
    assert abs(result.collector_log["height_m"][0]) < 1.5
    assert geoump.review(result.flight_log, plan=plan).flights["stops_flown"].tolist() == [1]


def test_a_dem_that_has_moved_is_asked_for(tmp_path):
    dem = Path(shutil.copy(DATA / "hillside-dem.tif", tmp_path))
    geoump.plan(DATA / "hillside.csv", dem=dem, time_limit=1, **HILL).save(tmp_path / "plan")
    before = geoump.simulate(tmp_path / "plan", runs=5)
    moved = dem.rename(tmp_path / "moved.tif")
    with pytest.raises(geoump.InputError, match=r"hillside-dem\.tif, is gone.*--dem"):
        geoump.simulate(tmp_path / "plan")
    assert geoump.simulate(tmp_path / "plan", runs=5, dem=moved).collected_mb == before.collected_mb


@pytest.mark.parametrize("radio", [{}, CHANNEL])
def test_a_plan_with_nothing_to_fly_has_empty_logs(radio, tmp_path):
    result = geoump.simulate(geoump.plan(FIELD.assign(data_mb=0), depot=DEPOT, **radio))
    assert (result.collected_mb, len(result.collector_log), len(result.flight_log)) == (0, 0, 0)
    assert len(result.save(tmp_path)) == 7
    assert "none" in repr(result)
