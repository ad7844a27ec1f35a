"""Find the flights in a log: by its motors, else by its power, else by its heights."""

from collections.abc import Iterator, Sequence

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import InputError, note, warn
from geoump.model.geodesy import unwrapped
from geoump.quantities import clock
from geoump.read.logs.log import AIRBORNE_M, GAP_S, Log, Readings, Span, rough_xy, runs
from geoump.reviewing.jumps import frozen, jumps, stale, strays
from geoump.reviewing.sense import believed
from geoump.reviewing.track import Track

_DRIFT_M = 15.0
"""How far a barometer or a GPS may drift during a flight."""
_SHORTEST_REST_S = 5.0
_SHORTEST_FLIGHT_S = 20.0
"""Motors that ran for less may only have idled."""
_EDGE_S = 2.5
"""Motors are believed to run this long beyond the positions."""
_IDLE_SHARE = 0.03
"""Idling motors draw more than this share of the power in flight."""
_SAME_M = 2.0
_FINE_STEP_S, _MANY_POSITIONS = 0.1, 500_000
"""A log of days of flying is followed in longer steps, to save memory."""
_MOST_STEPS = 500_000
_LOW_HOVER_M, _LOW_HOVER_S = 1.0, 30.0
"""An aircraft may wait at about this height after it lifts off, for so long."""
_STAYED_M = 2.0
_UNDER_WAY_M_S, _BRAKING_S = 3.0, 3.0


def find_flights(name: str, logs: Sequence[Log]) -> list[Track]:
    step_s = _FINE_STEP_S * (2 if sum(len(log.time_s) for log in logs) > _MANY_POSITIONS else 1)
    tracks = [believed(name, track) for log in logs for track in _tracks(name, log, step_s)]
    if not tracks:
        armed = any(log.motors is None or len(log.motors) for log in logs)
        cause = f"never rises {AIRBORNE_M:g} m above the ground" if armed else "is never armed"
        cure = "Give the log of a flight" + ", whose heights count upwards" * armed
        raise InputError(f"{name} holds no flight: the aircraft {cause}. {cure}.")
    for track in tracks:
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
    for on_s, off_s in _aloft(log) if log.motors is None else log.motors:
        own = slice(*np.searchsorted(log.time_s, [on_s, off_s]))
        if np.isfinite(log.lat[own]).sum() < 3:
            has_risen = bool(own.stop > own.start and np.ptp(log.height_m[own]) >= AIRBORNE_M)
            _warn_of_unseen(name, log, on_s, off_s, has_risen)
            continue
        time_s, ground_m = log.time_s[own], 0.0 if log.above_take_off else _ground_m(log.height_m[own])
        start_s = on_s if on_s >= time_s[0] - _EDGE_S else time_s[0]
        end_s = off_s if off_s <= time_s[-1] + _EDGE_S else time_s[-1]
        track = _track(name, log, (float(start_s), float(end_s)), ground_m, least_step_s)
        if track is None:
            _warn_of_unseen(name, log, start_s, end_s, has_risen=True)
        elif track.height_m.max() - min(max(track.height_m[0], 0), AIRBORNE_M) >= AIRBORNE_M:
            _warn_of_unseen(name, log, on_s, start_s)
            _warn_of_unseen(name, log, end_s, off_s)
            yield track


def _warn_of_unseen(name: str, log: Log, start_s: float, end_s: float, has_risen: bool = False) -> None:
    """Of a time with the motors on that no flight covers."""
    if len(ends_s := (log.power_w or log).time_s):
        start_s = start_s if np.isfinite(start_s) else min(ends_s[0], log.time_s[0])
        end_s = end_s if np.isfinite(end_s) else max(ends_s[-1], log.time_s[-1])
    if end_s - start_s > (_EDGE_S if has_risen else _SHORTEST_FLIGHT_S):
        warn(
            f"{name} has no positions for {clock(end_s - start_s)} in which the motors ran. That time and "
            "its energy are left out."
        )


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
    spans = _spans(time_s, watts > resting_w + _IDLE_SHARE * flying_w)
    for start_s, end_s in np.r_[-np.inf, np.ravel(spans), np.inf].reshape(-1, 2):
        if not len(height_m := log.height_m[slice(*np.searchsorted(log.time_s, [start_s, end_s]))]):
            continue
        # Where the sensor fails, the heights must tell. A switched-on aircraft may be carried up or down a
        # hill, but hardly both.
        is_silent = not watts[slice(*np.searchsorted(time_s, [start_s + _EDGE_S, end_s]))].any()
        risen_m = np.ptp(height_m) if is_silent else height_m.max() - height_m[[0, -1]].max()
        if risen_m > min(_DRIFT_M, 0.7 * np.ptp(log.height_m)):
            return _joined(sorted(spans + _aloft(log)))
    return spans


def _aloft(log: Log) -> list[Span]:
    """From where each climb began to where each descent ended."""
    time_s, above_m = log.time_s, log.height_m - _ground_m(log.height_m)
    # A flight may pass below the level of its take-off, but not at the place of it.
    place = np.nan_to_num(rough_xy(log.lon, log.lat))
    if (fixed := np.isfinite(log.lat)).any() and not fixed.all():
        place = np.column_stack([np.interp(time_s, time_s[fixed], axis[fixed]) for axis in place.T])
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
    resting = grounded & is_level
    for first, end in runs(grounded):
        # Only a steady height can tell a wait just above the ground from the ground.
        if 2 * is_level[first:end].sum() > end - first:
            for edge_s in time_s[[first, end - 1]][[first > 0, end < len(time_s)]]:
                near = first + np.flatnonzero(np.abs(time_s[first:end] - edge_s) < _LOW_HOVER_S)
                resting[near] &= above_m[near] < max(above_m[near].min(), 0) + _LOW_HOVER_M
    resting_s = np.r_[time_s[0], time_s[resting], time_s[-1]]
    after = np.searchsorted(resting_s, _spans(time_s, ~grounded), side="right").reshape(-1, 2)
    edges = {(max(first - 1, 0), min(end, len(resting_s) - 1)) for first, end in after.tolist()}
    return _joined([(resting_s[first], resting_s[end]) for first, end in sorted(edges)], 0)


def _spans(time_s: Floats, flags: Bools) -> list[Span]:
    """When the flags hold, across any short break."""
    last = len(time_s) - 1
    return _joined([(float(time_s[first]), float(time_s[min(end, last)])) for first, end in runs(flags)])


def _joined(spans: Sequence[Span], break_s: float = _SHORTEST_REST_S) -> list[Span]:
    found: list[Span] = []
    for start_s, end_s in spans:
        if found and start_s - found[-1][1] < break_s:
            found[-1] = found[-1][0], max(end_s, found[-1][1])
        else:
            found.append((start_s, end_s))
    return found


def _track(name: str, log: Log, span: Span, ground_m: float, least_step_s: float) -> Track | None:
    """The part of a log between two times. None if it has too few positions."""
    (start_s, end_s), (first, end) = span, np.searchsorted(log.time_s, span)
    all_s, lon, lat, height_m = (each[first : end + 1] for each in log[:4])
    xy, height_m = rough_xy(lon, lat), height_m[:, None] - ground_m
    placed, raised = _sound(name, all_s, xy, height_m)
    if min(len(placed), len(raised)) < 3:
        return None
    at_s, xy, up_s, height_m = all_s[placed], xy[placed], all_s[raised], height_m[raised]

    usual_s = float(np.median(np.diff(at_s)))
    steps = int(np.clip(np.ceil((end_s - start_s) / max(usual_s, least_step_s)), 2, _MOST_STEPS))
    time_s = np.linspace(start_s, end_s, steps + 1)
    places = np.column_stack([xy, np.interp(at_s, up_s, height_m[:, 0])])
    has_moved = np.linalg.norm(np.diff(places, axis=0), axis=1) > _STAYED_M
    unknown = _within(time_s, at_s, _gaps(at_s) & (has_moved | (np.diff(at_s) > 12 * GAP_S)))
    unknown |= (time_s < at_s[0]) & (at_s[0] - start_s > GAP_S)
    unknown |= (time_s > at_s[-1]) & (end_s - at_s[-1] > GAP_S)
    unknown |= _at_jumps(name, "position", time_s, at_s, xy) | _at_jumps(
        name, "height", time_s, up_s, height_m
    )
    lonlat = unwrapped(lon[placed], lon[placed[0]]), lat[placed]
    leads_s = [each.values[(each.time_s >= start_s) & (each.time_s <= end_s)] for each in log.clocks]
    return Track(
        log=name,
        clock_s=start_s,
        motors_known=log.motors is not None,
        duration_s=end_s - start_s,
        lonlat=np.column_stack([np.interp(time_s, at_s, axis) for axis in lonlat]),
        height_m=np.interp(time_s, up_s, height_m[:, 0]),
        known=~unknown,
        power_w=_mean_power(log.power_w, time_s),
        utc_s=tuple(start_s + float(np.median(lead_s)) for lead_s in leads_s if len(lead_s)),
    )


def _sound(name: str, time_s: Floats, xy: Floats, height_m: Floats) -> tuple[Ints, Ints]:
    """The readings whose position counts, and those whose height does."""
    placed, is_new = np.flatnonzero(np.isfinite(xy[:, 0])), np.ones(len(time_s), bool)
    is_new[placed] = ~stale(time_s[placed], xy[placed])
    placed, raised = placed[is_new[placed]], np.flatnonzero(is_new)
    is_off, is_high = strays(time_s[placed], xy[placed]), strays(time_s[raised], height_m[raised])
    if count := len(np.union1d(placed[is_off], raised[is_high])):
        warn(f"{name}: {count:,} of the positions of a flight leap away and back, and are left out.")
    placed = placed[~is_off]
    return placed[~frozen(time_s[placed], xy[placed])], raised[~is_high]


def _at_jumps(name: str, what: str, time_s: Floats, at_s: Floats, places_m: Floats) -> Bools:
    """Which of the times lie at a jump that does not come back?"""
    found = np.zeros(len(time_s), bool)
    if len(at := jumps(at_s, places_m)):
        leap_m = np.linalg.norm(places_m[at + 1] - places_m[at], axis=1).max()
        warn(f"{name}: the {what} jumps by {leap_m:,.0f} m in a flight, so the track is wrong on one side.")
        for before, after in np.searchsorted(time_s, at_s[np.c_[at, at + 1]]):
            found[max(before - 1, 0) : after + 1] = True
    return found


def _gaps(time_s: Floats) -> Bools:
    step_s = np.diff(time_s)
    return np.asarray(step_s > max(GAP_S, 3 * np.median(step_s)))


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
