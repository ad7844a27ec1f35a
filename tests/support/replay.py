"""A plan's transfers flown tick by tick from its layers, and the best schedule by trying every one."""

import math
from itertools import combinations, pairwise

import literal
import numpy as np
import pytest
from pyproj import Geod

GEOD = Geod(ellps="WGS84")
TICK_S = 0.02


def assert_transfers_come_true(plan, ground=None):
    """`ground` is a `places.Ground` if the plan has a DEM."""
    settings, sensors, transfers = plan.settings, plan.sensors.set_index("id"), plan.transfers
    for number, own in transfers.groupby("sortie"):
        stops = plan.hover_points[plan.hover_points.sortie == number]
        clock_s, places = _track(settings, plan.tour.geometry.iloc[number - 1], stops)
        assert own.start_s.is_monotonic_increasing
        for each in own.itertuples():
            rivals = own[(own.start_s <= each.start_s) & (own.end_s > each.start_s)]
            assert settings.links == "all" or len(rivals) <= settings.links
            assert rivals.sensor_id.is_unique
            arrival_s = np.r_[0, stops.arrival_s, math.inf]
            assert arrival_s[each.stop] + each.offset_s == pytest.approx(each.start_s, abs=0.011)
            assert each.start_s < arrival_s[each.stop + 1] + 0.011
            if not settings.en_route:
                assert each.offset_s + each.end_s - each.start_s <= stops.dwell_s.iloc[each.stop - 1] + 0.002
            assert clock_s[0] - 0.002 <= each.start_s < each.end_s <= clock_s[-1] + 0.002

            edge_s = np.linspace(each.start_s, each.end_s, 2 + int((each.end_s - each.start_s) / TICK_S))
            now_s = (edge_s[1:] + edge_s[:-1]) / 2
            at = np.column_stack([np.interp(now_s, clock_s, column) for column in places.T])
            mbps = _rates_mbps(settings, sensors.loc[each.sensor_id], at, ground)
            assert mbps.all()
            sending_s = np.diff(np.maximum(edge_s, each.start_s + settings.connect_time_s))
            assert 0 < each.collected_mb * 8 <= mbps @ sending_s + np.ptp(mbps) * 2 * TICK_S + 1e-6
        for stop in stops.itertuples():
            started = own[own.stop.clip(lower=1) == stop.stop]
            assert sorted(stop.sensor_ids) == sorted(set(started.sensor_id))
            assert stop.collected_mb == pytest.approx(started.collected_mb.sum())

    sent_mb = transfers.groupby("sensor_id").collected_mb.sum().reindex(sensors.index, fill_value=0)
    assert sensors.collected_mb.to_numpy() == pytest.approx(sent_mb.to_numpy())
    assert (sensors.collected_mb <= sensors.data_mb).all()
    if settings.goal != "utility":
        counted = sent_mb if settings.goal == "data" else sensors.status == "complete"
        assert sensors.utility.to_numpy() == pytest.approx((sensors.alpha * counted).to_numpy())
        return
    sent_s = sent_mb.to_numpy() * 8 / settings.bandwidth_mbps
    shape = sensors.alpha, sensors.beta, sensors.gamma
    assert plan.utility == pytest.approx(
        literal.utility(np.ceil(sent_s), sent_s, *(c.to_numpy() for c in shape))
    )


def _track(settings, line, stops):
    """Times, and the longitude, latitude and height at each, from the top of the climb to the descent."""
    vertices = [np.r_[each, settings.altitude_m][:3] for each in line.coords]
    waiting = list(zip(stops.geometry, stops.dwell_s, strict=True))
    clock_s, places = [settings.altitude_m / settings.climb_m_s], [vertices[0]]
    for a, b in pairwise(vertices):
        bearing_deg, _, length_m = GEOD.inv(*a[:2], *b[:2])
        speed_m_s, acceleration = _ground_speed(settings, bearing_deg), settings.acceleration_m_s2
        along_m = length_m * (1 - np.cos(np.linspace(0, np.pi, 400))) / 2
        ramp_m = np.minimum(np.minimum(along_m, length_m - along_m), speed_m_s**2 / acceleration / 2)
        speeds = np.sqrt(2 * acceleration * ramp_m.clip(0))
        times_s = np.r_[0, np.cumsum(np.diff(along_m) * 2 / (speeds[1:] + speeds[:-1] + 1e-12))]
        rise_m = b[2] - a[2]
        leg_s = max(times_s[-1], rise_m / settings.climb_m_s, -rise_m / settings.descent_m_s)
        clock_s += list(clock_s[-1] + times_s * leg_s / max(times_s[-1], 1e-12))
        places += list(a + np.outer(along_m / max(length_m, 1e-12), b - a))
        is_stop = waiting and GEOD.inv(*b[:2], waiting[0][0].x, waiting[0][0].y)[2] < 0.01
        clock_s.append(clock_s[-1] + settings.settle_s + (waiting.pop(0)[1] if is_stop else 0))
        places.append(b)
    assert not waiting
    return np.array(clock_s), np.array(places)


def _ground_speed(settings, bearing_deg):
    if not settings.wind:
        return settings.speed_m_s
    off, wind_m_s = math.radians(bearing_deg - settings.wind.from_deg), settings.wind.speed_m_s
    through_air = math.sqrt(
        (settings.airspeed_m_s or settings.speed_m_s) ** 2 - (wind_m_s * math.sin(off)) ** 2
    )
    return min(settings.speed_m_s, through_air - wind_m_s * math.cos(off))


def _rates_mbps(settings, sensor, places, ground):
    lonlat = np.array([sensor.geometry.x, sensor.geometry.y])
    antenna = np.r_[lonlat, settings.antenna_m + (ground.at(lonlat)[0] if ground else 0)]
    across_m = GEOD.inv(*np.broadcast_to(lonlat, (len(places), 2)).T.tolist(), *places.T[:2].tolist())[2]
    slant_m = np.hypot(np.add(across_m, settings.margin_m), places[:, 2] - antenna[2]) - 0.05
    steps, mbps = settings.rates or [(sensor.range_m, settings.bandwidth_mbps)], np.zeros(len(places))
    for range_m, rate_mbps in reversed(steps):
        mbps[slant_m <= range_m * sensor.range_m / steps[-1][0]] = rate_mbps
    if ground:
        for place in np.unique(places[::25], axis=0):
            assert ground.under(antenna, place, step_m=2).min() > -0.5
    return mbps


def best_by_trying(windows, need_s, worth, links, connect_s):
    """The most utility of any schedule in whole seconds.

    A window lists, for each of its seconds, the rate of each sensor. `worth` takes the data of each sensor.
    """
    sensors, closed = range(len(need_s)), (0,) * len(need_s)
    states = {(closed, closed)}
    for window in windows:
        states = {(sent, closed) for sent, _ in states}
        for rates in window:
            after = set()
            for sent, held in states:
                wanting = [i for i in sensors if rates[i] and sent[i] < need_s[i]]
                # A link that stays idle gains nothing.
                for on in combinations(wanting, min(links, len(wanting))):
                    sends = [rates[i] * (i in on and held[i] >= connect_s) for i in sensors]
                    after.add((
                        tuple(min(sent[i] + sends[i], need_s[i]) for i in sensors),
                        tuple(min(held[i] + 1, connect_s) * (i in on) for i in sensors),
                    ))  # fmt: skip
            states = after
    return max(map(worth, {sent for sent, _ in states}))
