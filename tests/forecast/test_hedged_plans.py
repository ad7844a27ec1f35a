"""Plans that are made for a spread of ranges, and for sensors that may be silent."""

from math import exp
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame
from rules import DEPOT, assert_obeys_the_rules, field_at, random_field
from worlds import WIFI, Flown

import geoump

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

DATA = Path(__file__).parents[2] / "data"
FIELD = random_field(4, count=16, most_mb=30)


def cut(radio, share):
    if "rates" not in radio:
        return radio | {"range": 150 * share}
    return radio | {"rates": f"{80 * share}:6,{110 * share}:3,{150 * share}:1"}


@pytest.mark.parametrize(
    "options",
    [
        {"depot": DEPOT, "hover_budget": 600},
        {"depot": DEPOT, "endurance": 900},
        {"depot": DEPOT, "endurance": 900, "utility": lambda t, sensor: sensor["alpha"] / t},
        {"depot": DEPOT, "hover_budget": 300} | WIFI,
        {"depot": DEPOT, "endurance": 700} | WIFI,
        {"depot": DEPOT, "endurance": 700, "links": 2, "en_route": True},
        {"depots": FIELD[:3], "endurance": 700, "sorties": 2},
        {"depots": FIELD[:3], "endurance": 500, "sorties": 2, "time_limit": 2} | WIFI,
    ],
)
def test_a_plan_for_the_spread_brings_more_in_it(options):
    exact, hedged = (geoump.plan(FIELD, range_spread=spread, **options) for spread in (0, 0.1))
    assert exact.expected.range_spread == hedged.expected.range_spread
    assert hedged.expected.utility > 1.02 * exact.expected.utility
    assert hedged.utility <= hedged.utility_bound
    if "depot" in options and "links" not in options:
        assert_obeys_the_rules(hedged)


@pytest.mark.parametrize("radio", [{}, {"links": 1, "connect_time": 2}])
def test_so_does_one_over_terrain_and_round_zones(radio):
    maps = {"dem": DATA / "hillside-dem.tif", "no_fly": DATA / "hillside-no-fly.geojson", "endurance": 900}
    exact, hedged = (
        geoump.plan(DATA / "hillside.gpkg", range_spread=spread, **maps | radio) for spread in (0, 0.1)
    )
    assert hedged.expected.utility > 1.02 * exact.expected.utility


def test_a_hedged_schedule_is_credited_at_the_stated_rates():
    """The sensor lies so near the rim of the fast step that more time is booked than it needs as stated."""
    stops, field = field_at([(0, 0)], dwell_s=300), field_at([(45, 0)], data_mb=30)
    plan = geoump.plan(field, depot=DEPOT, stops=stops, range_spread=0.1, **WIFI)
    ((start_s, end_s, mb),) = plan.transfers[["start_s", "end_s", "collected_mb"]].to_numpy()
    assert (mb, plan.sensors["status"][0]) == (30, "complete")
    assert end_s - start_s > 1.5 * (2 + 30 / 0.75)


@pytest.mark.parametrize("radio", [{}, {"links": 1}])
def test_empty_dwells_of_given_stops_go_to_the_surer_stop(radio):
    field, stops = (
        field_at([(84, 0), (1000, 0)], data_mb=500, alpha=[1.2, 1], beta=0),
        field_at([(0, 0), (1000, 0)]),
    )
    options = {"depot": DEPOT, "stops": stops, "hover_budget": 100} | radio
    assert geoump.plan(field, **options).hover_points["dwell_s"].tolist() == [99, 1]
    assert geoump.plan(field, range_spread=0.1, **options).hover_points["dwell_s"].tolist() == [1, 99]


@pytest.mark.parametrize("radio", [{}, {"links": 1}])
def test_a_sensor_that_is_likely_dead_yields_its_time(radio):
    field = field_at([(400, 0), (-400, 0)], data_mb=500, alpha=[2, 1], beta=0, dead=[0.8, 0])
    plan = geoump.plan(field, depot=DEPOT, column={"silent": "dead"}, **radio)
    assert plan.sensors["status"].tolist() == ["skipped", "partial"]


@pytest.mark.parametrize("confidence", [0.8, 0.95])
@pytest.mark.parametrize("radio", [{"altitude": 60}, WIFI, WIFI | {"links": 2, "en_route": True}])
@pytest.mark.usefixtures("brief_search")
def test_all_are_emptied_with_the_confidence_in_no_more_sorties_than_for_cut_ranges(radio, confidence):
    options = {"depot": DEPOT, "endurance": 700, "sorties": "all"}
    plan = geoump.plan(FIELD, range_spread=0.12, silent=0.1, confidence=confidence, **options | radio)
    assert set(plan.sensors["status"]) == {"complete"}
    fly = Flown(plan)
    factors = fly.factors(0.12, 0.1, runs=300)
    emptied = np.array([fly(each)[0] >= FIELD["data_mb"] - 1e-5 for each in factors])
    share = exp(-0.12 * NormalDist().inv_cdf(confidence))
    assert emptied[factors >= share].mean() > 0.995
    assert emptied[factors > 0].mean() > confidence - 0.01
    assert len(plan.sorties) <= len(geoump.plan(FIELD, **options | cut(radio, share)).sorties)


def test_a_sensor_that_cannot_have_the_confidence_gets_its_best_and_is_named():
    """One has too short a range for the altitude, and one stands deep in a zone."""
    field = field_at([(0, 300), (300, 0), (-400, 0)], id=["fine", "short", "fenced"], range_m=[200, 130, 200])
    zone = (
        GeoDataFrame(geometry=[shapely.Point(field.lon[2], field.lat[2])], crs=4326).to_crs(32632).buffer(110)
    )
    with pytest.warns(geoump.GeoumpWarning, match=r"2 sensors .* 90%.*'short' \(70%\).*'fenced' \(\d\d%\)"):
        plan = geoump.plan(
            field, depot=DEPOT, no_fly=zone.to_frame("geometry"), sorties="all", range_spread=0.15
        )
    assert set(plan.sensors["status"]) == {"complete"}
    best = [
        NormalDist().cdf(np.log(reach / np.hypot(120, across)) / 0.15)
        for reach, across in ((130, 5), (200, 125))
    ]
    assert plan.sensors["chance_emptied"][0] >= 0.89
    assert plan.sensors["chance_emptied"][1:].tolist() == pytest.approx(best, abs=0.05)


@pytest.mark.parametrize("radio", [WIFI, {"altitude": 60, "links": 1, "bandwidth": 6}])
@pytest.mark.parametrize("budget", [{"sorties": 3}, {"hover_budget": 3000}])
@pytest.mark.usefixtures("brief_search")
def test_time_that_is_over_goes_on_being_surer(radio, budget):
    plan = geoump.plan(FIELD, depot=DEPOT, range_spread=0.15, **radio | budget)
    assert plan.expected.sensors_emptied > 0.975 * len(FIELD)
