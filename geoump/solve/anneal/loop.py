"""The loop of the annealer, and what starts and ends a run."""

import math

from geoump.arrays import Floats, Ints
from geoump.geometry.world import is_level, is_open
from geoump.jit.compiled import inner
from geoump.jit.random import below, uniform
from geoump.solve.anneal.acceptance import announce, commit, is_acceptable, keep_if_best, measure_legs, undo
from geoump.solve.anneal.edits import fresh_stop, insert, is_depot, is_flown, save, shorten
from geoump.solve.anneal.moves import Move, add, catch, drop, let_go, rebuild, shift_dwell, slide
from geoump.solve.anneal.nearby import any_stop
from geoump.solve.anneal.places import tighten
from geoump.solve.anneal.radio import radio_of
from geoump.solve.anneal.reorder import relocate, uncross
from geoump.solve.anneal.serve import empty_sensor
from geoump.solve.anneal.state import NONE, State

LOAD, ANNEAL, FIT = range(3)
_LOADING_ROUNDS = 4
_LAST_CATCHES = 4
_LEAST_SAVING_S, _NOISE_SHARE = 0.003, 0.1


@inner
def perform(search: State, task: int, loaded: Floats, odds: Ints, temperature: float, work: float) -> None:
    """One entry for all three tasks, so that what they share is compiled once."""
    status = search.status[0]
    status.keeps_dwells = task != ANNEAL
    # A saving far below the temperature would be lost in the noise.
    noise_s = _NOISE_SHARE * temperature / search.sorties[0].price
    status.least_saving_s = max(_LEAST_SAVING_S * status.flight_weight, noise_s)
    if task == LOAD:
        status.is_level, status.is_open = is_level(search.world), is_open(search.world)
        _load(search, loaded)
    elif task == ANNEAL:
        _anneal(search, odds, temperature, work)
    else:
        for sortie in range(len(search.sorties)):
            _cut_to_fit(search, sortie)
        _catch_what_is_free(search)
        for sortie in range(len(search.sorties)):
            radio_of(search).top_up(search, sortie)
    keep_if_best(search)


@inner
def _load(search: State, loaded: Floats) -> None:
    """Append stops, given as rows of sortie, x, y and dwell. Then add any that the sensors must have."""
    status = search.status[0]
    for row in range(len(loaded)):
        sortie = int(loaded[row, 0])
        stop = fresh_stop(search, sortie, loaded[row, 1], loaded[row, 2])
        if stop != NONE:
            insert(search, stop, search.stops[sortie].before, int(loaded[row, 3]))
            measure_legs(search)
        commit(search)
    for turn in range(_LOADING_ROUNDS * status.count):
        save(search, search.roster[turn % status.count])
        _try(search, int(Move.RETIME.value), search.roster[turn % status.count])
        radio_of(search).settle(search)
        commit(search)
    status.keeps_dwells = False
    for turn in range(_LOADING_ROUNDS * len(search.sensors) if status.must_empty else 0):
        empty_sensor(search, turn % len(search.sensors))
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
        move = odds[below(search.rng, len(odds))]
        if _try(search, move, any_stop(search)) and _mend(search, move) and is_acceptable(search):
            commit(search)
            if status.work >= next_look:
                next_look = status.work + 10 * keep_if_best(search)
        else:
            undo(search)


@inner
def _try(search: State, move: int, stop: int) -> bool:
    if move == Move.ADD:
        return add(search, stop)
    if move == Move.RETIME:
        if is_flown(search, stop):
            radio_of(search).retime(search, stop)
        return radio_of(search).retime_leg(search, stop)
    if is_depot(search, stop) and move != Move.UNCROSS:
        return False
    if move >= Move.UNCROSS:
        ends = uncross(search, stop) if move == Move.UNCROSS else relocate(search, stop)
        for end in range(0 if search.status[0].sends_en_route else ends):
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
    tighten(search, stop)
    return bool(search.status[0].saved)


@inner
def _mend(search: State, move: int) -> bool:
    """Make up for what the move took from any sensor. False if it must be undone."""
    radio, status, displaced = radio_of(search), search.status[0], search.displaced
    radio.settle(search)
    count = radio.list_displaced(search) if status.must_empty or move != Move.RETIME else 0
    for left in range(count if status.must_empty else 0, 0, -1):
        drawn = below(search.rng, left)
        sensor, displaced[drawn] = displaced[drawn], displaced[left - 1]
        if not empty_sensor(search, sensor):
            return False
    if count:
        radio.help_displaced(search, count)
    return radio.settle(search) and (status.gained >= 0 or not status.must_empty)


@inner
def _cut_to_fit(search: State, sortie: int) -> None:
    """Give up the stops that are worthless, then the seconds or stops worth least for the time they free."""
    depot, status = search.stops[sortie], search.status[0]
    stop = depot.after
    while stop != sortie:
        following, freed_s = search.stops[stop].after, _cut(search, stop, search.stops[stop].dwell_s)
        if status.gained >= 0 and freed_s > 0:
            commit(search)
        else:
            undo(search)
        stop = following
    while depot.spent_s > search.sorties[sortie].limit_s and depot.after != sortie:
        over_s = depot.spent_s - search.sorties[sortie].limit_s
        cheapest, cut_s, least, stop = depot.after, 1, math.inf, depot.after
        while stop != sortie:
            dwell_s = search.stops[stop].dwell_s
            for seconds in (dwell_s, min(dwell_s, 1 + int(over_s / 4))):
                freed_s = _cut(search, stop, seconds)
                loss = -status.gained / min(max(freed_s, 1e-9), max(over_s, 1.0))
                undo(search)
                if loss < least:
                    cheapest, cut_s, least = stop, seconds, loss
            stop = search.stops[stop].after
        _cut(search, cheapest, cut_s)
        commit(search)


@inner
def _cut(search: State, stop: int, seconds: int) -> float:
    """Shorten a dwell, and return the time that this frees."""
    depot = search.stops[search.stops[stop].sortie]
    before_s = depot.spent_s
    shorten(search, stop, seconds)
    radio_of(search).settle(search)
    measure_legs(search)
    return float(before_s - depot.spent_s)


@inner
def _catch_what_is_free(search: State) -> None:
    """Shift stops to hear more within the dwells that they have. A price on time cannot see those gains."""
    status, depots = search.status[0], len(search.sorties)
    for _ in range(_LAST_CATCHES * (status.count - depots)):
        stop = search.roster[depots + below(search.rng, status.count - depots)]
        sortie, is_caught = search.stops[stop].sortie, catch(search, stop) and radio_of(search).settle(search)
        measure_legs(search)
        if is_caught and status.gained > 0 and search.stops[sortie].spent_s <= search.sorties[sortie].limit_s:
            commit(search)
        else:
            undo(search)
