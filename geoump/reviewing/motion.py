"""Cut a track into its legs, its halts, its climbs and its descents."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from geoump.arrays import Floats
from geoump.read.logs.log import AIRBORNE_M, Span, runs
from geoump.reviewing.track import Track

_SHORTEST_MOVE_M, _SHORTEST_LEG_M, _SHORTEST_CLIMB_M = 3.0, 10.0, 5.0
_REST_S = 8.0
"""The place of a halt is the median over this long."""
_STEADY_S, _STEADY_SHARE = 4.0, 0.03
_RAMP = np.array([0.25, 0.5, 0.75])
"""Between these shares of a leg's top speed the acceleration is at its full."""
_RISING_M_S = 0.15
_TAIL_S = np.arange(0, _REST_S, 0.05)
_BRAKING_M_S2 = 0.02


class Leg(NamedTuple):
    """A straight flight from rest to rest."""

    length_m: float
    rise_m: float
    moving_s: float
    """While it is faster than `Track.still_m_s`."""
    tails_m_s: Floats
    """Its speed ahead at each of `_TAIL_S` before that, and after."""
    window_s: float
    top_m_s: float
    acceleration_m_s2: float
    """NaN if the positions are too far apart to tell."""


class Climb(NamedTuple):
    """A climb or a descent."""

    height_m: float
    rate_m_s: float


def moves(track: Track) -> list[Span]:
    """When the UAV moves over the ground. Swinging back at a halt is no move."""
    time_s, speed = track.time_s, track.speed_m_s

    def crossing_s(still: int, moving: int) -> float:
        if not 0 <= still < len(speed):
            return float(time_s[moving])
        return float(np.interp(track.still_m_s, speed[[still, moving]], time_s[[still, moving]]))

    return [
        (crossing_s(first - 1, first), crossing_s(end, end - 1))
        for first, end in runs(speed > track.still_m_s)
        if np.ptp(track.xy[first:end], axis=0).max() > _SHORTEST_MOVE_M * max(2 * track.still_m_s, 1)
    ]


def halts(track: Track) -> list[Span]:
    """The waits between two moves that the log shows whole."""
    spans = [(before[1], after[0]) for before, after in pairwise(moves(track))]
    return [
        span
        for span, own in ((span, _samples(track, *span)) for span in spans)
        if (track.known & track.aloft)[own].all() and np.ptp(track.height_m[own]) < 2 * AIRBORNE_M
    ]


def legs(track: Track) -> list[Leg]:
    edges_s = [0.0, *np.ravel(moves(track)), track.duration_s]
    velocity_m_s = track.velocity_m_s
    found = [_leg(track, velocity_m_s, edges_s[at : at + 4]) for at in range(0, len(edges_s) - 2, 2)]
    return [leg for leg in found if leg]


def creeping_s(legs: Sequence[Leg]) -> float:
    """For how long before and after `Leg.moving_s` the UAV can be seen to gather speed or to brake."""
    tails_m_s = np.median([leg.tails_m_s for leg in legs], axis=0)
    window_s = float(np.median([leg.window_s for leg in legs]))
    ahead_s = max(window_s / 2, 0.3)
    fall_m_s = tails_m_s - [np.interp(_TAIL_S + ahead_s, _TAIL_S, tail) for tail in tails_m_s]
    rest_s = _TAIL_S[(fall_m_s < _BRAKING_M_S2 * ahead_s).argmax(axis=1)] + ahead_s / 2
    return float(np.sum(rest_s - window_s / 2))


def steady_speeds(track: Track) -> Floats:
    """The speed over the ground wherever it holds for some seconds, and NaN elsewhere."""
    brief, speed = (np.hypot(*track.rate(track.xy, each * track.still_m_s).T) for each in (4, 12))
    change = np.maximum(np.abs(brief - speed), np.abs(track.rate(brief, _STEADY_S)) * _STEADY_S)
    is_steady = change < _STEADY_SHARE * speed
    return np.where(is_steady & track.known & track.aloft & (speed > 2 * track.still_m_s), speed, np.nan)


def climbs(track: Track, sign: int) -> list[Climb]:
    """Those that go straight up, or with a sign of -1 down, or that touch the ground.

    The rate is that of the part that is clear of both ends, and of the slow last metres of a landing.
    """
    found, shares = [], np.array([0.25, 0.5, 0.75] if sign > 0 else [0.15, 0.325, 0.5])
    for first, end in runs((sign * track.rise_m_s > _RISING_M_S) & track.known):
        gained_m = np.maximum.accumulate(sign * (track.height_m[first:end] - track.height_m[first]))
        is_upright = np.median(track.speed_m_s[first:end]) < track.still_m_s
        if gained_m[-1] < _SHORTEST_CLIMB_M or not (is_upright or not track.aloft[first:end].all()):
            continue
        halves_s = np.diff(np.interp(shares * gained_m[-1], gained_m, track.time_s[first:end]))
        if halves_s.sum() >= 2 * track.step_s and halves_s.max() < 2 * halves_s.min():
            found.append(Climb(gained_m[-1], np.ptp(shares) * gained_m[-1] / halves_s.sum()))
    return found


def _samples(track: Track, start_s: float, end_s: float) -> slice:
    """With one at or beyond each end."""
    return slice(max(int(start_s / track.step_s), 0), int(np.ceil(end_s / track.step_s)) + 1)


def _leg(track: Track, velocity_m_s: Floats, edges_s: list[float]) -> Leg | None:
    """None unless the move is one straight leg that the log shows whole."""
    halted_s, start_s, end_s, left_s = edges_s
    own = _samples(track, start_s, end_s)
    if start_s <= 0 or end_s >= track.duration_s or not track.known[own].all():
        return None
    rests = (max(halted_s, start_s - _REST_S), start_s), (end_s, min(left_s, end_s + _REST_S))
    origin, goal = (np.median(track.xy[_samples(track, *rest)], axis=0) for rest in rests)
    if (length_m := float(np.hypot(*(goal - origin)))) < _SHORTEST_LEG_M:
        return None
    ahead, height_m = (goal - origin) / length_m, track.height_m[own]
    along_m, aside_m = ((track.xy[own] - origin) @ axis for axis in (ahead, ahead[::-1] * [1, -1]))
    slope = shapely.LineString([(0, height_m[0]), (length_m, height_m[-1])])
    off_m = np.hypot(aside_m, shapely.distance(slope, shapely.points(along_m, height_m)))
    onward = velocity_m_s @ ahead
    speed, time_s = onward[own], track.time_s[own]
    rising, falling = np.maximum.accumulate(speed), np.maximum.accumulate(speed[::-1])
    top_m_s = float(np.median(speed[speed >= 0.9 * speed.max()])) if speed.max() > 0 else 0.0
    has_dip = (np.minimum(rising, falling[::-1]) - speed).max() > max(top_m_s / 4, track.still_m_s)
    if has_dip or top_m_s < 3 * track.still_m_s or off_m.max() > 4 * track.still_m_s + 0.01 * length_m:
        return None
    ramps = (rising, time_s), (falling, time_s[::-1])
    quarters_s = np.abs([np.diff(np.interp(_RAMP * top_m_s, *ramp)) for ramp in ramps])
    if (quarters_s.max(axis=1) > 2 * quarters_s.min(axis=1) + 2 * track.step_s).any():
        return None  # It went on for a while at a lower speed, as it does past a waypoint.
    ramp_s = float(quarters_s.sum() / 2)
    tails_s = np.maximum(start_s - _TAIL_S, rests[0][0]), np.minimum(end_s + _TAIL_S, rests[1][1])
    return Leg(
        length_m=length_m,
        rise_m=float(height_m[-1] - height_m[0]),
        moving_s=end_s - start_s,
        tails_m_s=np.interp(np.array(tails_s), track.time_s, onward),
        window_s=track.window_s,
        top_m_s=top_m_s,
        acceleration_m_s2=np.ptp(_RAMP) * top_m_s / ramp_s if ramp_s > 0.6 * track.window_s else np.nan,
    )
