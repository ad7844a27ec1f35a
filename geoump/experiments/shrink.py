"""Fit a method that knows only hover time to a battery: lower its budget until its tour can be flown."""

import numpy as np

from geoump.arrays import Floats
from geoump.experiments.baselines import Rule
from geoump.geometry.world import Stops, joined
from geoump.solve.problem import Problem, TimeBudget
from geoump.solve.tours.split import cut_in_order
from geoump.solve.tours.tour import shortest_order

_MOST_TOURS = 6


def toured(problem: Problem, stops: Stops) -> Stops:
    return stops.take(shortest_order(problem.world, problem.depot, stops.xy))


def shrunk(rule: Rule, problem: Problem, budget: TimeBudget, sorties: int, longest_s: int) -> list[Stops]:
    """The rule's plan for a hover budget that fits that many sorties, where one second more does not.

    A good tour is slow to find. So the bisection only fits stops into the last good tour, and a new one is
    sought for the least budget that failed. If that fits after all, the bisection goes on from there.
    """
    top_s = int(rule(longest_s).dwell_s.sum())
    fits_s, guide = 0, np.empty((0, 2))
    fitted: list[Stops] = []
    for _ in range(_MOST_TOURS):
        fails_s = top_s + 1
        while fails_s - fits_s > 1:
            middle_s = (fits_s + fails_s) // 2 if fits_s or fails_s <= top_s else top_s
            if cut := _cut(problem, budget, sorties, _following(guide, problem.depot, rule(middle_s))):
                fits_s, fitted = middle_s, cut
            else:
                fails_s = middle_s
        if fits_s == top_s:
            break
        tour = toured(problem, rule(fails_s))
        if not (cut := _cut(problem, budget, sorties, tour)):
            break
        fits_s, fitted, guide = fails_s, cut, tour.xy
    if fitted and fits_s == top_s:  # All of it fits, so what counts is how quickly.
        cut = _cut(problem, budget, sorties, toured(problem, rule(top_s)))
        fitted = min(fitted, cut or fitted, key=lambda each: _effort(problem, each))
    return fitted


def _following(guide: Floats, depot: Floats, stops: Stops) -> Stops:
    """The stops in the order of the guide. Each that it lacks goes where it adds the least distance."""
    row_at = {tuple(xy): row for row, xy in enumerate(stops.xy.tolist())}
    order = [row_at.pop(xy) for xy in map(tuple, guide.tolist()) if xy in row_at]
    points = stops.xy @ [1, 1j]
    path = np.r_[complex(*depot), points[order], complex(*depot)]
    for row in np.setdiff1d(np.arange(len(points)), order):
        away = np.abs(path - points[row])
        leg = int(np.argmin(away[:-1] + away[1:] - np.abs(np.diff(path))))
        order.insert(leg, row)
        path = np.insert(path, leg + 1, points[row])
    return stops.take(np.array(order, np.int64))


def _cut(problem: Problem, budget: TimeBudget, sorties: int, tour: Stops) -> list[Stops]:
    """The tour as sorties, flown whichever way round is better. Empty if it needs more than `sorties`."""
    ways = (tour, tour.take(np.arange(len(tour.xy))[::-1]))
    cuts = (cut_in_order(problem, budget, way, sorties) for way in ways)
    whole = [cut for cut in cuts if cut and joined(cut).dwell_s.sum() == tour.dwell_s.sum()]
    return min(whole, key=lambda each: _effort(problem, each), default=[])


def _effort(problem: Problem, sorties: list[Stops]) -> tuple[int, float]:
    return len(sorties), sum(problem.flight_s(stops.xy) for stops in sorties)
