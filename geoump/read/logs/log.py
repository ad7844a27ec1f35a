"""What every reader of flight logs gives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats
from geoump.errors import warn

RESTART_S = 5.0
"""A clock that goes back by more has started again."""

GAP_S = 5.0
"""Nothing is known of the time between two readings that are farther apart."""
AIRBORNE_M = 2.0
JUMP_M = 20.0
"""A reading that is off by less may be noise."""
UNIT_CURE = 'give its unit, as in --column "{role}=NAME ({unit})"'

_YEAR_1990_S, _CLOCK_STRIDE = 6.3e8, 7
_M_PER_DEGREE = 111_000

Span = tuple[float, float]


class Readings(NamedTuple):
    time_s: Floats
    values: Floats


class Log(NamedTuple):
    """One aircraft on one clock. A file may hold several. Positions may be bad, and out of order."""

    time_s: Floats
    lon: Floats
    lat: Floats
    """Once cleaned, both are NaN where only the height is known."""
    height_m: Floats
    above_take_off: bool
    """False where the heights have some other zero."""
    power_w: Readings | None = None
    motors: Sequence[Span] | None = None
    """The spans in which the motors ran. None if the log does not say."""
    clocks: Sequence[Readings] = ()
    """What each of its clocks that know the date adds to the log's time. They may disagree."""


def utc_clock(time_s: Floats, utc_s: Floats) -> Readings:
    """A few readings are enough. Before its first fix, a GPS counts from 1970 or 1980."""
    known = np.flatnonzero(utc_s > _YEAR_1990_S)[::_CLOCK_STRIDE]
    return Readings(time_s[known], utc_s[known] - time_s[known])


def has_fix(lon: Floats, lat: Floats) -> Bools:
    """Before its first fix, an autopilot reports 0°, 0°."""
    x, y = np.abs(lon), np.abs(lat)
    return np.asarray((y <= 90) & (x <= 360) & ((x > 1e-4) | (y > 1e-4)))


def rough_xy(lon: Floats, lat: Floats) -> Floats:
    """Metres east and north of the first fix, well enough to tell moving from standing."""
    first = np.isfinite(lon + lat).argmax()
    east = ((lon - lon[first] + 180) % 360 - 180) * np.cos(np.radians(lat))
    return np.asarray(np.column_stack([east, lat - lat[first]]) * _M_PER_DEGREE)


def armed_spans(time_s: Floats, armed: Bools, end_s: float) -> list[Span]:
    """Each state holds until the next, and the last until `end_s`."""
    times = np.r_[time_s, end_s]
    return [(float(times[first]), float(times[end])) for first, end in runs(armed)]


def runs(flags: Bools) -> list[tuple[int, int]]:
    """The first index and the end of each stretch of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def warn_cut_off(name: str) -> None:
    warn(f"{name} is cut off in the middle of a record. It is read as far as it goes.")


def warn_damaged(name: str, parts: str) -> None:
    warn(f"{name} is damaged: {parts} cannot be read. The rest is used.")
