"""What a schedule aims for: each sensor's curve as a table, and what it asks of the links at a price."""

from typing import NamedTuple

import numpy as np

from geoump.arrays import Floats, Ints
from geoump.model.utility import Curves
from geoump.schedule.airtime import MS, Steps

KNOTS_PER_OCTAVE = 16
"""Knots lie at every whole second up to twice this, and then this many to each doubling."""
TOP_SLOPE = 1e3
"""Slopes are scaled to this, which leaves the least of them clear of the LP's tolerances."""
LEAST_SLOPE = 1e-6 * TOP_SLOPE
KNOTS_NEAR = np.array([-24, -9, -4, -2, -1, 0, 1, 2, 3, 5, 10, 25])
"""The knots that a programme is told of, counted from where it expects its answer."""


class Pieces(NamedTuple):
    """The sensors' curves in straight pieces."""

    sensor: Ints
    length_s: Floats
    slope: Floats


class Worth(NamedTuple):
    """Data is counted in seconds at the bandwidth. Tables have a row for each sensor."""

    need_s: Floats
    knot_s: Floats
    total: Floats
    """The worth of the data up to each knot."""
    slope: Floats
    """The worth of a second of data after each knot."""
    volume_first: bool
    """All data is worth nearly the same, so that sensors are emptied before anything else counts."""

    @classmethod
    def of(cls, curves: Curves, volume_first: bool, least_slope: float = LEAST_SLOPE) -> "Worth":
        """`least_slope` is what worthless data counts for."""
        knot_s = _knots(curves.need_s.max(initial=1))
        slope = _slopes(curves, knot_s)
        slope *= TOP_SLOPE / (slope.max(initial=0) or 1)
        slope = TOP_SLOPE + slope / 1000 if volume_first else np.maximum(slope, least_slope)
        total = np.zeros_like(slope)
        np.cumsum(slope[:, :-1] * np.diff(knot_s), axis=1, out=total[:, 1:])
        return cls(curves.need_s, knot_s, total, slope, volume_first)

    @property
    def sensors(self) -> Ints:
        return np.arange(len(self.need_s))

    def knot_before(self, data_s: Floats) -> Ints:
        return np.searchsorted(self.knot_s, np.maximum(data_s, 0), "right") - 1

    def at(self, sensors: Ints, data_s: Floats) -> Floats:
        data_s = np.clip(data_s, 0, self.need_s[sensors])
        knot = self.knot_before(data_s)
        worth: Floats = self.total[sensors, knot] + self.slope[sensors, knot] * (data_s - self.knot_s[knot])
        return worth

    def break_even(self, toll_s: Floats) -> tuple[Ints, Floats]:
        """The knot at which each sensor is worth most for its data and a toll, and that worth per second."""
        data_s = np.minimum(self.knot_s[1:], self.need_s[:, None])
        whole = self.at(self.sensors, self.need_s)[:, None]
        mean = np.minimum(self.total[:, 1:], whole) / (data_s + toll_s[:, None])
        return mean.argmax(axis=1) + 1, mean.max(axis=1)

    def pieces(self, sensors: Ints, near_s: Floats, end_s: Floats) -> Pieces:
        """Short pieces near this much data. Each sensor's last is drawn out to `end_s`, past its need."""
        last, near = len(self.knot_s) - 1, KNOTS_NEAR[:0] if self.volume_first else KNOTS_NEAR
        knots = np.clip(self.knot_before(near_s)[:, None] + np.r_[near, last], 0, last)
        data_s, need_s = self.knot_s[knots], self.need_s[sensors, None]
        length_s = np.diff(np.minimum(data_s, need_s), prepend=0)
        gain = np.diff(self.at(sensors[:, None], data_s), prepend=0)
        drawn_s = np.diff(np.where(data_s >= need_s, end_s[:, None], data_s), prepend=0)
        own = np.nonzero(length_s > 0)
        return Pieces(sensors[own[0]], drawn_s[own], gain[own] / length_s[own])

    def wanted_s(self, price: Floats, sensors: Ints | slice = slice(None)) -> Floats:
        """How much of each sensor's data is worth more than its price."""
        rows, knot = self.sensors[sensors], np.zeros(len(price), np.int64)
        for step in 2 ** np.arange(len(self.knot_s).bit_length())[::-1]:
            later = np.minimum(knot + step, len(self.knot_s) - 1)
            knot = np.where(self.slope[rows, later - 1] > price, later, knot)
        return np.minimum(self.knot_s[knot], self.need_s[sensors])


def _knots(longest_s: float) -> Floats:
    octaves = 2.0 ** np.arange(max(np.log2(longest_s / KNOTS_PER_OCTAVE), 0) + 1)
    first = np.arange(KNOTS_PER_OCTAVE)
    knot_s = np.r_[first, np.outer(octaves, first + KNOTS_PER_OCTAVE).ravel()]
    kept: Floats = knot_s[: np.searchsorted(knot_s, longest_s, "right") + 1]
    return kept


def _slopes(curves: Curves, knot_s: Floats) -> Floats:
    """The gain in the middle of each piece. Past its need a sensor keeps its last slope."""
    last = curves.whole_need_s[:, None]
    middle = (knot_s + np.minimum(np.r_[knot_s[1:], np.inf], last) + 1) / 2
    sensors, slope = np.repeat(np.arange(len(last)), len(knot_s)), np.zeros(middle.shape)
    for rounded in (np.floor, np.ceil):
        second = np.minimum(rounded(middle), last).astype(np.int64)
        share = np.minimum(curves.need_s[:, None] - (second - 1), 1)
        slope += curves.gain_of(sensors, second.ravel()).reshape(slope.shape) / share / 2
    return np.minimum.accumulate(slope, axis=1)


class Demand:
    """The sensors' curves as the programmes see them: concave, with the connect time in the first piece."""

    def __init__(self, worth: Worth, steps: Steps, connect_s: float) -> None:
        self.worth, self.rate = worth, steps.best_rates(len(worth.need_s))
        self.toll_s = self.rate * connect_s
        self.first_knot, self.first_slope = worth.break_even(self.toll_s)
        self.tick_s = np.maximum(self.rate, 1) / MS

    def pieces(self, near_s: Floats, sensors: Ints) -> Pieces:
        """Short pieces near this much data. They end on whole milliseconds at the sensor's best rate."""
        worth, last = self.worth, len(self.worth.knot_s) - 1
        near = np.maximum(worth.knot_before(near_s), self.first_knot)[sensors, None] + KNOTS_NEAR
        knots = np.column_stack(
            [np.clip(near, self.first_knot[sensors, None], last), np.full(len(near), last)]
        )
        knots = np.column_stack([self.first_knot[sensors], knots])
        data_s, tick_s = (
            np.minimum(worth.knot_s[knots], worth.need_s[sensors, None]),
            self.tick_s[sensors, None],
        )
        gain = np.diff(worth.at(sensors[:, None], data_s), prepend=0)
        held_s = data_s + self.toll_s[sensors, None]
        length_s = np.diff(np.ceil(held_s / tick_s - 1e-6) * tick_s, prepend=0)
        row, piece = np.nonzero((length_s > 0) & (gain > 0))
        return Pieces(
            sensors[row], length_s[row, piece], gain[row, piece] / np.diff(held_s, prepend=0)[row, piece]
        )

    def filled(self, link_s: float) -> tuple[Floats, float]:
        """What each sensor would send if all shared this much time at their best rates, and its price."""
        rate, (low, high) = np.maximum(self.rate, 1e-9), np.log([LEAST_SLOPE / 2, 1 + self.top_price])
        for _ in range(12):
            price = np.exp((low + high) / 2) / rate
            held_s = (self.worth.wanted_s(price) + self.toll_s) / rate * (self.first_slope > price)
            low, high = ((low + high) / 2, high) if held_s.sum() > link_s else (low, (low + high) / 2)
        price = np.exp(low) / rate
        return self.worth.wanted_s(price) * (self.first_slope > price), float(np.exp(low))

    @property
    def top_price(self) -> float:
        return float((self.first_slope * self.rate).max())
