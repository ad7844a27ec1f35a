"""The solver's one entry."""

from collections.abc import Callable
from functools import partial

import numpy as np

from geoump.model.scenario import Goal
from geoump.model.utility import Curves
from geoump.quantities import counted
from geoump.solve.bases import Bases, Trip
from geoump.solve.depots.search import search_depots
from geoump.solve.depots.trips import sent_by, stop_count, visits
from geoump.solve.effort import Effort
from geoump.solve.one_depot import search_base

_FIRST_SHARE = 0.6
"""Where a search with fewer sorties may follow, the first gets this share of a time limit."""
_SCHEDULING_S_PER_STOP = 0.05
_MOST_REPAIRS, _REPAIR_S = 3, 0.05
_MOST_EFFORT_S = 25.0
"""No such search begins once this much work is done."""


def solve(bases: Bases, goal: Goal, effort: Effort, seed: int = 0, method: str = "best") -> list[Trip]:
    """The sorties that best meet the goal, each with the place that it takes off from."""
    search = partial(_search, bases, seed=seed, method=method)
    with effort.interruptible():
        if goal.empties_all and bases.scenario.radio.is_scheduled:
            return _in_fewest(search, goal, bases.curves, effort)
        return search(goal, effort)


def _in_fewest(
    search: Callable[[Goal, Effort], list[Trip]], goal: Goal, curves: Curves, effort: Effort
) -> list[Trip]:
    """Empty every sensor, and then run what `--sorties N` would for one sortie fewer, while that does too.

    To empty all, the annealer keeps to its estimate of a schedule, which errs on the safe side. For the most
    utility it need not, and the true schedule may then have room for what seemed to be left over.
    """
    last = effort.another(_FIRST_SHARE) if effort.by_clock else effort
    trips, worked_s = search(goal, last), 0.0
    while _may_spare_one(trips) and effort.has_time_for(8):
        worked_s += last.total_s + _SCHEDULING_S_PER_STOP * stop_count(trips)
        if worked_s > _MOST_EFFORT_S and not effort.by_clock:
            break
        effort.detail, last = f"trying {counted(len(trips) - 1, 'sortie')}", effort.another()
        fewer = search(goal.within(len(trips) - 1), last)
        if _sent_s(fewer, curves) < _sent_s(trips, curves) * (1 - 1e-12):
            break
        trips = fewer
    return trips


def _search(bases: Bases, goal: Goal, effort: Effort, seed: int, method: str) -> list[Trip]:
    """Search the only place, or each of several on what the others leave."""
    if bases.place_count > 1:
        trips = search_depots(bases, goal, effort, seed, method)
        if bases.scenario.reads_whole and goal.empties_all:
            return _retimed_without_loss(bases, trips, goal, effort, seed)
        return bases.retimed(trips, goal, effort) if bases.scenario.radio.is_scheduled else trips
    return bases.at(0).trips(search_base(bases.at(0), goal, effort, seed, method), bases.curves, goal)


def _retimed_without_loss(
    bases: Bases, trips: list[Trip], goal: Goal, effort: Effort, seed: int
) -> list[Trip]:
    """Whole transfers may fill their dwells so tightly that the day's one schedule misses some.

    The place that had emptied such a sensor then flies again for it.
    """
    curves, emptied_from = bases.curves, np.full(len(bases.range_m), -1)
    for trip in trips:
        emptied_from[trip.sensors] = trip.place
    trips = bases.retimed(trips, goal, effort)
    for _ in range(_MOST_REPAIRS):
        left, more = curves.after(sent_by(trips, len(emptied_from))), []
        for place in np.unique(emptied_from[(left.need_s > 0) & (emptied_from >= 0)]).tolist():
            own = left._replace(need_s=left.need_s * (emptied_from == place))
            base = bases.at(place).with_curves(own)
            more += base.trips(search_base(base, goal, effort.part(_REPAIR_S), seed), own, goal)
        if not more:
            break
        trips = bases.retimed(trips + more, goal, effort)
    return trips


def _may_spare_one(trips: list[Trip]) -> bool:
    """Might the spare time at some depot, with the flying that one sortie saves, come to a whole sortie?"""
    for own in visits(trips):
        flying = min((1 - trip.spare) * (1 - trip.stops.dwell_s.sum() / trip.duration_s) for trip in own)
        if len(own) > 1 and sum(trip.spare + 0.02 for trip in own) + flying > 0.9:
            return True
    return False


def _sent_s(trips: list[Trip], curves: Curves) -> float:
    return float(np.minimum(sent_by(trips, len(curves.need_s)), curves.need_s).sum())
