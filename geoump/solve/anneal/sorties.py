"""Plans that fit a battery."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from geoump.arrays import Ints
from geoump.jit.random import make_rng
from geoump.limits import MAX_SORTIES
from geoump.solve.anneal.chain import Chain
from geoump.solve.anneal.empty_all import TooManySortiesError, empty_all, fewer_and_quicker
from geoump.solve.anneal.field import Field
from geoump.solve.anneal.most_utility import most_utility, truly_fitted
from geoump.solve.effort import BRIEF_S, Effort
from geoump.solve.hover.relaxation import demand_s
from geoump.solve.problem import NO_STOPS, Budget, Problem, Solution, Stops
from geoump.solve.tours.tour import shortest_order

_EFFORT_S_PER_SENSOR = 0.02
_ONE_SORTIE_EFFORT_S = 7.0
_MOST_EFFORT_S = 30.0
_MAY_SHRINK_TO = 0.7
"""The search seldom cuts the time of a first, greedy way to empty everything by more than this."""


def plan_sorties(
    problem: Problem,
    budget: Budget,
    count: int | None,
    seed: int = 0,
    limit_s: float | None = None,
    report: Callable[[float, str], None] = lambda share, detail: None,
    effort_s: float | None = None,
    start: Sequence[Stops] = (),
    lay_out: Callable[[Problem, Budget, Ints], Field] = Field,
) -> Solution:
    """The most utility from at most `count` sorties. With None, every sensor emptied in the fewest.

    `effort_s` replaces the usual effort. The stops of `start` must be allowed, but need not fit.
    `lay_out` brings in the radio.
    """
    curves = problem.curves
    need_s = curves.whole_need_s if count is None else demand_s(curves, np.zeros(len(curves.need_s)))
    if not need_s.any():
        return Solution([])
    field, start = lay_out(problem, budget, need_s), [stops for stops in start if len(stops.xy)][:count]
    tour = field.first_tour((count or MAX_SORTIES) * (budget.sortie_s + budget.launch_s) / _MAY_SHRINK_TO)
    if tour is None and count is None:
        raise TooManySortiesError
    Chain(field, [NO_STOPS], 1.0, make_rng(seed))  # Compile before the clock starts.
    expected = count or math.ceil((tour or NO_STOPS).dwell_s.sum() / budget.sortie_s) + 1
    brief = effort_s is not None and effort_s < BRIEF_S
    effort_s = effort_s or usual_effort_s(len(problem.disks), expected, problem.world.leg_timer != 0)
    effort = Effort(effort_s * field.effort_share, limit_s, report, brief)
    with effort.interruptible():
        sorties = _search(field, tour, count, effort, seed, start)
    return Solution(sorties, interrupted=effort.interrupted)


def _search(
    field: Field, tour: Stops | None, count: int | None, effort: Effort, seed: int, start: list[Stops]
) -> list[Stops]:
    """If the sorties can collect everything, the best plan is the one that does so soonest."""
    budget, most = field.budget, count or MAX_SORTIES
    sorties: list[Stops] = []

    def in_order(found: list[Stops]) -> list[Stops]:
        return [_best_order(field, stops, effort.brief) for stops in found]

    def still_emptying(found: list[Stops]) -> list[Stops]:
        ordered = in_order(found) if effort.brief else field.retimed(in_order(found))
        return found if field.missing_s(ordered).any() else ordered

    if start and not field.missing_s(start).any() and min(map(budget.spare_s, start)) >= 0:
        return still_emptying(fewer_and_quicker(field.emptying(), start, effort, seed, most))
    if tour is not None:
        with suppress(TooManySortiesError):
            sorties = empty_all(field.emptying(), tour, effort, seed, most)
            if len(sorties) <= most:
                return still_emptying(sorties)
    if count is None:
        raise TooManySortiesError
    fullest = sorted(sorties, key=lambda stops: -int(stops.dwell_s.sum()))[:count]
    sorties = truly_fitted(field, in_order(most_utility(field, count, fullest, effort, seed, start)))
    if not effort.brief:
        sorties = field.retimed(sorties)
    if field.missing_s(sorties).any():
        return sorties
    return still_emptying(fewer_and_quicker(field.emptying(), sorties, effort, seed, most))


def usual_effort_s(sensors: int, sorties: int, mapped: bool) -> float:
    """How long a search takes unless it is told. `mapped` is whether there are zones or terrain."""
    one_sortie_s = min(_EFFORT_S_PER_SENSOR * sensors, _ONE_SORTIE_EFFORT_S)
    if mapped:  # Zones and terrain make each move dearer.
        one_sortie_s *= 1.5
    return min(one_sortie_s * math.sqrt(min(sorties, 9)), _MOST_EFFORT_S)


def _best_order(field: Field, stops: Stops, brief: bool) -> Stops:
    """The search's order or OR-Tools', either way round, whichever is truly quickest."""
    if len(stops.xy) < 2:
        return stops
    problem, orders = field.problem, [np.arange(len(stops.xy))]
    if not (brief or field.sends_en_route):
        orders.append(shortest_order(problem.world, problem.depot, stops.xy, effort=0.2))
    ways = (stops.take(order[::way]) for order in orders for way in (1, -1))
    return min(ways, key=field.budget.true_flight_s)
