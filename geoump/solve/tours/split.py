"""Cut one long tour into sorties that fit, sharing a dwell between sorties where it has to."""

import math

import numpy as np

from geoump.geometry.world import Stops, times_between, times_from
from geoump.solve.problem import Problem, TimeBudget


def cut_in_order(
    problem: Problem, budget: TimeBudget, tour: Stops, most: int, keeps_dwells: bool = False
) -> list[Stops] | None:
    """Each sortie flies on until its battery is spent, and the next takes up the dwell where it left off.

    A stop that no sortie can reach is left out. None if the others need more than `most` sorties.
    With `keeps_dwells`, only a dwell that is too long for any sortie is cut.
    """
    home_s = times_from(problem.world, problem.depot, tour.xy)
    within = np.flatnonzero(budget.cost_s(2 * home_s, 1) <= budget.sortie_s)
    tour, home_s = tour.take(within), home_s[within]
    along_s = np.r_[0, times_between(problem.world, tour.xy[:-1], tour.xy[1:]).cumsum()]
    ends_s = tour.dwell_s.cumsum()
    starts_s, total_s = ends_s - tour.dwell_s, int(tour.dwell_s.sum())
    sorties: list[Stops] = []
    done_s = 0
    while done_s < total_s:
        first = int(np.searchsorted(ends_s, done_s, side="right"))
        flight_s = home_s[first] + along_s[first:] - along_s[first] + home_s[first:]
        until_s = np.minimum(done_s + np.floor(budget.sortie_s - budget.cost_s(flight_s, 0)), ends_s[first:])
        last_s = int(until_s[until_s > starts_s[first:]].max(initial=0))
        if len(sorties) + (done_s < last_s < total_s) >= most:
            return None
        # The legs' times were estimates: trim until the sortie fits as it will be flown.
        while last_s > done_s and (spare_s := budget.spare_s(_between(tour, done_s, last_s))) < 0:
            last_start_s = int(starts_s[np.searchsorted(ends_s, last_s)])
            last_s = math.floor(max(last_s + spare_s, last_start_s))
        if keeps_dwells and last_s >= ends_s[first]:
            last_s = int(ends_s[np.searchsorted(ends_s, last_s, side="right") - 1])
        if last_s > done_s:
            sorties.append(_between(tour, done_s, last_s))
        done_s = last_s if last_s > done_s else int(ends_s[first])
    return sorties


def _between(tour: Stops, from_s: int, to_s: int) -> Stops:
    """The part of a tour between two readings of its hover time."""
    dwell_s = np.diff(np.r_[0, tour.dwell_s.cumsum()].clip(from_s, to_s))
    return Stops(tour.xy, dwell_s).take(np.flatnonzero(dwell_s))
