"""The paper's radio, as `radio.py` asks for it: each sensor that a stop links sends for all of its dwell."""

import numpy as np

from geoump.arrays import Floats, Ints
from geoump.geometry.links import TOUCH_M
from geoump.geometry.placement import is_within
from geoump.geometry.world import hears
from geoump.jit.compiled import inner, kernel
from geoump.jit.intrinsics import by_pointer
from geoump.solve.anneal.acceptance import commit, cost_of, price_at
from geoump.solve.anneal.edits import add_dwell, is_flown, shorten
from geoump.solve.anneal.loop import perform
from geoump.solve.anneal.moves import Move, tune_touched
from geoump.solve.anneal.nearby import near_stop
from geoump.solve.anneal.sensor_grid import find_near
from geoump.solve.anneal.state import NONE, State
from geoump.solve.anneal.utility_tables import next_gain, worth

ODDS = {
    Move.RETIME: (4, 2),
    Move.SHIFT_DWELL: (3, 5),
    Move.TIGHTEN: (3, 10),
    Move.SLIDE: (10, 3),
    Move.LET_GO: (3, 3),
    Move.CATCH: (4, 4),
    Move.ADD: (6, 0),
    Move.DROP: (5, 4),
    Move.REBUILD: (3, 5),
    Move.UNCROSS: (25, 30),
    Move.RELOCATE: (25, 30),
}
"""How often each move is tried: for the most utility, and for emptying every sensor."""


class PaperRun(State):
    """A run whose moves are compiled with this module as their radio."""


@kernel
def run(state: PaperRun, task: int, loaded: Floats, odds: Ints, temperature: float, work: float) -> None:
    perform(by_pointer(state), task, loaded, odds, temperature, work)


@inner
def link_stop(search: State, stop: int, sortie: int, x: float, y: float) -> int:
    count = find_near(search, x, y, TOUCH_M, search.links[stop])
    if search.status[0].is_level:
        return count
    links, heard = search.links[stop], 0
    for link in range(count):
        links[heard] = links[link]
        heard += hears(search.world, search.disks[links[link]], x, y)
    return heard


@inner
def step_heard(search: State, stop: int, sensor: int) -> int:
    own = search.stops[stop]
    is_heard = is_within(search.disks[sensor], own.x, own.y)
    if is_heard and not search.status[0].is_level:
        is_heard = False
        for link in range(own.link_count):
            is_heard |= search.links[stop, link] == sensor
    return 0 if is_heard else NONE


@inner
def needed_ring_m(search: State, stop: int, link: int) -> float:
    sensor = np.uint32(search.links[stop, link])
    is_needed = search.sensors[sensor].linked_s - search.stops[stop].dwell_s < search.sensors[sensor].need_s
    return float(search.disks[sensor].radius_m) if is_needed else -1.0


@inner
def is_short(search: State, sensor: int) -> bool:
    return bool(search.sensors[sensor].linked_s < search.sensors[sensor].need_s)


@inner
def wants_more(search: State, sensor: int, sortie: int) -> bool:
    return is_short(search, sensor)


@inner
def is_worth_catching(search: State, stop: int, sensor: int) -> bool:
    """It rides free, and may let another stop be shorter."""
    return True


@inner
def added_s(search: State, sensor: int, step: int, dwell_s: int, is_linked: bool) -> float:
    own = search.sensors[sensor]
    return float(max(own.need_s - own.linked_s - (0 if is_linked else dwell_s), 0))


@inner
def paying_dwell_s(search: State, stop: int, sortie: int, detour_s: float, is_forced: bool) -> int:
    dwell_s = max(1, _best_change_s(search, stop, sortie))
    pays = is_forced or _gain_of(search, stop, dwell_s) > cost_of(search, sortie, detour_s + dwell_s)
    return dwell_s * pays


@inner
def dwell_changed(search: State, stop: int, seconds: int) -> None:
    status, links, needed_s = search.status[0], search.links[stop], 0
    gained = 0.0 if status.must_empty else _gain_of(search, stop, seconds)
    for link in range(search.stops[stop].link_count):
        sensor = search.sensors[links[link]]
        needed_s += min(sensor.linked_s + seconds, sensor.need_s) - min(sensor.linked_s, sensor.need_s)
        sensor.linked_s += seconds
    status.gained += needed_s if status.must_empty else gained
    status.work += 20 + 2 * search.stops[stop].link_count


@inner
def shift_dwell(search: State, stop: int, seconds: int) -> None:
    add_dwell(search, stop, seconds)


@inner
def retime(search: State, stop: int) -> None:
    seconds = 0 if search.status[0].keeps_dwells else _best_change_s(search, stop, search.stops[stop].sortie)
    if seconds < 0:
        shorten(search, stop, -seconds)
    elif seconds:
        add_dwell(search, stop, seconds)


@inner
def retime_leg(search: State, stop: int) -> bool:
    return bool(search.status[0].saved)


@inner
def settle(search: State) -> bool:
    return True


@inner
def list_displaced(search: State) -> int:
    """Only where every sensor must be emptied. Otherwise the moves retime the neighbours themselves."""
    status, displaced, count = search.status[0], search.displaced, 0
    for entry in range(status.saved if status.must_empty else 0):
        stop = search.journal_stop[entry]
        if search.stops[stop].dwell_s < search.journal[entry].dwell_s:
            for link in range(search.stops[stop].link_count):
                displaced[count] = search.links[stop, link]
                count += is_short(search, displaced[count]) and count + 1 < len(displaced)
    return count


@inner
def help_displaced(search: State, count: int) -> None:
    """The time that they were given has served others too, so stops nearby may need less."""
    for entry in range(search.status[0].saved):
        if is_flown(search, search.journal_stop[entry]):
            other = near_stop(search, search.journal_stop[entry])
            if is_flown(search, other):
                retime(search, other)
    tune_touched(search)


@inner
def top_up(search: State, sortie: int) -> None:
    stops, is_all_or_nothing = search.stops, search.status[0].is_all_or_nothing
    if is_all_or_nothing:
        _cut_idle_seconds(search, sortie)
    while stops[sortie].spent_s + 1 <= search.sorties[sortie].limit_s:
        best, best_s, most, stop = NONE, 1, 0.0, stops[sortie].after
        while stop != sortie:
            seconds = _next_emptied_s(search, stop) if is_all_or_nothing else 1
            gained = _gain_of(search, stop, seconds) / seconds
            if gained > most and stops[sortie].spent_s + seconds <= search.sorties[sortie].limit_s:
                best, best_s, most = stop, seconds, gained
            stop = stops[stop].after
        if best == NONE:
            return
        add_dwell(search, best, best_s)
        commit(search)


@inner
def _cut_idle_seconds(search: State, sortie: int) -> None:
    """Shorten each dwell as far as the sensors that are emptied allow."""
    stop = search.stops[sortie].after
    while stop != sortie:
        idle_s = search.stops[stop].dwell_s - 1
        for link in range(search.stops[stop].link_count):
            sensor = search.sensors[search.links[stop, link]]
            if 0 < sensor.need_s <= sensor.linked_s:
                idle_s = min(idle_s, sensor.linked_s - sensor.need_s)
        add_dwell(search, stop, -idle_s)
        commit(search)
        stop = search.stops[stop].after


@inner
def _next_emptied_s(search: State, stop: int) -> int:
    """The seconds after which the stop has emptied one sensor more, or 1 if none is left."""
    least_s = 0
    for link in range(search.stops[stop].link_count):
        sensor = search.sensors[search.links[stop, link]]
        if sensor.need_s > sensor.linked_s and not 0 < least_s < sensor.need_s - sensor.linked_s:
            least_s = sensor.need_s - sensor.linked_s
    return max(least_s, 1)


@inner
def end_move(search: State, is_kept: bool) -> None:
    for entry in range(0 if is_kept else search.status[0].saved):
        stop = search.journal_stop[entry]
        seconds, links = search.journal[entry].dwell_s - search.stops[stop].dwell_s, search.links[stop]
        for link in range(search.stops[stop].link_count if seconds else 0):
            search.sensors[links[link]].linked_s += seconds


@inner
def _gain_of(search: State, stop: int, seconds: int) -> float:
    """The utility that this change to a stop's dwell would add."""
    links, sensors, curves, gained = search.links[stop], search.sensors, search.curves, 0.0
    if search.status[0].is_all_or_nothing:
        for link in range(np.uint64(search.stops[stop].link_count)):
            sensor = sensors[np.uint32(links[link])]
            change = int(sensor.linked_s + seconds >= sensor.need_s) - int(sensor.linked_s >= sensor.need_s)
            gained += change * worth(curves, sensor, sensor.need_s) if change else 0.0
        search.status[0].work += 10 + 3 * search.stops[stop].link_count
        return gained
    for link in range(np.uint64(search.stops[stop].link_count)):
        sensor = sensors[np.uint32(links[link])]
        gained += worth(curves, sensor, sensor.linked_s + seconds) - worth(curves, sensor, sensor.linked_s)
    search.status[0].work += 10 + 6 * search.stops[stop].link_count
    return gained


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
def _best_change_s(search: State, stop: int, sortie: int) -> int:
    """The change to a stop's dwell after which every second pays, and no further one would."""
    lowest = -search.stops[stop].dwell_s
    if search.status[0].must_empty:
        return int(max(lowest, _most_missing_s(search, stop)))
    if search.status[0].is_all_or_nothing:
        return _best_emptying_change_s(search, stop, sortie)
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
def _best_emptying_change_s(search: State, stop: int, sortie: int) -> int:
    """Where only emptied sensors count, the best dwell is none, or ends just as one is emptied."""
    best_s = lowest = -search.stops[stop].dwell_s
    most = _gain_of(search, stop, lowest) - cost_of(search, sortie, float(lowest))
    for link in range(search.stops[stop].link_count):
        sensor = search.sensors[search.links[stop, link]]
        seconds = sensor.need_s - sensor.linked_s
        if seconds > lowest and seconds != best_s:
            surplus = _gain_of(search, stop, seconds) - cost_of(search, sortie, float(seconds))
            if surplus > most:
                best_s, most = seconds, surplus
    return int(best_s)


@inner
def _most_missing_s(search: State, stop: int) -> int:
    missing_s = -search.stops[stop].dwell_s
    for link in range(search.stops[stop].link_count):
        sensor = search.sensors[search.links[stop, link]]
        missing_s = max(missing_s, sensor.need_s - sensor.linked_s)
    search.status[0].work += 10 + search.stops[stop].link_count
    return int(missing_s)
