"""What every reader of flight logs gives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats
from geoump.errors import warn

RESTART_S = 5.0
"""A clock that goes back by more has started again."""

_YEAR_1990_S, _CLOCK_STRIDE = 6.3e8, 7

Span = tuple[float, float]


class Readings(NamedTuple):
    time_s: Floats
    values: Floats


class Log(NamedTuple):
    """One aircraft on one clock. A file may hold several. Positions may be bad, and out of order."""

    time_s: Floats
    lon: Floats
    lat: Floats
    height_m: Floats
    above_take_off: bool
    """False where the heights have some other zero."""
    power_w: Readings | None = None
    motors: Sequence[Span] | None = None
    """The spans in which the motors ran. None if the log does not say."""
    clocks: Sequence[Readings] = ()
    """What each of its clocks that know the date adds to the log's time. They may disagree."""


class Battery(NamedTuple):
    time_s: Floats
    volts: Floats
    amperes: Floats


def utc_clock(time_s: Floats, utc_s: Floats) -> Readings:
    """A few readings are enough. Before its first fix, a GPS counts from 1970 or 1980."""
    known = np.flatnonzero(utc_s > _YEAR_1990_S)[::_CLOCK_STRIDE]
    return Readings(time_s[known], utc_s[known] - time_s[known])


def power_of(name: str, batteries: Sequence[Battery]) -> Readings | None:
    """What the batteries give together. One with no current sensor reads zero or less throughout."""
    found = []
    for time_s, volts, amperes in batteries:
        good = np.isfinite(time_s + volts + amperes) & (volts > 0) & (amperes >= 0)
        if (amperes[good] > 0).any():
            times, first = np.unique(time_s[good], return_index=True)
            found.append(Readings(times, (volts[good] * amperes[good])[first]))
    if len(found) < 2:
        return found[0] if found else None
    warn(
        f"{name} has {len(found)} battery monitors, and their powers are added up. "
        "If one of them repeats the others, the powers and the energy are too high."
    )
    times = max(found, key=lambda each: len(each.time_s)).time_s
    return Readings(times, np.sum([np.interp(times, *each, left=0, right=0) for each in found], axis=0))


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
