"""The sorties from one depot: the method that suits its budget and its radio."""

import math
from collections.abc import Sequence

import numpy as np

from geoump.geometry.world import Stops
from geoump.model.budget import HoverBudget
from geoump.model.scenario import Goal
from geoump.solve.anneal.sorties import plan_sorties
from geoump.solve.bases import Base
from geoump.solve.effort import Effort
from geoump.solve.hover.plans import plan_best, plan_greedy, plan_roughly
from geoump.solve.problem import Problem, TimeBudget

_FLIGHT_SHARE = 0.002
"""Under a hover budget the legs are charged about this share of it, which breaks ties for a short tour."""


def search_base(
    base: Base, goal: Goal, effort: Effort, seed: int, method: str = "best", start: Sequence[Stops] = ()
) -> list[Stops]:
    """The annealer goes on from `start`. The methods for the paper's own problem need none."""
    problem, budget = base.problem, base.budget
    if not len(problem.disks):
        return []
    is_papers = not (base.radio.is_scheduled or problem.curves.is_all_or_nothing)
    if isinstance(budget, HoverBudget) and is_papers:
        if effort.brief:
            return [plan_roughly(problem, budget.whole_s)]
        if method == "greedy":
            return [plan_greedy(problem, budget.whole_s)]
        return [plan_best(problem, budget.whole_s, base.relaxed, seed, effort)]
    if isinstance(budget, HoverBudget):
        # Only a schedule chooses the dwells again. Without one, the legs must not cost a whole second.
        legs_s = min(_FLIGHT_SHARE * budget.whole_s, math.inf if base.radio.is_scheduled else 0.5)
        budget = _as_battery(problem, budget.whole_s, legs_s)
    channel = base.channel(goal, effort) if base.radio.is_scheduled else None
    return plan_sorties(problem, budget, channel, goal, effort, seed, start)


def _as_battery(problem: Problem, hover_s: int, legs_s: float) -> TimeBudget:
    """A hover budget, in the form that the annealer takes. A long tour is charged `legs_s`."""
    box = np.vstack([problem.nearest_spots, problem.depot])
    (west, south), (east, north) = box.min(axis=0), box.max(axis=0)
    speed_m_s, stops = problem.world.uav.speed_m_s, min(len(problem.disks), hover_s)
    tour_s = (1 + math.sqrt(stops)) * math.hypot(east - west, north - south) / speed_m_s + 10 * stops
    weight = legs_s / tour_s
    return TimeBudget(hover_s + 0.99, weight, 0.0, lambda stops: problem.flight_s(stops.xy), least_leg_s=1.0)
