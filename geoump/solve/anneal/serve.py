"""Give one sensor more time, in the cheapest way nearby."""

import math

from geoump.geometry.placement import is_within, shortcut
from geoump.jit.compiled import inner
from geoump.jit.random import below, uniform
from geoump.solve.anneal.acceptance import cost_of
from geoump.solve.anneal.edits import add_dwell, fresh_stop, gain_of, insert, is_flown, straight_s
from geoump.solve.anneal.nearby import gather_stops
from geoump.solve.anneal.state import NONE, State
from geoump.solve.anneal.tune import (
    best_change_s,
    heard_towards,
    keep_useful,
    legs_via_s,
    move_to,
    tight_place,
)

_BLINK = 0.03
"""The chance of overlooking a leg, so that rebuilding does not always end the same."""


@inner
def missing_s(search: State, sensor: int) -> int:
    return int(search.sensors[sensor].need_s - search.sensors[sensor].linked_s)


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
    if missing_s(search, sensor) <= 0:
        return NONE
    disk = search.disks[sensor]
    x, y, radius_m = disk.x, disk.y, disk.radius_m
    if uniform(search.rng) < 0.5:
        (x, y), radius_m = any_spot(search, sensor), 0.0
    before, x, y, _ = cheapest_leg(search, gather_stops(search, sensor), x, y, radius_m, 1.0)
    stop = fresh_stop(search, x, y)
    if stop == NONE:
        return NONE
    sortie = search.stops[before].sortie
    dwell_s = max(1, best_change_s(search, stop, sortie))
    if radius_m == 0:
        x, y = tight_place(search, keep_useful(search, stop, stop), before, search.stops[before].after, x, y)
    if not is_forced and gain_of(search, stop, dwell_s) <= cost_of(
        search, sortie, _detour_s(search, before, x, y) + dwell_s
    ):
        search.status[0].fresh -= 1
        return NONE
    tight = fresh_stop(search, x, y) if radius_m == 0 else NONE
    stop = stop if tight == NONE else tight
    insert(search, stop, before, dwell_s)
    return stop


@inner
def reach_for(search: State, stop: int, sensor: int) -> tuple[float, float]:
    """Where a stop could link this sensor as well as those that need it, or NaN."""
    own, disk = search.stops[stop], search.disks[sensor]
    if (own.x - disk.x) ** 2 + (own.y - disk.y) ** 2 > (disk.radius_m + 2 * search.status[0].cell_m) ** 2:
        return math.nan, math.nan
    count = keep_useful(search, stop, stop)
    search.kept[count] = search.kept[0]
    search.kept[0] = sensor
    x, y = tight_place(search, count + 1, own.before, own.after, own.x, own.y)
    if search.status[0].is_level or math.isnan(x):
        return x, y
    # Over terrain a disk is only an outline, and the sensor is heard somewhere further in.
    return heard_towards(search, count + 1, disk.x, disk.y, x, y)


@inner
def empty_sensor(search: State, sensor: int) -> bool:
    """Collect all that a sensor still holds: dwell longer, shift a stop, or add one. False if that fails."""
    wanted_s, disk = missing_s(search, sensor), search.disks[sensor]
    if wanted_s <= 0:
        return True
    count = gather_stops(search, sensor)
    before, x, y, least = cheapest_leg(search, count, disk.x, disk.y, disk.radius_m, float(wanted_s))
    helper = NONE
    for entry in range(count):
        stop = search.nearby[entry]
        if not is_flown(search, stop):
            continue
        own = search.stops[stop]
        to_x, to_y, added_s = own.x, own.y, float(wanted_s)
        if not (
            is_within(disk, own.x, own.y) and (search.status[0].is_level or _links(search, stop, sensor))
        ):
            to_x, to_y = reach_for(search, stop, sensor)
            if math.isnan(to_x):
                continue
            added_s = legs_via_s(search, stop, to_x, to_y) - legs_via_s(search, stop, own.x, own.y)
            added_s += max(0, wanted_s - own.dwell_s)
        cost = cost_of(search, own.sortie, added_s)
        if cost < least and uniform(search.rng) > _BLINK:
            helper, x, y, least = stop, to_x, to_y, cost

    if helper == NONE:
        helper = fresh_stop(search, x, y)
        if helper == NONE or not _links(search, helper, sensor):
            x, y = any_spot(search, sensor)
            helper = fresh_stop(search, x, y)
        if helper != NONE:
            insert(search, helper, before, wanted_s)
    elif x != search.stops[helper].x or y != search.stops[helper].y:
        helper = move_to(search, helper, x, y)
    if helper != NONE and missing_s(search, sensor) > 0:
        add_dwell(search, helper, missing_s(search, sensor))
    return missing_s(search, sensor) <= 0


@inner
def _links(search: State, stop: int, sensor: int) -> bool:
    found = False
    for link in range(search.stops[stop].link_count):
        found |= search.links[stop, link] == sensor
    return found
