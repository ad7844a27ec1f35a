"""Give one sensor more airtime, in the cheapest way nearby."""

import math

from geoump.jit.compiled import inner
from geoump.jit.random import uniform
from geoump.solve.anneal.acceptance import cost_of
from geoump.solve.anneal.edits import is_flown, straight_s
from geoump.solve.anneal.nearby import gather_stops
from geoump.solve.anneal.serve import any_spot, cheapest_leg
from geoump.solve.anneal.shared_radio.demand import demand_s, is_short, value
from geoump.solve.anneal.shared_radio.fill import best_dwell_s
from geoump.solve.anneal.shared_radio.offers import gather_offers, holder_level, want
from geoump.solve.anneal.shared_radio.places import best_step, move_to, reach_for, some_step
from geoump.solve.anneal.shared_radio.settle import settle
from geoump.solve.anneal.shared_radio.shares import BEST_DWELL, enqueue, insert
from geoump.solve.anneal.shared_radio.slots import fresh_stop, link_level, step_at
from geoump.solve.anneal.shared_radio.state import LEVELS_PER_DOUBLING, SharedState
from geoump.solve.anneal.state import NONE
from geoump.solve.anneal.tune import legs_via_s

_BLINK = 0.03
_EN_ROUTE_DETOUR = 0.5
"""What a second of flight is taken to cost while it is not yet known who sends on it."""


@inner
def wants_more(search: SharedState, sensor: int, sortie: int) -> bool:
    """Might a stop at its best rate gain from the sensor, at the going price?"""
    own = search.sensors[sensor]
    level = link_level(search, sortie) - search.steps[best_step(search, sensor)].levels
    if own.sent_s and holder_level(search, sensor) > level + LEVELS_PER_DOUBLING // 2:
        return True
    return is_short(own, own.sent_s) and demand_s(search, own, own.top_level - level) > 1.2 * own.sent_s


@inner
def offer_stop(search: SharedState, sensor: int, is_forced: bool) -> int:
    """Add a stop that links the sensor, if it looks worth it or `is_forced`. Returns the stop, or NONE."""
    disk = search.disks[sensor]
    x, y, radius_m = disk.x, disk.y, search.rings_m[sensor, some_step(search, sensor)]
    if uniform(search.rng) < 0.3:
        radius_m *= uniform(search.rng)
    elif uniform(search.rng) < 0.5 / len(search.steps):
        (x, y), radius_m = any_spot(search, sensor), 0.0
    before, x, y, detour = cheapest_leg(search, gather_stops(search, sensor), x, y, radius_m, 0.0)
    stop = fresh_stop(search, search.stops[before].sortie, x, y)
    if stop == NONE:
        return NONE
    detour *= _EN_ROUTE_DETOUR if search.radio[0].piece_m else 1.0
    if not is_forced and _surplus(search, stop, search.stops[before].sortie) <= detour:
        search.status[0].fresh -= 1
        return NONE
    insert(search, stop, before)
    return stop


@inner
def _surplus(search: SharedState, stop: int, sortie: int) -> float:
    """About what a fresh stop would earn beyond the cost of its dwell."""
    radio, count, wanted_s = search.radio[0], gather_offers(search, stop, False), search.wanted_s[0]
    dwell_s = max(best_dwell_s(search, stop, count, sortie), 1)
    seconds, gained = search.slots[stop].seconds + dwell_s, 0.0
    load_s = want(search, count, search.slots[stop].level - 1, seconds, wanted_s)
    for entry in range(count):
        if wanted_s[entry]:
            offer = search.offers[entry]
            sensor, sent_s = search.sensors[offer.sensor], (wanted_s[entry] - radio.connect_s) * offer.rate
            gained += value(search, sensor, offer.had_s + sent_s) - value(search, sensor, offer.had_s)
    return gained * min(radio.links * seconds / max(load_s, 1e-12), 1.0) - cost_of(
        search, sortie, float(dwell_s)
    )


@inner
def empty_sensor(search: SharedState, sensor: int) -> bool:
    """Collect all that a sensor still holds: dwell longer, shift a stop, or add one. False if that fails."""
    own, disk = search.sensors[sensor], search.disks[sensor]
    if not is_short(own, own.sent_s):
        return True
    count, step = gather_stops(search, sensor), some_step(search, sensor)
    before, x, y, least = cheapest_leg(
        search, count, disk.x, disk.y, search.rings_m[sensor, step], _added_s(search, sensor, step, 0)
    )
    helper = NONE
    for entry in range(count):
        stop = search.nearby[entry]
        if not is_flown(search, stop):
            continue
        at = search.stops[stop]
        heard, to_x, to_y, added_s = step_at(search, sensor, at.x, at.y), at.x, at.y, math.inf
        if heard != NONE:
            added_s = _added_s(search, sensor, heard, at.dwell_s)
        if (heard == NONE or heard > step) and search.status[0].is_level:
            near_x, near_y = reach_for(search, stop, sensor, step)
            moved_s = legs_via_s(search, stop, near_x, near_y) - legs_via_s(search, stop, at.x, at.y)
            if moved_s + _added_s(search, sensor, step, at.dwell_s) < added_s:
                to_x, to_y, added_s = near_x, near_y, moved_s + _added_s(search, sensor, step, at.dwell_s)
        if (
            added_s < math.inf
            and cost_of(search, at.sortie, added_s) < least
            and uniform(search.rng) > _BLINK
        ):
            helper, x, y, least = stop, to_x, to_y, cost_of(search, at.sortie, added_s)

    if helper == NONE:
        _add_stop_for(search, sensor, before, x, y)
    elif x != search.stops[helper].x or y != search.stops[helper].y:
        move_to(search, helper, x, y)
    else:
        search.slots[helper].fills = min(search.slots[helper].fills, 1)
        enqueue(search, helper, BEST_DWELL)
    settle(search)
    return not is_short(own, own.sent_s)


@inner
def _added_s(search: SharedState, sensor: int, step: int, dwell_s: int) -> float:
    """About how much longer a stop gets if it empties the sensor too."""
    own, radio = search.sensors[sensor], search.radio[0]
    seconds = radio.connect_s + (own.need_s - own.sent_s) / search.steps[step].rate
    return float(max(seconds / radio.links, seconds - dwell_s))


@inner
def _add_stop_for(search: SharedState, sensor: int, before: int, x: float, y: float) -> None:
    """At (x, y) if that hears the sensor and a sortie can get there, else at the sensor's nearest spot."""
    sortie, stop = search.stops[before].sortie, NONE
    least_s = 2 * straight_s(search, sortie, x, y) + search.radio[0].connect_s + 2
    if least_s < search.sorties[sortie].limit_s and step_at(search, sensor, x, y) != NONE:
        stop = fresh_stop(search, sortie, x, y)
    if stop == NONE:
        nearest = search.spot_rows[search.spot_start[sensor + 1] - 1]
        stop = fresh_stop(search, sortie, search.spots[nearest, 0], search.spots[nearest, 1])
    if stop != NONE:
        insert(search, stop, before)
