"""The moves that change stops and dwells. Each edits the plan, and says if there is anything to judge."""

import math
from enum import IntEnum, auto

from geoump.jit.compiled import inner
from geoump.jit.random import below, uniform
from geoump.solve.anneal.edits import fresh_stop, insert, is_depot, is_flown, move_to, remove, shorten
from geoump.solve.anneal.nearby import any_stop, near_sensor, near_stop
from geoump.solve.anneal.places import keep_senders, reach_for, some_step, tight_place, tighten
from geoump.solve.anneal.radio import radio_of
from geoump.solve.anneal.serve import offer_stop
from geoump.solve.anneal.state import NONE, State

_LONGEST_RUIN = 10
_TRIES = 4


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


@inner
def some_of(search: State, most: int) -> int:
    """From 1 to `most`, each order of magnitude equally likely."""
    return int(math.exp(uniform(search.rng) * math.log(most + 1)))


@inner
def shift_dwell(search: State, stop: int) -> bool:
    """Hand seconds to another stop, or to a twin of this one in another sortie."""
    other, own = near_stop(search, stop), search.stops[stop]
    is_twinned = search.stops[other].sortie != own.sortie and uniform(search.rng) < 0.3
    if other == stop or (is_depot(search, other) and not is_twinned):
        return False
    seconds = own.dwell_s if uniform(search.rng) < 0.2 else some_of(search, own.dwell_s)
    shorten(search, stop, seconds)
    if not is_twinned:
        radio_of(search).shift_dwell(search, other, seconds)
        return True
    twin = fresh_stop(search, search.stops[other].sortie, own.x, own.y)
    if twin != NONE:
        insert(search, twin, other if uniform(search.rng) < 0.5 else search.stops[other].before, seconds)
    return twin != NONE


@inner
def _retime(search: State, stop: int) -> None:
    """Let a stop answer to a change nearby. With one link, the radio itself sees to that."""
    if search.status[0].hears_several and is_flown(search, stop):
        radio_of(search).retime(search, stop)


@inner
def _fit_in(search: State, stop: int, chance: float) -> bool:
    """Give a new stop its best dwell, tighten it by this chance, and let its neighbours answer."""
    if stop == NONE:
        return False
    before, after = search.stops[stop].before, search.stops[stop].after
    is_shared = search.stops[stop].link_count > 1
    if is_shared:
        _retime(search, stop)
    if uniform(search.rng) < chance:
        radio_of(search).settle(search)
        tighten(search, stop)
    if is_shared:
        _retime(search, before)
        _retime(search, after)
    return True


@inner
def slide(search: State, stop: int) -> bool:
    """Jump a little way, and mostly settle where the sensors that send there make the legs shortest."""
    own = search.stops[stop]
    reach_m = 2 * search.disks[own.anchor].radius_m * uniform(search.rng) ** 2
    x, y = own.x + reach_m * (uniform(search.rng) - 0.5), own.y + reach_m * (uniform(search.rng) - 0.5)
    return _fit_in(search, move_to(search, stop, x, y), 0.2 if search.status[0].sends_en_route else 0.8)


@inner
def let_go(search: State, stop: int) -> bool:
    """Give up the ring that holds a stop farthest from the straight way, perhaps for the next one out."""
    own, count, kept = search.stops[stop], keep_senders(search, stop, 0), search.kept_rings
    farthest, most_m = NONE, -math.inf
    for entry in range(count):
        out_m = math.sqrt((kept[entry].x - own.x) ** 2 + (kept[entry].y - own.y) ** 2) - kept[entry].radius_m
        out_m += 1e-3 * uniform(search.rng)
        if out_m > most_m:
            farthest, most_m = entry, out_m
    if farthest == NONE:
        return False
    rings_m, step = search.rings_m[kept[farthest].sensor], 0
    while step < len(rings_m) and rings_m[step] <= kept[farthest].radius_m:
        step += 1
    is_widened = step < len(rings_m) and uniform(search.rng) < 0.7
    if count == 1 and not is_widened:
        return False
    kept[farthest].radius_m = rings_m[step] if is_widened else 1e9
    x, y = tight_place(search, count, own.before, own.after, own.x, own.y)
    return abs(x - own.x) + abs(y - own.y) > 1e-3 and _fit_in(search, move_to(search, stop, x, y), 0.0)


@inner
def catch(search: State, stop: int) -> bool:
    """Shift a stop so that it links one sensor more, or one at a better rate."""
    radio, own = radio_of(search), search.stops[stop]
    for _ in range(_TRIES):
        sensor = near_sensor(search, search.links[stop, below(search.rng, own.link_count)])
        step, heard = some_step(search, sensor), radio.step_heard(search, stop, sensor)
        if (heard == NONE or heard > step) and radio.is_worth_catching(search, stop, sensor):
            x, y = reach_for(search, stop, sensor, step)
            if not math.isnan(x):
                return _fit_in(search, move_to(search, stop, x, y), 0.0)
    return False


@inner
def add(search: State, stop: int) -> bool:
    """Add a stop near this one or anywhere, and let its neighbours make room."""
    own, anywhere = search.stops[stop], is_depot(search, stop) or uniform(search.rng) < 0.25
    for _ in range(_TRIES):
        sensor = below(search.rng, len(search.sensors)) if anywhere else near_sensor(search, own.anchor)
        if radio_of(search).wants_more(search, sensor, own.sortie):
            added = offer_stop(search, sensor, True)
            # The neighbours go first. Else the new stop alone would pay for its detour, and dwindle.
            if added != NONE and search.stops[added].link_count > 1:
                _retime(search, search.stops[added].before)
                _retime(search, search.stops[added].after)
            return _fit_in(search, added, 0.3)
    return False


@inner
def drop(search: State, stop: int) -> bool:
    """Take a stop out, and let its neighbours make up for it."""
    neighbours, is_tightened = (
        (search.stops[stop].before, search.stops[stop].after),
        uniform(search.rng) < 0.3,
    )
    remove(search, stop)
    for other in neighbours:
        if not search.status[0].must_empty:
            _retime(search, other)
        if is_tightened:
            tighten(search, other)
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
    """Ruin and recreate: take out a run of stops or two, and put in whatever pays, there or elsewhere."""
    radio, count, other = radio_of(search), some_of(search, _LONGEST_RUIN), near_stop(search, stop)
    centre, sortie = search.stops[stop].anchor, search.stops[stop].sortie
    _ruin(search, stop, count)
    if uniform(search.rng) < 0.5 and is_flown(search, other):
        _ruin(search, other, some_of(search, count))
    if search.status[0].must_empty:
        return True
    radio.settle(search)
    if uniform(search.rng) < 0.5:
        centre = search.stops[any_stop(search)].anchor
        centre = near_sensor(
            search, centre if uniform(search.rng) < 0.7 else below(search.rng, len(search.sensors))
        )
    for attempt in range(1 + 4 * count):
        sensor = near_sensor(search, centre)
        if radio.wants_more(search, sensor, sortie) and offer_stop(search, sensor, attempt == 0) != NONE:
            radio.settle(search)
            centre = sensor if uniform(search.rng) < 0.5 else centre
    tune_touched(search)
    return True


@inner
def tune_touched(search: State) -> None:
    """Retime and tighten the stops that this move has touched."""
    touched = search.status[0].saved
    for entry in range(touched):
        _retime(search, search.journal_stop[entry])
    for entry in range(0 if search.status[0].sends_en_route else touched):
        tighten(search, search.journal_stop[entry])
