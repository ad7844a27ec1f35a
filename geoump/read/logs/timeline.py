"""The time of a table's rows: the column that runs, its unit, and where it starts again."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import InputError, warn
from geoump.quantities import DAY_S
from geoump.read.logs.log import RESTART_S, UNIT_CURE
from geoump.read.logs.roles import Column, ambiguous
from geoump.read.sensors.column_roles import listing

_LONGEST_STEP_S = 30.0
_SLOWEST_M_S, _SHORTEST_LOG_S = 0.1, 10.0
_LEAST_STEP = 2.0
"""Rows that are nearer in time are taken to be in seconds."""
_FINER_UNITS = ("milliseconds", "microseconds", "nanoseconds")


def pace(time: Floats) -> float:
    """The share of the rows at which it goes on. One that mostly goes back comes after all others."""
    steps = np.diff(time[np.isfinite(time)])
    on, back = np.sum(steps > 0), np.sum(steps < 0)
    return float(on if on > back / 2 else back * 1e-9) / max(len(time) - 1, 1)


def running_time(log: str, columns: Sequence[Column]) -> Column:
    """The finest of the columns that run. Another may tell its unit, or show that it is no time."""
    paces = {each.name: pace(each.values) for each in columns}
    if not (most := max(paces.values())):
        raise InputError(
            f"{log} has no times: none runs in {listing(list(paces))}. A log needs a time, a position and "
            "a height in each row. Name its column with --column time=NAME."
        )
    best = min(columns, key=lambda each: (paces[each.name] < 0.99 * most, each.rank, not each.has_unit))
    for other in sorted(columns, key=lambda each: not each.has_unit):
        if other is best or other.rank > best.rank or not (ratio := _ratio(other.values, best.values)):
            continue
        thousands = 1000.0 ** round(np.log10(ratio) / 3)
        is_alike = abs(ratio / thousands - 1) < 0.2
        if best.has_unit:
            if other.has_unit and not (is_alike and thousands == 1):
                raise ambiguous(log, "the time", ["time"], best.name, other.name)
        elif is_alike and (other.has_unit or thousands < 1):
            best = best._replace(values=best.values * thousands, has_unit=other.has_unit)
        elif other.has_unit:
            best = other
        elif not is_alike:
            raise ambiguous(log, "the time", ["time"], best.name, other.name)
    return best


def _ratio(time: Floats, other: Floats) -> float | None:
    """How fast one runs against the other. None unless both run throughout."""
    stride = int(np.clip(len(time) // 5, 1, 10_000))
    own, others = np.diff(time[::stride]), np.diff(other[::stride])
    both = (own > 0) & (others > 0)
    ratio = float(np.median(own[both] / others[both])) if both.sum() > 0.7 * len(both) else 0
    return ratio if 1e-12 < ratio < 1e12 else None


def in_seconds(log: str, time: Column, tracks_m: Iterable[Floats]) -> Floats:
    """Units of time lie a thousand apart, so an aircraft's speed is possible in only one of them."""
    if time.has_unit or _usual_step(time.values) < _LEAST_STEP:
        return time.values
    top = step = span = 0.0
    for xy in tracks_m:
        placed = np.flatnonzero(np.isfinite(xy[:, 0] + time.values))
        own, rows = _usual_step(time.values[placed]), placed[:: len(placed) // 999 + 1]
        if (goes_on := (steps := np.abs(np.diff(time.values[rows]))) > 0).any():
            speeds = np.hypot(*np.diff(xy[rows], axis=0).T)[goes_on] / steps[goes_on]
            top, step, span = np.max(
                [[top, step, span], [np.quantile(speeds, 0.99), own, own * len(placed)]], 0
            )
    size, unit = 1.0, None
    for finer in _FINER_UNITS:
        if top / size < _SLOWEST_M_S and step * size >= _LEAST_STEP and span * size > _SHORTEST_LOG_S * 1e3:
            size, unit = size / 1e3, finer
    if unit:
        warn(f"{log}: {time.name!r} is read as {unit}, since in seconds the aircraft would hardly move.")
    return time.values * size


def _usual_step(time: Floats) -> float:
    steps = np.diff(np.unique(time[np.isfinite(time)][:100_000]))
    return float(np.median(steps)) if len(steps) else 0.0


def in_order(log: str, time_s: Floats, is_placed: Bools) -> tuple[Ints | slice, Floats]:
    """The rows that have a time, and their times. These run on past midnight, but may start again."""
    rows: Ints | slice = slice(None)
    if (untimed := np.isnan(time_s)).any():
        rows = np.flatnonzero(~untimed)
        if count := int((untimed & is_placed).sum()):
            warn(f"{count:,} of the positions in {log} have no time that can be read, and are left out.")
    time_s = time_s[rows]
    step_s = np.diff(time_s, prepend=time_s[:1])
    if (is_midnight := (step_s >= -DAY_S) & (step_s < _LONGEST_STEP_S - DAY_S)).any():
        time_s = time_s + DAY_S * is_midnight.cumsum()
    if np.sum(step_s < 0) > np.sum(step_s != 0) / 10:
        order = np.argsort(time_s, kind="stable")
        rows, time_s = np.arange(len(untimed))[rows][order], time_s[order]
    if (usual_s := _usual_step(time_s)) > _LONGEST_STEP_S:
        raise InputError(
            f"The rows of {log} are {usual_s:,.0f} s apart, too far to follow a flight. "
            f"If its times are not seconds, {UNIT_CURE.format(role='time', unit='ms')}."
        )
    return rows, time_s


def runs_of_clock(time_s: Floats) -> list[slice]:
    """A new one begins wherever the time starts again. One damaged time is no restart."""
    before_s = np.minimum(time_s[:-1], np.r_[time_s[:1], time_s[:-2]][: len(time_s[:-1])])
    after_s = np.maximum(time_s[1:], np.r_[time_s[2:], time_s[-1:]][: len(time_s[1:])])
    edges = [0, *(np.flatnonzero(after_s < before_s - RESTART_S) + 1), len(time_s)]
    return [slice(first, end) for first, end in pairwise(edges)]
