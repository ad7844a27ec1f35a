"""Iterated local search on a closed tour: 2-opt and Or-opt over neighbour lists, between small kicks."""

import math
from typing import NamedTuple

import numpy as np

from geoump.arrays import Bools, Floats, Ints, Records
from geoump.geometry.world import World, is_open, leg_s
from geoump.jit.compiled import inner, kernel
from geoump.jit.intrinsics import by_pointer
from geoump.jit.random import Rng, below, make_rng, uniform
from geoump.model.aircraft import mean_leg_s

_KNOWN_LEG = np.dtype([("pair", "i8"), ("seconds", "f8")])
_COUNTS = np.dtype([("queued", "i8"), ("flips", "i8")])
_LONGEST_MOVED = 3
_LONGEST_KICK = 50
_TINY_S = 1e-7
_MOST_WORK_NS = 3e9
# Accepting a worse tour now and then, by this share of a mean leg, leads out of deep local optima.
_FIRST_HEAT = 0.25


class _Tour(NamedTuple):
    points: Floats
    nearest: Ints
    order: Ints
    place: Ints
    queue: Ints
    """The points whose legs have changed since they were last looked at."""
    is_queued: Bools
    flips: Ints
    """The stretches reversed since the last kick, to undo it."""
    counts: Records
    known: Records
    """A cache of the legs that zones or terrain make dear to work out."""
    world: World


def polish(world: World, points: Floats, nearest: Ints, order: Ints, kicks: int, seed: int) -> Ints:
    count = len(points)
    tour = _Tour(
        points,
        nearest,
        order.astype(np.int64),
        place=np.argsort(order),
        queue=np.empty(count, np.int64),
        is_queued=np.zeros(count, bool),
        flips=np.empty((10_000, 2), np.int64),
        counts=np.zeros(1, _COUNTS),
        known=np.zeros(min(count**2, 200 * count) + 1, _KNOWN_LEG),
        world=world.for_thread(),
    )
    return _iterate(tour, kicks if count >= 5 else 0, make_rng(seed))


@kernel
def _iterate(state: _Tour, kicks: int, rng: Rng) -> Ints:
    tour: _Tour = by_pointer(state)
    length_s = 0.0
    for point in range(len(tour.order)):
        _wake(tour, point)
        length_s += _leg(tour, point, _beside(tour, point, 1))
    length_s -= _descend(tour)
    best, best_s = tour.order.copy(), length_s
    for kick in range(kicks):
        done = max(kick / kicks, tour.world.work[0] / _MOST_WORK_NS)
        if done >= 1:
            break
        tour.counts[0].flips = 0
        worse_s = _kick(tour, rng) - _descend(tour)
        bearable_s = -_FIRST_HEAT * (1 - done) * best_s / len(best) * math.log(1 - uniform(rng))
        if worse_s > bearable_s and tour.counts[0].flips <= len(tour.flips):
            for flip in range(tour.counts[0].flips - 1, -1, -1):
                _reverse(tour, tour.flips[flip, 0], tour.flips[flip, 1])
            continue
        length_s += worse_s
        if length_s < best_s - _TINY_S:
            best, best_s = tour.order.copy(), length_s
    return best


@inner
def _leg(tour: _Tour, a: int, b: int) -> float:
    ax, ay, bx, by = tour.points[a, 0], tour.points[a, 1], tour.points[b, 0], tour.points[b, 1]
    world = tour.world
    if is_open(world):
        return mean_leg_s(world.uav, bx - ax, by - ay)
    pair = min(a, b) * len(tour.order) + max(a, b) + 1
    known = tour.known[pair % len(tour.known)]
    if known.pair != pair:
        # Always from the same end, so that a leg never has two costs.
        known.pair, known.seconds = (
            pair,
            leg_s(world, ax, ay, bx, by) if a < b else leg_s(world, bx, by, ax, ay),
        )
    return float(known.seconds)


@inner
def _beside(tour: _Tour, point: int, step: int) -> int:
    at, count = tour.place[point] + step, len(tour.order)
    return int(tour.order[at - count if at >= count else at])


@inner
def _wake(tour: _Tour, point: int) -> None:
    if not tour.is_queued[point]:
        tour.is_queued[point] = True
        tour.queue[tour.counts[0].queued] = point
        tour.counts[0].queued += 1


@inner
def _reverse(tour: _Tour, low: int, size: int) -> None:
    count = len(tour.order)
    high = (low + size - 1) % count
    for _ in range(size // 2):
        first, last = tour.order[low], tour.order[high]
        tour.order[low], tour.order[high], tour.place[last], tour.place[first] = last, first, low, high
        low, high = low + 1 if low + 1 < count else 0, high - 1 if high else count - 1


@inner
def _exchange(tour: _Tour, a: int, b: int, c: int, d: int) -> None:
    """Replace the legs a–b and c–d, which run the same way, with a–c and b–d."""
    count = len(tour.order)
    first, last = (b, c) if _beside(tour, a, 1) == b else (c, b)
    low, size = tour.place[first], (tour.place[last] - tour.place[first]) % count + 1
    if 2 * size > count:
        low, size = (low + size) % count, count - size
    _reverse(tour, low, size)
    flip = tour.counts[0].flips
    if flip < len(tour.flips):
        tour.flips[flip, 0], tour.flips[flip, 1] = low, size
    tour.counts[0].flips += 1
    for point in (a, b, c, d):
        _wake(tour, point)


@inner
def _descend(tour: _Tour) -> float:
    """Improve until no move helps, and return the time saved."""
    saved_s = 0.0
    while tour.counts[0].queued:
        tour.counts[0].queued -= 1
        point = tour.queue[tour.counts[0].queued]
        tour.is_queued[point] = False
        for step in (1, -1):
            saved_s += _two_opt(tour, point, step) + _or_opt(tour, point, step)
    return saved_s


@inner
def _two_opt(tour: _Tour, a: int, step: int) -> float:
    b = _beside(tour, a, step)
    cut_s = _leg(tour, a, b)
    for rank in range(tour.nearest.shape[1]):
        c = tour.nearest[a, rank]
        ahead_s = cut_s - _leg(tour, a, c)
        if ahead_s <= 0:
            break
        d = _beside(tour, c, step)
        saved_s = ahead_s + _leg(tour, c, d) - _leg(tour, b, d)
        if saved_s > _TINY_S:
            _exchange(tour, a, b, c, d)
            return saved_s
    return 0.0


@inner
def _or_opt(tour: _Tour, first: int, step: int) -> float:
    """Move the few points from `first` on to lie beside one of its neighbours."""
    before, count = _beside(tour, first, -step), len(tour.order)
    for size in range(1, min(_LONGEST_MOVED, count - 4) + 1):
        last, after = _beside(tour, first, step * (size - 1)), _beside(tour, first, step * size)
        freed_s = _leg(tour, before, first) + _leg(tour, last, after)
        freed_s -= _leg(tour, before, after)
        for rank in range(tour.nearest.shape[1]):
            near = tour.nearest[first, rank]
            ahead_s = freed_s - _leg(tour, first, near)
            if ahead_s <= 0:
                break
            for side in (step, -step):
                far = _beside(tour, near, side)
                c, d = (near, far) if side == step else (far, near)
                if (tour.place[d] - tour.place[before]) * step % count <= size + 1:
                    continue
                saved_s = ahead_s + _leg(tour, c, d) - _leg(tour, last, far)
                if saved_s > _TINY_S:
                    _exchange(tour, before, first, c, d)
                    _exchange(tour, before, c, after, last)
                    if side == step:
                        _exchange(tour, c, last, first, d)
                    return saved_s
    return 0.0


@inner
def _kick(tour: _Tour, rng: Rng) -> float:
    """Swap two adjacent stretches, a double bridge that no single move undoes. Returns the time added."""
    longest = min(_LONGEST_KICK, (len(tour.order) - 2) // 2)
    a = below(rng, len(tour.order))
    b, c = _beside(tour, a, 1), _beside(tour, a, 1 + below(rng, longest))
    d, e = _beside(tour, c, 1), _beside(tour, c, 1 + below(rng, longest))
    f = _beside(tour, e, 1)
    added_s = _leg(tour, a, d) + _leg(tour, e, b) + _leg(tour, c, f)
    added_s -= _leg(tour, a, b) + _leg(tour, c, d) + _leg(tour, e, f)
    _exchange(tour, a, b, e, f)
    _exchange(tour, a, e, d, c)
    _exchange(tour, e, c, b, f)
    return added_s
