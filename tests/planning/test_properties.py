"""What must hold between one plan and another, and between a plan and its time limit."""

import warnings
from pathlib import Path

import pytest
from rules import DEPOT, assert_obeys_the_rules, field_at, random_field
from spine import surveyed

import geoump
from geoump.bases.survey import Survey
from geoump.planner import search, to_plan
from geoump.schedule import transfers
from geoump.solve import effort
from geoump.solve.depots.trips import DepotSolver

pytestmark = pytest.mark.filterwarnings("ignore::geoump.GeoumpWarning")

DATA = Path(__file__).parents[2] / "data"
WIFI = {"links": 1, "connect_time": 2, "rates": "80m:6Mbps,110m:3Mbps,150m:1Mbps"}
RADIOS = [{}, WIFI, WIFI | {"en_route": True}, {"links": 2, "connect_time": 1}]


def flight_s(plan):
    return sum(sortie.duration_s for sortie in plan.sorties)


def is_emptied(plan):
    return set(plan.sensors["status"]) == {"complete"}


def assert_not_clearly_worse(plan, than):
    assert plan.utility >= 0.98 * than.utility
    if is_emptied(than):
        assert is_emptied(plan)
        assert len(plan.sorties) <= len(than.sorties)
        assert len(plan.sorties) < len(than.sorties) or flight_s(plan) <= 1.02 * flight_s(than)


@pytest.mark.parametrize("seed", range(8))
def test_no_fewer_sorties_empty_all_than_those_of_all(seed, brief_search):
    radio = RADIOS[seed % 4]
    field = random_field(seed, count=16, most_mb=60 if "rates" in radio else 12)
    options = {"depot": DEPOT, "altitude": 60, "endurance": 600} | radio
    every = geoump.plan(field, sorties="all", **options)
    assert is_emptied(every)
    assert not is_emptied(geoump.plan(field, sorties=len(every.sorties) - 1, **options))


def test_the_manuals_radio_empties_the_orchard_in_six_sorties():
    options = {"depot": (35.562, -119.515), "endurance": 900, "altitude": 60} | RADIOS[2]
    plan = geoump.plan(DATA / "orchard.gpkg", sorties="all", **options)
    assert is_emptied(plan)
    assert len(plan.sorties) <= 6


@pytest.mark.parametrize("seed", range(6))
def test_a_further_depot_never_makes_a_plan_clearly_worse(seed):
    field = random_field(seed, count=16, most_mb=12)
    options = {"altitude": 60, "endurance": 700, "sorties": [2, "all"][seed % 2]} | RADIOS[seed % 3]
    one, three = (geoump.plan(field, depots=field[:count], **options) for count in (1, 3))
    assert_not_clearly_worse(three, than=one)


@pytest.mark.parametrize("sorties", [2, "all"])
@pytest.mark.parametrize("seed", range(2))
def test_a_radio_that_also_reaches_farther_never_makes_a_plan_clearly_worse(seed, sorties):
    """Both have the same last rate, by which utility is counted. The slow step tempts to save a depot."""
    field = random_field(seed, count=10, side_m=2000).assign(data_mb=60)
    options = {"depots": field, "max_distance": 400, "altitude": 60, "links": 1, "sorties": sorties}
    near, far = (geoump.plan(field, rates=f"80m:6Mbps,{last}:1Mbps", **options) for last in ("81m", "150m"))
    assert_not_clearly_worse(far, than=near)


def test_a_depot_is_not_saved_by_hovering_at_a_slow_rate():
    field = field_at([(0, 0), (600, 0)], data_mb=140)
    options = {"max_distance": 500, "altitude": 60, "links": 1, "endurance": "20min", "sorties": "all"}
    plan = geoump.plan(field, depots=field, rates="80m:6Mbps,150m:1Mbps", **options)
    assert plan.hover_points["dwell_s"].tolist() == [187, 187]


@pytest.mark.parametrize("sorties", [3, "all"])
@pytest.mark.parametrize("several", [False, True])
def test_a_time_limit_covers_the_schedules_too(sorties, several, monkeypatch):
    """The clock is a made-up one, by which each new schedule takes a second, and each look at it a little."""
    now_s, details, last_step = [0.0], [], transfers._trimmed

    def clock():
        now_s[0] += 0.0005
        return now_s[0]

    def slow_last_step(*arguments):
        now_s[0] += 1
        return last_step(*arguments)

    monkeypatch.setattr(effort, "running_s", clock)
    monkeypatch.setattr(effort, "_WORK_PER_S", effort._WORK_PER_S / 40)  # A look passes a 40th of a slice.
    monkeypatch.setattr(transfers, "_trimmed", slow_last_step)
    transfers._remembered.cache_clear()
    field = random_field(5, count=30, most_mb=80)
    place = {"depots": field[:2]} if several else {"depot": DEPOT}
    inputs, bases = surveyed(
        field, altitude=60, endurance=700, sorties=sorties, time_limit=20, **place | WIFI
    )
    plan = to_plan(inputs, search(inputs, bases, lambda share, detail: details.append((share, detail))))
    assert 5 < now_s[0] <= 21
    assert plan.utility > 0
    assert max(share for share, _ in details) < 1
    assert several or any("scheduling the transfers" in detail for _, detail in details)


def test_the_same_stops_get_the_same_schedule_whatever_the_time_limit():
    field, options = random_field(2, most_mb=60), {"depot": DEPOT, "altitude": 60} | RADIOS[2]
    hurried = geoump.plan(field, time_limit=0.05, **options)
    transfers._remembered.cache_clear()
    again = geoump.plan(field, stops=hurried.hover_points, **options)
    assert again.transfers.equals(hurried.transfers)


def test_the_search_among_depots_stops_once_it_has_settled(monkeypatch, brief_search):
    """Each sensor can only be served from its own site, so there is nothing to find after the first plan."""
    solvers, usual = set(), DepotSolver.found
    monkeypatch.setattr(DepotSolver, "found", lambda self, *best: (solvers.add(self), usual(self, *best)))
    monkeypatch.setattr("geoump.solve.depots.search._EFFORT_S_PER_SORTIE", 10)
    monkeypatch.setattr("geoump.solve.depots.search._MOST_EFFORT_S", 1000)
    field = field_at([(2000 * at, 0) for at in range(12)])
    assert len(geoump.plan(field, depots=field, max_distance=300, sorties="all").sorties) == 12
    assert solvers.pop().effort.done < 0.2


@pytest.mark.parametrize("airspeed", [None, 14])
def test_a_wind_of_nothing_is_still_air(airspeed):
    options = {"depot": DEPOT, "battery": "100Wh", "hover_power": 300, "cruise_power": 500}
    field = field_at([(300, 0)], data_mb=500)
    calm = geoump.plan(field, wind="0m/s@W", airspeed=airspeed, **options)
    assert calm.sorties == geoump.plan(field, **options).sorties


def test_a_false_bound_fails_a_test_even_if_it_ignores_warnings(monkeypatch):
    monkeypatch.setattr(Survey, "utility_bound", lambda *_: 0.001)
    with pytest.raises(geoump.GeoumpWarning, match="report this fault"):
        geoump.plan(random_field(0, count=3), hover_budget=10)
    with warnings.catch_warnings(action="ignore"):
        plan = geoump.plan(random_field(0, count=3), hover_budget=10)
    with pytest.raises(AssertionError):
        assert_obeys_the_rules(plan)
