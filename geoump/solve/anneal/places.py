"""Where a stop may go without losing a sensor that needs it, or lowering its rate."""

import math

import numpy as np

from geoump.geometry.placement import nearest_in_all, shortcut
from geoump.geometry.world import hears
from geoump.jit.compiled import inner
from geoump.jit.random import below, uniform
from geoump.solve.anneal.edits import is_flown, move_to, straight_s
from geoump.solve.anneal.radio import radio_of
from geoump.solve.anneal.state import State


@inner
def best_step(search: State, sensor: int) -> int:
    step = 0
    while search.rings_m[sensor, step] < 0:
        step += 1
    return step


@inner
def some_step(search: State, sensor: int) -> int:
    """A step of the rates that reaches the UAV, the best one most often."""
    step, steps = best_step(search, sensor), search.rings_m.shape[1]
    return step if step + 1 == steps or uniform(search.rng) < 0.4 else step + below(search.rng, steps - step)


@inner
def _keep_ring(search: State, entry: int, sensor: int, radius_m: float) -> None:
    kept, disk = search.kept_rings[np.uint64(entry)], search.disks[np.uint64(sensor)]
    kept.x, kept.y, kept.radius_m, kept.sensor = disk.x, disk.y, radius_m, sensor


@inner
def keep_senders(search: State, stop: int, count: int) -> int:
    """Add the rings of the sensors that need the stop to the `count` in `kept_rings`, and count them all."""
    for link in range(search.stops[stop].link_count):
        radius_m = radio_of(search).needed_ring_m(search, stop, link)
        _keep_ring(search, count, search.links[stop, link], radius_m)
        count += radius_m >= 0
    search.status[0].work += 3 * search.stops[stop].link_count
    return count


@inner
def tight_place(
    search: State, count: int, before: int, after: int, x: float, y: float
) -> tuple[float, float]:
    """From (x, y), a step to the place in all `count` kept rings that lies best between two stops."""
    a, b = search.stops[before], search.stops[after]
    x, y = shortcut(a.x, a.y, x, y, b.x, b.y)
    search.status[0].work += 50 + 10 * count
    return nearest_in_all(search.kept_rings, search.kept, count, x, y)


@inner
def legs_via_s(search: State, stop: int, x: float, y: float) -> float:
    """What a stop's two legs would cost, flown straight, if it lay at (x, y). Infinite for NaN."""
    own = search.stops[stop]
    return (
        math.inf
        if math.isnan(x)
        else straight_s(search, own.before, x, y) + straight_s(search, own.after, x, y)
    )


@inner
def tighten(search: State, stop: int) -> None:
    """Shorten a stop's legs."""
    own, status = search.stops[stop], search.status[0]
    most_s = 4 * search.disks[own.anchor].radius_m / search.world.uav.speed_m_s * status.flight_weight
    count = keep_senders(search, stop, 0) if is_flown(search, stop) and most_s > status.least_saving_s else 0
    if count:
        x, y = tight_place(search, count, own.before, own.after, own.x, own.y)
        if not search.status[0].is_level and search.rings_m.shape[1] > 1:
            # Over terrain the rings only guide to the rates, so the whole way may lose one.
            share = uniform(search.rng) ** 2
            x, y = x + share * (own.x - x), y + share * (own.y - y)
        saved_s = legs_via_s(search, stop, own.x, own.y) - legs_via_s(search, stop, x, y)
        if saved_s > status.least_saving_s:
            x, y = _heard_towards(search, count, own.x, own.y, x, y)
            move_to(search, stop, x, y)


@inner
def reach_for(search: State, stop: int, sensor: int, step: int) -> tuple[float, float]:
    """Where a stop could link this sensor at that step, as well as those that need it. Else NaN."""
    own, disk = search.stops[stop], search.disks[sensor]
    if (own.x - disk.x) ** 2 + (own.y - disk.y) ** 2 > (disk.radius_m + 2 * search.status[0].cell_m) ** 2:
        return math.nan, math.nan
    _keep_ring(search, 0, sensor, search.rings_m[sensor, step])
    count = keep_senders(search, stop, 1)
    x, y = tight_place(search, count, own.before, own.after, own.x, own.y)
    # Over terrain a disk is only an outline, and the sensor is heard somewhere further in.
    return (x, y) if math.isnan(x) else _heard_towards(search, count, disk.x, disk.y, x, y)


@inner
def _heard_towards(
    search: State, count: int, from_x: float, from_y: float, x: float, y: float
) -> tuple[float, float]:
    """(x, y), or over terrain a point on the way there that hears the kept sensors. Else NaN."""
    if search.status[0].is_level:
        return x, y
    for _ in range(3):
        heard = 0
        while heard < count and hears(search.world, search.disks[search.kept_rings[heard].sensor], x, y):
            heard += 1
        if heard == count:
            return x, y
        share = uniform(search.rng)
        x, y = from_x + share * (x - from_x), from_y + share * (y - from_y)
    return math.nan, math.nan
