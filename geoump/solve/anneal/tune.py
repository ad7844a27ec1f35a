"""The best dwell and the best place for one stop, with all else as it is."""

import math

import numpy as np

from geoump.geometry.placement import nearest_in_all, shortcut
from geoump.geometry.world import hears
from geoump.jit.compiled import inner
from geoump.jit.random import uniform
from geoump.solve.anneal.acceptance import price_at
from geoump.solve.anneal.edits import change_dwell, fresh_stop, is_flown, replace, straight_s
from geoump.solve.anneal.state import NONE, State
from geoump.solve.anneal.utility_tables import next_gain

_WORTH_A_MOVE_S = 1e-3


@inner
def _pays(search: State, stop: int, sortie: int, seconds: int) -> bool:
    """After this change to the dwell, would its last second earn its price?"""
    links, sensors, curves, gained = search.links[stop], search.sensors, search.curves, 0.0
    for link in range(np.uint64(search.stops[stop].link_count)):  # Unsigned indices need no wrapping round.
        sensor = sensors[np.uint32(links[link])]
        gained += next_gain(curves, sensor, sensor.linked_s + seconds - 1)
    search.status[0].work += 15 + 3 * search.stops[stop].link_count
    return gained > price_at(search, sortie, search.stops[sortie].spent_s + seconds - 0.5)


@inner
def best_change_s(search: State, stop: int, sortie: int) -> int:
    """The change to a stop's dwell after which every second pays, and no further one would."""
    lowest = -search.stops[stop].dwell_s
    if search.status[0].must_empty:
        return int(max(lowest, _most_missing_s(search, stop)))
    low, high, step = 0, 1, 4
    if _pays(search, stop, sortie, 1):
        low, high = 1, 1 + step
        while _pays(search, stop, sortie, high):
            step *= 4
            low, high = high, high + step
    else:
        while low > lowest and not _pays(search, stop, sortie, low):
            low, high = max(lowest, low - step), low
            step *= 4
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if _pays(search, stop, sortie, middle) else (low, middle)
    return low


@inner
def _most_missing_s(search: State, stop: int) -> int:
    missing_s = -search.stops[stop].dwell_s
    for link in range(search.stops[stop].link_count):
        sensor = search.sensors[search.links[stop, link]]
        missing_s = max(missing_s, sensor.need_s - sensor.linked_s)
    search.status[0].work += 10 + search.stops[stop].link_count
    return int(missing_s)


@inner
def retime(search: State, stop: int) -> None:
    """Give a stop its best dwell, which may be none."""
    if is_flown(search, stop):
        change_dwell(search, stop, best_change_s(search, stop, search.stops[stop].sortie))


@inner
def keep_useful(search: State, stop: int, without: int) -> int:
    """Fill `search.kept` with the stop's sensors that want more than they get without the stop `without`."""
    count, links, less_s = 0, search.links[stop], search.stops[without].dwell_s
    for link in range(search.stops[stop].link_count):
        sensor = search.sensors[links[link]]
        search.kept[count] = links[link]
        count += sensor.linked_s - less_s < sensor.need_s
    return count


@inner
def tight_place(
    search: State, count: int, before: int, after: int, x: float, y: float
) -> tuple[float, float]:
    """From (x, y), a step to the place between two stops that links all `count` kept sensors best."""
    a, b = search.stops[before], search.stops[after]
    x, y = shortcut(a.x, a.y, x, y, b.x, b.y)
    search.status[0].work += 50 + 10 * count
    return nearest_in_all(search.disks, search.kept, count, x, y)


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
def move_to(search: State, stop: int, x: float, y: float) -> int:
    """Move a stop if the place is allowed, and return its new number, else NONE."""
    fresh = fresh_stop(search, x, y)
    if fresh != NONE:
        replace(search, stop, fresh)
    return fresh


@inner
def tighten(search: State, stop: int) -> None:
    """Shorten a stop's legs without losing a sensor that needs it."""
    if is_flown(search, stop):
        own = search.stops[stop]
        count = keep_useful(search, stop, stop)
        x, y = tight_place(search, count, own.before, own.after, own.x, own.y)
        if legs_via_s(search, stop, x, y) < legs_via_s(search, stop, own.x, own.y) - _WORTH_A_MOVE_S:
            x, y = heard_towards(search, count, own.x, own.y, x, y)
            move_to(search, stop, x, y)


@inner
def heard_towards(
    search: State, count: int, from_x: float, from_y: float, x: float, y: float
) -> tuple[float, float]:
    """(x, y), or over terrain a point on the way there that hears the kept sensors. Else NaN."""
    if search.status[0].is_level:
        return x, y
    for _ in range(3):
        heard = 0
        while heard < count and hears(search.world, search.disks[search.kept[heard]], x, y):
            heard += 1
        if heard == count:
            return x, y
        share = uniform(search.rng)
        x, y = from_x + share * (x - from_x), from_y + share * (y - from_y)
    return math.nan, math.nan
