"""Invented aircraft of every size are found again, and then time a flight that they have not made."""

from itertools import pairwise

import numpy as np
import pytest
from rules import GEOD, leg_s
from synthetic_logs import Multirotor, fly, motor_s, random_route, route

AIRCRAFT = {
    "mapper": (Multirotor(), (40, 400), 60),
    "racer": (Multirotor(22, 6, 8, 5, 0.6, 0, 1, 1, 150, 260), (60, 700), 100),
    "lifter": (Multirotor(5, 0.6, 1, 0.7, 3.2, 0, 0.3, 9, 2400, 2500), (20, 200), 30),
    "toy": (Multirotor(2, 1, 0.5, 0.5, 1, 0, 0.3, 2, 60, 60), (15, 60), 15),
}
RATES = ("speed_m_s", "acceleration_m_s2", "climb_m_s", "descent_m_s")


def predicted_s(figures, waypoints):
    lengths_m = [GEOD.inv(*a[:2], *b[:2])[2] for a, b in pairwise(waypoints)]
    speed, acceleration, climb, descent = (figures[name] for name in RATES)
    legs_s = sum(leg_s(each, speed, acceleration) + figures["settle_s"] for each in lengths_m)
    vertical_s = waypoints[0, 2] * (1 / climb + 1 / descent)
    return legs_s + vertical_s + figures["ground_time_s"] + waypoints[:, 3].sum()


@pytest.mark.parametrize(("hz", "noise_m"), [(10, 0.01), (5, 0), (2, 0.05), (1, 0)])
@pytest.mark.parametrize("name", AIRCRAFT)
def test_the_aircraft_is_found_again(name, hz, noise_m, review):
    uav, leg_m, altitude = AIRCRAFT[name]
    figures = review(fly(random_route(1, 12, leg_m, altitude), uav, hz, noise_m)).aircraft
    for rate in RATES:
        # At one position a second, a ramp of two seconds is blurred.
        blurred = rate == "acceleration_m_s2" and uav.speed_m_s / uav.acceleration_m_s2 < 3 / hz
        assert figures[rate] == pytest.approx(getattr(uav, rate), rel=0.3 if blurred else 0.05)
    assert figures["hover_power_w"] == pytest.approx(uav.hover_w, rel=0.01)
    assert figures["cruise_power_w"] == pytest.approx(uav.cruise_w, rel=0.02)
    other = random_route(2, 25, leg_m, 1.3 * altitude)
    # Without the plan, the dwells leave each leg in doubt by a second, or two in a coarse log.
    error_s = (predicted_s(figures, other) - motor_s(fly(other, uav))) / 26
    assert -1.05 < error_s < (1.05 if hz > 1 else 2.1)


def test_a_speed_that_is_never_held_is_left_out(review):
    result = review(fly(random_route(1, 12, (20, 60)), Multirotor(speed_m_s=20)))
    assert result.left_out.keys() == {"speed_m_s"}
    assert result.aircraft["acceleration_m_s2"] == pytest.approx(1.5, rel=0.03)


def test_a_hover_tells_only_the_vertical_figures(review):
    result = review(fly(route((0, 0, 60))))
    assert result.aircraft.keys() == {"climb_m_s", "descent_m_s", "ground_time_s", "hover_power_w"}
    vertical_s = 40 / result.aircraft["climb_m_s"] + 40 / result.aircraft["descent_m_s"]
    assert vertical_s + result.aircraft["ground_time_s"] == pytest.approx(motor_s(fly(route())), abs=3)


def test_rough_positions_tell_the_rates_but_not_the_settling(review):
    result = review(fly(random_route(1, 12, (40, 400), 60), hz=1, noise_m=0.5))
    assert [result.aircraft[rate] for rate in RATES] == pytest.approx([10, 1.5, 2, 1.2], rel=0.06)
    assert "--plan" in result.left_out["settle_s"]


def test_a_leap_of_the_gps_changes_nothing(review):
    log = fly(random_route(1, 6, (100, 400)))
    leaping = log.assign(lat=np.where(log.index % 211 == 100, log["lat"] + 0.02, log["lat"]))
    assert review(leaping, warns="leap away").aircraft == pytest.approx(review(log).aircraft, rel=0.02)
