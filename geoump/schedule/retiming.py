"""The best starts and ends for transfers that keep their order: one linear programme."""

from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.schedule.airtime import MS, Steps, Transfers, carried_s, totals
from geoump.schedule.programme import Programme
from geoump.schedule.worth import TOP_SLOPE, Worth


class Timetable(NamedTuple):
    """Transfers by link and time. Each lies within a pass, and may be too short to connect."""

    sensor: Ints
    start_ms: Ints
    end_ms: Ints
    link: Ints
    first_step: Ints
    """This and the last are the steps of its pass."""
    last_step: Ints

    @classmethod
    def of(cls, steps: Steps, transfers: Transfers, link: Ints) -> "Timetable":
        first, last = steps.pass_ends
        own = np.searchsorted(first, steps.at(transfers.sensor, transfers.start_ms), "right") - 1
        order = np.lexsort((transfers.end_ms, transfers.start_ms, link))
        return cls(*transfers, link, first[own], last[own]).take(order)

    def take(self, rows: Ints | Bools) -> "Timetable":
        return Timetable(*(column[rows] for column in self))

    @property
    def transfers(self) -> Transfers:
        return Transfers(self.sensor, self.start_ms, self.end_ms)


class _Moment(NamedTuple):
    """When each transfer starts to deliver, or ends: the earliest time, plus a few columns of seconds."""

    earliest_ms: Ints
    row: Ints
    column: Ints
    rate: Floats
    data_s: Floats
    """What the pass would carry from the present time to the earliest, at these rates."""

    def add_to(self, programme: Programme, rows: Ints, transfers: Ints, factor: float) -> None:
        row_of = np.full(len(self.earliest_ms), -1)
        row_of[transfers] = rows
        own = row_of[self.row] >= 0
        programme.add(row_of[self.row[own]], self.column[own], factor)

    def time_ms(self, values: Floats) -> Ints:
        later_s = np.bincount(self.row, values[self.column], len(self.earliest_ms))
        # Equal times must round alike, and halves are common.
        later_ms: Ints = np.floor(later_s * MS + 0.4937).astype(np.int64)
        return self.earliest_ms + later_ms


def retimed(
    table: Timetable, steps: Steps, worth: Worth, connect_ms: int, charge: Floats
) -> tuple[Timetable, Floats]:
    """The new times, and the price of each sensor's data. Each second of a transfer costs its `charge`."""
    programme, count, every = Programme(), len(worth.need_s), np.arange(len(table.sensor))
    opens_ms = steps.from_ms[table.first_step]
    begin = _moment(programme, table, steps, table.start_ms + connect_ms, opens_ms + connect_ms, -1, charge)
    end = _moment(programme, table, steps, table.end_ms, opens_ms, 1, charge)

    data_s = carried_s(steps, table.transfers, connect_ms / MS)
    short_ms = np.minimum(table.end_ms - table.start_ms - connect_ms, 0)
    owed_s = short_ms / MS * steps.rate[_step_at(table, steps, table.end_ms)]
    served, sent_s = np.unique(table.sensor), totals(table.sensor, data_s, count)
    pieces = worth.pieces(served, sent_s[served], _safe_need_s(table, steps, worth.need_s)[served])
    rows = programme.sensors(pieces, totals(table.sensor, data_s + owed_s + end.data_s - begin.data_s, count))
    programme.add(rows[table.sensor[end.row]], end.column, -end.rate)
    programme.add(rows[table.sensor[begin.row]], begin.column, begin.rate)
    # A transfer that finds no room to connect leaves its sensor in debt.
    in_debt = np.unique(table.sensor[short_ms < 0])
    programme.add(rows[in_debt], programme.columns(-1.001 * worth.slope[in_debt, 0], 0, np.inf), -1.0)

    rows_of_length = programme.rows((end.earliest_ms - begin.earliest_ms - short_ms) / MS)
    begin.add_to(programme, rows_of_length, every, 1)
    end.add_to(programme, rows_of_length, every, -1)
    orders = [_neighbours(table, steps, owner) for owner in (table.link, table.sensor)]
    for before, after in orders:
        in_turn = programme.rows((begin.earliest_ms[after] - connect_ms - end.earliest_ms[before]) / MS)
        end.add_to(programme, in_turn, before, 1)
        begin.add_to(programme, in_turn, after, -1)

    values, prices, _ = programme.solve()
    start_ms, end_ms = begin.time_ms(values) - connect_ms, end.time_ms(values)
    for before, after in orders:
        end_ms[before] = np.minimum(end_ms[before], start_ms[after])
    return table._replace(start_ms=start_ms, end_ms=end_ms), np.minimum(prices[rows], 2 * TOP_SLOPE)


def _step_at(table: Timetable, steps: Steps, time_ms: Ints) -> Ints:
    return np.clip(steps.at(table.sensor, time_ms), table.first_step, table.last_step)


def _moment(
    programme: Programme,
    table: Timetable,
    steps: Steps,
    now_ms: Ints,
    least_ms: Ints,
    side: int,
    charge: Floats,
) -> _Moment:
    """It may move into the step before or after, at rates that are concave and never flatter the transfer."""
    near = _step_at(table, steps, now_ms - (side < 0))[:, None] + np.arange(-1, 2)
    within = (near >= table.first_step[:, None]) & (near <= table.last_step[:, None])
    near = np.clip(near, table.first_step[:, None], table.last_step[:, None])
    from_ms, rate = np.maximum(steps.from_ms[near], least_ms[:, None]), steps.rate[near]
    # One that is too short to connect may be due to deliver after its pass.
    to_ms = np.maximum(steps.to_ms[near], now_ms[:, None] * (near == table.last_step[:, None]))
    length_ms = np.maximum(to_ms - from_ms, 0) * within
    outer, inner = 1 + side, 1 - side
    rate[:, outer], rate[:, inner] = (
        np.minimum(rate[:, outer], rate[:, 1]),
        np.maximum(rate[:, inner], rate[:, 1]),
    )
    passed_ms = np.clip(now_ms[:, None] - from_ms, 0, length_ms)
    row, part = np.nonzero(length_ms)
    column = programme.columns(-side * charge[row], 0, length_ms[row, part] / MS)
    return _Moment(from_ms[:, 0], row, column, rate[row, part], -(passed_ms * rate).sum(axis=1) / MS)


def _neighbours(table: Timetable, steps: Steps, owner: Ints) -> tuple[Ints, Ints]:
    """Pairs of transfers that follow each other on a link or for a sensor, and could come to overlap."""
    order = np.lexsort((table.end_ms, table.start_ms, owner))
    before, after = order[:-1], order[1:]
    may_meet = steps.to_ms[table.last_step[before]] > steps.from_ms[table.first_step[after]]
    own = (owner[before] == owner[after]) & may_meet
    return before[own], after[own]


def _safe_need_s(table: Timetable, steps: Steps, need_s: Floats) -> Floats:
    """Enough that a sensor is still emptied once its times are rounded to milliseconds."""
    rate, count = np.zeros(len(need_s)), np.bincount(table.sensor, minlength=len(need_s))
    rate[table.sensor] = steps.rate[table.first_step]
    varies = (table.first_step < table.last_step) | (rate[table.sensor] != steps.rate[table.first_step])
    tick_s = np.maximum(rate, 1) / MS
    padded_s = need_s + count * steps.best_rates(len(need_s)) / MS
    return np.where(
        np.bincount(table.sensor, varies, len(need_s)) > 0, padded_s, np.ceil(need_s / tick_s - 1e-9) * tick_s
    )
