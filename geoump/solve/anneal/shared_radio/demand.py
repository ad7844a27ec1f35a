"""How much each sensor wants to send at each level of price."""

import math

import numpy as np

from geoump.arrays import Floats, Records
from geoump.jit.compiled import inner, kernel
from geoump.solve.anneal.shared_radio.state import LEVELS_PER_DOUBLING, SharedState
from geoump.solve.anneal.utility_tables import KNOTS_S, worth_and_slope

_LONGEST_SPAN = 24 * LEVELS_PER_DOUBLING
_AT_ANY_PRICE = 200 * LEVELS_PER_DOUBLING
_ROUNDING = 1e-9


@kernel
def tabulate_demands(sensors: Records, curves: Floats, connect_s: float, must_empty: bool) -> Floats:
    """Fill in the sensors' fields for the table, and return it. `connect_s` is counted as data."""
    size = 0
    for sensor in sensors:
        sensor.demands, sensor.top_level, sensor.span, sensor.least_level = (
            size,
            _AT_ANY_PRICE,
            1,
            _AT_ANY_PRICE - 1,
        )
        if not must_empty:
            whole, last = worth_and_slope(curves, sensor, sensor.need_s * (1 - _ROUNDING))
            sensor.top_level = level_of(curves[sensor.curve + 1]) + 1
            sensor.span = max(min(sensor.top_level - level_of(last), _LONGEST_SPAN), 1)
            sensor.least_level = min(
                sensor.top_level - sensor.span, level_of(whole / (sensor.need_s + connect_s) / 4)
            )
        size += sensor.span + 1
    demands = np.zeros(size)
    for sensor in sensors:
        knot = 0
        for fall in range(1, sensor.span):
            price = price_of(sensor.top_level - fall)
            while (
                KNOTS_S[knot] < sensor.need_s
                and worth_and_slope(curves, sensor, float(KNOTS_S[knot]))[1] >= price
            ):
                knot += 1
            demands[sensor.demands + fall] = min(KNOTS_S[knot], sensor.need_s)
        demands[sensor.demands + sensor.span] = sensor.need_s
    return demands


@inner
def level_of(price: float) -> int:
    return math.floor(LEVELS_PER_DOUBLING * math.log2(max(price, 1e-200)))


@inner
def price_of(level: float) -> float:
    return math.exp(level * (math.log(2) / LEVELS_PER_DOUBLING))


@inner
def demand_s(search: SharedState, sensor: Records, fall: int) -> float:
    """At a price this many levels below the sensor's top."""
    return float(search.demands[np.uint64(sensor.demands + min(max(fall, 0), sensor.span))])


@inner
def falls_short(sensor: Records, sent_s: float) -> bool:
    return bool(sent_s < sensor.need_s * (1 - _ROUNDING))


@inner
def value(search: SharedState, sensor: Records, sent_s: float) -> float:
    """The sensor's utility. Where all must be emptied, 1 if it is."""
    if search.status[0].must_empty:
        return 0.0 if falls_short(sensor, sent_s) else 1.0
    return worth_and_slope(search.curves, sensor, sent_s)[0]
