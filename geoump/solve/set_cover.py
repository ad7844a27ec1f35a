"""The fewest rows that hold every sensor: set cover, by row-weighting local search."""

from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats, Indices, Ints
from geoump.geometry.links import Links
from geoump.jit.compiled import inner, kernel
from geoump.jit.random import Rng, below

_NONE = -1


class _Cover(NamedTuple):
    rows: Links
    holders: Links
    weight: Floats
    held: Ints
    """How many of the chosen rows hold each sensor."""
    chosen: Bools
    score: Floats
    """The weight that the cover gains if a row joins it or leaves it."""
    changed: Ints
    """The step at which each row last did so."""


def fewest_rows(rows: Links, worth: Floats, most: int, rng: Rng, steps: int) -> Ints:
    """If it takes more than `most`, those that hold the most worth. Each sensor must be in some row."""
    count, weight = len(rows.sizes), worth / worth.mean()
    score = np.bincount(rows.rows, weight[rows.sensors], count).astype(float)
    state = np.zeros(len(worth), np.int64), np.zeros(count, bool), score, np.zeros(count, np.int64)
    cover = _Cover(rows, rows.transposed(len(worth)), weight.copy(), *state)
    return np.flatnonzero(_search(cover, weight, most, rng, steps))


@kernel
def _search(cover: _Cover, worth: Floats, most: int, rng: Rng, steps: int) -> Bools:
    every, size = np.arange(len(cover.score)).astype(np.int32), 0
    while size < most and cover.held.min() == 0:
        _flip(cover, _best(cover, every, False, _NONE), 0)
        size += 1
    best, least_lost, added, left_out = cover.chosen.copy(), np.inf, _NONE, np.empty(len(worth), np.int64)
    for step in range(1, steps + 1):
        count, lost = 0, 0.0
        for sensor in range(len(worth)):
            if cover.held[sensor] == 0:
                left_out[count], count, lost = sensor, count + 1, lost + worth[sensor]
        if count == 0 or lost < least_lost:
            best[:], least_lost = cover.chosen, lost
        if size == 1 and (count == 0 or step == 1):
            break
        removed = _best(cover, every, True, added if size > 1 else _NONE)
        _flip(cover, removed, step)
        if count == 0:
            size -= 1
            continue
        for sensor in left_out[:count]:
            cover.weight[sensor] += worth[sensor]
            _credit(cover, sensor, worth[sensor], _NONE)
        sensor = left_out[below(rng, count)]
        holders = cover.holders.sensors[cover.holders.start[sensor] : cover.holders.start[sensor + 1]]
        added = _best(cover, holders, False, _NONE)
        _flip(cover, added, step)
    return best


@inner
def _best(cover: _Cover, among: Indices, chosen: bool, barred: int) -> int:
    """Of equal rows, the one that has waited longest."""
    best = _NONE
    for row in among:
        if cover.chosen[row] != chosen or row == barred:
            continue
        lead = 1.0 if best == _NONE else cover.score[row] - cover.score[best]
        if lead > 1e-9 or (lead > -1e-9 and cover.changed[row] < cover.changed[best]):
            best = row
    return best


@inner
def _flip(cover: _Cover, row: int, step: int) -> None:
    sign = -1 if cover.chosen[row] else 1
    cover.chosen[row], cover.score[row], cover.changed[row] = sign > 0, -cover.score[row], step
    for sensor in cover.rows.sensors[cover.rows.start[row] : cover.rows.start[row + 1]]:
        others = cover.held[sensor] - (sign < 0)
        cover.held[sensor] += sign
        if others == 0:
            _credit(cover, sensor, -sign * cover.weight[sensor], row)
        elif others == 1:
            for at in range(cover.holders.start[sensor], cover.holders.start[sensor + 1]):
                other = cover.holders.sensors[at]
                if other != row and cover.chosen[other]:
                    cover.score[other] += sign * cover.weight[sensor]


@inner
def _credit(cover: _Cover, sensor: int, weight: float, but: int) -> None:
    for row in cover.holders.sensors[cover.holders.start[sensor] : cover.holders.start[sensor + 1]]:
        if row != but:
            cover.score[row] += weight
