"""What each sensor's linked seconds are worth."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from geoump.arrays import Floats, Ints
from geoump.jit.compiled import inner, kernel

# Seconds past this one are summed as an integral, so that the cost does not follow the data volume.
_SUMMED_S = 64
_ROUNDING = 1 + 1e-12
_EMPTIED = 1 - 1e-9
_NO_PRIZES = np.empty(0)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class Curves(NamedTuple):
    """Each sensor's utility curve: the paper's formula, or a table of its running totals."""

    need_s: Floats
    """The data that the sensor holds, in seconds at the bandwidth. It is capped at what a plan could take."""
    earlier_s: Floats
    """How far along its curve the sensor is already. Seconds and utility count from there."""
    alpha: Floats
    beta: Floats
    gamma: Floats
    table_start: Ints
    table: Floats
    """F(0), F(1), … of each sensor from its `table_start`. Empty for the paper's formula."""
    prize: Floats = _NO_PRIZES
    """What each sensor is worth once it is emptied, if it is worth nothing before. Otherwise this is empty.

    The curve is then the straight line to the prize. That guides and bounds a search, and only `utility_of`
    tells what counts.
    """

    @property
    def is_all_or_nothing(self) -> bool:
        return len(self.prize) > 0

    def all_or_nothing(self) -> "Curves":
        """Each sensor counts the whole of its curve once it is emptied, and nothing before."""
        return prize_curves(self.need_s, self.utility_of(np.arange(len(self.need_s)), self.need_s))

    def concave(self) -> "Curves":
        """The least concave curves that are worth no less."""
        return self._replace(prize=_NO_PRIZES)

    def take(self, sensors: Ints) -> "Curves":
        shape = self.alpha[sensors], self.beta[sensors], self.gamma[sensors]
        prize = self.prize[sensors] if self.is_all_or_nothing else self.prize
        return Curves(
            self.need_s[sensors],
            self.earlier_s[sensors],
            *shape,
            self.table_start[sensors],
            self.table,
            prize,
        )

    def capped(self, longest_s: float) -> "Curves":
        """The same curves for a plan that can give a sensor no more than `longest_s`."""
        return self._replace(need_s=np.minimum(self.need_s, math.floor(longest_s)))

    def scaled(self, weight: Floats) -> "Curves":
        """Each sensor's curve, worth this many times as much."""
        if self.is_all_or_nothing:
            return prize_curves(self.need_s, self.prize * weight)
        if not len(self.table):
            return self._replace(alpha=self.alpha * weight)
        starts = np.unique(np.r_[self.table_start, len(self.table)])
        kinds, kind = np.unique(np.c_[self.table_start, weight], axis=0, return_inverse=True)
        tables = [
            factor * self.table[int(start) : starts[np.searchsorted(starts, start, "right")]]
            for start, factor in kinds
        ]
        table_start = np.cumsum([0, *map(len, tables)])[kind.ravel()]
        return self._replace(table_start=table_start, table=np.concatenate(tables))

    def after(self, sent_s: Floats) -> "Curves":
        """What is left of each curve once the sensor has sent this much more."""
        sent_s = np.minimum(sent_s, self.need_s)
        if self.is_all_or_nothing:
            return prize_curves((self.need_s - sent_s) * (sent_s < self.need_s * _EMPTIED), self.prize)
        return self._replace(need_s=self.need_s - sent_s, earlier_s=self.earlier_s + sent_s)

    def utility_of(self, sensors: Ints, sent_s: Floats) -> Floats:
        """The utility of this much data. Unlike `worth`, it is exact within a sensor's last second too."""
        if self.is_all_or_nothing:
            need_s = self.need_s[sensors]
            return np.where((need_s > 0) & (sent_s >= need_s * _EMPTIED), self.prize[sensors], 0.0)
        return _utilities(self, sensors.astype(np.int64), np.asarray(sent_s, dtype=float))

    def worth(self, linked_s: Ints | Floats) -> Floats:
        """Each sensor's utility after that many linked seconds."""
        return _totals(self, np.arange(len(self.need_s)), np.asarray(linked_s, dtype=float))

    def worth_of(self, sensors: Ints, linked_s: Ints | Floats) -> Floats:
        return _totals(self, sensors, linked_s.astype(float))

    def gain_of(self, sensors: Ints, second: Ints) -> Floats:
        return _gains(self, sensors, second)

    @property
    def first_gains(self) -> Floats:
        return self.gain_of(np.arange(len(self.need_s)), np.ones(len(self.need_s), np.int64))

    @property
    def whole_need_s(self) -> Ints:
        return np.ceil(self.need_s).astype(np.int64)


def paper_curves(need_s: Floats, alpha: Floats, beta: Floats, gamma: Floats) -> Curves:
    need_s, alpha, beta, gamma = (np.array(column, dtype=float) for column in (need_s, alpha, beta, gamma))
    return Curves(
        need_s, np.zeros(len(need_s)), alpha, beta, gamma, np.zeros(len(need_s), np.int64), np.empty(0)
    )


def straight_curves(need_s: Floats, gain: Floats) -> Curves:
    """Each of a sensor's seconds is worth the same."""
    return paper_curves(need_s, gain, np.zeros(len(need_s)), np.zeros(len(need_s)))


def prize_curves(need_s: Floats, prize: Floats) -> Curves:
    """A sensor is worth its prize once it is emptied, and nothing before."""
    straight = straight_curves(need_s, prize / np.where(need_s > 0, need_s, np.inf))
    return straight._replace(prize=np.array(prize, dtype=float))


def table_curves(need_s: Floats, gains: Iterable[Floats]) -> Curves:
    """Curves from each sensor's gains in its seconds 1, 2, … up to its need. Equal curves share a table."""
    starts: dict[bytes, int] = {}
    tables, table_start, size = [np.zeros(1)], [], 1
    for each in gains:
        table_start.append(starts.setdefault(each.tobytes(), size))
        if table_start[-1] == size:
            tables.append(np.r_[0, each.cumsum()])
            size += len(each) + 1
    unused = np.zeros(len(need_s))
    return Curves(
        need_s, unused, unused, unused, unused, np.array(table_start, np.int64), np.concatenate(tables)
    )


@inner
def gain(curves: Curves, sensor: int, second: int) -> float:
    """What the sensor's `second`-th linked second is worth."""
    share = min(1.0, curves.need_s[sensor] - (second - 1))
    if share <= 0:
        return 0.0
    passed = int(curves.earlier_s[sensor])
    early = min(share, 1 - (curves.earlier_s[sensor] - passed))
    late = (share - early) * _whole_gain(curves, sensor, passed + second + 1) if share > early + 1e-9 else 0.0
    return float(early * _whole_gain(curves, sensor, passed + second) + late)


@inner
def total(curves: Curves, sensor: int, linked_s: float) -> float:
    """The sensor's utility, straight between whole seconds."""
    whole = int(min(linked_s, curves.need_s[sensor]))
    last = min(1.0, linked_s - whole) * gain(curves, sensor, whole + 1)
    return utility(curves, sensor, float(whole)) + last


@inner
def utility(curves: Curves, sensor: int, sent_s: float) -> float:
    """What this much data from the sensor is worth, a last part of a second pro rata."""
    earlier_s = curves.earlier_s[sensor]
    reached = _from_start(curves, sensor, earlier_s + min(sent_s, curves.need_s[sensor]))
    return reached - _from_start(curves, sensor, earlier_s) if earlier_s else reached


@inner
def _from_start(curves: Curves, sensor: int, seconds: float) -> float:
    whole = int(seconds)
    # A table ends at the sensor's last second, which a sum may pass by its rounding.
    last = (seconds - whole) * _whole_gain(curves, sensor, whole + 1) if seconds > whole * _ROUNDING else 0.0
    if len(curves.table):
        return float(curves.table[curves.table_start[sensor] + whole] + last)
    summed = 0.0
    for second in range(1, min(whole, _SUMMED_S) + 1):
        summed += _formula(curves, sensor, float(second))
    return summed + _tail(curves, sensor, whole) + last


@inner
def _whole_gain(curves: Curves, sensor: int, second: int) -> float:
    if len(curves.table):
        at = curves.table_start[sensor] + second
        return float(curves.table[at] - curves.table[at - 1])
    return _formula(curves, sensor, float(second))


@inner
def seconds_worth_more(curves: Curves, sensor: int, price: float) -> int:
    """How many of the sensor's seconds are each worth more than `price`."""
    low, high = 0, math.ceil(curves.need_s[sensor])
    while low < high:
        middle = (low + high + 1) // 2
        if gain(curves, sensor, middle) > price:
            low = middle
        else:
            high = middle - 1
    return low


@inner
def _formula(curves: Curves, sensor: int, second: float) -> float:
    return float(curves.alpha[sensor] / (second ** curves.beta[sensor] + curves.gamma[sensor]))


@inner
def _tail(curves: Curves, sensor: int, whole: int) -> float:
    """The sum over the seconds after `_SUMMED_S`, by Euler–Maclaurin. It is good to eight digits."""
    if whole <= _SUMMED_S:
        return 0.0
    low, high = math.log(_SUMMED_S + 0.5), math.log(whole + 0.5)
    pieces = 1 + int(high - low)
    half, integral = (high - low) / pieces / 2, 0.0
    for piece in range(pieces):
        for node in range(len(_NODES)):
            second = math.exp(low + half * (2 * piece + 1 + _NODES[node]))
            integral += half * _WEIGHTS[node] * second * _formula(curves, sensor, second)
    first_slope = _formula(curves, sensor, _SUMMED_S + 1.0) - _formula(curves, sensor, float(_SUMMED_S))
    last_slope = _formula(curves, sensor, whole + 1.0) - _formula(curves, sensor, float(whole))
    return integral - (last_slope - first_slope) / 24


@kernel
def _totals(curves: Curves, sensors: Ints, linked_s: Floats) -> Floats:
    values = np.empty(len(sensors))
    for k in range(len(sensors)):
        values[k] = total(curves, sensors[k], linked_s[k])
    return values


@kernel
def _utilities(curves: Curves, sensors: Ints, sent_s: Floats) -> Floats:
    values = np.empty(len(sensors))
    for k in range(len(sensors)):
        values[k] = utility(curves, sensors[k], sent_s[k])
    return values


@kernel
def _gains(curves: Curves, sensors: Ints, second: Ints) -> Floats:
    values = np.empty(len(sensors))
    for k in range(len(sensors)):
        values[k] = gain(curves, sensors[k], second[k])
    return values
