"""The stages of the search among places, and the share of the effort that each gets."""

from contextlib import suppress

import numpy as np

from geoump.arrays import Floats
from geoump.limits import MAX_SORTIES
from geoump.model.scenario import Goal
from geoump.solve.anneal.empty_all import TooManySortiesError
from geoump.solve.anneal.sorties import usual_effort_s
from geoump.solve.bases import Bases
from geoump.solve.depots.empty_all import EmptyAll
from geoump.solve.depots.most_utility import MostUtility, Surrogate
from geoump.solve.depots.trips import TIE, DepotSolver, Trips, stop_count, visits, without
from geoump.solve.depots.workload import Workload
from geoump.solve.effort import Effort
from geoump.solve.hover.relaxation import demand_s

_TIMES_THE_USUAL = 1.2
"""The effort is this many times that of a search for as many sorties from the fullest place."""
_EFFORT_S_PER_STOP, _EFFORT_S_PER_SORTIE, _MOST_EFFORT_S = 0.13, 0.25, 45.0
_LEAST_SCHEDULED_S = 10.0
"""Each place that is tried needs a schedule, however few its sensors."""
_USUAL_STOPS = 20
_HOVER_EFFORT_S = 3.0
_EXPLORING, _EXPLORING_FOR_ONE = 0.65, 0.45
_NEARLY_ALL = 0.9
_SLACK = 0.02


def search_depots(bases: Bases, goal: Goal, effort: Effort, seed: int, method: str) -> Trips:
    need_s = bases.curves.need_s * bases.reached
    if not goal.empties_all:
        need_s = np.minimum(need_s, demand_s(bases.curves, np.zeros(len(need_s))))
    return _Stages(DepotSolver(bases, goal, effort, seed, method), need_s, seed).run() if need_s.any() else []


class _Stages:
    def __init__(self, solver: DepotSolver, need_s: Floats, seed: int) -> None:
        """`need_s` is all that is worth collecting and that some place reaches."""
        bases, sensors = solver.bases, np.flatnonzero(need_s)
        self.solver, self.goal, self.need_s = solver, solver.goal, need_s
        self.workload = Workload.of(bases.scenario, bases.reach, bases.range_m)
        self.pairs = bases.reach.pairs(sensors, np.random.default_rng(seed))
        work = self.workload.time_s(sensors, need_s[sensors]).sum() / self.workload.sortie_s
        sorties = min(
            int(max(work, len(sensors) / self.pairs.links.sizes.mean())) + 1, self.goal.most_sorties
        )
        solver.effort.expect(
            self._usual_s(sorties, _USUAL_STOPS * sorties) if solver.has_battery else _HOVER_EFFORT_S
        )

    def run(self) -> Trips:
        return self._all() if self.goal.empties_all else self._most(self.goal.most_sorties)

    def _usual_s(self, sorties: int, stops: int) -> float:
        """The search from one depot ends early once it has settled, which takes longer with more stops."""
        one_depot_s = usual_effort_s(int(self.pairs.links.sizes.max()), sorties, self.solver.bases.is_mapped)
        searching_s = min(_TIMES_THE_USUAL * one_depot_s, _EFFORT_S_PER_STOP * stops)
        least_s = _LEAST_SCHEDULED_S * self.solver.bases.scenario.radio.is_scheduled
        return min(max(searching_s + _EFFORT_S_PER_SORTIE * sorties, least_s), _MOST_EFFORT_S)

    def _all(self) -> Trips:
        emptying = EmptyAll(self.solver, self.workload, self.need_s)
        day = self._improved(emptying, self._sized(emptying.first()))
        if len(day) > MAX_SORTIES:
            raise TooManySortiesError
        return day

    def _most(self, count: int) -> Trips:
        solver = self.solver
        most = MostUtility(solver, Surrogate(solver.reach, solver.curves, self.workload, self.pairs), count)
        day = most.first()
        if not solver.has_battery:
            return most.nearer(self._improved(most, day))
        whole = solver.curves.utility_of(np.arange(len(self.need_s)), self.need_s).sum()
        may_empty = len(self._sized(day)) < count or solver.utility(day) > _NEARLY_ALL * whole
        if may_empty and not solver.effort.interrupted:
            day = most.better(day, self._fullest(count))
        if solver.utility(day) < whole * (1 - TIE):
            day = self._improved(most, day)
        return most.nearer(most.better(day, self._tidied(day, count)))

    def _sized(self, day: Trips) -> Trips:
        self.solver.effort.expect(self._usual_s(max(len(day), 1), stop_count(day)))
        return day

    def _improved(self, stage: MostUtility | EmptyAll, day: Trips) -> Trips:
        """One depot is soon found, and then deserves about the search that it would get if it were given."""
        solver = self.solver
        exploring = _EXPLORING_FOR_ONE if 1 in (solver.most_depots, self.goal.most_sorties) else _EXPLORING
        day = stage.explored(day, exploring)
        solver.effort.set_aside(0.6 * (1 - exploring))
        return stage.polished(day, 1)

    def _fullest(self, count: int) -> Trips:
        """The best sorties of a day that empties every sensor."""
        emptying = EmptyAll(self.solver, self.workload, self.need_s, count)
        with suppress(TooManySortiesError):
            day = emptying.first()
            if count < len(day) <= 1.1 * count + 1:
                day = emptying.polished(emptying.explored(day, 0.3), 0.4)
            return sorted(day, key=lambda trip: -self.solver.utility([trip]))[:count]
        return []

    def _tidied(self, day: Trips, count: int) -> Trips:
        """Sorties with time to spare may bring the same data from fewer depots, or sooner."""
        solver = self.solver
        everything = not solver.left(day, solver.curves._replace(need_s=self.need_s)).need_s.any()
        slack = [trips for trips in visits(day) if everything or sum(trip.spare for trip in trips) > _SLACK]
        if not (everything or len(slack) > 1):
            return day
        emptying = EmptyAll(solver, self.workload, np.minimum(solver.sent_s(day), self.need_s), count)
        fixed = without(day, [trip for trips in slack for trip in trips])
        if everything:
            return self._improved(emptying, day)
        solver.effort.set_aside(0.05)
        return emptying.explored(day, 1, fixed)
