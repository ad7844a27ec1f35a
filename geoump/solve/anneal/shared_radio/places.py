"""Where a stop may go without lowering the rate of those that send there."""

import math

from geoump.geometry.placement import nearest_in_all, shortcut
from geoump.jit.compiled import inner
from geoump.jit.random import below, uniform
from geoump.solve.anneal.edits import is_flown
from geoump.solve.anneal.shared_radio.demand import is_short
from geoump.solve.anneal.shared_radio.shares import insert, remove, set_dwell
from geoump.solve.anneal.shared_radio.slots import fresh_stop
from geoump.solve.anneal.shared_radio.state import SharedState
from geoump.solve.anneal.state import NONE
from geoump.solve.anneal.tune import legs_via_s

_WORTH_A_MOVE_S = 0.01


@inner
def best_step(search: SharedState, sensor: int) -> int:
    step = 0
    while search.rings_m[sensor, step] < 0:
        step += 1
    return step


@inner
def some_step(search: SharedState, sensor: int) -> int:
    """A step that reaches the UAV, the best one most often."""
    step = best_step(search, sensor)
    return step if uniform(search.rng) < 0.4 else step + below(search.rng, len(search.steps) - step)


@inner
def keep_ring(search: SharedState, entry: int, sensor: int, radius_m: float) -> None:
    kept, disk = search.kept_disks[entry], search.disks[sensor]
    kept.x, kept.y, kept.radius_m, kept.sensor, search.kept[entry] = disk.x, disk.y, radius_m, sensor, entry


@inner
def keep_senders(search: SharedState, stop: int, count: int) -> int:
    """Add the rings of the sensors that need the stop to the `count` in `kept_disks`, and count them all."""
    own = search.stops[stop]
    for link in range(own.link_count):
        number, share = search.links[stop, link], search.shares[stop, link]
        sensor, disk = search.sensors[number], search.disks[number]
        if share.sent_s and is_short(sensor, sensor.sent_s - share.sent_s):
            radius_m = search.rings_m[number, share.step]
            if not search.status[0].is_level:  # There the rings are only a guide.
                radius_m = max(radius_m, math.sqrt((disk.x - own.x) ** 2 + (disk.y - own.y) ** 2))
            keep_ring(search, count, number, radius_m)
            count += 1
    search.status[0].work += 3 * own.link_count
    return count


@inner
def tight_place(search: SharedState, count: int, stop: int, x: float, y: float) -> tuple[float, float]:
    """From (x, y), a step to the place in all `count` kept rings that makes the stop's legs shortest."""
    a, b = search.stops[search.stops[stop].before], search.stops[search.stops[stop].after]
    x, y = shortcut(a.x, a.y, x, y, b.x, b.y)
    search.status[0].work += 50 + 10 * count
    return nearest_in_all(search.kept_disks, search.kept, count, x, y)


@inner
def reach_for(search: SharedState, stop: int, sensor: int, step: int) -> tuple[float, float]:
    """Where a stop could link this sensor at that step as well, or NaN."""
    own, disk = search.stops[stop], search.disks[sensor]
    if (own.x - disk.x) ** 2 + (own.y - disk.y) ** 2 > (disk.radius_m + 2 * search.status[0].cell_m) ** 2:
        return math.nan, math.nan
    keep_ring(search, 0, sensor, search.rings_m[sensor, step])
    return tight_place(search, keep_senders(search, stop, 1), stop, own.x, own.y)


@inner
def move_to(search: SharedState, stop: int, x: float, y: float) -> int:
    """Move a stop if the place is allowed, and return its new number, else NONE."""
    fresh = fresh_stop(search, search.stops[stop].sortie, x, y)
    if fresh != NONE:
        search.slots[fresh].level = search.slots[stop].level
        insert(search, fresh, stop)
        if search.radio[0].keeps_dwells:
            set_dwell(search, fresh, search.stops[stop].dwell_s)
        remove(search, stop)
    return fresh


@inner
def tighten(search: SharedState, stop: int) -> int:
    """Shorten a stop's legs, and return its number."""
    if not is_flown(search, stop) or search.slots[stop].is_waiting:
        return stop
    own = search.stops[stop]
    x, y = tight_place(search, keep_senders(search, stop, 0), stop, own.x, own.y)
    if not search.status[0].is_level:
        share = uniform(search.rng) ** 2
        x, y = x + share * (own.x - x), y + share * (own.y - y)
    saved_s = legs_via_s(search, stop, own.x, own.y) - legs_via_s(search, stop, x, y)
    moved = (
        move_to(search, stop, x, y) if saved_s > _WORTH_A_MOVE_S * search.status[0].flight_weight else NONE
    )
    return stop if moved == NONE else moved
