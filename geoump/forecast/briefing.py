"""What the collector is told of a plan, in a forecast as on board."""

from collections.abc import Iterator

import numpy as np
from pandas import DataFrame

from geoump.arrays import Floats, Ints
from geoump.forecast import collector
from geoump.forecast.collector import ROUNDING_S, Booking
from geoump.model.day import Flight
from geoump.model.radio import Radio
from geoump.model.scenario import Scenario
from geoump.model.sensors import Sensors


def stated_radio(scenario: Scenario) -> collector.Radio:
    radio, (spread, _, confidence) = scenario.radio, scenario.uncertainty
    steps = radio.reach.tolist(), radio.as_mb(radio.rate).tolist()
    promised = confidence * bool(spread and scenario.goal.empties_all)
    return collector.Radio(radio.links, *steps, radio.connect_s, spread, promised, scenario.reads_whole)


def briefed(sensors: Sensors, rows: Ints, booked_mb: Floats, radio: Radio) -> dict[int, collector.Sensor]:
    """Their curves have a knot at each doubling."""
    need_s = sensors.curves.need_s[rows]
    doublings = 2.0 ** np.arange(np.log2(need_s.max(initial=1)) + 1)
    knot_s = np.minimum(np.r_[0, doublings], need_s[:, None])
    utility = sensors.curves.concave().utility_of(rows.repeat(knot_s.shape[1]), knot_s.ravel())
    counts: Ints = 1 + (np.diff(knot_s) > 0).sum(axis=1)
    facts = sensors.left_mb, sensors.range_m, sensors.silent, booked_mb
    tables: tuple[Floats, Floats] = radio.as_mb(knot_s), utility.reshape(knot_s.shape)
    curves = ([row[:count].tolist() for row, count in zip(each, counts, strict=True)] for each in tables)
    known = map(collector.Sensor, *(each[rows].tolist() for each in facts), *curves)
    return dict(zip(rows.tolist(), known, strict=True))


def bookings(flight: Flight, transfers: DataFrame) -> Iterator[Booking]:
    start_s, end_s, mb = (transfers[name].to_numpy() for name in ("start_s", "end_s", "collected_mb"))
    stop, arrival_s = np.maximum(transfers["stop"].to_numpy() - 1, 0), flight.arrival_s.round(3)
    arrival_s, left_s = arrival_s[stop], (arrival_s + flight.dwell_s)[stop]
    is_hovering = (start_s > arrival_s - ROUNDING_S) & (end_s < left_s + ROUNDING_S)
    opens_s = np.where(is_hovering, arrival_s, start_s)
    closes_s = np.where(is_hovering, np.maximum(left_s, end_s), flight.duration_s)
    columns = transfers["sensor"].to_numpy(), start_s, end_s - start_s, mb, opens_s, closes_s
    return map(Booking, *(each.tolist() for each in columns))
