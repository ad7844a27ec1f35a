"""Share the links among the sensors, by column generation.

Each round's linear programme knows only some of the steps, and each curve only at some knots. The next adds
the steps that its prices undervalue, and knots where its answer lay.
"""

from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.model.radio import Radio
from geoump.schedule.airtime import MS, Airtime, Steps, spread
from geoump.schedule.programme import Hover, Programme
from geoump.schedule.worth import LEAST_SLOPE, TOP_SLOPE, Demand, Worth

_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 12
_MOST_WORK = 45_000
"""The steps of all rounds together."""
_LEAST_GAIN = 2e-4
_FEW_PAIRS = 3000
_PAIRS_PER_STEP = 6
_MOST_PAIRS = 12_000
_TIE = 1e-4
"""The share of a pair's worth that may go to break ties."""
_RESERVE_GAIN = TOP_SLOPE / 1000
_FINEST_GRID_MS = 50


class Slots(NamedTuple):
    """A pair is a sensor in a slot. Every dwell is a slot of its own."""

    edge_ms: Ints
    stop_slot: Ints
    step: Ints
    """For each pair, the row of the steps that were cut."""
    slot: Ints

    @classmethod
    def of(cls, airtime: Airtime, steps: Steps, most_pairs: float) -> "Slots":
        """Where exact edges make too many pairs, the steps shrink to a grid."""
        dwell_ms = np.union1d(airtime.arrival_ms, airtime.arrival_ms + airtime.dwell_s * MS)
        exact_ms = np.unique(np.r_[steps.from_ms, steps.to_ms, airtime.window_ms])
        edge_ms, grid_ms = np.union1d(exact_ms, dwell_ms), _FINEST_GRID_MS
        while True:
            first = np.searchsorted(edge_ms, steps.from_ms)
            after = np.searchsorted(edge_ms, steps.to_ms, "right") - 1
            if np.maximum(after - first, 0).sum() <= most_pairs or grid_ms > exact_ms[-1]:
                return cls(edge_ms, np.searchsorted(edge_ms, airtime.arrival_ms), *spread(first, after))
            on_grid = np.unique(exact_ms // grid_ms, return_index=True)[1]
            edge_ms = np.union1d(exact_ms[on_grid], np.r_[dwell_ms, exact_ms[-1]])
            grid_ms = grid_ms * 3 // 2

    @property
    def length_s(self) -> Floats:
        return np.diff(self.edge_ms) / MS

    def least_over(self, steps: Steps, values: Floats) -> Floats:
        """For any steps, the least of the values of the slots that each touches. Outside them it is 0."""
        first = np.searchsorted(self.edge_ms, steps.from_ms, "right")
        after = np.searchsorted(self.edge_ms, steps.to_ms) + 1
        least, power = np.zeros(len(first)), np.log2(after - first).astype(int)
        values = np.r_[0, values, 0]
        for level in range(power.max(initial=0) + 1):
            own, width = np.flatnonzero(power == level), 2**level
            least[own] = np.minimum(values[first[own]], values[after[own] - width])
            values = np.minimum(values[:-width], values[width:])
        return least


class Shares(NamedTuple):
    """The pairs that are in use."""

    sensor: Ints
    from_ms: Ints
    to_ms: Ints
    rate: Floats
    held_s: Floats
    dwell_s: Floats


class _Answer(NamedTuple):
    shares: Shares
    used: Ints
    """The steps."""
    gain: float
    has_reserve: bool
    sensor_price: Floats
    step_price: Floats
    """The least that a second of a link costs during each of all the steps."""


def share(
    airtime: Airtime, worth: Worth, radio: Radio, reserve_s: float, hover: Hover | None = None
) -> Shares:
    """The best shares for these dwells, or for any that `hover` allows.

    If the data leaves room, each link stays free for `reserve_s` of each dwell. One connect time pays for
    all the splits, since they form a forest, in which each stop has one parent.
    """
    steps, demand = airtime.steps, Demand(worth, airtime.steps, radio.connect_s)
    more_s = 0 if hover is None else hover.group_s.sum() - airtime.dwell_s.sum()
    open_s = (np.unique(steps.to_ms)[-1] - airtime.window_ms[0]) / MS + more_s
    near_s, price = demand.filled(radio.links * open_s)
    kept = _first_steps(airtime, demand, price)
    gain, tried, work = -np.inf, kept.copy(), 0
    for done in range(_MOST_ROUNDS):
        if (work := work + kept.sum()) > _MOST_WORK and done >= _FEWEST_ROUNDS:
            break
        answer = _solve(airtime, np.flatnonzero(kept), demand, near_s, price, radio.links, reserve_s, hover)
        shares = answer.shares
        sent_s = np.bincount(shares.sensor, shares.rate * shares.held_s, len(near_s)) - demand.toll_s
        emptied = sent_s >= worth.need_s - 1e-9
        if emptied.all() and answer.has_reserve and hover is None:
            break
        near_s, last, gain = sent_s, gain, answer.gain
        known = np.bincount(steps.sensor[kept], minlength=len(near_s)) > 0
        offer = np.where(known, answer.sensor_price, demand.first_slope)[steps.sensor] * steps.rate
        merit = offer / np.maximum(answer.step_price, LEAST_SLOPE / 100)
        new = _best_of_each(steps, merit * (1 + 1e-3 * _scatter(steps)), ~kept & (merit > 1.002))
        nearly_all = emptied.mean() > 0.9 and (new & ~tried).any()
        if gain - last <= _LEAST_GAIN * abs(gain) and not nearly_all:
            break
        if kept.sum() > _FEW_PAIRS / _PAIRS_PER_STEP:
            kept &= merit > 0.97
            kept[answer.used] = True
        kept, tried = kept | new, tried | new
    return shares


def _first_steps(airtime: Airtime, demand: Demand, price: float) -> Bools:
    """All of them if they are few. Or else the quickest of the sensors that are nearly worth the price."""
    steps = airtime.steps
    edge_ms = np.unique(np.r_[steps.from_ms, steps.to_ms])
    if (np.searchsorted(edge_ms, steps.to_ms) - np.searchsorted(edge_ms, steps.from_ms)).sum() <= _FEW_PAIRS:
        return np.ones(len(steps.rate), bool)
    at_stop = np.diff(np.searchsorted(airtime.arrival_ms, (steps.from_ms, steps.to_ms)), axis=0)[0] > 0
    wanted = (demand.first_slope * demand.rate)[steps.sensor] > 0.9 * price
    merit = steps.rate + steps.rate * _scatter(steps) / 10
    return _best_of_each(steps, merit, wanted & at_stop) | _best_of_each(steps, merit, wanted, 1)


def _best_of_each(steps: Steps, merit: Floats, among: Bools, count: int = 2) -> Bools:
    rows = np.flatnonzero(among)
    rows = rows[np.lexsort((-merit[rows], steps.sensor[rows]))]
    rank = np.arange(len(rows)) - np.searchsorted(steps.sensor[rows], steps.sensor[rows])
    return np.bincount(rows[rank < count], minlength=len(among)) > 0


def _scatter(steps: Steps) -> Floats:
    """Numbers in [0, 1) that tell equal steps apart, whatever the dwells."""
    scattered: Floats = np.modf(np.arange(len(steps.rate)) ** 2 % 1_000_003 * 0.6180339887)[0]
    return scattered


def _solve(
    airtime: Airtime,
    kept: Ints,
    demand: Demand,
    near_s: Floats,
    price: float,
    links: int,
    reserve_s: float,
    hover: Hover | None,
) -> _Answer:
    steps, programme = airtime.steps.take(kept), Programme()
    slots = Slots.of(airtime, steps, max(_MOST_PAIRS, _PAIRS_PER_STEP * len(kept)))
    sensor, rate, length_s = steps.sensor[slots.step], steps.rate[slots.step], slots.length_s
    stop = np.full(len(length_s), -1)
    if hover is not None:
        stop[slots.stop_slot] = np.arange(len(slots.stop_slot))
    free = stop[slots.slot] >= 0

    ties = _ties(slots, _scatter(airtime.steps)[kept]) * _TIE * price
    held = programme.columns(-ties, 0, np.where(free, np.inf, length_s[slots.slot]))
    sensor_rows = programme.sensors(demand.pieces(near_s, np.unique(sensor)), np.zeros(len(near_s)))
    programme.add(sensor_rows[sensor], held, -rate)
    slot_rows = programme.rows(links * length_s * (stop < 0))
    programme.add(slot_rows[slots.slot], held, 1.0)
    reserve = programme.columns(np.full(len(slots.stop_slot), _RESERVE_GAIN), 0, links * reserve_s)
    programme.add(slot_rows[slots.stop_slot], reserve, 1.0)
    if hover is not None:
        dwells = programme.dwells(hover)
        programme.add(slot_rows[slots.stop_slot], dwells, -links)
        if links > 1:
            one_each = programme.rows(np.zeros(free.sum()))
            programme.add(one_each, held[free], 1.0)
            programme.add(one_each, dwells[stop[slots.slot[free]]], -1.0)

    values, prices, gain = programme.solve()
    used = np.flatnonzero(values[held] > 1e-7)
    span_ms = slots.edge_ms[slots.slot[used]], slots.edge_ms[slots.slot[used] + 1]
    dwell_s = airtime.dwell_s.astype(float) if hover is None else values[dwells]
    shares = Shares(sensor[used], *span_ms, rate[used], values[held][used], dwell_s)
    step_price = slots.least_over(airtime.steps, prices[slot_rows])
    has_reserve = bool((values[reserve] > links * np.minimum(reserve_s, dwell_s) - 1e-6).all())
    return _Answer(shares, kept[slots.step[used]], gain, has_reserve, prices[sensor_rows], step_price)


def _ties(slots: Slots, scatter: Floats) -> Floats:
    """Costs of up to 1 that keep a sensor to one step, and its slots together about the step's middle."""
    count = np.bincount(slots.step, minlength=len(scatter))
    middle = (np.bincount(slots.step, slots.slot, len(scatter)) / np.maximum(count, 1))[slots.step]
    ties: Floats = (((slots.slot - middle) * 2 / count.max(initial=1)) ** 2 + scatter[slots.step]) / 2
    return ties
