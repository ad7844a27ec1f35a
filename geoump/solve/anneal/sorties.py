"""Anneal the sorties of one depot, for the most utility or to empty every sensor."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from geoump.geometry.world import NO_STOPS, Stops
from geoump.jit.random import make_rng
from geoump.limits import MAX_SORTIES
from geoump.model.scenario import Goal
from geoump.solve.anneal.chain import Chain
from geoump.solve.anneal.empty_all import TooManySortiesError, empty_all, fewer_and_quicker
from geoump.solve.anneal.most_utility import most_utility, truly_fitted
from geoump.solve.anneal.shared_radio.tables import SharedTables
from geoump.solve.anneal.tables import Tables
from geoump.solve.bases import Channel
from geoump.solve.effort import Effort
from geoump.solve.hover.relaxation import demand_s
from geoump.solve.problem import Problem, TimeBudget
from geoump.solve.tours.tour import shortest_order

_EFFORT_S_PER_SENSOR = 0.02
_ONE_SORTIE_EFFORT_S = 7.0
_MOST_EFFORT_S = 30.0
_MAY_SHRINK_TO = 0.7
"""The search seldom cuts the time of a first, greedy way to empty everything to under this share."""


def plan_sorties(
    problem: Problem,
    budget: TimeBudget,
    channel: Channel | None,
    goal: Goal,
    effort: Effort,
    seed: int = 0,
    start: Sequence[Stops] = (),
) -> list[Stops]:
    """With no `channel` the radio is the paper's. The stops of `start` must be allowed, but need not fit."""
    curves, count = problem.curves, None if goal.empties_all else goal.most_sorties
    need_s = curves.whole_need_s if count is None else demand_s(curves, np.zeros(len(curves.need_s)))
    if not need_s.any():
        return []
    tables = SharedTables(channel, problem, budget, need_s) if channel else Tables(problem, budget, need_s)
    start = [stops for stops in start if len(stops.xy)][:count]
    tour = tables.first_tour(goal.most_sorties * (budget.sortie_s + budget.launch_s) / _MAY_SHRINK_TO)
    if tour is None and count is None:
        raise TooManySortiesError
    Chain(tables, [NO_STOPS], 1.0, make_rng(seed))  # Compile here, where Ctrl-C can still give up.
    expected = count or math.ceil((tour or NO_STOPS).dwell_s.sum() / budget.sortie_s) + 1
    usual_s = effort.total_s or usual_effort_s(problem.position_count, expected, problem.world.leg_timer != 0)
    effort.expect(usual_s * tables.effort_share)
    return _search(tables, tour, count, effort, seed, start)


def _search(
    tables: Tables, tour: Stops | None, count: int | None, effort: Effort, seed: int, start: list[Stops]
) -> list[Stops]:
    """If the sorties can collect everything, the best plan is the one that does so soonest."""
    budget, most = tables.budget, count or MAX_SORTIES
    sorties: list[Stops] = []

    def in_order(found: list[Stops]) -> list[Stops]:
        return [_best_order(tables, stops, effort.brief) for stops in found]

    def still_emptying(found: list[Stops]) -> list[Stops]:
        ordered = in_order(found) if effort.brief else tables.retimed(in_order(found))
        return found if tables.missing_s(ordered).any() else ordered

    if start and not tables.missing_s(start).any() and min(map(budget.spare_s, start)) >= 0:
        return still_emptying(fewer_and_quicker(tables.emptying(), start, effort, seed, most))
    if tour is not None:
        with suppress(TooManySortiesError):
            sorties = empty_all(tables.emptying(), tour, effort, seed, most)
            if len(sorties) <= most:
                return still_emptying(sorties)
    if count is None:
        raise TooManySortiesError
    fullest = sorted(sorties, key=lambda stops: -int(stops.dwell_s.sum()))[:count]

    def most_by(guide: Tables, effort: Effort) -> list[Stops]:
        found = most_utility(guide, count, fullest, effort, seed, start)
        found = truly_fitted(guide if tables.reads_whole else tables, in_order(found))
        return found if effort.brief else tables.retimed(found)

    if _adds_up_unseen(tables, count) and not effort.brief:
        straight = most_by(tables.straightened(), effort.part(effort.left_s / 2))
        sorties = max(most_by(tables, effort), straight, key=tables.true_utility)
    else:
        sorties = most_by(tables, effort)
    if tables.missing_s(sorties).any():
        return sorties
    return still_emptying(fewer_and_quicker(tables.emptying(), sorties, effort, seed, most))


def _adds_up_unseen(tables: Tables, count: int) -> bool:
    """Might parts that each earn nothing empty a sensor together? A search on straight curves finds those.

    They are the slots that one transfer runs through en route, or with the paper's radio several sorties.
    """
    if tables.reads_whole or not tables.problem.curves.is_all_or_nothing:
        return tables.reads_whole and tables.sends_en_route
    return count > 1 and bool(tables.need_s.max() > tables.budget.sortie_s / 2)


def usual_effort_s(sensors: int, sorties: int, mapped: bool) -> float:
    """How long a search takes unless it is told. `mapped` is whether there are zones or terrain."""
    one_sortie_s = min(_EFFORT_S_PER_SENSOR * sensors, _ONE_SORTIE_EFFORT_S)
    if mapped:  # Zones and terrain make each move dearer.
        one_sortie_s *= 1.5
    return min(one_sortie_s * math.sqrt(min(sorties, 9)), _MOST_EFFORT_S)


def _best_order(tables: Tables, stops: Stops, brief: bool) -> Stops:
    """The search's order or OR-Tools', either way round, whichever is truly quickest."""
    if len(stops.xy) < 2:
        return stops
    problem, orders = tables.problem, [np.arange(len(stops.xy))]
    if not (brief or tables.sends_en_route):
        orders.append(shortest_order(problem.world, problem.depot, stops.xy, effort=0.2))
    ways = (stops.take(order[::way]) for order in orders for way in (1, -1))
    return min(ways, key=tables.budget.true_flight_s)
