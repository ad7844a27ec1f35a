"""Give one sensor more time, in the cheapest way nearby."""

import math

from geoump.geometry.placement import shortcut
from geoump.jit.compiled import inner
from geoump.jit.random import below, uniform
from geoump.solve.anneal.acceptance import cost_of
from geoump.solve.anneal.edits import fresh_stop, insert, is_flown, move_to, straight_s
from geoump.solve.anneal.nearby import gather_stops
from geoump.solve.anneal.places import keep_senders, legs_via_s, reach_for, some_step, tight_place
from geoump.solve.anneal.radio import radio_of
from geoump.solve.anneal.state import NONE, State

_BLINK = 0.03
"""The chance of overlooking a leg, so that rebuilding does not always end the same."""


@inner
def any_spot(search: State, sensor: int) -> tuple[float, float]:
    """A candidate hover point that links the sensor."""
    first = search.spot_start[sensor]
    row = search.spot_rows[first + below(search.rng, search.spot_start[sensor + 1] - first)]
    return search.spots[row, 0], search.spots[row, 1]


@inner
def _detour_s(search: State, before: int, x: float, y: float) -> float:
    own = search.stops[before]
    return float(straight_s(search, before, x, y) + straight_s(search, own.after, x, y) - own.leg_s)


@inner
def cheapest_leg(
    search: State, count: int, x: float, y: float, radius_m: float, dwell_s: float
) -> tuple[int, float, float, float]:
    """The nearby leg that is cheapest to bend through a disk: its start, the point and the cost."""
    best, best_x, best_y, least = NONE, x, y, math.inf
    for entry in range(count):
        before = search.nearby[entry]
        a = search.stops[before]
        via_x, via_y = shortcut(a.x, a.y, x, y, search.stops[a.after].x, search.stops[a.after].y)
        away_m = math.sqrt((via_x - x) ** 2 + (via_y - y) ** 2)
        if away_m > radius_m:
            via_x, via_y = x + (via_x - x) * radius_m / away_m, y + (via_y - y) * radius_m / away_m
        # A leg that goes round a zone makes a straight detour look like a saving.
        cost = cost_of(search, a.sortie, max(0.0, _detour_s(search, before, via_x, via_y)) + dwell_s)
        if cost < least and (best == NONE or uniform(search.rng) > _BLINK):
            best, best_x, best_y, least = before, via_x, via_y, cost
    search.status[0].work += 25 * count
    return best, best_x, best_y, least


@inner
def offer_stop(search: State, sensor: int, is_forced: bool) -> int:
    """Add a stop that links the sensor, if it pays or `is_forced`. Returns the stop, or NONE."""
    disk, steps = search.disks[sensor], search.rings_m.shape[1]
    x, y, radius_m = disk.x, disk.y, search.rings_m[sensor, some_step(search, sensor)]
    if uniform(search.rng) < 0.5 / steps:
        (x, y), radius_m = any_spot(search, sensor), 0.0
    elif steps > 1 and uniform(search.rng) < 0.35:
        radius_m *= uniform(search.rng)
    before, x, y, _ = cheapest_leg(search, gather_stops(search, sensor), x, y, radius_m, 1.0)
    sortie, after = search.stops[before].sortie, search.stops[before].after
    stop = fresh_stop(search, sortie, x, y)
    if stop == NONE:
        return NONE
    count = keep_senders(search, stop, 0) if radius_m == 0 else 0
    if count:
        x, y = tight_place(search, count, before, after, x, y)
    dwell_s = radio_of(search).paying_dwell_s(
        search, stop, sortie, _detour_s(search, before, x, y), is_forced
    )
    if dwell_s == 0:
        search.status[0].fresh -= 1
        return NONE
    tight = fresh_stop(search, sortie, x, y) if count else NONE
    stop = stop if tight == NONE else tight
    insert(search, stop, before, dwell_s)
    return stop


@inner
def empty_sensor(search: State, sensor: int) -> bool:
    """Collect all that a sensor still holds: dwell longer, shift a stop, or add one. False if that fails."""
    radio, disk = radio_of(search), search.disks[sensor]
    if not radio.is_short(search, sensor):
        return True
    count, step = gather_stops(search, sensor), some_step(search, sensor)
    wanted_s, helper = radio.added_s(search, sensor, step, 0, False), NONE
    before, x, y, least = cheapest_leg(search, count, disk.x, disk.y, search.rings_m[sensor, step], wanted_s)
    for entry in range(count):
        stop = search.nearby[entry]
        if is_flown(search, stop):
            to_x, to_y, added_s = _way_to_help(search, stop, sensor, step)
            cost = cost_of(search, search.stops[stop].sortie, added_s) if added_s < math.inf else math.inf
            if cost < least and uniform(search.rng) > _BLINK:
                helper, x, y, least = stop, to_x, to_y, cost
    if helper == NONE:
        helper = _add_stop_for(search, sensor, before, x, y, math.ceil(wanted_s))
    elif x != search.stops[helper].x or y != search.stops[helper].y:
        helper = move_to(search, helper, x, y)
    if helper != NONE and radio.is_short(search, sensor):
        radio.shift_dwell(search, helper, math.ceil(radio.added_s(search, sensor, step, 0, True)))
    return radio.settle(search) and not radio.is_short(search, sensor)


@inner
def _way_to_help(search: State, stop: int, sensor: int, step: int) -> tuple[float, float, float]:
    """Where a stop would best empty the sensor too, and the seconds that this adds. Infinite if it cannot."""
    radio, own = radio_of(search), search.stops[stop]
    heard = radio.step_heard(search, stop, sensor)
    staying_s = math.inf if heard == NONE else radio.added_s(search, sensor, heard, own.dwell_s, True)
    if heard == NONE or heard > step:
        x, y = reach_for(search, stop, sensor, step)
        if not math.isnan(x):
            moving_s = legs_via_s(search, stop, x, y) - legs_via_s(search, stop, own.x, own.y)
            moving_s += radio.added_s(search, sensor, step, own.dwell_s, False)
            if moving_s < staying_s:
                return x, y, moving_s
    return own.x, own.y, staying_s


@inner
def _add_stop_for(search: State, sensor: int, before: int, x: float, y: float, dwell_s: int) -> int:
    """At (x, y) if that hears the sensor, else at some spot that does, else at its nearest to the depot."""
    sortie = search.stops[before].sortie
    for attempt in range(3):
        if attempt == 2 or 2 * straight_s(search, sortie, x, y) + 1 < search.sorties[sortie].limit_s:
            stop = fresh_stop(search, sortie, x, y)
            if stop != NONE and radio_of(search).step_heard(search, stop, sensor) != NONE:
                insert(search, stop, before, dwell_s)
                return stop
        nearest = search.spot_rows[search.spot_start[sensor + 1] - 1]
        x, y = (search.spots[nearest, 0], search.spots[nearest, 1]) if attempt else any_spot(search, sensor)
    return NONE
