"""When each sensor can send and how fast, on one clock of whole milliseconds, and what transfers carry."""

import math
from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.model.radio import sending_from

MS = 1000
"""Ticks of the clock in a second."""


class Steps(NamedTuple):
    """Spans in which a sensor is linked at one rate, by sensor and time. Those that touch make a pass."""

    sensor: Ints
    from_ms: Ints
    to_ms: Ints
    rate: Floats
    """The rate is a multiple of the bandwidth."""

    def take(self, rows: Ints | Bools) -> "Steps":
        return Steps(self.sensor[rows], self.from_ms[rows], self.to_ms[rows], self.rate[rows])

    @property
    def length_s(self) -> Floats:
        return (self.to_ms - self.from_ms) / MS

    @property
    def opens_pass(self) -> Bools:
        opens = np.ones(len(self.sensor), bool)
        opens[1:] = (self.sensor[1:] != self.sensor[:-1]) | (self.from_ms[1:] != self.to_ms[:-1])
        return opens

    @property
    def pass_ends(self) -> tuple[Ints, Ints]:
        """The first and the last step of each pass."""
        opens = self.opens_pass
        return np.flatnonzero(opens), np.flatnonzero(np.roll(opens, -1))

    @property
    def passes(self) -> "Transfers":
        first, last = self.pass_ends
        return Transfers(self.sensor[first], self.from_ms[first], self.to_ms[last])

    @property
    def most_at_once(self) -> int:
        ended = np.searchsorted(np.sort(self.to_ms), np.sort(self.from_ms), "right")
        return int((np.arange(1, len(ended) + 1) - ended).max(initial=0))

    def best_rates(self, sensor_count: int) -> Floats:
        best = np.zeros(sensor_count)
        np.maximum.at(best, self.sensor, self.rate)
        return best

    def at(self, sensor: Ints, time_ms: Ints) -> Ints:
        """The last step that has begun, which is an earlier sensor's if none of this one's has."""
        span_ms = max(self.to_ms.max(), time_ms.max(initial=0)) + 1
        begun: Ints = np.searchsorted(
            self.sensor * span_ms + self.from_ms, sensor * span_ms + time_ms, "right"
        )
        return begun - 1


class Airtime(NamedTuple):
    """Flights laid end to end. No step runs from one window into the next, or ends within a dwell."""

    steps: Steps
    window_ms: Ints
    """When each window opens: each dwell, or each flight where sensors send en route."""
    arrival_ms: Ints
    dwell_s: Ints

    def with_dwells(self, dwell_s: Ints) -> "Airtime":
        delay_ms = np.r_[0, np.cumsum(dwell_s - self.dwell_s)] * MS

        def later(time_ms: Ints) -> Ints:
            moved: Ints = time_ms + delay_ms[np.searchsorted(self.arrival_ms, time_ms)]
            return moved

        steps = self.steps._replace(from_ms=later(self.steps.from_ms), to_ms=later(self.steps.to_ms))
        return Airtime(steps, later(self.window_ms), later(self.arrival_ms), dwell_s)

    def stops_in(self, steps: Steps) -> tuple[Ints, Ints]:
        """Each pair of one of these steps and a stop whose dwell lies in it."""
        return spread(*np.searchsorted(self.arrival_ms, (steps.from_ms, steps.to_ms)))


class Transfers(NamedTuple):
    sensor: Ints
    start_ms: Ints
    end_ms: Ints

    def take(self, rows: Ints | Bools) -> "Transfers":
        return Transfers(self.sensor[rows], self.start_ms[rows], self.end_ms[rows])


class Schedule(NamedTuple):
    transfers: Transfers
    """The transfers come in order of time."""
    data_s: Floats
    """What each carries."""


def whole_ms(seconds: float) -> int:
    return math.ceil(seconds * MS - 1e-6)


def totals(rows: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values of each of `count` rows."""
    return np.bincount(rows, values, count).astype(float)


def spread(first: Ints, after: Ints) -> tuple[Ints, Ints]:
    """Each number from `first` up to `after`, as the row that it comes from and the number."""
    counts = np.maximum(after - first, 0)
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) + (first - counts.cumsum() + counts)[row]


def carried_s(steps: Steps, transfers: Transfers, connect_s: float) -> Floats:
    """The data that each transfer carries, in seconds at the bandwidth. It carries none between passes."""
    if not len(steps.sensor):
        return np.zeros(len(transfers.sensor))
    sensor, from_ms, to_ms = (
        transfers.sensor,
        sending_from(transfers.start_ms, whole_ms(connect_s)),
        transfers.end_ms,
    )
    row, step = spread(np.maximum(steps.at(sensor, from_ms), 0), steps.at(sensor, to_ms) + 1)
    shared_ms = np.minimum(to_ms[row], steps.to_ms[step]) - np.maximum(from_ms[row], steps.from_ms[step])
    carried = np.maximum(shared_ms, 0) * steps.rate[step] * (steps.sensor[step] == sensor[row])
    return np.bincount(row, carried, len(sensor)) / MS
