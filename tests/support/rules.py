"""The rules of a plan on level ground, checked from its layers alone, and fields to try them on."""

import literal
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

GEOD = Geod(ellps="WGS84")
DEPOT = (47.3, 8.1)


def field_at(xy, at=DEPOT, **columns):
    """Sensors so many metres east and north of a place."""
    east, north = np.asarray(xy, dtype=float).T
    places = [
        GEOD.fwd(at[1], at[0], np.degrees(np.arctan2(x, y)), np.hypot(x, y))
        for x, y in zip(east, north, strict=True)
    ]
    return pd.DataFrame({"lat": [each[1] for each in places], "lon": [each[0] for each in places], **columns})


def random_field(seed, count=25, side_m=900, most_mb=20):
    rng = np.random.default_rng(seed)
    return field_at(
        rng.uniform(-side_m / 2, side_m / 2, (count, 2)),
        data_mb=rng.uniform(0.1, most_mb, count),
        alpha=rng.uniform(1, 100, count),
        beta=rng.uniform(0, 1, count),
    )


def leg_s(length_m, speed=10.0, acceleration=2.5):
    if length_m >= speed**2 / acceleration:
        return length_m / speed + speed / acceleration
    return 2 * (length_m / acceleration) ** 0.5


def assert_obeys_the_rules(plan):
    _assert_credits_what_links_deliver(plan)
    for sortie, line in zip(plan.sorties, plan.tour.geometry, strict=True):
        _assert_fits(plan, sortie, line)
    assert plan.utility_bound is None or plan.utility_bound >= plan.utility
    assert not [note for note in plan.notes if "Please report this fault" in note]


def _assert_credits_what_links_deliver(plan):
    settings, sensors = plan.settings, plan.sensors
    linked_s = np.zeros(len(sensors))
    for stop in plan.hover_points.itertuples():
        across_m = [
            GEOD.inv(stop.geometry.x, stop.geometry.y, each.x, each.y)[2] for each in sensors.geometry
        ]
        slant_m = np.hypot(np.add(across_m, settings.margin_m), settings.altitude_m - settings.antenna_m)
        linked_s[slant_m <= sensors.range_m] += stop.dwell_s
        assert stop.dwell_s >= 1
    rate = settings.bandwidth_mbps / 8
    assert sensors.collected_mb.to_numpy() == pytest.approx(np.minimum(sensors.data_mb, linked_s * rate))
    assert plan.hover_points.collected_mb.sum() == pytest.approx(plan.collected_mb)
    if settings.utility_function == "paper":
        shape = sensors.data_mb / rate, sensors.alpha, sensors.beta, sensors.gamma
        assert plan.utility == pytest.approx(literal.utility(linked_s, *shape))


def _assert_fits(plan, sortie, line):
    settings, stops = plan.settings, plan.hover_points.query(f"sortie == {sortie.sortie}")
    depot = settings.depot.lon, settings.depot.lat
    assert list(line.coords) == [depot, *((each.x, each.y) for each in stops.geometry), depot]
    legs_s = [
        leg_s(metres, settings.speed_m_s, settings.acceleration_m_s2)
        for metres in GEOD.line_lengths(*line.xy)
    ]
    moving_s = (
        sum(legs_s) + settings.altitude_m / settings.climb_m_s + settings.altitude_m / settings.descent_m_s
    )
    moving_s += len(legs_s) * settings.settle_s + settings.ground_time_s
    hover_s = stops.dwell_s.sum()
    assert sortie.duration_s == pytest.approx(moving_s + hover_s)
    if settings.hover_budget_s:
        assert hover_s <= settings.hover_budget_s
        return
    if settings.battery_wh:
        used = (
            (moving_s * settings.cruise_power_w + hover_s * settings.hover_power_w)
            / 3600
            / settings.battery_wh
        )
    else:
        used = (moving_s + hover_s) / settings.endurance_s
    assert used <= 1 - settings.reserve + 1e-9
    assert sortie.battery_left == pytest.approx(1 - used)
    assert stops.battery_left.is_monotonic_decreasing
    assert stops.battery_left.min() > sortie.battery_left
