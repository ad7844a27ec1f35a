"""Improve a timetable by local search: offer transfers at the prices of its last retiming, and retime."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.schedule.airtime import MS, Steps, Transfers, carried_s, spread, totals
from geoump.schedule.retiming import Timetable, retimed
from geoump.schedule.worth import LEAST_SLOPE, Worth

_SPLIT_PENALTY_S = 0.05
"""A sensor's second transfer must gain what this much of a link is worth."""
_MOST_ROUNDS = 10
_WORK = 3000
"""Transfers times rounds."""
_NONE = -1
_NEVER_MS = 2**60
_MOST_GAPS = 20_000
_MARGIN = 0.02
"""Prices hold only for small changes, so one that rests on them must gain this share of what it moves."""
_ROWS_APART = 4


@dataclass(frozen=True)
class Pricing:
    table: Timetable
    steps: Steps
    worth: Worth
    connect_ms: int
    price: Floats
    """What one more second of each sensor's data is worth."""

    def carried_s(self, transfers: Transfers) -> Floats:
        return carried_s(self.steps, transfers, self.connect_ms / MS)

    @cached_property
    def data_s(self) -> Floats:
        return self.carried_s(self.table.transfers)

    @cached_property
    def sent_s(self) -> Floats:
        return totals(self.table.sensor, self.data_s, len(self.price))

    @cached_property
    def time_price(self) -> Floats:
        """What a second of each transfer's link is worth."""
        sensor, edges_ms = self.table.sensor, (self.table.start_ms + self.connect_ms, self.table.end_ms - 1)
        first, last = (self.steps.rate[self.steps.at(sensor, edge_ms)] for edge_ms in edges_ms)
        return self.price[sensor] * np.minimum(first, last)

    @property
    def is_emptied(self) -> Bools:
        return self.sent_s >= self.worth.need_s * (1 - 1e-11)

    @property
    def repeats(self) -> int:
        """The transfers beyond one for each sensor that sends."""
        return len(self.data_s) - int(np.count_nonzero(self.sent_s))

    @property
    def is_perfect(self) -> bool:
        return bool(self.is_emptied[self.steps.sensor].all()) and not self.repeats

    def added(self, sensor: Ints, data_s: Floats) -> Floats:
        """What this much more data is worth, or less."""
        return self.worth.at(sensor, self.sent_s[sensor] + data_s) - self.worth.at(
            sensor, self.sent_s[sensor]
        )

    def is_silent(self, span: Transfers) -> Bools:
        """Do these sensors hold no link in these spans?"""
        own_ms, asked_ms = (each.sensor * (self.steps.to_ms.max() + 2) for each in (self.table, span))
        begun = np.searchsorted(np.sort(own_ms + self.table.start_ms), asked_ms + span.end_ms)
        ended = np.searchsorted(np.sort(own_ms + self.table.end_ms), asked_ms + span.start_ms, "right")
        silent: Bools = begun == ended
        return silent


def polished(tables: list[Timetable], steps: Steps, worth: Worth, connect_ms: int, links: int) -> Timetable:
    """Go on from the best of these. Each round takes the offers of the last prices, and retimes."""

    def pricing_of(table: Timetable, price: Floats) -> Pricing:
        return Pricing(
            table.take(table.end_ms - table.start_ms > connect_ms), steps, worth, connect_ms, price
        )

    def priced(table: Timetable, charge: Floats | float = 0.0) -> Pricing:
        if not len(table.sensor):
            return pricing_of(table, free)
        return pricing_of(*retimed(table, steps, worth, connect_ms, charge + np.zeros(len(table.sensor))))

    def filled(pricing: Pricing) -> Pricing:
        for _ in range(rounds * (connect_ms > 0)):
            if (table := accepted(pricing, offers_in(pricing, links)[0], set())) is None:
                break
            pricing = pricing_of(table, pricing.price)
        return pricing

    def score(pricing: Pricing) -> float:
        gained = worth.at(worth.sensors, pricing.sent_s).sum()
        return float(gained + split_penalty * (pricing.is_emptied.sum() - pricing.repeats))

    rounds = int(np.clip(_WORK // (len(tables[0].sensor) + 1), 2, _MOST_ROUNDS))
    free, split_penalty = np.zeros(len(worth.need_s)), LEAST_SLOPE / MS
    given = [pricing_of(table, free) for table in tables]
    best = max(given, key=score)
    if best.is_perfect:
        return best.table
    pricing = max(
        map(priced, [*tables[: connect_ms > 0], *(filled(each).table for each in given)]), key=score
    )
    split_penalty_s = 0 if worth.volume_first else _SPLIT_PENALTY_S
    split_penalty += split_penalty_s * float(np.median(np.r_[pricing.time_price, 0]))
    best, tried, stalled = max(pricing, *given, key=score), set[tuple[int, int]](), False
    for _ in range(rounds):
        changed = accepted(pricing, [*chain(*offers_in(pricing, links))], tried) if connect_ms else None
        table = pricing.table if changed is None else changed
        charge = _charges(pricing, table, connect_ms / MS + split_penalty_s)
        if changed is None and (stalled or not charge.any()):
            break
        pricing = priced(table, charge)
        stalled = changed is None and len(pricing.data_s) == len(table.sensor)
        if (best := max(best, pricing, key=score)).is_perfect:
            return best.table
    return max(best, priced(filled(best).table), key=score).table


def _charges(pricing: Pricing, table: Timetable, saved_s: float) -> Floats:
    """For each transfer but a sensor's main one, what its going would save, spread over its seconds."""
    steps, sending_s = pricing.steps, (table.end_ms - table.start_ms - pricing.connect_ms) / MS
    known = pricing.table.sensor * 2**40 + pricing.table.start_ms
    is_new = ~np.isin(table.sensor * 2**40 + table.start_ms, known)
    order = np.lexsort((-sending_s, ~is_new, table.sensor))
    lesser = order[1:][np.diff(table.sensor[order]) == 0]
    sensor, sending_s = table.sensor[lesser], sending_s[lesser]
    price = pricing.price[sensor] * steps.rate[steps.at(sensor, table.end_ms[lesser] - 1)]
    charge = np.zeros(len(order))
    charge[lesser] = price * saved_s / sending_s + LEAST_SLOPE / 2 / (1 + sending_s)
    return charge


class Offers(NamedTuple):
    gain: Floats
    place: Ints
    """The row of the timetable next to which it happens."""
    ousted: Ints
    """The row that goes, if any."""
    sensor: Ints
    """This and the rest are the transfer that comes, if any. It may be too short until it is retimed."""
    start_ms: Ints
    end_ms: Ints
    link: Ints


class _Gaps(NamedTuple):
    """Each is a pass, and a place on a link that it touches: between a row and the one before it."""

    passes: Transfers
    rate: Floats
    """The best of the pass."""
    place: Ints
    link: Ints

    def of_row(self, table: Timetable, ahead: int, column: Ints | Floats, missing: float) -> np.ndarray:
        """A column at the rows this far ahead of the places, as far as they are on the same link."""
        row = self.place + ahead
        return np.where(np.r_[table.link, _NONE, _NONE][row] == self.link, np.r_[column, 0, 0][row], missing)

    def free(self, table: Timetable, ousting: bool = False) -> Transfers:
        """The part of each pass in which the link is free, or would be without the next row."""
        start_ms = np.maximum(self.passes.start_ms, self.of_row(table, -1, table.end_ms, 0))
        end_ms = np.minimum(self.passes.end_ms, self.of_row(table, int(ousting), table.start_ms, _NEVER_MS))
        return Transfers(self.passes.sensor, start_ms, end_ms)


def offers_in(pricing: Pricing, links: int) -> tuple[list[Offers], list[Offers]]:
    """Those that gain as they are, and those that the prices say will gain once all is retimed."""
    table, gaps, rows = pricing.table, _gaps(pricing, links), np.arange(len(pricing.data_s))
    lost, sensor = -pricing.added(table.sensor, -pricing.data_s), gaps.passes.sensor
    sure, hoped, nobody = list[Offers](), list[Offers](), np.full(len(sensor), _NONE)
    for ousted, cost in ((nobody, 0), (gaps.place, gaps.of_row(table, 0, lost, np.inf))):
        span = gaps.free(table, ousting=ousted is not nobody)
        data_s, cost = pricing.carried_s(span), np.where(pricing.is_silent(span), cost, np.inf)
        for kind, gain in ((sure, pricing.added(sensor, data_s)), (hoped, _freed(pricing, sensor, data_s))):
            kind.append(Offers(gain - cost, gaps.place, ousted, *span, gaps.link))
    freed = (1 - _MARGIN) * pricing.time_price * (table.end_ms - table.start_ms) / MS
    dropped = Offers(freed - lost, rows, rows, np.full(len(rows), _NONE), *table[1:4])
    squeezed = Offers(_squeezed_in(pricing, gaps), gaps.place, nobody, *gaps.free(table), gaps.link)
    return sure, [*hoped, dropped, squeezed]


def _freed(pricing: Pricing, sensor: Ints, data_s: Floats) -> Floats:
    """What the time is worth that the sensor no longer needs elsewhere."""
    return (1 - _MARGIN) * pricing.price[sensor] * np.minimum(data_s, pricing.sent_s[sensor])


def _squeezed_in(pricing: Pricing, gaps: _Gaps) -> Floats:
    """What a transfer gains that buys the time it lacks from the cheaper of its neighbours."""
    table, (sensor, from_ms, to_ms), free = pricing.table, gaps.passes, gaps.free(pricing.table)
    before, after = (gaps.of_row(table, ahead, pricing.time_price, 1e30) for ahead in (-1, 0))
    cost = np.minimum(
        np.where(from_ms < free.start_ms, before, 1e30), np.where(to_ms > free.end_ms, after, 1e30)
    )
    wanted_s = pricing.worth.wanted_s(cost / gaps.rate, sensor) - pricing.sent_s[sensor]
    moved_s = pricing.sent_s[sensor] * (pricing.price[sensor] * gaps.rate > cost)
    data_s = np.minimum(
        np.maximum(wanted_s, moved_s), gaps.rate * (to_ms - from_ms - pricing.connect_ms) / MS
    )
    bought_s = data_s / gaps.rate + (pricing.connect_ms - free.end_ms + free.start_ms) / MS
    gain = np.maximum(pricing.added(sensor, data_s), _freed(pricing, sensor, data_s))
    fits = (bought_s > 0) & pricing.is_silent(Transfers(sensor, free.start_ms - 1, free.end_ms + 1))
    return np.where(fits, gain - (1 + _MARGIN) * cost * bought_s, 0)


def _gaps(pricing: Pricing, links: int) -> _Gaps:
    """Of the sensors that would pay for time, where it is cheapest."""
    table, steps, worth, found = pricing.table, pricing.steps, pricing.worth, []
    slope = worth.slope[worth.sensors, worth.knot_before(pricing.sent_s)] * ~pricing.is_emptied
    passes, rate = steps.passes, np.maximum.reduceat(steps.rate, steps.pass_ends[0])
    bid = np.maximum(slope, pricing.price)[passes.sensor] * rate
    passes, rate, bid = passes.take(bid > 0), rate[bid > 0], bid[bid > 0]
    for link, (first, after) in enumerate(pairwise(np.searchsorted(table.link, range(links + 1)))):
        start_ms, end_ms = table.start_ms[first:after], table.end_ms[first:after]
        own, place = spread(
            np.searchsorted(start_ms, passes.start_ms), np.searchsorted(end_ms, passes.end_ms) + 1
        )
        free_ms = np.minimum(np.r_[start_ms, _NEVER_MS][place], passes.end_ms[own])
        free_ms -= np.maximum(np.r_[0, end_ms][place], passes.start_ms[own])
        price = np.r_[pricing.time_price[first:after], 0][place] * (free_ms <= pricing.connect_ms)
        best = np.argsort((price + LEAST_SLOPE) / bid[own], kind="stable")[: _MOST_GAPS // links + 1]
        found.append((own[best], first + place[best], np.full(len(best), link)))
    own, place, on_link = map(np.concatenate, zip(*found, strict=True))
    return _Gaps(passes.take(own), rate[own], place, on_link)


def accepted(pricing: Pricing, kinds: list[Offers], tried: set[tuple[int, int]]) -> Timetable | None:
    """The timetable with the best offers that lie apart, or None. Each offer is `tried` only once."""
    table, offers = pricing.table, Offers(*map(np.concatenate, zip(*kinds, strict=True)))
    order = np.flatnonzero(offers.gain > LEAST_SLOPE / MS**2)
    order = order[np.argsort(-offers.gain[order], kind="stable")]
    # Transfers that follow each other without a break make a run.
    run = np.cumsum(
        np.r_[0, (np.diff(table.link) != 0) | (table.start_ms[1:] > table.end_ms[:-1]), 1]
    ).tolist()
    leaves, step = np.r_[table.sensor, _NONE][offers.ousted], pricing.steps.at(offers.sensor, offers.start_ms)
    columns = (each[order].tolist() for each in (offers.sensor, leaves, step, offers.link, offers.place))
    taken, busy, near = [], set(), set()
    for row, comes, goes, at, link, place in zip(order, *columns, strict=True):
        if comes in busy or goes in busy or (link, place) in near or (at, goes) in tried:
            continue
        taken.append(row)
        tried.add((at, goes))
        busy |= {comes, goes} - {_NONE}
        around = range(max(place - _ROWS_APART, 0), min(place + _ROWS_APART + 1, len(run)))
        near |= {(link, other) for other in around if run[other] == run[place] or abs(other - place) < 2}
    if not taken:
        return None
    _, _, ousted, *new = (column[taken] for column in offers)
    stays, arrives = ~np.isin(np.arange(len(table.sensor)), ousted), new[0] != _NONE
    *times, links = (np.r_[old[stays], added[arrives]] for old, added in zip(table, new, strict=False))
    return Timetable.of(pricing.steps, Transfers(*times), links)
