"""The moves that change stops and dwells. Each edits the plan, and says if there is anything to judge."""

import math

from geoump.jit.compiled import inner
from geoump.jit.random import below, uniform
from geoump.solve.anneal.edits import is_depot, is_flown
from geoump.solve.anneal.moves import some_of
from geoump.solve.anneal.nearby import any_stop, near_sensor, near_stop
from geoump.solve.anneal.shared_radio.demand import is_short
from geoump.solve.anneal.shared_radio.places import (
    keep_senders,
    move_to,
    reach_for,
    some_step,
    tight_place,
    tighten,
)
from geoump.solve.anneal.shared_radio.serve import offer_stop, wants_more
from geoump.solve.anneal.shared_radio.settle import enqueue_leg, settle
from geoump.solve.anneal.shared_radio.shares import BEST_DWELL, enqueue, insert, remove
from geoump.solve.anneal.shared_radio.slots import fresh_stop, step_at
from geoump.solve.anneal.shared_radio.state import SharedState
from geoump.solve.anneal.state import NONE

_LONGEST_RUIN = 6
_TRIES = 4


@inner
def refill(search: SharedState, stop: int) -> bool:
    if is_flown(search, stop):
        enqueue(search, stop, BEST_DWELL)
    enqueue_leg(search, stop)
    return True


@inner
def shift_dwell(search: SharedState, stop: int) -> bool:
    """Cut a dwell short, and let another stop, or a twin of this one in another sortie, make up for it."""
    other, own = near_stop(search, stop), search.stops[stop]
    if other == stop or own.dwell_s == 1:
        return False
    enqueue(search, stop, own.dwell_s - some_of(search, own.dwell_s - 1))
    search.slots[stop].fills += 1  # So that it takes nothing back.
    if search.stops[other].sortie != own.sortie and uniform(search.rng) < 0.3:
        twin = fresh_stop(search, search.stops[other].sortie, own.x, own.y)
        if twin != NONE:
            insert(search, twin, other if uniform(search.rng) < 0.5 else search.stops[other].before)
    elif is_flown(search, other):
        enqueue(search, other, BEST_DWELL)
    return True


@inner
def slide(search: SharedState, stop: int) -> bool:
    """Jump a little way, and mostly settle where the sensors that send there make the legs shortest."""
    own = search.stops[stop]
    reach_m = 2 * search.disks[own.anchor].radius_m * uniform(search.rng) ** 2
    x, y = own.x + reach_m * (uniform(search.rng) - 0.5), own.y + reach_m * (uniform(search.rng) - 0.5)
    return _settle_in(search, move_to(search, stop, x, y), 0.2 if search.radio[0].piece_m else 0.8)


@inner
def _settle_in(search: SharedState, stop: int, chance: float) -> bool:
    """Fill a new stop, perhaps tighten it, and let its neighbours answer."""
    if stop == NONE:
        return False
    if uniform(search.rng) < chance:
        settle(search)
        stop = tighten(search, stop)
    if search.radio[0].links > 1:
        for other in (search.stops[stop].before, search.stops[stop].after):
            if is_flown(search, other):
                enqueue(search, other, BEST_DWELL)
    return True


@inner
def let_go(search: SharedState, stop: int) -> bool:
    """Give up the ring that holds a stop farthest from the straight way, perhaps for the next one out."""
    own, count, kept = search.stops[stop], keep_senders(search, stop, 0), search.kept_disks
    farthest, most_m = NONE, -math.inf
    for entry in range(count):
        out_m = math.sqrt((kept[entry].x - own.x) ** 2 + (kept[entry].y - own.y) ** 2) - kept[entry].radius_m
        out_m += 1e-3 * uniform(search.rng)
        if out_m > most_m:
            farthest, most_m = entry, out_m
    if farthest == NONE:
        return False
    sensor, step = kept[farthest].sensor, 0
    while step < len(search.steps) and search.rings_m[sensor, step] <= kept[farthest].radius_m:
        step += 1
    is_widened = step < len(search.steps) and uniform(search.rng) < 0.7
    kept[farthest].radius_m = search.rings_m[sensor, step] if is_widened else 1e9
    x, y = tight_place(search, count, stop, own.x, own.y)
    return abs(x - own.x) + abs(y - own.y) > 1e-3 and _settle_in(search, move_to(search, stop, x, y), 0.0)


@inner
def catch(search: SharedState, stop: int) -> bool:
    """Shift a stop so that it links one sensor more, or one at a better rate."""
    own = search.stops[stop]
    has_free_link = own.link_count < search.radio[0].links
    for _ in range(_TRIES):
        sensor = near_sensor(search, search.links[stop, below(search.rng, own.link_count)])
        step, heard = some_step(search, sensor), step_at(search, sensor, own.x, own.y)
        rides_free = has_free_link and is_short(search.sensors[sensor], search.sensors[sensor].sent_s)
        if (heard == NONE or heard > step) and (rides_free or wants_more(search, sensor, own.sortie)):
            x, y = reach_for(search, stop, sensor, step)
            if not math.isnan(x):
                return _settle_in(search, move_to(search, stop, x, y), 0.0)
    return False


@inner
def add(search: SharedState, stop: int) -> bool:
    """Add a stop near this one or anywhere, and let its neighbours make room."""
    anywhere = is_depot(search, stop) or uniform(search.rng) < 0.2
    for _ in range(_TRIES):
        sensor = (
            below(search.rng, len(search.sensors))
            if anywhere
            else near_sensor(search, search.stops[stop].anchor)
        )
        if wants_more(search, sensor, search.stops[stop].sortie):
            return _settle_in(search, offer_stop(search, sensor, True), 0.3)
    return False


@inner
def drop(search: SharedState, stop: int) -> bool:
    before, after = search.stops[stop].before, search.stops[stop].after
    remove(search, stop)
    if uniform(search.rng) < 0.3:
        tighten(search, before)
        tighten(search, after)
    return True


@inner
def rebuild(search: SharedState, stop: int) -> bool:
    """Take out a run of stops, and put in whatever pays, there or elsewhere."""
    count, centre, sortie = (
        some_of(search, _LONGEST_RUIN),
        search.stops[stop].anchor,
        search.stops[stop].sortie,
    )
    for _ in range(count):
        if is_flown(search, stop):
            following = search.stops[stop].after
            remove(search, stop)
            stop = following
    if search.status[0].must_empty:
        return True
    settle(search)
    if uniform(search.rng) < 0.5:
        centre = search.stops[any_stop(search)].anchor
        centre = near_sensor(
            search, centre if uniform(search.rng) < 0.7 else below(search.rng, len(search.sensors))
        )
    is_first = True
    for _ in range(2 + 4 * count):
        sensor = near_sensor(search, centre)
        if wants_more(search, sensor, sortie) and offer_stop(search, sensor, is_first) != NONE:
            settle(search)
            centre, is_first = sensor if uniform(search.rng) < 0.5 else centre, False
    for entry in range(0 if search.radio[0].piece_m else search.status[0].saved):
        tighten(search, search.journal_stop[entry])
    return True
