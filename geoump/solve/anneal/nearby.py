"""Random stops and sensors, mostly close to a given place."""

from geoump.jit.compiled import inner
from geoump.jit.random import below, uniform
from geoump.solve.anneal.edits import is_flown
from geoump.solve.anneal.state import NONE, State

FEW_STOPS = 16
_NEARBY = 6
_FAR = 2


@inner
def any_stop(search: State) -> int:
    """Any stop or depot of the plan as it was before this move."""
    return int(search.roster[below(search.rng, search.status[0].count)])


@inner
def near_sensor(search: State, sensor: int) -> int:
    """The sensor or one of its neighbours, the nearer the likelier."""
    return int(search.near[sensor, int(search.near.shape[1] * uniform(search.rng) ** 2)])


@inner
def near_stop(search: State, stop: int) -> int:
    """Another stop or a depot, usually close to this one."""
    for _ in range(4 if uniform(search.rng) < 0.85 else 0):
        other = search.sensors[near_sensor(search, search.stops[stop].anchor)].stop
        if other != stop and is_flown(search, other):
            return int(other)
    return any_stop(search)


@inner
def gather_stops(search: State, sensor: int) -> int:
    """Fill `search.nearby` with stops and depots from which a leg may pass the sensor, and count them."""
    status, count = search.status[0], 0
    if status.count <= FEW_STOPS:
        for place in range(status.count + status.fresh):
            if count < len(search.nearby) and search.stops[search.roster[place]].sortie != NONE:
                search.nearby[count], count = search.roster[place], count + 1
        return count
    last = NONE
    for rank in range(search.near.shape[1]):
        stop = search.sensors[search.near[sensor, rank]].stop
        if stop != last and is_flown(search, stop):
            last, count = stop, _note(search, _note(search, count, stop), search.stops[stop].before)
            if count >= 2 * _NEARBY:
                break
    for entry in range(status.saved):
        count = _note(search, count, search.journal_stop[entry])
    for _ in range(_FAR if count else FEW_STOPS):
        count = _note(search, count, any_stop(search))
    status.work += 150
    return _note(search, count, below(search.rng, len(search.sorties)))


@inner
def _note(search: State, count: int, stop: int) -> int:
    if count == len(search.nearby) or search.stops[stop].sortie == NONE:
        return count
    for earlier in range(count):
        if search.nearby[earlier] == stop:
            return count
    search.nearby[count] = stop
    return count + 1
