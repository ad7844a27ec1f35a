"""The loop of the search, and the kernels that start and end a run."""

import math

from geoump.arrays import Floats, Ints
from geoump.geometry.world import is_level, is_open
from geoump.jit.compiled import inner, kernel
from geoump.jit.intrinsics import by_pointer
from geoump.jit.random import below, uniform
from geoump.solve.anneal.acceptance import announce, commit, is_acceptable, keep_if_best, measure_legs, undo
from geoump.solve.anneal.edits import (
    between_s,
    change_dwell,
    fresh_stop,
    gain_of,
    insert,
    is_depot,
    is_flown,
    remove,
)
from geoump.solve.anneal.moves import (
    Move,
    add,
    catch,
    drop,
    let_go,
    rebuild,
    settle,
    shift_dwell,
    slide,
)
from geoump.solve.anneal.nearby import any_stop, near_stop
from geoump.solve.anneal.reorder import relocate, uncross
from geoump.solve.anneal.serve import empty_sensor, missing_s
from geoump.solve.anneal.state import NONE, State
from geoump.solve.anneal.tune import retime, tighten

LOAD, ANNEAL, FIT = range(3)


@kernel
def run(state: State, task: int, loaded: Floats, odds: Ints, temperature: float, work: float) -> None:
    """One entry for all three tasks, so that what they share is compiled once."""
    search: State = by_pointer(state)
    if task == LOAD:
        search.status[0].is_level, search.status[0].is_open = is_level(search.world), is_open(search.world)
        _load(search, loaded)
    elif task == ANNEAL:
        _anneal(search, odds, temperature, work)
    else:
        for sortie in range(len(search.sorties)):
            cut_to_fit(search, sortie)
        for sortie in range(len(search.sorties)):
            fill(search, sortie)
    keep_if_best(search)


@inner
def _load(search: State, loaded: Floats) -> None:
    """Append stops, given as rows of sortie, x, y and dwell. Then add any that the sensors must have."""
    for row in range(len(loaded)):
        stop = fresh_stop(search, loaded[row, 1], loaded[row, 2])
        if stop != NONE:
            insert(search, stop, search.stops[int(loaded[row, 0])].before, int(loaded[row, 3]))
            measure_legs(search)
        commit(search)
    for sensor in range(len(search.sensors) if search.status[0].must_empty else 0):
        empty_sensor(search, sensor)
        measure_legs(search)
        commit(search)


@inner
def _anneal(search: State, odds: Ints, temperature: float, work: float) -> None:
    status, world_work = search.status[0], search.world.work
    status.work, world_work[0], next_look = 0.0, 0.0, 0.0
    for place in range(len(search.sorties), status.count):
        announce(search, search.roster[place])
    while status.work + world_work[0] < work:
        status.work += 70
        status.allowance = -temperature * math.log(1 - uniform(search.rng))
        if (
            _try(search, odds[below(search.rng, len(odds))], any_stop(search))
            and _mend(search)
            and is_acceptable(search)
        ):
            commit(search)
            if status.work >= next_look:
                next_look = status.work + 10 * keep_if_best(search)
        else:
            undo(search)


@inner
def _try(search: State, move: int, stop: int) -> bool:
    if move == Move.ADD:
        return add(search, stop)
    if is_depot(search, stop) and move != Move.UNCROSS:
        return False
    if move >= Move.UNCROSS:
        ends = uncross(search, stop) if move == Move.UNCROSS else relocate(search, stop)
        for end in range(ends):
            tighten(search, search.nearby[end])
        return ends > 0
    if move == Move.SHIFT_DWELL:
        return shift_dwell(search, stop)
    if move == Move.SLIDE:
        return slide(search, stop)
    if move == Move.LET_GO:
        return let_go(search, stop)
    if move == Move.CATCH:
        return catch(search, stop)
    if move == Move.DROP:
        return drop(search, stop)
    if move == Move.REBUILD:
        return rebuild(search, stop)
    if move == Move.RETIME:
        retime(search, stop)
    else:
        tighten(search, stop)
    return bool(search.status[0].saved)


@inner
def _mend(search: State) -> bool:
    """Where every sensor must be emptied, make up for what the move took from any. False if that fails."""
    status, displaced, count = search.status[0], search.displaced, 0
    if not status.must_empty:
        return True
    for entry in range(status.saved):
        stop = search.journal_stop[entry]
        if search.stops[stop].dwell_s < search.journal[entry].dwell_s:
            for link in range(search.stops[stop].link_count):
                if count == len(displaced):
                    return False
                displaced[count] = search.links[stop, link]
                count += missing_s(search, displaced[count]) > 0
    for left in range(count, 0, -1):
        drawn = below(search.rng, left)
        sensor, displaced[drawn] = displaced[drawn], displaced[left - 1]
        if not empty_sensor(search, sensor):
            return False
    if count:
        for entry in range(status.saved):
            if is_flown(search, search.journal_stop[entry]):
                retime(search, near_stop(search, search.journal_stop[entry]))
        settle(search)
    return bool(status.gained >= 0)


@inner
def cut_to_fit(search: State, sortie: int) -> None:
    """Give up the seconds or the stops that are worth least for the time that they free."""
    stops = search.stops
    _drop_worthless(search, sortie)
    while stops[sortie].spent_s > search.sorties[sortie].limit_s and stops[sortie].after != sortie:
        over_s = stops[sortie].spent_s - search.sorties[sortie].limit_s
        cheapest, cut_s, least = NONE, 0, math.inf
        stop = stops[sortie].after
        while stop != sortie:
            own = stops[stop]
            detour_s = stops[own.before].leg_s + own.leg_s - between_s(search, own.before, own.after)
            for seconds in (own.dwell_s, min(own.dwell_s, 1 + int(over_s / 8))):
                freed_s = seconds + (max(detour_s, 0.0) if seconds == own.dwell_s else 0.0)
                loss = -gain_of(search, stop, -seconds) / min(freed_s, max(over_s, 1.0))
                if loss < least:
                    cheapest, cut_s, least = stop, seconds, loss
            stop = own.after
        change_dwell(search, cheapest, -cut_s)
        measure_legs(search)
        commit(search)


@inner
def _drop_worthless(search: State, sortie: int) -> None:
    stop = search.stops[sortie].after
    while stop != sortie:
        following = search.stops[stop].after
        if gain_of(search, stop, -search.stops[stop].dwell_s) == 0:
            remove(search, stop)
            measure_legs(search)
            commit(search)
        stop = following


@inner
def fill(search: State, sortie: int) -> None:
    """Spend the whole seconds that a sortie has left where they gain most."""
    stops = search.stops
    while stops[sortie].spent_s + 1 <= search.sorties[sortie].limit_s:
        best, most, stop = NONE, 0.0, stops[sortie].after
        while stop != sortie:
            gained = gain_of(search, stop, 1)
            if gained > most:
                best, most = stop, gained
            stop = stops[stop].after
        if best == NONE:
            return
        change_dwell(search, best, 1)
        commit(search)
