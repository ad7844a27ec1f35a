"""Readings that no aircraft can have followed: a GPS that leaps, or repeats its last position."""

import numpy as np
from scipy.ndimage import median_filter

from geoump.arrays import Bools, Floats, Ints
from geoump.read.logs.log import GAP_S, runs

_LEAST_JUMP_M, _SUDDEN_M_S = 20.0, 30.0
_MOST_JUMPS_AWAY = 8
_STALE_S = 1.5


def jumps(time_s: Floats, places_m: Floats) -> Ints:
    """The steps that are far longer than the speed about them allows. Each is told by its first reading."""
    step_s, step_m = np.diff(time_s), np.linalg.norm(np.diff(places_m, axis=0), axis=1)
    if not (step_m > _LEAST_JUMP_M).any():
        return np.empty(0, np.int64)
    usual_m_s = median_filter(step_m / step_s, 9, mode="mirror")
    return np.flatnonzero(step_m > _LEAST_JUMP_M + np.maximum(3 * usual_m_s, _SUDDEN_M_S) * step_s)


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


def stale(time_s: Floats, places_m: Floats, until_jump: bool = False) -> Bools:
    """A table may repeat a position until the GPS gives the next: in a moment, or after a loss of its fix."""
    found = np.r_[False, (np.diff(places_m, axis=0) == 0).all(axis=1)]
    landings = set((jumps(time_s, places_m) + 1).tolist()) if until_jump else set()
    for first, end in runs(found):
        is_brief = not until_jump and end < len(found) and time_s[end] - time_s[first - 1] <= _STALE_S
        found[first:end] = is_brief or end in landings
    return np.asarray(found)
