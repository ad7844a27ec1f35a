"""The subproblem of the search among depots: the sorties of one place, given what the others collect."""

from collections.abc import Callable
from itertools import groupby

import numpy as np

from geoump.arrays import Floats, Ints
from geoump.geometry.world import Stops
from geoump.model.budget import Battery
from geoump.model.geodesy import geocentric
from geoump.model.scenario import Goal
from geoump.model.utility import Curves
from geoump.solve.anneal.sorties import usual_effort_s
from geoump.solve.bases import Base, Bases, Trip
from geoump.solve.depots.reach import best_homes, reopened
from geoump.solve.effort import BRIEF_S, Effort
from geoump.solve.one_depot import search_base

TIE = 1e-9
"""Utilities that differ by less than this share are the same."""

_TRIALS = 300
"""About how many short searches the effort buys, once it is large enough."""
_POLISHING_ROUNDS = (0.12, 0.12, 0.7, 0.5, 1.0)
"""The share that each takes of the effort that is left."""
_ROUNDS_TO_SETTLE, _SETTLED = 2, 1e-5
"""If that many rounds change the plan by less than this share, it has settled."""
_LEAST_EFFORT_S = 0.01
_ROUNDING_S = 1e-7


Trips = list[Trip]


def visits(day: Trips) -> list[Trips]:
    """The trips of each place."""
    return [
        list(run) for _, run in groupby(sorted(day, key=lambda trip: trip.place), lambda trip: trip.place)
    ]


def without(day: Trips, trips: Trips) -> Trips:
    gone = set(map(id, trips))
    return [trip for trip in day if id(trip) not in gone]


def stop_count(day: Trips) -> int:
    return sum(len(trip.stops.xy) for trip in day)


def sent_by(day: Trips, sensor_count: int) -> Floats:
    sensors = np.concatenate([np.empty(0, np.int64), *(trip.sensors for trip in day)])
    sent_s = np.concatenate([np.empty(0), *(trip.sent_s for trip in day)])
    return np.bincount(sensors, sent_s, sensor_count).astype(float)


class DepotSolver:
    def __init__(self, bases: Bases, goal: Goal, effort: Effort, seed: int, method: str) -> None:
        self.bases, self.reach, self.curves, self.effort = bases, bases.reach, bases.curves, effort
        self.goal, self.method, self.rng = goal, method, np.random.default_rng(seed)
        self.most_depots = bases.scenario.rules.max_depots or bases.place_count
        self.has_battery = isinstance(bases.scenario.budget, Battery)
        self._surveyed: set[int] = set()
        self._schedule_s: dict[int, float] = {}

    def base(self, place: int) -> Base:
        base = self.bases.at(place)
        self.effort.spend(base.survey_s * (place not in self._surveyed))
        self._surveyed.add(place)
        return base

    def found(self, day: Trips, detail: str) -> None:
        """Tell of the best plan so far."""
        self.effort.begin()
        self.effort.detail = detail
        self.effort.schedule_s = 2 * sum(self._schedule_s.get(trips[0].place, 0) for trips in visits(day))

    def sent_s(self, day: Trips) -> Floats:
        return sent_by(day, len(self.curves.need_s))

    def left(self, day: Trips, curves: Curves | None = None) -> Curves:
        left = (curves or self.curves).after(self.sent_s(day))
        return left._replace(need_s=np.where(left.need_s > _ROUNDING_S, left.need_s, 0))

    def utility(self, day: Trips) -> float:
        heard = np.flatnonzero(sent_s := self.sent_s(day))
        return float(self.curves.utility_of(heard, sent_s[heard]).sum())

    def trial_s(self, sorties: float = 1) -> float:
        """The effort of a search that only has to tell a good place from a poor one."""
        return float(np.clip(self.effort.total_s / _TRIALS * sorties, _LEAST_EFFORT_S, 0.9 * BRIEF_S))

    def search(
        self, place: int, curves: Curves, goal: Goal, effort_s: float, start: Trips | None = None
    ) -> Trips:
        """`curves` is what there is to collect. `start` may be from other places."""
        base, seed = self.base(place).with_curves(curves), int(self.rng.integers(2**31))
        self.effort.detail = self.effort.detail or "trying the depots"
        effort = self.effort.part(effort_s)
        sorties = search_base(base, goal, effort, seed, self.method, self._moved(base, start or []))
        # Under a hover budget the work is in the tour, and grows with the square of its stops.
        tour_s = 5e-6 * sum(len(stops.xy) for stops in sorties) ** 2 * (not self.has_battery)
        self.effort.spend(_overhead_s(base, goal) + tour_s + effort_s * bool(len(base.rows)))
        with effort.scheduling():
            trips = base.trips(sorties, curves, goal)
        if base.radio.is_scheduled:
            self._schedule_s[place] = max(self._schedule_s.get(place, 0), effort.schedule_s)
        return trips

    def rehomed(self, trips: Trips, place: int, curves: Curves) -> Trips:
        """The same stops and dwells from another place, without those sorties that then do not fit."""
        base, goal = self.base(place).with_curves(curves), self.goal.within(len(trips))
        self.effort.spend(_overhead_s(base, goal) / 4)
        return base.trips(
            [each for each in self._moved(base, trips) if base.spare_s(each) >= 0], curves, goal
        )

    def homes(self, trips: Trips) -> Ints:
        """The places from which these trips could be flown, those with the shortest way first."""
        return best_homes(self.reach, [trip.lonlat for trip in trips])

    def polished(self, day: Trips, until: float, rework: Callable[[Trips, Trips, float], Trips]) -> Trips:
        """Go round the places, each given the others. `rework` takes the day, one's trips and an effort."""
        effort, alone, first = self.effort, len(visits(day)) == 1, day
        for turn, share in enumerate((1.0,) if alone else _POLISHING_ROUNDS):
            if turn == _ROUNDS_TO_SETTLE and not effort.by_clock and self._is_alike(day, first):
                break
            end_s = effort.left_s - share * (until - effort.done) * effort.total_s
            stays = sorted(visits(day), key=stop_count, reverse=True)
            sizes = list(map(stop_count, stays))
            for at, trips in enumerate(stays):
                effort_s = (effort.left_s - end_s) * sizes[at] / sum(sizes[at:])
                if not effort.by_clock:
                    base = self.base(trips[0].place)
                    is_mapped = base.problem.world.leg_timer != 0
                    usual_s = usual_effort_s(base.problem.position_count, len(trips), is_mapped)
                    # The only depot gets the whole search, as it would if it were given.
                    effort_s = max(min(effort_s, usual_s), BRIEF_S * alone)
                if (effort_s > 0 or alone) and not effort.is_over and not without(trips, day):
                    day = rework(day, trips, max(effort_s, _LEAST_EFFORT_S))
        return day

    def _is_alike(self, day: Trips, before: Trips) -> bool:
        now, then = (
            (len(each), self.utility(each), sum(trip.duration_s for trip in each)) for each in (day, before)
        )
        return bool(np.allclose(now, then, rtol=_SETTLED, atol=0))

    def _moved(self, base: Base, trips: Trips) -> list[Stops]:
        """The stops of these trips, as they would be flown from this base."""
        sorties = []
        for trip in trips:
            stops, order = trip.stops, reopened(self.reach.places_xyz[base.place], geocentric(trip.lonlat))
            if trip.place != base.place:
                stops = base.admitted(trip.lonlat[order], stops.dwell_s[order])
            sorties += [stops] * bool(len(stops.xy))
        return sorties


def _overhead_s(base: Base, goal: Goal) -> float:
    """Roughly what a search takes beside its effort."""
    world = base.problem.world
    each_s = 0.15 if world.hilly else 0.05 if world.leg_timer else 0.04
    return (each_s + 4e-5 * len(base.rows)) * (1 + 2 * base.radio.is_scheduled + goal.empties_all / 2)
