"""The moves that change the order of stops, within a sortie or between two.

Each lists the stops at the ends of its new legs in `search.nearby`, to be tightened, and counts them.
"""

from geoump.jit.compiled import inner
from geoump.jit.random import uniform
from geoump.solve.anneal.acceptance import price_at
from geoump.solve.anneal.edits import (
    between_s,
    is_depot,
    is_flown,
    move_stretch,
)
from geoump.solve.anneal.nearby import near_stop
from geoump.solve.anneal.state import State


@inner
def _may_pay(search: State, stop: int, added_s: float) -> bool:
    """Could a new order that adds this much flight be accepted, if its stops slid to suit it?"""
    own, status = search.stops[stop], search.status[0]
    price = price_at(search, own.sortie, search.stops[own.sortie].spent_s)
    hope_s = 2 * search.disks[own.anchor].radius_m / search.world.uav.speed_m_s * uniform(search.rng) ** 8
    return bool(price * (added_s - hope_s) < status.allowance)


@inner
def uncross(search: State, a: int) -> int:
    """Swap the ends of two legs: 2-opt in one sortie, an exchange of tails between two."""
    stops, b = search.stops, near_stop(search, a)
    if uniform(search.rng) < 0.5:
        a, b = stops[a].before, stops[b].before
    after_a, after_b = stops[a].after, stops[b].after
    if a == b or after_a == b or after_b == a:
        return 0
    is_parallel = stops[a].sortie != stops[b].sortie and uniform(search.rng) < 0.5
    to_a, to_after_a = (after_b, b) if is_parallel else (b, after_b)
    added_s = (
        between_s(search, a, to_a) + between_s(search, after_a, to_after_a) - stops[a].leg_s - stops[b].leg_s
    )
    if not _may_pay(search, a, added_s):
        return 0
    if stops[a].sortie != stops[b].sortie:
        _swap_tails(search, a, b, is_parallel)
    elif _comes_before(search, a, b):
        move_stretch(search, after_a, b, a, True)
    else:
        move_stretch(search, after_b, a, b, True)
    ends = search.nearby
    ends[0], ends[1], ends[2], ends[3] = a, b, after_a, after_b
    return 4


@inner
def _comes_before(search: State, a: int, b: int) -> bool:
    a = search.stops[a].after
    while a != b and not is_depot(search, a):
        a = search.stops[a].after
    return not is_depot(search, a)


@inner
def _swap_tails(search: State, a: int, b: int, is_parallel: bool) -> None:
    """Give the stops after `a` to the sortie of `b`, for those after `b`, or else those up to it."""
    stops, depot_b = search.stops, search.stops[b].sortie
    first_a, last_a = stops[a].after, stops[stops[a].sortie].before
    first_b, last_b = (stops[b].after, stops[depot_b].before) if is_parallel else (stops[depot_b].after, b)
    if not (is_depot(search, first_b) or is_depot(search, last_b)):
        move_stretch(search, first_b, last_b, a, not is_parallel)
    if not is_depot(search, first_a):
        move_stretch(search, first_a, last_a, b if is_parallel else depot_b, not is_parallel)


@inner
def relocate(search: State, first: int) -> int:
    """Fly a run of stops at another point of the order, or in another sortie."""
    stops, last = search.stops, first
    to = near_stop(search, first)
    to = to if uniform(search.rng) < 0.5 else stops[to].before
    for _ in range(int(12 ** (uniform(search.rng) ** 2)) - 1):
        if last != to and not is_depot(search, stops[last].after):
            last = stops[last].after
    before, after, to_after = stops[first].before, stops[last].after, stops[to].after
    if to in (last, before):
        return 0
    forwards_s = between_s(search, to, first) + between_s(search, last, to_after)
    backwards_s = between_s(search, to, last) + between_s(search, first, to_after)
    added_s = min(forwards_s, backwards_s) + between_s(search, before, after)
    if not _may_pay(search, first, added_s - stops[before].leg_s - stops[last].leg_s - stops[to].leg_s):
        return 0
    is_swap = stops[to].sortie != stops[first].sortie and is_flown(search, to) and uniform(search.rng) < 0.3
    move_stretch(search, first, last, to, backwards_s < forwards_s)
    if is_swap:
        move_stretch(search, to, to, before, False)
    ends = search.nearby
    ends[0], ends[1], ends[2], ends[3], ends[4], ends[5] = first, last, before, after, to, to_after
    return 6
