"""Where links never run short, each sensor sends by itself."""

import numpy as np

from geoump.arrays import Floats
from geoump.model.radio import Radio
from geoump.schedule.airtime import MS, Airtime, Steps, Transfers, carried_s
from geoump.schedule.programme import Hover, Programme
from geoump.schedule.worth import Demand, Worth

_ROUNDS = 3


def richest_passes(steps: Steps, need_s: Floats, connect_s: float) -> Transfers:
    """For each sensor, the fewest whole passes that empty it, or else all that carry anything."""
    passes = steps.passes
    data_s = carried_s(steps, passes, connect_s)
    order = np.lexsort((-np.minimum(data_s, need_s[passes.sensor]), passes.sensor))
    passes, data_s = passes.take(order), data_s[order]
    before_s = data_s.cumsum() - data_s
    before_s -= before_s[np.searchsorted(passes.sensor, passes.sensor)]
    return passes.take((data_s > 0) & (before_s < need_s[passes.sensor] + 1 / MS))


def unshared_dwells(airtime: Airtime, worth: Worth, radio: Radio, hover: Hover) -> Floats:
    """The best dwells. Every pass but a sensor's first pays for connecting, as far as it lasted before."""
    steps, demand, count = airtime.steps, Demand(worth, airtime.steps, radio.connect_s), len(worth.need_s)
    step, stop = airtime.stops_in(steps)
    sensor, rate = steps.sensor[step], steps.rate[step]
    moving_s = steps.length_s - np.bincount(step, airtime.dwell_s[stop], len(steps.rate))
    given_s = np.bincount(steps.sensor, moving_s * steps.rate, count).clip(0)
    pass_of, dwell_s = steps.opens_pass.cumsum() - 1, airtime.dwell_s.astype(float)
    lost_s = np.zeros(count)
    for _ in range(_ROUNDS):
        near_s = given_s + np.bincount(sensor, rate * dwell_s[stop], count) - lost_s - demand.toll_s
        programme = Programme()
        pieces = demand.pieces(near_s, worth.sensors)
        rows, dwells = (
            programme.sensors(pieces, given_s - np.minimum(lost_s, given_s)),
            programme.dwells(hover),
        )
        programme.add(rows[sensor], dwells[stop], -rate)
        dwell_s = programme.solve()[0][dwells]
        pass_s = np.bincount(pass_of, moving_s + np.bincount(step, dwell_s[stop], len(moving_s)))
        tolls_s = np.minimum(pass_s, radio.connect_s) * steps.rate[steps.opens_pass]
        lost_s = (np.bincount(steps.sensor[steps.opens_pass], tolls_s, count) - demand.toll_s).clip(0)
    return dwell_s
