"""Empty every sensor in the fewest sorties, then the least time.

First comes the quickest single tour, as if the battery had no end. It is cut into sorties, and those are
annealed together, with one fewer whenever the others might take over its work.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from geoump.errors import InputError
from geoump.geometry.world import Stops
from geoump.jit.random import Rng, make_rng
from geoump.limits import MAX_SORTIES
from geoump.quantities import counted
from geoump.solve.anneal.chain import Chain, Cooling
from geoump.solve.anneal.tables import Tables
from geoump.solve.effort import Effort, Pace
from geoump.solve.problem import TimeBudget
from geoump.solve.tours.split import cut_in_order
from geoump.solve.tours.tour import shortest_order

_COOL = Cooling(temperature=(1.0, 0.02), softness=(0.1, 1e-4))
_REHEAT = Cooling(temperature=(0.2, 0.003), softness=(0.1, 1e-4))
_RUN_S_PER_STOP = 0.03
_ROUNDS, _ROUNDS_IN_BRIEF = 4, 2
_MOST_SETBACKS = 6


class _Found(NamedTuple):
    sortie_count: int
    cost_s: float
    sorties: list[Stops]


def empty_all(tables: Tables, tour: Stops, effort: Effort, seed: int, most: int) -> list[Stops]:
    """`tour` meets every need, in whatever time. The sorties truly fit.

    While there are more than `most`, effort is saved for another search, and a hopeless case ends early.
    """
    budget, tour_s = tables.budget, tables.cost_s(tour)
    if tour_s > budget.sortie_s or not effort.brief:
        tour = _quickest_tour(tables, tour, tour_s, effort, seed, 0.8 if tour_s < budget.sortie_s else 0.2)
    return fewer_and_quicker(tables, into_sorties(tables, tour), effort, seed, most)


def fewer_and_quicker(
    tables: Tables, sorties: list[Stops], effort: Effort, seed: int, most: int
) -> list[Stops]:
    """Improve sorties that truly fit and meet every need."""
    best = _judged(tables, sorties)
    rounds = _ROUNDS_IN_BRIEF if effort.brief else _ROUNDS
    for number in range(rounds):
        effort.detail = f"all data in {counted(best.sortie_count, 'sortie')}"
        if effort.is_over or not best.sortie_count or _fewest_likely(tables, best) > most:
            break
        runs = [
            partial(_reworked, tables, best, dropped, make_rng(seed, 1, number, at))
            for at, dropped in enumerate(_worth_dropping(tables, best))
        ]
        found = effort.run(runs, 1 / (rounds - number + 4 * (best.sortie_count > most)))
        best = min(best, *(each or best for each in found), key=lambda each: each[:2])
    return best.sorties


def _quickest_tour(
    tables: Tables, tour: Stops, tour_s: float, effort: Effort, seed: int, share: float
) -> Stops:
    def run(start: Stops, cooling: Cooling, rng: Rng, pace: Pace) -> tuple[float, Stops]:
        chain = Chain(tables, [start], 100 * tour_s, rng)
        chain.cool(cooling, pace(1))
        return chain.best_score, chain.best()[0]

    run_s, tours, first = _RUN_S_PER_STOP * len(tour.xy), [tour], 0.65 * share
    for number, (cooling, part, most) in enumerate(
        ((_COOL, first, 32), (_REHEAT, (share - first) / (1 - first), 6))
    ):
        starts = [tours[at % len(tours)] for at in range(effort.runs_in(part, run_s, most))]
        runs = [
            partial(run, start, cooling, make_rng(seed, 0, number, at)) for at, start in enumerate(starts)
        ]
        tours = [tour for _, tour in sorted(effort.run(runs, part), key=lambda found: -found[0])]
    return tours[0]


def _fewest_likely(tables: Tables, best: _Found) -> int:
    hover_s = sum(int(stops.dwell_s.sum()) for stops in best.sorties)
    # Sorties that go take their way out and back with them, and the search will save a little more.
    flight_s = (best.cost_s - hover_s) / best.sortie_count
    likely = math.ceil(
        0.98 * (hover_s + 0.5 * flight_s * best.sortie_count) / (tables.budget.sortie_s - 0.5 * flight_s)
    )
    return max(likely, 1)


def _worth_dropping(tables: Tables, best: _Found) -> tuple[int, int]:
    """How many sorties each of two runs should try to do without."""
    spare = best.sortie_count - _fewest_likely(tables, best)
    return (0, 0) if spare <= 0 else (spare // 3, (2 * spare + 2) // 3)


def _reworked(tables: Tables, best: _Found, dropped: int, rng: Rng, pace: Pace) -> _Found | None:
    budget = tables.budget
    sorties = sorted(best.sorties, key=lambda stops: int(stops.dwell_s.sum()))[dropped:]
    error_s = np.array([budget.true_flight_s(each) - tables.problem.flight_s(each.xy) for each in sorties])
    margin_s = budget.flight_weight * max(error_s.max(), 0) * 1.5
    chain = Chain(tables, sorties, max(budget.sortie_s - margin_s, 0.5 * budget.sortie_s), rng)
    chain.cool(_REHEAT, pace(1))
    sorties = [stops for stops in chain.best() if len(stops.xy)]
    if not sorties or min(map(budget.spare_s, sorties)) < 0:
        return None
    sorties, left_s = tables.made_good(sorties)
    return None if left_s.any() else _judged(tables, sorties)


def _judged(tables: Tables, sorties: list[Stops]) -> _Found:
    return _Found(
        len(sorties), sum(tables.budget.sortie_s - tables.budget.spare_s(each) for each in sorties), sorties
    )


class TooManySortiesError(InputError):
    def __str__(self) -> str:
        return (
            f"Emptying every sensor takes more than the limit of {MAX_SORTIES:,} sorties. Give --sorties a "
            "number, plan a part of the field with --where, or check the data volumes."
        )


def into_sorties(tables: Tables, tour: Stops) -> list[Stops]:
    """Further sorties fetch what the cuts lose, such as a stop too far away or a transfer broken off."""
    problem, budget = tables.problem, tables.budget
    short_budget = replace(budget, sortie_s=budget.sortie_s - tables.cost_of_cut_s)
    best = sorties, left_s = tables.made_good(_cut(tables, short_budget, tour, []))
    setbacks = 0
    while left_s.any() and setbacks < _MOST_SETBACKS:
        # A schedule is no exact art: where added time did not help as it should, the next stops get more.
        stops = tables.stops_for(left_s * 2**setbacks)
        stops = stops.take(shortest_order(problem.world, problem.depot, stops.xy, effort=0.1))
        sorties = _cut(tables, budget, stops, sorties)
        left_s = tables.missing_s(sorties)
        setbacks += left_s.sum() > 0.8 * best[1].sum()
        best = min(best, (sorties, left_s), key=lambda found: found[1].sum())
    return best[0]


def _cut(tables: Tables, budget: TimeBudget, tour: Stops, earlier: list[Stops]) -> list[Stops]:
    # The search may yet save some of these sorties.
    sorties = cut_in_order(tables.problem, budget, tour, 2 * MAX_SORTIES - len(earlier), tables.reads_whole)
    if sorties is None:
        raise TooManySortiesError
    return earlier + sorties
