"""The elementary changes to a plan. Each is journalled, so that any sequence of them can be undone."""

import math

from geoump.geometry.world import may_hover
from geoump.jit.compiled import inner
from geoump.model.aircraft import mean_leg_s
from geoump.solve.anneal.radio import radio_of
from geoump.solve.anneal.state import NONE, State


@inner
def save(search: State, stop: int) -> None:
    """Note a stop's state before this move first changes it."""
    if not search.stops[stop].is_saved:
        status = search.status[0]
        search.journal[status.saved] = search.stops[stop]
        search.journal_stop[status.saved] = stop
        search.stops[stop].is_saved = True
        status.saved += 1
        status.work += 25


@inner
def is_depot(search: State, stop: int) -> bool:
    return stop < len(search.sorties)


@inner
def is_flown(search: State, stop: int) -> bool:
    """Is it a stop of some sortie, and no depot?"""
    return stop >= len(search.sorties) and search.stops[stop].sortie != NONE


@inner
def straight_s(search: State, stop: int, x: float, y: float) -> float:
    """What a straight leg from a stop to a point costs. No true leg costs less."""
    own = search.stops[stop]
    return float(search.status[0].flight_weight * mean_leg_s(search.world.uav, own.x - x, own.y - y))


@inner
def between_s(search: State, a: int, b: int) -> float:
    """The same between two stops. A sortie without stops saves its launch."""
    if a == b:
        return float(-search.status[0].launch_s)
    return straight_s(search, a, search.stops[b].x, search.stops[b].y)


@inner
def spend(search: State, sortie: int, seconds: float) -> None:
    save(search, sortie)
    search.stops[sortie].spent_s += seconds


@inner
def join(search: State, a: int, b: int) -> None:
    """Fly from a to b, in place of the leg that left a."""
    save(search, a)
    save(search, b)
    first, seconds = search.stops[a], between_s(search, a, b)
    spend(search, first.sortie, seconds - first.leg_s)
    first.after, first.leg_s, first.is_rough, search.stops[b].before = b, seconds, a != b, a


@inner
def fresh_stop(search: State, sortie: int, x: float, y: float) -> int:
    """A stop at this point, meant for this sortie. NONE if the point is not allowed or hears nothing."""
    status = search.status[0]
    if status.count + status.fresh == len(search.roster) or math.isnan(x):
        return NONE
    if not (status.is_open or may_hover(search.world, x, y)):
        return NONE
    stop = search.roster[status.count + status.fresh]
    link_count = radio_of(search).link_stop(search, stop, sortie, x, y)
    if link_count == 0:
        return NONE
    new = search.stops[stop]
    new.x, new.y, new.link_count, new.anchor = x, y, link_count, search.links[stop, link_count // 2]
    status.fresh += 1
    return int(stop)


@inner
def insert(search: State, stop: int, before: int, dwell_s: int) -> None:
    after = search.stops[before].after
    save(search, stop)
    search.stops[stop].sortie = search.stops[before].sortie
    join(search, before, stop)
    join(search, stop, after)
    add_dwell(search, stop, dwell_s)


@inner
def remove(search: State, stop: int) -> None:
    old = search.stops[stop]
    add_dwell(search, stop, -old.dwell_s)
    join(search, old.before, old.after)
    spend(search, old.sortie, -old.leg_s)
    old.sortie, old.leg_s, old.is_rough = NONE, 0.0, False


@inner
def add_dwell(search: State, stop: int, seconds: int) -> None:
    lengthen(search, stop, seconds)
    radio_of(search).dwell_changed(search, stop, seconds)


@inner
def lengthen(search: State, stop: int, seconds: int) -> None:
    """Change a dwell without telling the radio."""
    save(search, stop)
    search.stops[stop].dwell_s += seconds
    spend(search, search.stops[stop].sortie, float(seconds))


@inner
def shorten(search: State, stop: int, seconds: int) -> None:
    """A stop that is left without a dwell goes."""
    if seconds >= search.stops[stop].dwell_s:
        remove(search, stop)
    else:
        radio_of(search).shift_dwell(search, stop, -seconds)


@inner
def move_to(search: State, stop: int, x: float, y: float) -> int:
    """Move a stop if the place is allowed, and return its new number, else NONE."""
    fresh = fresh_stop(search, search.stops[stop].sortie, x, y)
    if fresh != NONE:
        insert(search, fresh, stop, search.stops[stop].dwell_s)
        remove(search, stop)
    return fresh


@inner
def move_stretch(search: State, first: int, last: int, before: int, backwards: bool) -> None:
    """Fly the stops from `first` to `last` after `before`, which is not one of them."""
    stops = search.stops
    source, target = stops[first].sortie, stops[before].sortie
    join(search, stops[first].before, stops[last].after)
    save(search, last)
    spend(search, source, -stops[last].leg_s)
    stops[last].leg_s = 0.0
    if backwards or source != target:
        stop, carried_s, leg_in_s, is_rough_in = first, 0.0, 0.0, False
        while True:
            save(search, stop)
            own = stops[stop]
            following, own.sortie = own.after, target
            carried_s += own.dwell_s + own.leg_s
            if backwards:
                own.after, own.before = own.before, own.after
                own.leg_s, leg_in_s = leg_in_s, own.leg_s
                own.is_rough, is_rough_in = is_rough_in, own.is_rough
            if stop == last:
                break
            stop = following
        spend(search, source, -carried_s)
        spend(search, target, carried_s)
    after = stops[before].after
    join(search, before, last if backwards else first)
    join(search, first if backwards else last, after)
