"""The moves that change stops and dwells. Each edits the plan, and says if there is anything to judge."""

import math
from enum import IntEnum, auto
from functools import cache

import numpy as np

from geoump.arrays import Ints
from geoump.jit.compiled import inner
from geoump.jit.random import below, uniform
from geoump.solve.anneal.edits import (
    change_dwell,
    fresh_stop,
    insert,
    is_depot,
    is_flown,
    remove,
)
from geoump.solve.anneal.nearby import any_stop, near_sensor, near_stop
from geoump.solve.anneal.sensor_grid import find_links
from geoump.solve.anneal.serve import missing_s, offer_stop, reach_for
from geoump.solve.anneal.state import NONE, State
from geoump.solve.anneal.tune import keep_useful, move_to, retime, tight_place, tighten

_LONGEST_RUIN = 10


@inner
def some_of(search: State, most: int) -> int:
    """From 1 to `most`, each order of magnitude equally likely."""
    return int(math.exp(uniform(search.rng) * math.log(most + 1)))


@inner
def shift_dwell(search: State, stop: int) -> bool:
    """Hand seconds to another stop, or to a twin of this one in another sortie."""
    other, own = near_stop(search, stop), search.stops[stop]
    if other == stop:
        return False
    seconds = own.dwell_s if uniform(search.rng) < 0.2 else some_of(search, own.dwell_s)
    if search.stops[other].sortie != own.sortie and uniform(search.rng) < 0.3:
        twin = fresh_stop(search, own.x, own.y)
        if twin == NONE:
            return False
        insert(search, twin, other if uniform(search.rng) < 0.5 else search.stops[other].before, seconds)
    elif is_depot(search, other):
        return False
    else:
        change_dwell(search, other, seconds)
    change_dwell(search, stop, -seconds)
    return True


@inner
def slide(search: State, stop: int) -> bool:
    """Jump a little way, then settle where the sensors heard there make the legs shortest."""
    own = search.stops[stop]
    reach_m = 2 * search.disks[own.anchor].radius_m * uniform(search.rng) ** 2
    x, y = own.x + reach_m * (uniform(search.rng) - 0.5), own.y + reach_m * (uniform(search.rng) - 0.5)
    if search.status[0].is_open or uniform(search.rng) < 0.5:
        x, y = tight_place(search, _keep_useful_at(search, stop, x, y), own.before, own.after, x, y)
    moved = move_to(search, stop, x, y)
    if moved != NONE and not search.status[0].must_empty:
        retime(search, moved)
    return moved != NONE


@inner
def _keep_useful_at(search: State, stop: int, x: float, y: float) -> int:
    count, kept, own = 0, search.kept, search.stops[stop]
    for link in range(find_links(search, x, y, kept)):
        disk = search.disks[kept[link]]
        is_linked = (disk.x - own.x) ** 2 + (disk.y - own.y) ** 2 <= (disk.radius_m + 1e-5) ** 2
        kept[count] = kept[link]
        count += missing_s(search, kept[link]) + is_linked * own.dwell_s > 0
    return count


@inner
def let_go(search: State, stop: int) -> bool:
    """Give up the sensor that holds a stop farthest from the straight way."""
    own, count = search.stops[stop], keep_useful(search, stop, stop)
    if count < 2:
        return False
    farthest, most_m = 0, -math.inf
    for entry in range(count):
        disk = search.disks[search.kept[entry]]
        out_m = math.sqrt((disk.x - own.x) ** 2 + (disk.y - own.y) ** 2) - disk.radius_m
        out_m += 1e-3 * uniform(search.rng)
        if out_m > most_m:
            farthest, most_m = entry, out_m
    search.kept[farthest] = search.kept[count - 1]
    x, y = tight_place(search, count - 1, own.before, own.after, own.x, own.y)
    return move_to(search, stop, x, y) != NONE


@inner
def catch(search: State, stop: int) -> bool:
    """Shift a stop so that it links one sensor more."""
    own = search.stops[stop]
    sensor = near_sensor(search, search.links[stop, below(search.rng, own.link_count)])
    x, y = reach_for(search, stop, sensor)
    moved = move_to(search, stop, x, y) if abs(x - own.x) + abs(y - own.y) > 1e-3 else NONE
    if moved != NONE:
        for other in (moved, search.stops[moved].before, search.stops[moved].after):
            retime(search, other)
    return moved != NONE


@inner
def add(search: State, stop: int) -> bool:
    """Add a stop near this one or anywhere, and let its neighbours make room."""
    sensor = near_sensor(search, search.stops[stop].anchor)
    if is_depot(search, stop) or uniform(search.rng) < 0.3:
        sensor = below(search.rng, len(search.sensors))
    added = offer_stop(search, sensor, True)
    if added == NONE:
        return False
    if search.stops[added].link_count > 1:
        for other in (search.stops[added].before, search.stops[added].after, added):
            retime(search, other)
    return True


@inner
def drop(search: State, stop: int) -> bool:
    """Take a stop out, and let its neighbours make up for it."""
    before, after = search.stops[stop].before, search.stops[stop].after
    remove(search, stop)
    if not search.status[0].must_empty:
        retime(search, before)
        retime(search, after)
    return True


@inner
def _ruin(search: State, stop: int, count: int) -> None:
    """Take out a run of stops round this one."""
    for _ in range(below(search.rng, count)):
        if is_flown(search, search.stops[stop].before):
            stop = search.stops[stop].before
    for _ in range(count):
        if is_flown(search, stop):
            following = search.stops[stop].after
            remove(search, stop)
            stop = following


@inner
def rebuild(search: State, stop: int) -> bool:
    """Take out a run of stops or two, and put in whatever pays, there or elsewhere."""
    count, centre = some_of(search, _LONGEST_RUIN), search.stops[stop].anchor
    other = near_stop(search, stop)
    _ruin(search, stop, count)
    if uniform(search.rng) < 0.5 and is_flown(search, other):
        _ruin(search, other, some_of(search, count))
    if search.status[0].must_empty:
        return True
    if uniform(search.rng) < 0.5:
        centre = search.stops[any_stop(search)].anchor
        centre = near_sensor(
            search, centre if uniform(search.rng) < 0.7 else below(search.rng, len(search.sensors))
        )
    for attempt in range(1 + 4 * count):
        sensor = near_sensor(search, centre)
        if offer_stop(search, sensor, attempt == 0) != NONE and uniform(search.rng) < 0.5:
            centre = sensor
    settle(search)
    return True


@inner
def settle(search: State) -> None:
    """Retime and tighten the stops that this move has touched."""
    touched = search.status[0].saved
    for entry in range(touched):
        retime(search, search.journal_stop[entry])
    for entry in range(touched):
        tighten(search, search.journal_stop[entry])


class Move(IntEnum):
    RETIME = auto()
    SHIFT_DWELL = auto()
    TIGHTEN = auto()
    SLIDE = auto()
    LET_GO = auto()
    CATCH = auto()
    ADD = auto()
    DROP = auto()
    REBUILD = auto()
    UNCROSS = auto()
    RELOCATE = auto()


# For the most utility, and for emptying every sensor. Changes of order are mostly ruled out at a glance.
_ODDS = {
    Move.RETIME: (4, 2),
    Move.SHIFT_DWELL: (3, 5),
    Move.TIGHTEN: (3, 10),
    Move.SLIDE: (10, 3),
    Move.LET_GO: (3, 3),
    Move.CATCH: (4, 4),
    Move.ADD: (10, 0),
    Move.DROP: (8, 4),
    Move.REBUILD: (2, 5),
    Move.UNCROSS: (25, 30),
    Move.RELOCATE: (25, 30),
}


@cache
def drawn_from(must_empty: bool) -> Ints:
    """The moves to draw from, each as many times as its odds."""
    return np.repeat(np.array(list(_ODDS), np.int64), [odds[must_empty] for odds in _ODDS.values()])
