"""The solver's one entry."""

from functools import partial

import numpy as np

from geoump.model.scenario import Goal
from geoump.model.utility import Curves
from geoump.quantities import counted
from geoump.solve.bases import Bases, Trip
from geoump.solve.depots.search import search_depots
from geoump.solve.depots.trips import sent_by, visits
from geoump.solve.effort import Effort
from geoump.solve.one_depot import search_base

_FIRST_SHARE = 0.6
"""Of a time limit, where a search with fewer sorties may follow."""
_MOST_EFFORT_S = 25.0
"""No such search begins once this much work is done."""


def solve(bases: Bases, goal: Goal, effort: Effort, seed: int = 0, method: str = "best") -> list[Trip]:
    """The sorties that best meet the goal, each with the place that it takes off from."""
    search = partial(_search, bases, seed=seed, method=method)
    with effort.interruptible():
        if not (goal.empties_all and bases.scenario.radio.is_scheduled):
            return search(goal, effort)
        # The annealer must empty every sensor by its own estimate of a schedule, which errs on the safe side.
        # The search for the most utility need not, so it may truly empty them with one sortie fewer.
        first = effort.another(_FIRST_SHARE) if effort.by_clock else effort
        trips, worked_s = search(goal, first), first.total_s
        while (
            _may_spare_one(trips)
            and effort.has_time_for(8)
            and (effort.by_clock or worked_s < _MOST_EFFORT_S)
        ):
            effort.detail, further = f"trying {counted(len(trips) - 1, 'sortie')}", effort.another()
            fewer = search(Goal(len(trips) - 1), further)
            if _sent_s(fewer, bases.curves) < _sent_s(trips, bases.curves) * (1 - 1e-12):
                break
            trips, worked_s = fewer, worked_s + further.total_s
        return trips


def _search(bases: Bases, goal: Goal, effort: Effort, seed: int, method: str) -> list[Trip]:
    """Several places are searched one at a time, each on what the others leave. One is that search alone."""
    if bases.place_count > 1:
        trips = search_depots(bases, goal, effort, seed, method)
        return bases.retimed(trips, goal, effort) if bases.scenario.radio.is_scheduled else trips
    return bases.at(0).trips(search_base(bases.at(0), goal, effort, seed, method), bases.curves, goal)


def _may_spare_one(trips: list[Trip]) -> bool:
    """Might the spare time at some depot, with the flying that one sortie saves, come to a whole sortie?"""
    for own in visits(trips):
        flying = min((1 - trip.spare) * (1 - trip.stops.dwell_s.sum() / trip.duration_s) for trip in own)
        if len(own) > 1 and sum(trip.spare + 0.02 for trip in own) + flying > 0.9:
            return True
    return False


def _sent_s(trips: list[Trip], curves: Curves) -> float:
    return float(np.minimum(sent_by(trips, len(curves.need_s)), curves.need_s).sum())
