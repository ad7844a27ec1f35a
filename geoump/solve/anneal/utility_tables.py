"""Utility curves as small tables: every second up to 32, then 16 knots each time the seconds double."""

import math

import numpy as np

from geoump.arrays import Floats, Ints, Records
from geoump.jit.compiled import inner, kernel
from geoump.jit.intrinsics import leading_zeros
from geoump.model.utility import Curves, gain, total

KNOTS_S = np.unique(np.arange(32) << np.arange(27)[:, None])


def tabulate(curves: Curves, need_s: Floats) -> tuple[Ints, Floats, float]:
    """Where each sensor's table starts, the tables, and what they give for all the needs together."""
    start = np.r_[0, (np.searchsorted(KNOTS_S, need_s, side="right") + 1).cumsum()].astype(np.int64)
    return start[:-1], *_tables(curves, need_s, start)


@kernel
def _tables(curves: Curves, need_s: Floats, start: Ints) -> tuple[Floats, float]:
    values, whole = np.zeros(start[-1]), 0.0
    for sensor in range(len(need_s)):
        for knot in range(1, start[sensor + 1] - start[sensor]):
            low_s, high_s = KNOTS_S[knot - 1], min(KNOTS_S[knot], math.ceil(need_s[sensor]))
            added = _gain_between(curves, sensor, low_s, high_s) if high_s > low_s else 0.0
            # The last knot lies past the need: raise it, so that the line to it is right at the need.
            stretch = (KNOTS_S[knot] - low_s) / max(min(KNOTS_S[knot], need_s[sensor]) - low_s, 1e-30)
            values[start[sensor] + knot] = values[start[sensor] + knot - 1] + added * stretch
            whole += added
    return values, whole


@inner
def _gain_between(curves: Curves, sensor: int, low_s: int, high_s: int) -> float:
    """The paper's formula is so smooth between two knots that the middle second stands for all."""
    if len(curves.table):
        return total(curves, sensor, float(high_s)) - total(curves, sensor, float(low_s))
    middle_s = max((low_s + high_s) // 2, 1)  # With gamma = 0, a second 0 would be worth infinity.
    return (high_s - low_s - 1) * gain(curves, sensor, middle_s) + gain(curves, sensor, high_s)


@inner
def worth(curves: Floats, sensor: Records, linked_s: int) -> float:
    linked_s = min(linked_s, sensor.need_s)
    shift = _shift(linked_s)
    knot = np.uint64(sensor.curve + (shift << 4) + (linked_s >> shift))
    past = (linked_s & ((1 << shift) - 1)) * _WIDTH_SHARE[shift]
    return float(curves[knot] + past * (curves[knot + _ONE] - curves[knot]))


@inner
def next_gain(curves: Floats, sensor: Records, linked_s: int) -> float:
    """What the second after `linked_s` is worth."""
    capped_s = min(linked_s, sensor.need_s)
    shift = _shift(capped_s)
    knot = np.uint64(sensor.curve + (shift << 4) + (capped_s >> shift))
    return float((curves[knot + _ONE] - curves[knot]) * _WIDTH_SHARE[shift] * (linked_s < sensor.need_s))


@inner
def worth_and_slope(curves: Floats, sensor: Records, sent_s: float) -> tuple[float, float]:
    """For data that is no whole number of seconds."""
    sent_s = min(max(sent_s, 0.0), sensor.need_s)
    shift = _shift(int(sent_s))
    passed = int(sent_s) >> shift
    knot = np.uint64(sensor.curve + (shift << 4) + passed)
    slope = (curves[knot + _ONE] - curves[knot]) * _WIDTH_SHARE[shift]
    return curves[knot] + (sent_s - (passed << shift)) * slope, slope


_ONE = np.uint64(1)
_WIDTH_SHARE = 0.5 ** np.arange(32)


@inner
def _shift(seconds: int) -> int:
    """The knots here are 2 to this power apart."""
    return int(59 - leading_zeros(seconds | 31))
