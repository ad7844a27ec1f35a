"""Judge the move in the journal, and keep it or undo it.

The search maximises utility less the cost of each sortie's time. The limit is soft: past it, the price of a
second rises, so that a plan can cross the limit on its way to a better one that fits.
"""

from geoump.geometry.world import leg_s
from geoump.jit.compiled import inner
from geoump.solve.anneal.edits import is_depot, spend
from geoump.solve.anneal.radio import radio_of
from geoump.solve.anneal.state import NONE, State


@inner
def price_at(search: State, sortie: int, spent_s: float) -> float:
    own = search.sorties[sortie]
    return float(
        max(own.least_price, own.price * (1 + (spent_s - own.limit_s) / search.status[0].softness_s))
    )


@inner
def cost_at(search: State, sortie: int, spent_s: float) -> float:
    """The integral of `price_at`."""
    own, softness_s = search.sorties[sortie], search.status[0].softness_s
    above = price_at(search, sortie, spent_s) - own.least_price
    return float(own.least_price * spent_s + above * above * softness_s / (2 * own.price))


@inner
def cost_of(search: State, sortie: int, seconds: float) -> float:
    """What it costs to add this much time to a sortie."""
    spent_s = search.stops[sortie].spent_s
    return cost_at(search, sortie, spent_s + seconds) - cost_at(search, sortie, spent_s)


@inner
def time_cost(search: State) -> float:
    """What the time that this move has added so far costs."""
    cost = 0.0
    for entry in range(search.status[0].saved):
        stop = search.journal_stop[entry]
        if is_depot(search, stop):
            cost -= cost_of(search, stop, search.journal[entry].spent_s - search.stops[stop].spent_s)
    return cost


@inner
def is_acceptable(search: State) -> bool:
    status = search.status[0]
    if time_cost(search) - status.gained > status.allowance:
        return False
    if status.is_open:
        return True
    measure_legs(search)
    return bool(time_cost(search) - status.gained <= status.allowance)


@inner
def measure_legs(search: State) -> None:
    """Put true costs in place of this move's straight ones."""
    status = search.status[0]
    for entry in range(0 if status.is_open else status.saved):
        own = search.stops[search.journal_stop[entry]]
        if own.is_rough:
            to = search.stops[own.after]
            seconds = status.flight_weight * leg_s(search.world, own.x, own.y, to.x, to.y)
            spend(search, own.sortie, seconds - own.leg_s)
            own.leg_s, own.is_rough = seconds, False


@inner
def commit(search: State) -> None:
    radio_of(search).end_move(search, True)
    status = search.status[0]
    for entry in range(status.saved):
        stop = search.journal_stop[entry]
        own = search.stops[stop]
        own.is_saved = False
        if own.sortie != NONE and search.journal[entry].sortie == NONE:
            _swap_in_roster(search, stop, status.count)
            status.count += 1
            announce(search, stop)
        elif own.sortie == NONE and search.journal[entry].sortie != NONE:
            status.count -= 1
            _swap_in_roster(search, stop, status.count)
    status.utility += status.gained
    status.saved, status.fresh, status.gained = 0, 0, 0.0


@inner
def undo(search: State) -> None:
    radio_of(search).end_move(search, False)
    status = search.status[0]
    for entry in range(status.saved):
        search.stops[search.journal_stop[entry]] = search.journal[entry]
    status.saved, status.fresh, status.gained = 0, 0, 0.0


@inner
def announce(search: State, stop: int) -> None:
    """Make the stop the one that its sensors lead to."""
    for link in range(search.stops[stop].link_count):
        search.sensors[search.links[stop, link]].stop = stop


@inner
def _swap_in_roster(search: State, stop: int, place: int) -> None:
    other, old_place = search.roster[place], search.roster_place[stop]
    search.roster[place], search.roster[old_place] = stop, other
    search.roster_place[stop], search.roster_place[other] = place, old_place


@inner
def keep_if_best(search: State) -> int:
    """Copy the plan if it fits and beats the best so far. Returns the work that this took."""
    status, score = search.status[0], search.status[0].utility
    if not status.must_empty and score <= status.best_score:
        return 0
    spent_s = 0.0
    for sortie in range(len(search.sorties)):
        if search.stops[sortie].spent_s > search.sorties[sortie].limit_s:
            return sortie
        spent_s += search.stops[sortie].spent_s
    score = -spent_s if status.must_empty else score
    if score <= status.best_score + 1e-12 * abs(score):
        return len(search.sorties)
    status.best_score, status.best_count = score, 0
    for sortie in range(len(search.sorties)):
        stop = search.stops[sortie].after
        while stop != sortie:
            search.best[status.best_count] = search.stops[stop]
            status.best_count += 1
            stop = search.stops[stop].after
    return int(5 * status.count)
