"""Put a log in order of time, and keep what can be believed of each reading."""

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import InputError, warn
from geoump.read.logs.log import AIRBORNE_M, GAP_S, JUMP_M, Log, has_fix, rough_xy, runs, warn_damaged

_LONELY_S = 600.0
"""A position this long before and after any other has a damaged time."""
_HIGHEST_M = 1e7
_CLIMB_M_S = 8.0
_ELSEWHERE_M, _FAR_M = 50.0, 1000.0


def cleaned(name: str, log: Log) -> Log:
    """Every reading that is left has a height. One without a fix has NaN for its position."""
    time_s, lon, lat, height_m = log[:4]
    fixed, has_height = has_fix(lon, lat), (np.abs(height_m) < _HIGHEST_M) & ~_stands_in(time_s, height_m)
    is_timed = np.abs(time_s) < 1e12
    _check_one_track(name, log, np.flatnonzero(fixed))
    if (fixed & has_height & is_timed).all() and not _is_lonely(time_s).any() and (np.diff(time_s) > 0).all():
        return log
    rows = np.flatnonzero(is_timed & (fixed | has_height))
    rows = rows[np.lexsort((~fixed[rows], time_s[rows]))]
    if (lonely := _is_lonely(time_s[rows])).any():
        warn_damaged(name, f"the times of {lonely.sum():,} positions")
    if not len(rows := rows[~lonely]):
        return Log(time_s[:0], lon[:0], lat[:0], height_m[:0], False)
    time_s, fixed = time_s[rows], fixed[rows]
    lon, lat = (np.where(fixed, each[rows], np.nan) for each in (lon, lat))
    height_m = _filled(time_s, height_m[rows], has_height[rows])
    kept = np.diff(time_s, prepend=-np.inf) > 0
    if not kept.all():
        apart_m = np.hypot(*np.diff(rough_xy(lon, lat), axis=0)[~kept[1:]].T)
        if count := int(np.sum(apart_m > _ELSEWHERE_M)):
            warn(
                f"{count:,} of the positions in {name} have the time of another, far away, and are left out. "
                "If it holds several aircraft, give each a file of its own."
            )
    kept &= np.isfinite(height_m)
    kept[kept] = _is_followed(time_s[kept], height_m[kept], fixed[kept])
    return log._replace(time_s=time_s[kept], lon=lon[kept], lat=lat[kept], height_m=height_m[kept])


def _check_one_track(name: str, log: Log, placed: Ints) -> None:
    """Rows of the same time are left to the rule for those."""
    at = np.arange(0, len(placed) - 2, len(placed) // 999 + 1)
    if len(at) < 9:
        return
    rows = np.r_[placed[at], placed[at + 1], placed[at + 2]]
    before, after, later = np.split(rough_xy(log.lon[rows], log.lat[rows]), 3)
    step_s = log.time_s[placed[at + 1]] - log.time_s[placed[at]]
    leap_m, two_on_m = (np.hypot(*(each - before).T) for each in (after, later))
    # The rows of the aircraft and of its controller may take turns.
    leaps = (leap_m > _FAR_M * (1 + np.abs(step_s))) | (leap_m > JUMP_M + 2 * two_on_m)
    if np.mean(leaps & (step_s != 0)) > 0.2:
        raise InputError(
            f"The positions in {name} leap about from row to row. Check that they are degrees, and that all "
            "its rows are of one aircraft, not of its controller too, and of one kind of record."
        )


def _stands_in(time_s: Floats, height_m: Floats) -> Bools:
    """A GPS gives 0 for a height that it does not know. It leaps from there, as no aircraft does."""
    found = height_m == 0
    for first, end in runs(found):
        sides = [at for at in (first - 1, end - 1) if 0 <= at < len(found) - 1]
        found[first:end] = bool(sides) and all(
            abs(height_m[at + 1] - height_m[at]) > JUMP_M + _CLIMB_M_S * abs(time_s[at + 1] - time_s[at])
            for at in sides
        )
    return np.asarray(found)


def _is_lonely(time_s: Floats) -> Bools:
    is_far = np.diff(time_s, prepend=-np.inf, append=np.inf) > _LONELY_S
    return np.asarray(is_far[:-1] & is_far[1:] & (len(time_s) > 1))


def _filled(time_s: Floats, height_m: Floats, known: Bools) -> Floats:
    """The height may stand in other rows than the position."""
    if known.all() or not known.any():
        return np.where(known, height_m, np.nan)
    at_s = np.r_[-np.inf, time_s[known], np.inf]
    after = np.searchsorted(at_s, time_s)
    is_near = np.minimum(at_s[after] - time_s, time_s - at_s[after - 1]) <= GAP_S / 2
    return np.where(is_near, np.interp(time_s, time_s[known], height_m[known]), np.nan)


def _is_followed(time_s: Floats, height_m: Floats, fixed: Bools) -> Bools:
    """Without a fix a barometer still follows the flight. A GPS's height stands still, or leaps."""
    kept = fixed.copy()
    leaps = np.abs(np.diff(height_m)) > AIRBORNE_M + _CLIMB_M_S * np.diff(time_s)
    for first, end in runs(~fixed):
        is_alive = end - first > 1 and np.ptp(height_m[first:end]) > 0
        kept[first:end] = is_alive and not leaps[max(first - 1, 0) : end].any()
    return kept
