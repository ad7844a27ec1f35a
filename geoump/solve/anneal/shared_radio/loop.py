"""The loop of the search, and the kernels that start and end a run."""

import math

from geoump.arrays import Floats, Ints
from geoump.geometry.world import is_level, is_open
from geoump.jit.compiled import inner, kernel
from geoump.jit.intrinsics import by_pointer
from geoump.jit.random import below, uniform
from geoump.solve.anneal.acceptance import announce, is_acceptable, keep_if_best, measure_legs
from geoump.solve.anneal.edits import is_depot, save
from geoump.solve.anneal.loop import ANNEAL, LOAD
from geoump.solve.anneal.moves import Move
from geoump.solve.anneal.nearby import any_stop
from geoump.solve.anneal.reorder import relocate, uncross
from geoump.solve.anneal.shared_radio.moves import (
    add,
    catch,
    drop,
    let_go,
    rebuild,
    refill,
    shift_dwell,
    slide,
)
from geoump.solve.anneal.shared_radio.places import tighten
from geoump.solve.anneal.shared_radio.serve import empty_sensor
from geoump.solve.anneal.shared_radio.settle import help_displaced, list_displaced, settle
from geoump.solve.anneal.shared_radio.shares import enqueue, insert, keep, remove, set_dwell, undo
from geoump.solve.anneal.shared_radio.slots import fresh_stop
from geoump.solve.anneal.shared_radio.state import SharedState
from geoump.solve.anneal.state import NONE

_LOADING_ROUNDS = 4
_LAST_CATCHES = 4


@kernel
def run(state: SharedState, task: int, loaded: Floats, odds: Ints, temperature: float, work: float) -> None:
    """The tasks are those of `search.anneal.run`."""
    search: SharedState = by_pointer(state)
    if task == LOAD:
        search.status[0].is_level, search.status[0].is_open = is_level(search.world), is_open(search.world)
        _load(search, loaded)
    elif task == ANNEAL:
        _anneal(search, odds, temperature, work)
    else:
        for sortie in range(len(search.sorties)):
            _cut_to_fit(search, sortie)
        _catch_what_is_free(search)
    keep_if_best(search)


@inner
def _load(search: SharedState, loaded: Floats) -> None:
    """Append stops, given as rows of sortie, x, y and dwell, and share them out. Add any that must be."""
    status = search.status[0]
    for row in range(len(loaded)):
        stop = fresh_stop(search, int(loaded[row, 0]), loaded[row, 1], loaded[row, 2])
        if stop != NONE:
            insert(search, stop, search.stops[int(loaded[row, 0])].before)
            set_dwell(search, stop, int(loaded[row, 3]))
            measure_legs(search)
        keep(search)
    search.radio[0].keeps_dwells = True
    for turn in range(_LOADING_ROUNDS * status.count):
        save(search, search.roster[turn % status.count])
        refill(search, search.roster[turn % status.count])
        settle(search)
        keep(search)
    search.radio[0].keeps_dwells = False
    for turn in range(_LOADING_ROUNDS * len(search.sensors) if status.must_empty else 0):
        empty_sensor(search, turn % len(search.sensors))
        measure_legs(search)
        keep(search)


@inner
def _anneal(search: SharedState, odds: Ints, temperature: float, work: float) -> None:
    status, world_work = search.status[0], search.world.work
    status.work, world_work[0], next_look = 0.0, 0.0, 0.0
    for place in range(len(search.sorties), status.count):
        announce(search, search.roster[place])
    while status.work + world_work[0] < work:
        status.work += 70
        status.allowance = -temperature * math.log(1 - uniform(search.rng))
        move = odds[below(search.rng, len(odds))]
        if _try(search, move, any_stop(search)) and _mend(search, move) and is_acceptable(search):
            keep(search)
            if status.work >= next_look:
                next_look = status.work + 10 * keep_if_best(search)
        else:
            undo(search)


@inner
def _try(search: SharedState, move: int, stop: int) -> bool:
    if move == Move.ADD:
        return add(search, stop)
    if move == Move.RETIME:
        return refill(search, stop)
    if is_depot(search, stop) and move != Move.UNCROSS:
        return False
    if move >= Move.UNCROSS:
        ends = uncross(search, stop) if move == Move.UNCROSS else relocate(search, stop)
        for end in range(0 if search.radio[0].piece_m else ends):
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
    return tighten(search, stop) != stop


@inner
def _mend(search: SharedState, move: int) -> bool:
    """Make up for what the move took from any sensor. False if it must be undone."""
    settle(search)
    if search.status[0].must_empty:
        displaced = search.displaced
        for left in range(list_displaced(search), 0, -1):
            drawn = below(search.rng, left)
            sensor, displaced[drawn] = displaced[drawn], displaced[left - 1]
            if not empty_sensor(search, sensor):
                return False
        return search.status[0].gained >= 0 and not search.radio[0].is_spoiled
    if move != Move.RETIME:
        help_displaced(search)
        settle(search)
    return not search.radio[0].is_spoiled


@inner
def _cut_to_fit(search: SharedState, sortie: int) -> None:
    """Give up the seconds or the stops that are worth least for the time that they free."""
    depot = search.stops[sortie]
    search.radio[0].keeps_dwells = True
    while depot.spent_s > search.sorties[sortie].limit_s and depot.after != sortie:
        spent_s, over_s = depot.spent_s, depot.spent_s - search.sorties[sortie].limit_s
        cheapest, cut_s, least, stop = depot.after, 1, math.inf, depot.after
        while stop != sortie:
            dwell_s = search.stops[stop].dwell_s
            for seconds in (dwell_s, min(dwell_s, 1 + int(over_s / 4))):
                _shorten(search, stop, seconds)
                loss = -search.status[0].gained / min(max(spent_s - depot.spent_s, 1e-9), max(over_s, 1.0))
                undo(search)
                if loss < least:
                    cheapest, cut_s, least = stop, seconds, loss
            stop = search.stops[stop].after
        _shorten(search, cheapest, cut_s)
        keep(search)
    search.radio[0].keeps_dwells = False


@inner
def _shorten(search: SharedState, stop: int, seconds: int) -> None:
    if seconds >= search.stops[stop].dwell_s:
        remove(search, stop)
    else:
        set_dwell(search, stop, search.stops[stop].dwell_s - seconds)
        enqueue(search, stop, 0)
    settle(search)
    measure_legs(search)


@inner
def _catch_what_is_free(search: SharedState) -> None:
    """Shift stops to hear more within the dwells that they have. A price on time cannot see those gains."""
    status, depots = search.status[0], len(search.sorties)
    search.radio[0].keeps_dwells = True
    for _ in range(_LAST_CATCHES * (status.count - depots)):
        stop = search.roster[depots + below(search.rng, status.count - depots)]
        sortie, is_caught = search.stops[stop].sortie, catch(search, stop)
        settle(search)
        measure_legs(search)
        fits = search.stops[sortie].spent_s <= search.sorties[sortie].limit_s
        if is_caught and fits and status.gained > 0 and not search.radio[0].is_spoiled:
            keep(search)
        else:
            undo(search)
    search.radio[0].keeps_dwells = False
