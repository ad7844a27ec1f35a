"""Local search on whole dwells: move seconds from one candidate to another."""

import math
from typing import NamedTuple

import numpy as np

from geoump.arrays import Floats, Ints
from geoump.geometry.links import Links
from geoump.jit.compiled import inner, kernel
from geoump.jit.random import Rng, below, uniform
from geoump.model.utility import Curves, gain
from geoump.solve.hover.greedy import row_sum

_SAME = 1e-9
_MOST_HAND_OVER_WORK = 2e9


class _Tally(NamedTuple):
    links: Links
    curves: Curves
    dwell_s: Ints
    linked_s: Ints
    next_gain: Floats


def _tally(links: Links, curves: Curves, dwell_s: Ints) -> _Tally:
    linked_s = links.linked_s(dwell_s, len(curves.need_s)).astype(np.int64)
    next_gain = curves.gain_of(np.arange(len(linked_s)), linked_s + 1)
    return _Tally(links, curves, dwell_s.copy(), linked_s, next_gain)


def exchange(links: Links, curves: Curves, dwell_s: Ints, temperature: float, work: float, rng: Rng) -> Ints:
    """The best dwells met while annealing from `temperature`, in utility, down to zero."""
    rows_of = links.transposed(len(curves.need_s))
    owners = np.repeat(np.arange(len(dwell_s)), dwell_s)
    return (
        _anneal(_tally(links, curves, dwell_s), rows_of, owners, temperature, work, rng)
        if len(owners)
        else dwell_s
    )


def fewer_stops(links: Links, curves: Curves, dwell_s: Ints, budget_s: int) -> Ints:
    """Dwells of no less utility, without the seconds and the stops that it does not need."""
    used = np.flatnonzero(dwell_s)
    used = used[np.argsort(dwell_s[used], kind="stable")]
    stops = links.take(used)
    kept_s = _drop_stops(_tally(stops, curves, dwell_s[used]), stops.transposed(len(curves.need_s)), budget_s)
    return np.bincount(used, kept_s, len(dwell_s)).astype(np.int64)


@inner
def _shift(tally: _Tally, row: int, step: int) -> float:
    """Add a second to a candidate or take one away, and return the change in utility."""
    change = 0.0
    tally.dwell_s[row] += step
    for at in range(tally.links.start[row], tally.links.start[row + 1]):
        sensor = tally.links.sensors[at]
        tally.linked_s[sensor] += step
        won, tally.next_gain[sensor] = (
            tally.next_gain[sensor],
            gain(tally.curves, sensor, tally.linked_s[sensor] + 1),
        )
        change += won if step > 0 else -tally.next_gain[sensor]
    return change


@inner
def _best_row(tally: _Tally, rows_of: Links, sensor: int, barred: int) -> tuple[int, float, int]:
    """The candidate that gains most among those that link the sensor, its gain, and the work done."""
    best, most, work = barred, -math.inf, 1
    for at in range(rows_of.start[sensor], rows_of.start[sensor + 1]):
        row = rows_of.sensors[at]
        score = row_sum(tally.links, row, tally.next_gain)
        work += tally.links.start[row + 1] - tally.links.start[row]
        if score > most and row != barred:
            best, most = row, score
    return best, most, work


@kernel
def _anneal(tally: _Tally, rows_of: Links, owners: Ints, temperature: float, work: float, rng: Rng) -> Ints:
    """`owners` has the candidate of each second."""
    best, ahead, done, links = tally.dwell_s.copy(), 0.0, 0.0, tally.links
    while done < work:
        second = below(rng, len(owners))
        giver = owners[second]
        lost = -_shift(tally, giver, -1)
        near = giver if uniform(rng) < 0.5 else below(rng, len(tally.dwell_s))
        size = links.start[near + 1] - links.start[near]
        taker, won, looked = _best_row(
            tally, rows_of, links.sensors[links.start[near] + below(rng, size)], giver
        )
        if won - lost >= temperature * (1 - done / work) * math.log(1 - uniform(rng)):
            owners[second] = taker
        ahead += _shift(tally, owners[second], 1) - lost
        done += looked + 50 * (links.start[giver + 1] - links.start[giver])
        if ahead > _SAME * lost:
            best, ahead = tally.dwell_s.copy(), 0.0
    return best


@kernel
def _drop_stops(tally: _Tally, rows_of: Links, budget_s: int) -> Ints:
    count, links = len(tally.dwell_s), tally.links
    spare_s, takers, work = budget_s - tally.dwell_s.sum(), np.empty(budget_s, np.int64), np.zeros(1)
    neighbours, seen_from = np.empty(count, np.int64), np.full(count, -1)
    for stop in range(count):
        spare_s += _trim(tally, stop)
    for stop in range(count):
        found, seen_from[stop] = 0, stop
        for sensor in links.sensors[links.start[stop] : links.start[stop + 1]]:
            for row in rows_of.sensors[rows_of.start[sensor] : rows_of.start[sensor + 1]]:
                neighbours[found] = row
                found += seen_from[row] != stop and tally.dwell_s[row] > 0
                seen_from[row] = stop
        spare_s += _hand_over(tally, stop, neighbours[:found], spare_s, takers, work)
    for stop in range(count):
        _trim(tally, stop)
    return tally.dwell_s


@inner
def _trim(tally: _Tally, stop: int) -> int:
    """Take away the stop's worthless seconds, and count them."""
    trimmed_s = 0
    while tally.dwell_s[stop]:
        if _shift(tally, stop, -1) < 0:
            _shift(tally, stop, 1)
            break
        trimmed_s += 1
    return trimmed_s


@inner
def _hand_over(tally: _Tally, stop: int, neighbours: Ints, spare_s: int, takers: Ints, work: Floats) -> int:
    """Close the stop if its neighbours can make up for it. Returns the seconds that this frees."""
    had_s, lost, given_s = tally.dwell_s[stop], 0.0, 0
    for _ in range(had_s):
        lost -= _shift(tally, stop, -1)
    owed = lost
    while owed > _SAME * lost and given_s < had_s + spare_s and work[0] < _MOST_HAND_OVER_WORK:
        taker, most = stop, 0.0
        for row in neighbours:
            score = row_sum(tally.links, row, tally.next_gain)
            work[0] += tally.links.start[row + 1] - tally.links.start[row]
            if score > most:
                taker, most = row, score
        if most * (had_s + spare_s - given_s) < owed * (1 - _SAME):
            break
        owed -= _shift(tally, taker, 1)
        takers[given_s] = taker
        given_s += 1
    if owed <= _SAME * lost:
        return int(had_s - given_s)
    for second in range(given_s):
        _shift(tally, takers[second], -1)
    for _ in range(had_s):
        _shift(tally, stop, 1)
    return 0
