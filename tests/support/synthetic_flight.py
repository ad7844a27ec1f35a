"""Fly a plan with an invented aircraft, and give a synthetic log of it.

The motion is worked out here, step by step, and owes nothing to geoump's model of the aircraft.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import Proj

STEP_S = 0.05
SLOW_LANDING_M = 5.0


class Multirotor(NamedTuple):
    speed_m_s: float = 10.0
    acceleration_m_s2: float = 1.5
    climb_m_s: float = 2.0
    descent_m_s: float = 1.2
    jerk_s: float = 2.0
    """How long the acceleration takes to build up."""
    wait_s: float = 0.0
    """At each waypoint, before its dwell starts."""
    landing_m_s: float = 0.5
    spool_s: float = 4.0
    hover_w: float = 420.0
    cruise_w: float = 450.0


def waypoints(plan, sortie=1, stops=None):
    """Rows of longitude, latitude, height above the depot and dwell. After `stops` it returns straight."""
    line = np.array(plan.tour.geometry[plan.tour["sortie"] == sortie].iloc[0].coords)
    rise_m = line[:, 2] - line[0, 2] if line.shape[1] == 3 else np.zeros(len(line))
    rows, at = np.column_stack([line[:, :2], plan.settings.altitude_m + rise_m, np.zeros(len(line))]), 0
    for stop in plan.hover_points[plan.hover_points["sortie"] == sortie].iloc[:stops].itertuples():
        at += 1 + np.argmax(np.hypot(*(line[at + 1 :, :2] - stop.geometry.coords[0][:2]).T) < 1e-8)
        rows[at, 3] = stop.dwell_s
    return rows if stops is None else np.vstack([rows[: at + 1], [*line[0, :2], rows[at, 2], 0]])


def fly(route, uav=Multirotor(), hz=5.0, noise_m=0.0, seed=0):  # noqa: B008 (it is immutable)
    """The log of a flight through `waypoints`. The motors run for all but its first and last five seconds."""
    ground = Proj(proj="aeqd", lon_0=route[0][0], lat_0=route[0][1], ellps="WGS84")
    route = np.array(route, float)
    places = np.column_stack([*ground(route[:, 0], route[:, 1]), route[:, 2]])
    top, end = places[0], places[-1]
    low = np.array([*end[:2], min(SLOW_LANDING_M, end[2])])
    parts = [_stay(5, 0), _stay(uav.spool_s, uav.hover_w / 5)]
    parts.append(_line(uav, top * [0, 0, 1], uav.hover_w * 1.15))
    for (start, goal), dwell_s in zip(pairwise(places), route[1:, 3], strict=True):
        parts += [_line(uav, goal - start, uav.cruise_w), _stay(uav.wait_s + dwell_s, uav.hover_w)]
    parts.append(_line(uav, low - end, uav.hover_w * 0.9))
    parts.append(_line(uav._replace(descent_m_s=uav.landing_m_s), low * [0, 0, -1], uav.hover_w * 0.95))
    steps = np.vstack([*parts, _stay(uav.spool_s, uav.hover_w / 5), _stay(5, 0)])
    time_s = np.arange(0, len(steps) * STEP_S, 1 / hz)
    at = np.minimum(np.rint(time_s / STEP_S).astype(int), len(steps) - 1)
    xyz = steps[:, :3].cumsum(axis=0)[at] + np.random.default_rng(seed).normal(0, noise_m, (len(at), 3))
    lon, lat = ground(xyz[:, 0], xyz[:, 1], inverse=True)
    volts = 25 - 3 * steps[:, 3].cumsum()[at] / steps[:, 3].sum()
    log = {"time": time_s, "lat": lat, "lon": lon, "height": xyz[:, 2], "voltage": volts}
    decimals = {"time": 2, "lat": 7, "lon": 7, "height": 2, "voltage": 2, "current": 2}
    return pd.DataFrame(log | {"current": steps[at, 3] / volts}).round(decimals)


def _stay(seconds, watts):
    """Steps are rows of the metres east, north and up that they move, and the power."""
    return np.tile([0, 0, 0, watts], (round(seconds / STEP_S), 1)).astype(float)


def _line(uav, offset, watts):
    length_m, across_m, up_m = np.linalg.norm(offset), np.hypot(*offset[:2]), offset[2]
    if length_m < 0.01:
        return _stay(0, watts)
    rate_m_s = uav.climb_m_s if up_m > 0 else uav.descent_m_s
    top_m_s = length_m / max(across_m / uav.speed_m_s, abs(up_m) / rate_m_s)
    time_s = np.arange(0, length_m / top_m_s + top_m_s / uav.acceleration_m_s2, STEP_S) + STEP_S / 2
    top_m_s = min(top_m_s, np.sqrt(length_m * uav.acceleration_m_s2))
    left_s = length_m / top_m_s + top_m_s / uav.acceleration_m_s2 - time_s
    speed = np.minimum(top_m_s, uav.acceleration_m_s2 * np.minimum(time_s, left_s))
    speed = np.convolve(speed[speed > 0], np.ones(round(uav.jerk_s / STEP_S) + 1))
    return np.column_stack([np.outer(speed / speed.sum(), offset), np.full(len(speed), watts)])
