"""Plans under a hover budget: the paper's problem."""

import numpy as np

from geoump.arrays import Ints
from geoump.geometry.world import Stops
from geoump.solve.effort import Effort
from geoump.solve.hover.allot import allot_dwells
from geoump.solve.hover.greedy import greedy
from geoump.solve.hover.relaxation import Relaxation
from geoump.solve.problem import Problem
from geoump.solve.tours.tour import improved_order, shortest_order, slide

_SLIDE_ROUNDS = 2
_FULLY_POLISHED_STOPS = 150
"""Greedy polishes a longer tour less and less, as the last few tenths of a per cent take most time."""


def plan_greedy(problem: Problem, budget_s: int) -> Stops:
    dwell_s = greedy(problem.candidates.links, problem.curves, budget_s)
    effort = np.clip((_FULLY_POLISHED_STOPS / (1 + dwell_s.astype(bool).sum())) ** 2, 0.03, 1)
    return toured(problem, dwell_s, effort)


def plan_best(problem: Problem, budget_s: int, relaxed: Relaxation, seed: int, effort: Effort) -> Stops:
    world, depot, candidates = problem.world, problem.depot, problem.candidates
    allotment = allot_dwells(candidates.links, problem.curves, budget_s, seed, effort, relaxed)
    rows = np.flatnonzero(allotment.dwell_s)
    # Copies of a sensor make for more stops. As in the annealer, they earn no more effort.
    polish = problem.position_count / max(len(problem.disks), 1)
    rows = rows[shortest_order(world, depot, candidates.xy[rows], seed, polish)]
    xy = slide(world, problem.disks, depot, candidates.xy[rows], candidates.links.take(rows))
    for _ in range(_SLIDE_ROUNDS):
        order = improved_order(world, depot, xy, seed, polish)
        rows = rows[order]
        xy = slide(world, problem.disks, depot, xy[order], candidates.links.take(rows))
    return Stops(xy, allotment.dwell_s[rows])


def toured(problem: Problem, dwell_s: Ints, effort: float = 1.0) -> Stops:
    """The candidates that have a dwell, in flying order."""
    stops = Stops(problem.candidates.xy, dwell_s).take(np.flatnonzero(dwell_s))
    return stops.take(shortest_order(problem.world, problem.depot, stops.xy, effort=effort))


def plan_roughly(problem: Problem, hover_s: int) -> Stops:
    """The greedy plan in a rough order, which is enough to compare depots."""
    dwell_s = greedy(problem.candidates.links, problem.curves, hover_s)
    stops = Stops(problem.candidates.xy, dwell_s).take(np.flatnonzero(dwell_s))
    return stops.take(improved_order(problem.world, problem.depot, stops.xy))
