"""Logs of ArduCopter's simulator and of real aircraft, against what is known of them."""

from dataclasses import replace

import numpy as np
import pytest

import geoump
from geoump.options.scenario import scenario_of
from geoump.options.settings import make_settings, parse_options

FLOWN_S = {
    "orchard.tlog": 1517,
    "wetland.tlog": 1574,
    "orchard-slow.tlog": 1621,
    "wetland-slow.tlog": 1724,
    "hillside-1.tlog": 1233,
    "hillside-2.tlog": 913,
    "hillside-1-wind.tlog": 1539,
}


@pytest.fixture(scope="module")
def flights(public_data):
    return public_data / "flights"


def modelled_s(plan, sortie, settings):
    vertices = np.array(plan.tour.geometry[sortie - 1].coords)
    aircraft = scenario_of(settings).aircraft
    return (
        aircraft.legs_through(vertices).time_s.sum() + aircraft.overhead_s + plan.sorties[sortie - 1].hover_s
    )


@pytest.mark.parametrize(
    ("log", "wind", "least", "most"),
    [
        *((log, None, -0.005, 0.04) for log in ("orchard", "wetland", "hillside-1", "hillside-2")),
        ("hillside-1-wind", "8m/s@180", 0, 0.03),
    ],
)
def test_the_default_aircraft_takes_as_long_as_the_simulated_one(log, wind, least, most, flights, review):
    plan = geoump.load_plan(flights / log.partition("-")[0])
    (flight,) = review(flights / f"{log}.tlog").flights.itertuples()
    assert flight.duration_s == pytest.approx(FLOWN_S[f"{log}.tlog"], abs=1.5)
    defaults = make_settings(parse_options({"wind": wind}))
    assert (
        least <= modelled_s(plan, 2 if log == "hillside-2" else 1, defaults) / flight.duration_s - 1 <= most
    )


@pytest.mark.parametrize("with_plan", [False, True])
@pytest.mark.parametrize("kind", ["", "-slow"])
def test_the_aircraft_of_one_flight_times_another(kind, with_plan, flights, review):
    given = {"plan": flights / "orchard", "warns": "ran into the 20% reserve"} if with_plan else {}
    fitted = review(flights / f"orchard{kind}.tlog", **given).aircraft
    wetland = geoump.load_plan(flights / "wetland")
    predicted_s = modelled_s(wetland, 1, replace(wetland.settings, **fitted))
    assert -0.01 <= predicted_s / FLOWN_S[f"wetland{kind}.tlog"] - 1 <= 0.02


def test_a_lost_link_shows_in_the_stops_the_zone_and_the_data(flights, review):
    plan = geoump.load_plan(flights / "hillside")
    result = review(flights / "hillside-1-lost-link.tlog", plan=plan, warns="no-fly zone")
    (flight,) = result.flights.itertuples()
    assert (flight.sortie, flight.stops_flown) == (1, 8)
    assert flight.in_zone_s == pytest.approx(35, abs=1)
    so_far_mb = plan.hover_points["collected_mb"].cumsum()
    assert so_far_mb[7] < result.collected["collected_mb"].sum() < so_far_mb[8]


def test_the_aircraft_and_its_ground_station_agree(flights, review):
    result = review([flights / "hillside-2.bin", flights / "hillside-2.tlog"], warns="the same flight")
    on_board, on_ground = result.flights.iloc[:, 2:].to_numpy()
    assert on_board == pytest.approx(on_ground, rel=0.002)


def test_the_matrice_draws_what_is_known_of_it(flights, review):
    result = review(flights / "matrice-100.csv")
    assert result.flights["energy_wh"][0] == pytest.approx(25.4, rel=0.02)
    assert result.flights["cruise_power_w"][0] == pytest.approx(458, rel=0.05)
    assert result.aircraft["cruise_power_w"] == pytest.approx(458, rel=0.05)
    assert result.aircraft["speed_m_s"] == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize(
    ("log", "count", "duration_s", "has_power"),
    [("airdata.csv", 1, 62, True), ("px4.ulg", 1, 102, True), ("real-mission.tlog", 5, 62, False)],
)
def test_the_logs_of_real_aircraft_are_read(log, count, duration_s, has_power, flights, review):
    found = review(flights / log).flights
    assert found["duration_s"].tolist() == pytest.approx([duration_s] * count, abs=3)
    assert found["energy_wh"].notna().tolist() == [has_power] * count
