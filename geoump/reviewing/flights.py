"""Find the flights in a log: by its motors, else by its power, else by its heights."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.ndimage import median_filter

from geoump.arrays import Bools, Floats
from geoump.errors import InputError, note, warn
from geoump.model.geodesy import unwrapped
from geoump.quantities import clock
from geoump.read.logs.log import Log, Readings, Span, runs
from geoump.reviewing.track import AIRBORNE_M, Track, from_origin

_DRIFT_M = 15.0
"""How far a barometer or a GPS may drift during a flight."""
_SHORTEST_REST_S = 5.0
_EDGE_S = 2.5
"""Motors are believed to run this long beyond the positions."""
_IDLE_SHARE = 0.03
"""Idling motors draw more than this share of the power in flight."""
_FASTEST_M_S = 150.0
_SAME_M = 2.0
_FINE_STEP_S, _MANY_POSITIONS = 0.1, 500_000
"""A log of days of flying is followed in longer steps, to save memory."""
_MOST_STEPS = 500_000
_GAP_S = 5.0
"""Nothing is known of the time between two readings that are farther apart."""
_STALE_S = 1.5
_GLITCH_M = 100.0
_STAYED_M = 2.0
_UNDER_WAY_M_S, _BRAKING_S = 3.0, 3.0


def find_flights(name: str, logs: Sequence[Log]) -> list[Track]:
    step_s = _FINE_STEP_S * (2 if sum(len(log.time_s) for log in logs) > _MANY_POSITIONS else 1)
    tracks = [track for log in logs for track in _tracks(name, log, step_s)]
    if not tracks:
        armed = any(log.motors is None or len(log.motors) for log in logs)
        cause = f"never rises {AIRBORNE_M:g} m above the ground" if armed else "is never armed"
        raise InputError(f"{name} holds no flight: the aircraft {cause}. Give the log of a flight.")
    for track in tracks:
        if np.quantile(track.speed_m_s, 0.9) > _FASTEST_M_S:
            raise InputError(
                f"The aircraft of {name} would fly at over {_FASTEST_M_S:g} m/s. Check that its positions "
                "are degrees and its times seconds, and name the right columns with --column."
            )
        if (gap_s := float((~track.known).sum()) * track.step_s) > _EDGE_S:
            warn(
                f"{name} has no positions for {clock(gap_s)} of a flight. Straight lines stand in for them, "
                "and no data is credited there. The aircraft's own log has no such gaps."
            )
        for is_whole, verb, end in ((track.took_off, "begins", 0), (track.landed, "ends", -1)):
            if not is_whole:
                warn(
                    f"{name} {verb} in the air, at a height of {track.height_m[end]:.0f} m, so its figures "
                    "cover only a part of that flight."
                )
        if not track.motors_known:
            note(f"{name} does not tell when the motors ran, so it is timed from lift-off to landing.")
    return tracks


def repeats(tracks: Sequence[Track]) -> dict[int, int]:
    """Which tracks show a flight that a longer one shows too, as the aircraft and its ground station do."""
    found: dict[int, int] = {}
    firsts: list[int] = []
    for at in sorted(range(len(tracks)), key=lambda at: -round(tracks[at].duration_s / _SHORTEST_REST_S)):
        same = next((first for first in firsts if _is_part_of(tracks[at], tracks[first])), None)
        if same is None:
            firsts.append(at)
        else:
            found[at] = same
    return found


def _is_part_of(part: Track, whole: Track) -> bool:
    """In the same places at the same times of the autopilot's clock."""
    time_s = part.time_s + part.clock_s - whole.clock_s
    if time_s[0] < -_SHORTEST_REST_S or time_s[-1] > whole.duration_s + _SHORTEST_REST_S:
        return False
    there = np.column_stack([np.interp(time_s, whole.time_s, axis) for axis in whole.xy.T])
    return bool(np.quantile(np.hypot(*(whole.to_xy(part.lonlat) - there)[part.known].T), 0.99) < _SAME_M)


def _tracks(name: str, log: Log, least_step_s: float) -> Iterator[Track]:
    if log.motors is None and (powered := _powered(log)):
        log = log._replace(motors=powered)
    for start_s, end_s in _aloft(log) if log.motors is None else log.motors:
        own = slice(*np.searchsorted(log.time_s, [start_s, end_s]))
        if not len(time_s := log.time_s[own]):
            continue
        ground_m = 0.0 if log.above_take_off else _ground_m(log.height_m[own])
        start_s = start_s if start_s >= time_s[0] - _EDGE_S else time_s[0]
        end_s = end_s if end_s <= time_s[-1] + _EDGE_S else time_s[-1]
        track = track_of(name, log, (float(start_s), float(end_s)), ground_m, least_step_s)
        if track and track.height_m.max() - min(max(track.height_m[0], 0), AIRBORNE_M) >= AIRBORNE_M:
            yield track


def _ground_m(height_m: Floats) -> float:
    """The first height, unless the log began in the air."""
    return float(height_m[-1] if height_m[0] - height_m[-1] > _DRIFT_M else height_m[0])


def _powered(log: Log) -> list[Span]:
    """When the aircraft draws more than its electronics do."""
    if log.power_w is None:
        return []
    time_s, watts = log.power_w
    high = np.interp(time_s, log.time_s, log.height_m) > _ground_m(log.height_m) + 2 * AIRBORNE_M
    if not high.any():
        return []
    flying_w, least_w = np.median(watts[high]), np.quantile(watts, 0.002)
    resting_w = least_w if least_w < flying_w / 4 else 0
    return _spans(time_s, watts > resting_w + _IDLE_SHARE * flying_w)


def _aloft(log: Log) -> list[Span]:
    """From where each climb began to where each descent ended."""
    time_s, above_m = log.time_s, log.height_m - _ground_m(log.height_m)
    # A flight may pass below the level of its take-off, but not at the place of it.
    place = np.column_stack([log.lon * np.cos(np.radians(log.lat)), log.lat]) * 111_000
    at_home = np.linalg.norm(place - place[0], axis=1) < 2 * _DRIFT_M
    a_second_on = np.interp(time_s + 1, time_s, above_m)
    is_level = np.abs(a_second_on - above_m) < 0.1
    speed_m_s = np.hypot(*(np.interp(time_s + 1, time_s, axis) - axis for axis in place.T))
    grounded = (np.abs(above_m) < AIRBORNE_M) & (at_home | (speed_m_s < 1))
    for first, end in runs(grounded & ~at_home):
        # A halt that is reached and left at speed is a hover. A landing comes straight down.
        around_s = time_s[[first, end - 1]] + (-_BRAKING_S, _BRAKING_S)
        grounded[first:end] = np.interp(around_s, time_s, speed_m_s, 0, 0).min() < _UNDER_WAY_M_S
    grounded |= at_home & (above_m < 0)
    resting_s = np.r_[time_s[0], time_s[grounded & is_level], time_s[-1]]
    after = np.searchsorted(resting_s, _spans(time_s, ~grounded), side="right").reshape(-1, 2)
    edges = {(max(first - 1, 0), min(end, len(resting_s) - 1)) for first, end in after.tolist()}
    return [(resting_s[first], resting_s[end]) for first, end in sorted(edges)]


def _spans(time_s: Floats, flags: Bools) -> list[Span]:
    """When the flags hold, across any short break."""
    spans: list[Span] = []
    for first, end in runs(flags):
        start_s, end_s = float(time_s[first]), float(time_s[min(end, len(time_s) - 1)])
        if spans and start_s - spans[-1][1] < _SHORTEST_REST_S:
            start_s = spans.pop()[0]
        spans.append((start_s, end_s))
    return spans


def track_of(name: str, log: Log, span: Span, ground_m: float, least_step_s: float) -> Track | None:
    """The part of a log between two times. None if it has too few positions."""
    (start_s, end_s), (first, end) = span, np.searchsorted(log.time_s, span)
    if end - first < 3:
        return None
    own = slice(first, end + 1)
    at_s, lonlat = log.time_s[own], np.column_stack([unwrapped(log.lon[own], log.lon[first]), log.lat[own]])
    places = np.column_stack([from_origin(np.median(lonlat, axis=0), lonlat), log.height_m[own] - ground_m])
    good = ~_glitches(places) & ~_stale(at_s, lonlat)
    if good.sum() < 3:
        return None
    at_s, lonlat, places = at_s[good], lonlat[good], places[good]

    usual_s = float(np.median(np.diff(at_s)))
    steps = int(np.clip(np.ceil((end_s - start_s) / max(usual_s, least_step_s)), 2, _MOST_STEPS))
    time_s = np.linspace(start_s, end_s, steps + 1)
    has_moved = np.linalg.norm(np.diff(places, axis=0), axis=1) > _STAYED_M
    leads_s = [each.values[(each.time_s >= start_s) & (each.time_s <= end_s)] for each in log.clocks]
    return Track(
        log=name,
        clock_s=start_s,
        motors_known=log.motors is not None,
        duration_s=end_s - start_s,
        lonlat=np.column_stack([np.interp(time_s, at_s, axis) for axis in lonlat.T]),
        height_m=np.interp(time_s, at_s, places[:, 2]),
        known=~_within(time_s, at_s, _gaps(at_s) & (has_moved | (np.diff(at_s) > 12 * _GAP_S))),
        power_w=_mean_power(log.power_w, time_s),
        utc_s=tuple(start_s + float(np.median(lead_s)) for lead_s in leads_s if len(lead_s)),
    )


def _glitches(places: Floats) -> Bools:
    usual = median_filter(places, (5, 1), mode="mirror")
    stride_m = np.median(np.linalg.norm(np.diff(places, axis=0), axis=1))
    return np.asarray(np.linalg.norm(places - usual, axis=1) > _GLITCH_M + 3 * stride_m)


def _stale(time_s: Floats, lonlat: Floats) -> Bools:
    """A table may repeat a position until the GPS gives the next."""
    stale = np.r_[False, (np.diff(lonlat, axis=0) == 0).all(axis=1)]
    for first, end in runs(stale):
        if end == len(stale) or time_s[end] - time_s[first - 1] > _STALE_S:
            stale[first:end] = False
    return np.asarray(stale)


def _gaps(time_s: Floats) -> Bools:
    step_s = np.diff(time_s)
    return np.asarray(step_s > max(_GAP_S, 3 * np.median(step_s)))


def _within(time_s: Floats, edges_s: Floats, spans: Bools) -> Bools:
    """Which times lie in one of the chosen spans between the edges?"""
    return np.asarray(np.r_[False, spans, False][np.searchsorted(edges_s, time_s)])


def _mean_power(power: Readings | None, time_s: Floats) -> Floats:
    """By way of the energy, so that no peak between two steps is lost."""
    first, end = np.searchsorted(power.time_s, time_s[[0, -1]]) if power else (0, 0)
    if power is None or end - first < 2:
        return np.full(len(time_s), np.nan)
    at_s, watts = (each[max(first - 1, 0) : end + 1] for each in power)
    drawn_j = np.r_[0, (np.diff(at_s) * (watts[1:] + watts[:-1]) / 2).cumsum()]
    step_s = time_s[1] - time_s[0]
    edges_s = np.r_[time_s - step_s / 2, time_s[-1] + step_s / 2]
    mean_w = np.diff(np.interp(edges_s, at_s, drawn_j)) / step_s
    unknown = (time_s < at_s[0]) | (time_s > at_s[-1]) | _within(time_s, at_s, _gaps(at_s))
    return np.where(unknown, np.nan, mean_w)
