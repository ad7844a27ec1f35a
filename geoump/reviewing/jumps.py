"""Readings that no aircraft can have followed: a GPS that leaps, or repeats its last position."""

import numpy as np
from scipy.ndimage import median_filter

from geoump.arrays import Bools, Floats, Ints
from geoump.read.logs.log import GAP_S, JUMP_M, runs

_SUDDEN_M_S = 30.0
_MOST_JUMPS_AWAY = 8
_STALE_S = 1.5


def jumps(time_s: Floats, places_m: Floats) -> Ints:
    """The steps that are far longer than the speed about them allows. Each is told by its first reading."""
    step_s, step_m = np.diff(time_s), np.linalg.norm(np.diff(places_m, axis=0), axis=1)
    if not (step_m > JUMP_M).any():
        return np.empty(0, np.int64)
    usual_m_s = median_filter(step_m / step_s, 9, mode="mirror")
    return np.flatnonzero(step_m > JUMP_M + np.maximum(3 * usual_m_s, _SUDDEN_M_S) * step_s)


def strays(time_s: Floats, places_m: Floats) -> Bools:
    """The readings between a jump away and the jump back, and the few beyond a jump near either end."""
    at, found = jumps(time_s, places_m), np.zeros(len(time_s), bool)
    edge_s = min(GAP_S, np.ptp(time_s) / 10) if len(at) else 0
    for jump in at[time_s[at] - time_s[:1] < edge_s][-1:]:
        found[: jump + 1] = True
    for jump in at[time_s[-1:] - time_s[at + 1] < edge_s][:1]:
        found[jump + 1 :] = True
    leaps_m = places_m[at + 1] - places_m[at]
    for first, jump in enumerate(at):
        if found[jump] or found[jump + 1]:
            continue
        away_m = np.linalg.norm(leaps_m[first : first + _MOST_JUMPS_AWAY].cumsum(axis=0), axis=1)
        for back in at[first + np.flatnonzero(away_m < np.maximum.accumulate(away_m) / 3)[:1]]:
            found[jump + 1 : back + 1] = 2 * (back - jump) < len(time_s)
    return found


def stale(time_s: Floats, places_m: Floats) -> Bools:
    """A table may repeat a position until the GPS gives the next."""
    found = _is_repeated(places_m)
    waits_s = np.diff(time_s[~found])
    is_slow = len(waits_s) > 9 and np.median(waits_s) > 1.5 * np.median(np.diff(time_s))
    longest_s = np.clip(1.5 * np.median(waits_s), _STALE_S, GAP_S) if is_slow else _STALE_S
    for first, end in runs(found):
        found[first:end] = end < len(found) and time_s[end] - time_s[first - 1] <= longest_s
    return found


def frozen(time_s: Floats, places_m: Floats) -> Bools:
    """A position that is repeated until it jumps had lost its fix."""
    found, landings = _is_repeated(places_m), set((jumps(time_s, places_m) + 1).tolist())
    for first, end in runs(found):
        found[first:end] = end in landings
    return found


def _is_repeated(places_m: Floats) -> Bools:
    return np.asarray((np.diff(places_m, axis=0, prepend=np.nan) == 0).all(axis=1))
