"""The aircraft of model/aircraft.py that flies as these tracks do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geoump.arrays import Floats
from geoump.errors import note
from geoump.model.aircraft import Motion, legs_s
from geoump.reviewing import motion, power
from geoump.reviewing.track import Track

UNITS = {
    "speed_m_s": "m/s",
    "acceleration_m_s2": "m/s2",
    "climb_m_s": "m/s",
    "descent_m_s": "m/s",
    "settle_s": "s",
    "ground_time_s": "s",
    "hover_power_w": "W",
    "cruise_power_w": "W",
}
"""Of each setting that is fitted."""

_LEAST_CRUISE_S = 3.0
_LEAST_LEGS_M = 50.0
_SAME_SPEED = 0.08
_OUTLIER_S = 2.0
_LONGEST_PAUSE_S = 8.0
"""A longer hover over the depot is a dwell, or the pilot's own."""
_EDGE_ERROR_S = 0.2
_WIDEST_WINDOW_S = 2.5
_SURE = 3.0
"""Rayleigh's statistic that chance reaches once in twenty times."""

_NO_LEG = f"under {_LEAST_LEGS_M:g} m were flown in straight legs from one halt to the next"
_NO_POWER = "the logs have no current and voltage of a battery"


class Fit(NamedTuple):
    figures: dict[str, float]
    """The figures have the names of the settings."""
    left_out: dict[str, str]
    """Why the logs cannot tell each of the others."""


def fit_aircraft(tracks: Sequence[Track], waits_s: Sequence[float] = ()) -> Fit:
    """`waits_s` says how much longer than its dwell the UAV halted at each stop, if there is a plan."""
    why = "no multirotor moves as the logs have it" if tracks else "no flight log is given"
    if not (tracks := [track for track in tracks if track.is_believed]):
        return Fit({}, dict.fromkeys(UNITS, why))
    climb, descent = (_vertical_m_s(tracks, sign) for sign in (1, -1))
    # Where a climb or a descent holds the UAV back, its speed tells nothing of the rest.
    free_m_s = -0.9 * (descent or 1), 0.9 * (climb or 1)
    every_leg = [leg for track in tracks for leg in motion.legs(track)]
    legs = [leg for leg in every_leg if free_m_s[0] < leg.rise_m / leg.length_m * leg.top_m_s < free_m_s[1]]
    legs = legs if sum(leg.length_m for leg in legs) >= _LEAST_LEGS_M else []
    speed, acceleration = _speed_m_s(tracks, free_m_s), _acceleration_m_s2(legs)
    halt_s = _halt_s(tracks, legs, waits_s)
    no_leg = "the positions are too rough or too far apart in time" if legs else _NO_LEG
    settle = acceleration and max(_late_s(legs, speed, acceleration) + halt_s, 0), no_leg
    if acceleration and not len(waits_s):
        if np.median([leg.window_s for leg in legs]) > _WIDEST_WINDOW_S:
            settle = None, "the positions are too rough to tell it from the dwells without --plan"
        else:
            note(
                "settle may be too low: the log alone cannot tell the autopilot's pause at a stop from the "
                "planned hover. To measure it, review a sortie with the --plan that it flew."
            )
    has_power = any(np.isfinite(track.power_w).any() for track in tracks)
    found = {
        "speed_m_s": (speed, "no speed was held for long enough"),
        "acceleration_m_s2": (acceleration, no_leg),
        "climb_m_s": (climb, "there is no steady climb of 5 m or more"),
        "descent_m_s": (descent, "there is no steady descent of 5 m or more"),
        "settle_s": settle,
        "ground_time_s": _ground_time_s(tracks, climb, descent, halt_s),
        "hover_power_w": (power.hover_w(tracks), "the UAV hardly hovered" if has_power else _NO_POWER),
        "cruise_power_w": (power.moving_w(tracks), "the UAV hardly flew level" if has_power else _NO_POWER),
    }
    return Fit(
        {name: float(f"{round(value, 2):.4g}") for name, (value, _) in found.items() if value is not None},
        {name: why for name, (value, why) in found.items() if value is None},
    )


def _vertical_m_s(tracks: Sequence[Track], sign: int) -> float | None:
    if not (found := [climb for track in tracks for climb in motion.climbs(track, sign)]):
        return None
    height_m, rate_m_s = np.array(found).T
    return _quantile(rate_m_s, 0.5, height_m)


def _speed_m_s(tracks: Sequence[Track], free_m_s: tuple[float, float]) -> float | None:
    """The usual one among the higher speeds, since a head wind slows some legs."""
    parts = []
    for track in tracks:
        steady, rise_m_s = motion.steady_speeds(track), track.rise_m_s
        steady = steady[np.isfinite(steady) & (rise_m_s > free_m_s[0]) & (rise_m_s < free_m_s[1])]
        parts.append([steady, np.full(len(steady), track.step_s)])
    speed, step_s = np.hstack(parts)
    if step_s.sum() < _LEAST_CRUISE_S:
        return None
    flown_m = speed * step_s
    usual = np.abs(speed / _quantile(speed, 0.9, flown_m) - 1) < _SAME_SPEED
    if flown_m[usual].sum() < 0.75 * flown_m.sum():
        slow, fast = (_quantile(speed, share, flown_m) for share in (0.05, 0.95))
        note(
            f"The UAV cruised at {slow:.1f} to {fast:.1f} m/s, as it does in wind or when flown by hand. "
            "speed is among the higher of these: in wind, plan with --wind."
        )
    return _quantile(speed[usual], 0.5, flown_m[usual])


def _acceleration_m_s2(legs: Sequence[motion.Leg]) -> float | None:
    """Only the faster legs count. A short one is over before the acceleration has built up."""
    if not (told := [leg for leg in legs if np.isfinite(leg.acceleration_m_s2)]):
        return None
    least_m_s = 0.7 * np.quantile([leg.top_m_s for leg in told], 0.9)
    return float(np.median([leg.acceleration_m_s2 for leg in told if leg.top_m_s >= least_m_s]))


def _late_s(legs: Sequence[motion.Leg], speed_m_s: float | None, acceleration_m_s2: float) -> float:
    """How much longer a leg is seen to move than the model has it."""
    late_s = []
    for leg in legs:
        has_cruised = leg.length_m > 2 * leg.top_m_s**2 / acceleration_m_s2
        is_usual = speed_m_s and (not has_cruised or abs(leg.top_m_s / speed_m_s - 1) < _SAME_SPEED)
        own_m_s = speed_m_s if is_usual else leg.top_m_s if has_cruised else None
        uav = Motion(own_m_s or np.inf, acceleration_m_s2, np.inf, np.inf)
        late_s.append(leg.moving_s - float(legs_s(uav, np.array(leg.length_m))))
    return _usual(late_s)


def _halt_s(tracks: Sequence[Track], legs: Sequence[motion.Leg], waits_s: Sequence[float]) -> float:
    """The part of a halt that belongs to the legs on its two sides, and not to the dwell."""
    if len(waits_s):
        return _usual(waits_s)
    seen_s = motion.creeping_s(legs) if legs else 0.0
    # The last of a leg is too slow to see. But dwells are whole seconds, so a fraction that all halts
    # share is part of it.
    halts_s = np.array([end - start for track in tracks for start, end in motion.halts(track)])
    turns = np.exp(2j * np.pi * halts_s).sum()
    if abs(turns) ** 2 <= _SURE * len(halts_s):
        return seen_s
    return float(seen_s + (np.angle(turns) / (2 * np.pi) - seen_s + _EDGE_ERROR_S) % 1 - _EDGE_ERROR_S)


def _ground_time_s(
    tracks: Sequence[Track], climb_m_s: float | None, descent_m_s: float | None, halt_s: float
) -> tuple[float | None, str]:
    """What the time before the first leg and after the last holds beside the climb and the descent."""
    if not (whole := [track for track in tracks if track.motors_known and track.took_off and track.landed]):
        return None, "no log shows a flight from motors on to motors off"
    if climb_m_s is None or descent_m_s is None:
        return None, "it needs the rates of climb and descent"
    found = []
    for track in whole:
        edges_s = np.ravel(motion.moves(track)).tolist() or [track.time_s[track.height_m.argmax()]]
        first_m, last_m = np.interp([edges_s[0], edges_s[-1]], track.time_s, track.height_m)
        vertical_s = max(first_m, 0) / climb_m_s + max(last_m - track.height_m[-1], 0) / descent_m_s
        ends = track.time_s < edges_s[0], track.time_s > edges_s[-1]
        paused_s = np.array([track.hovering[end].sum() * track.step_s for end in ends])
        held_s = paused_s[paused_s > _LONGEST_PAUSE_S].sum()
        found.append(track.duration_s - (edges_s[-1] - edges_s[0]) - vertical_s - held_s - halt_s)
    return max(float(np.median(found)), 0), ""


def _usual(seconds: Sequence[float]) -> float:
    """The mean, since it is sums that count, but without the few that something else has delayed."""
    values = np.array(seconds)
    return float(values[np.abs(values - np.quantile(values, 0.5, method="lower")) <= _OUTLIER_S].mean())


def _quantile(values: Floats, share: float, weights: Floats) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))
