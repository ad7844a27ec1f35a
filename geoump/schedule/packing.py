"""Pack whole transfers into the dwells. Shares split sensors freely, but each part must connect.

Each sensor is assigned at most one stop, by simulated annealing. A stop is worth the most that its sensors
can make of its time. By duality that is the least, over all prices, of its time at that price plus their
surpluses. So each stop keeps one sum for each price, and a move is judged by adding and subtracting rows.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats, Ints
from geoump.jit.compiled import inner, kernel
from geoump.jit.random import Rng, below, make_rng, uniform
from geoump.model.radio import Radio
from geoump.schedule.airtime import MS, Airtime, Steps, Transfers, totals, whole_ms
from geoump.schedule.shares import Shares
from geoump.schedule.worth import LEAST_SLOPE, TOP_SLOPE, Worth

_PRICES = 40
_HEAT = 0.2
"""The first temperature, in connect times at the usual price."""
_MOVES_PER_PAIR = 200
_LEAST_MOVES = 5000
_MOST_MOVES = 3_000_000
_MOST_PASSED = 16
_COOLING = 0.01
"""The last temperature, as a share of the first."""


class Choices(NamedTuple):
    """A pair is a sensor at a stop. Each sensor's first is idle: it has the last stop, and no worth."""

    first_pair: Ints
    """Where each sensor's pairs start, and where the last one's end."""
    sensor: Ints
    stop: Ints
    surplus: Floats
    """Each pair's surplus at each price."""
    by_stop: Ints
    """The pairs in order of their stops. Those of a stop begin at its `first_place`."""
    first_place: Ints

    @classmethod
    def of(cls, sensor: Ints, stop: Ints, surplus: Floats) -> "Choices":
        by_stop = np.argsort(stop, kind="stable")
        first_pair, first_place = (np.r_[0, np.bincount(each).cumsum()] for each in (sensor, stop))
        return cls(first_pair, sensor, stop, surplus, by_stop, first_place)


class _Pairs(NamedTuple):
    """The steps that sensors may choose. Each sensor's first pair is idle, and its step means nothing."""

    step: Ints
    sensor: Ints
    rate: Floats
    had_s: Floats
    """What the sensor sends anyway."""
    most_s: Floats

    def data_s(self, worth: Worth, price: Floats | float) -> Floats:
        """What each would send at this price for a second of a link."""
        return np.clip(worth.wanted_s(price / self.rate, self.sensor) - self.had_s, 0, self.most_s)

    def surplus(self, worth: Worth, price: float, connect_s: float) -> Floats:
        data_s = self.data_s(worth, price)
        gain = worth.at(self.sensor, self.had_s + data_s) - worth.at(self.sensor, self.had_s)
        return np.where(self.step < 0, 0, gain - price * (data_s / self.rate + connect_s))


def packed(airtime: Airtime, worth: Worth, radio: Radio, shares: Shares) -> tuple[Transfers, Ints]:
    """Transfers within dwells, and the link of each. A sensor has one, beyond those that its shares force."""
    steps, count, connect_s = airtime.steps, len(worth.need_s), whole_ms(radio.connect_s) / MS
    stop, stop_count = np.searchsorted(airtime.arrival_ms, steps.from_ms), len(airtime.dwell_s)
    used = steps.at(shares.sensor, shares.from_ms)
    held_s = totals(used, shares.held_s, len(stop))
    fixed, given = _forced(steps, held_s, count)
    fixed &= held_s > connect_s
    had_s = totals(steps.sensor, fixed * steps.rate * (held_s - connect_s), count)
    room_s = radio.links * airtime.dwell_s - totals(stop, fixed * held_s, stop_count)
    if worth.volume_first:
        # Where sensors outnumber the links, some transfers will be split between them.
        room_s -= (
            (np.bincount(stop[used], minlength=stop_count) > radio.links) * (radio.links - 1) * connect_s / 2
        )

    free = np.flatnonzero(~fixed)
    step = np.insert(free, np.searchsorted(steps.sensor[free], worth.sensors), -1)
    sensor, at = np.cumsum(step < 0) - 1, np.where(step < 0, stop_count, stop[step])
    most_s = steps.rate * (steps.length_s - connect_s)
    pairs = _Pairs(step, sensor, steps.rate[step], had_s[sensor], most_s[step])
    prices = _prices(worth, steps.take(used), held_s[used])
    surplus = np.column_stack([pairs.surplus(worth, price, connect_s) for price in prices])
    choices = Choices.of(sensor, at, surplus)
    chosen, kept = choices.first_pair[:-1].copy(), np.flatnonzero((step >= 0) & given[step])
    chosen[sensor[kept]] = kept
    price = _improved(choices, chosen, np.r_[room_s, 0], prices, connect_s, worth.volume_first)

    chosen = chosen[step[chosen] >= 0]
    rows = np.r_[np.flatnonzero(fixed), step[chosen]]
    sending_s = np.r_[held_s[fixed] - connect_s, (pairs.data_s(worth, price[at]) / pairs.rate)[chosen]]
    return in_dwells(airtime, radio, steps.sensor[rows], stop[rows], sending_s)


def _improved(
    choices: Choices, chosen: Ints, room_s: Floats, prices: Floats, connect_s: float, must_fit: bool
) -> Floats:
    """Improve `chosen`, and give the price at each stop."""
    sums, at = np.outer(room_s, prices), choices.stop[chosen]
    np.add.at(sums, at, choices.surplus[chosen])
    paid = prices[np.maximum(sums.argmin(axis=1), 1)][at[at < len(room_s) - 1]]
    effort = 5 if must_fit else 1
    heat = _HEAT * effort * connect_s * float(np.median(paid))
    moves = min((_LEAST_MOVES + _MOVES_PER_PAIR * len(choices.stop)) * effort, _MOST_MOVES)
    everything = np.maximum.reduceat(choices.surplus[:, 0], choices.first_pair[:-1]).sum()
    anneal(choices, chosen, sums, heat, moves, everything * (1 - 1e-12), make_rng(0))
    price: Floats = prices[sums.argmin(axis=1)]
    return price


def reconnected(airtime: Airtime, radio: Radio, shares: Shares) -> tuple[Transfers, Ints]:
    """The shares as they are, each with a connect time of its own."""
    held_s = np.bincount(shares.sensor, shares.held_s)[shares.sensor]
    sending_s = shares.held_s * (1 - radio.connect_s / held_s)
    return in_dwells(
        airtime, radio, shares.sensor, np.searchsorted(airtime.arrival_ms, shares.from_ms), sending_s
    )


def _forced(steps: Steps, held_s: Floats, count: int) -> tuple[Bools, Bools]:
    """The steps that stay, since no one stop could carry their sensor, and each sensor's other step."""
    sensor, data_s, most_s = steps.sensor, held_s * steps.rate, np.zeros(count)
    np.maximum.at(most_s, sensor, steps.length_s * steps.rate)
    too_much = (totals(sensor, data_s, count) > most_s + 1e-6)[sensor]
    order = np.lexsort((np.where(too_much, data_s, -data_s), held_s <= 0, sensor))
    given = np.zeros(len(sensor), bool)
    given[order[np.diff(sensor[order], prepend=-1) > 0]] = True
    return too_much & ~given, given & (held_s > 0)


def _prices(worth: Worth, used: Steps, held_s: Floats) -> Floats:
    """For a second of a link: nothing, and all that these transfers could make it worth."""
    if worth.volume_first:
        return np.concatenate([[0], TOP_SLOPE * np.unique(used.rate), [4 * TOP_SLOPE * used.rate.max()]])
    last = worth.slope[used.sensor, worth.knot_before(held_s * used.rate)] * used.rate
    low, high = np.quantile(last, 0.02) / 2, 2 * (worth.slope[used.sensor, 0] * used.rate).max()
    return np.concatenate([[0], np.geomspace(max(low, LEAST_SLOPE / 2), high, _PRICES)])


def in_dwells(
    airtime: Airtime, radio: Radio, sensor: Ints, stop: Ints, sending_s: Floats
) -> tuple[Transfers, Ints]:
    """Transfers that deliver for this long, or for less where a dwell has no room, and the link of each."""
    connect_ms, sending_ms, found = whole_ms(radio.connect_s), np.ceil(sending_s * MS - 1e-6), []
    order = np.lexsort((-sending_ms, stop))
    order = order[sending_ms[order] > 0]
    cuts = np.searchsorted(stop[order], range(len(airtime.dwell_s) + 1))
    for at, (first, after) in enumerate(pairwise(cuts)):
        own, dwell_ms, now_ms = order[first:after], int(airtime.dwell_s[at]) * MS, airtime.arrival_ms[at]
        held_ms = np.minimum(sending_ms[own] + connect_ms, dwell_ms).astype(int).tolist()
        for link, turns in enumerate(_on_links(dict(enumerate(held_ms)), dwell_ms, connect_ms, radio.links)):
            edge_ms = np.cumsum([0, *turns.values()])
            edge_ms = now_ms + edge_ms * min(dwell_ms, edge_ms[-1]) // edge_ms[-1]
            found += [(sensor[own[row]], *edge_ms[turn : turn + 2], link) for turn, row in enumerate(turns)]
    *columns, links = np.array(found, np.int64).reshape(-1, 4).T.copy()
    return Transfers(*columns), links


def _on_links(
    left_ms: dict[int, int], dwell_ms: int, connect_ms: int, links: int
) -> Iterator[dict[int, int]]:
    """Who holds each link for how long, in turn. `left_ms` comes longest first. The last may run over."""
    carried: dict[int, int] = {}
    for later in range(min(links, len(left_ms)) - 1, 0, -1):
        turns = carried | _filling(left_ms, dwell_ms - sum(carried.values()))
        gap_ms, carried = dwell_ms - sum(turns.values()), {}
        spare_ms = later * (dwell_ms - connect_ms) + connect_ms - sum(left_ms.values())
        # The last of this link goes on as the first of the next, if the two parts cannot overlap.
        if spare_ms < 0 and gap_ms > connect_ms and min(left_ms.values()) + connect_ms <= dwell_ms:
            split, own_ms = left_ms.popitem()
            turns[split], carried = gap_ms, {split: own_ms - gap_ms + connect_ms}
        if turns:
            yield turns
    if carried or left_ms:
        yield carried | left_ms


def _filling(left_ms: dict[int, int], room_ms: int) -> dict[int, int]:
    """Take those that best fill the room: the longest that fit, with a few after the first passed over."""

    def without(passed: int) -> tuple[int, list[int]]:
        gap_ms, taken = room_ms, []
        for turn, (row, own_ms) in enumerate(left_ms.items()):
            if own_ms <= gap_ms and not 0 < turn <= passed:
                gap_ms -= own_ms
                taken.append(row)
        return gap_ms, taken

    _, taken = min(map(without, range(min(len(left_ms), _MOST_PASSED))), default=(0, []))
    return {row: left_ms.pop(row) for row in taken}


@kernel
def anneal(
    choices: Choices, chosen: Ints, sums: Floats, heat: float, moves: int, enough: float, rng: Rng
) -> None:
    """Improve the pair of each sensor. `sums` has a row for each stop, which counts the chosen pairs."""
    worth, total = np.empty(len(sums)), 0.0
    for stop in range(len(sums)):
        worth[stop] = _least(sums, stop)
        total += worth[stop]
    for move in range(moves):
        if total >= enough:
            return
        comes = below(rng, len(choices.stop))
        goes = chosen[choices.sensor[comes]]
        if comes == goes:
            continue
        here, there = choices.stop[comes], choices.stop[goes]
        ousted = _any_at(choices, chosen, here, rng) if uniform(rng) < 0.75 else -1
        resettled = _other_pair(choices, ousted, there, rng) if ousted >= 0 else -1
        if resettled == ousted:
            ousted = resettled = -1
        third = choices.stop[resettled] if ousted >= 0 else there
        gain = _after(choices, sums, here, comes, ousted) - worth[here]
        gain += _after(choices, sums, there, resettled if third == there else -1, goes) - worth[there]
        if third != there:
            gain += _after(choices, sums, third, resettled, -1) - worth[third]
        if gain < 0 and gain < heat * _COOLING ** (move / moves) * math.log(1 - uniform(rng)):
            continue
        _choose(choices, chosen, sums, comes)
        if ousted >= 0:
            _choose(choices, chosen, sums, resettled)
        for stop in (here, there, third):
            worth[stop] = _least(sums, stop)
        total += gain


@inner
def _any_at(choices: Choices, chosen: Ints, stop: int, rng: Rng) -> int:
    """A chosen pair of this stop, or -1 if a few draws find none."""
    first = choices.first_place[stop]
    for _ in range(16):
        pair = choices.by_stop[first + below(rng, choices.first_place[stop + 1] - first)]
        if chosen[choices.sensor[pair]] == pair:
            return int(pair)
    return -1


@inner
def _other_pair(choices: Choices, pair: int, vacated: int, rng: Rng) -> int:
    first, after = choices.first_pair[choices.sensor[pair]], choices.first_pair[choices.sensor[pair] + 1]
    if uniform(rng) < 0.5:
        for other in range(first, after):
            if choices.stop[other] == vacated:
                return other
    return int(first + below(rng, after - first))


@inner
def _after(choices: Choices, sums: Floats, stop: int, comes: int, goes: int) -> float:
    """What the stop would be worth. -1 stands for no pair, since pair 0 is an idle one."""
    comes, goes, least = max(comes, 0), max(goes, 0), math.inf
    for price in range(sums.shape[1]):
        least = min(least, sums[stop, price] + choices.surplus[comes, price] - choices.surplus[goes, price])
    return least


@inner
def _least(sums: Floats, stop: int) -> float:
    least = math.inf
    for price in range(sums.shape[1]):
        least = min(least, sums[stop, price])
    return least


@inner
def _choose(choices: Choices, chosen: Ints, sums: Floats, pair: int) -> None:
    old, chosen[choices.sensor[pair]] = chosen[choices.sensor[pair]], pair
    for price in range(sums.shape[1]):
        sums[choices.stop[old], price] -= choices.surplus[old, price]
        sums[choices.stop[pair], price] += choices.surplus[pair, price]
