"""Collect a given need in the fewest sorties, then from the fewest depots, then in the least time."""

import math
from contextlib import suppress

import numpy as np

from geoump.arrays import Floats
from geoump.geometry.world import centres, times_from
from geoump.limits import MAX_SORTIES
from geoump.model.utility import Curves, prize_curves, straight_curves
from geoump.quantities import counted
from geoump.solve.anneal.empty_all import TooManySortiesError
from geoump.solve.depots.locate import EASE, loads_by_count, locate
from geoump.solve.depots.trips import DepotSolver, Trips, visits, without
from geoump.solve.depots.workload import Workload

_FIRST_SHARE = 0.4
_MOST_FAILURES = 60
_HOMES_TRIED = 3
_WASTE = 0.08
"""The share of a sortie that is left unused at each place, for all the sharing."""
_HOPELESS = 1.1
_OWN_WEIGHT = 30.0
_WORTH_FILLING = 0.08
"""The share of a sortie that must be spare."""
_ANY_WAY_S = 30.0
"""Ways shorter than this are all much the same."""


class EmptyAll:
    def __init__(
        self, solver: DepotSolver, workload: Workload, need_s: Floats, free_sorties: int = 0
    ) -> None:
        """Up to `free_sorties`, fewer depots count for more than fewer sorties."""
        self.solver, self.workload, self.free_sorties = solver, workload, free_sorties
        self.wanted = solver.curves._replace(need_s=need_s)

    def better(self, old: Trips, new: Trips) -> Trips:
        def rank(day: Trips) -> tuple[float, ...]:
            depots, missing = len(visits(day)), int(np.count_nonzero(self._left(day).need_s))
            sorties, time_s = max(len(day), self.free_sorties), sum(trip.duration_s for trip in day)
            return depots > self.solver.most_depots, missing, sorties, depots, len(day), time_s

        best = min(old, new, key=rank)
        if not self.free_sorties or len(best) <= self.free_sorties:
            detail = f"{counted(len(best), 'sortie')} from {counted(len(visits(best)), 'depot')}"
            self.solver.found(best, f"all data in {detail}")
        return best

    def first(self) -> Trips:
        """From the fewest places, or from more if their shorter ways save a sortie."""
        solver, day = self.solver, Trips()
        places = locate(solver, self.workload, self.wanted, solver.most_depots)
        reached = np.zeros(len(self.wanted.need_s), bool)
        for base in map(solver.base, places):
            reached[base.rows] = True
        self.wanted = self.wanted._replace(need_s=self.wanted.need_s * reached)
        if not places:
            return day
        with suppress(TooManySortiesError):
            day = self.better(day, self._served([], self._outside_in(places)))
        for count in self._promising_counts(day, places):
            with suppress(TooManySortiesError):
                more = locate(solver, self.workload, self.wanted, count, count)
                day = self.better(day, self._served([], self._outside_in(more)))
            if solver.effort.done > _FIRST_SHARE:
                break
        if not day:
            raise TooManySortiesError
        return day

    def _promising_counts(self, day: Trips, places: list[int]) -> list[int]:
        """The numbers of places that may do with fewer sorties than `day` from these, the likeliest first."""
        sorties, solver = len(day) or MAX_SORTIES, self.solver
        if sorties <= max(len(places), self.free_sorties) or (day and solver.effort.is_over):
            return []
        loads = loads_by_count(solver, self.workload, self.wanted, places, min(sorties, solver.most_depots))
        scale = (sum(1 - trip.spare for trip in day) or MAX_SORTIES) / max(loads.pop(min(loads)), 1e-9)
        estimated = {count: max(count, scale * load + _WASTE * count) for count, load in loads.items()}
        likeliest = sorted(estimated, key=estimated.__getitem__)[:2]
        return [count for count in likeliest if estimated[count] < sorties - 0.5]

    def explored(self, day: Trips, until: float, fixed: Trips | None = None) -> Trips:
        """Take out the trips of a few places near each other, and serve their sensors anew."""
        solver, xyz, failures = self.solver, self.solver.reach.places_xyz, 0
        while (
            without(day, fixed or [])
            and solver.effort.done < until
            and failures < min(10 + 10 * len(visits(day)), _MOST_FAILURES + len(visits(day)))
        ):
            stays, depots = visits(without(day, fixed or [])), len(visits(day))
            odds = np.array([0.05 + sum(trip.spare for trip in trips) ** 2 for trips in stays])
            at = xyz[[trips[0].place for trips in stays]]
            gaps_m = np.linalg.norm(at - at[solver.rng.choice(len(stays), p=odds / odds.sum())], axis=1)
            group = [stays[each] for each in np.argsort(gaps_m, kind="stable")[: solver.rng.integers(1, 6)]]
            new = self.better(day, self._regrouped(day, group))
            day, failures = new, (failures + 1) * (len(new) >= len(day) and len(visits(new)) >= depots)
        # Places were located by distances alone. The routes may start better from others.
        for trips in visits(without(day, fixed or [])):
            own, best = trips[0].place, day
            for place in set(solver.homes(trips)[:_HOMES_TRIED].tolist()) - {own}:
                if solver.effort.done < until:
                    with suppress(TooManySortiesError):
                        best = self.better(best, self._again(day, trips, place, solver.trial_s(len(trips))))
            day = best
        return day

    def polished(self, day: Trips, until: float) -> Trips:
        def rework(day: Trips, trips: Trips, effort_s: float) -> Trips:
            return self.better(day, self._again(day, trips, trips[0].place, effort_s))

        return self.solver.polished(day, until, rework)

    def _again(self, day: Trips, trips: Trips, place: int, effort_s: float) -> Trips:
        """Search on from these trips, perhaps from another place."""
        rest = without(day, trips)
        return rest + self.solver.search(
            place, self._left(rest), self.solver.goal.emptying(), effort_s, trips
        )

    def _regrouped(self, day: Trips, group: list[Trips]) -> Trips:
        solver, gone = self.solver, [trip for trips in group for trip in trips]
        rest, used = without(day, gone), [trips[0].place for trips in group]
        most = min(len(gone), solver.most_depots - len(visits(rest)))
        least = len(group) + int(solver.rng.choice([-1, -1, 0, 1])) if len(gone) > len(group) else 0
        allowed = len(gone) + max(self.free_sorties - len(day), 0)
        # Sorties to spare can pay for places that are farther from their sensors.
        ease = EASE * solver.rng.uniform(len(gone) / allowed, 1) ** 2
        places = locate(solver, self.workload, self._left(rest), most, least, used, ease)
        may_save = sum(trip.spare for trip in gone) > 0.8 or len(places) > len(group)
        if len(places) == len(group) and not may_save and set(places) == set(used):
            return day
        with suppress(TooManySortiesError):
            return self._served(rest, solver.rng.permutation(places).tolist(), allowed)
        return day

    def _served(self, day: Trips, places: list[int], most: int | None = None) -> Trips:
        return day + Sharing(self.solver, self.workload, places, self._left(day)).trips(most)

    def _outside_in(self, places: list[int]) -> list[int]:
        """In this order, what each leaves over comes together in the middle."""
        xyz = self.solver.reach.places_xyz[places]
        return [
            places[at] for at in np.argsort(-np.linalg.norm(xyz - xyz.mean(axis=0), axis=1), kind="stable")
        ]

    def _left(self, day: Trips) -> Curves:
        return self.solver.left(day, self.wanted)


class Sharing:
    """Each sensor belongs to the place that is quickest to it."""

    def __init__(self, solver: DepotSolver, workload: Workload, places: list[int], wanted: Curves) -> None:
        self.solver, self.workload, self.places, self.wanted = solver, workload, places, wanted
        self.least_s, self.owner = np.full(len(wanted.need_s), np.inf), np.full(len(wanted.need_s), -1)
        self.ways = []
        for turn, base in enumerate(map(solver.base, places)):
            sensors, problem = base.rows, base.problem
            way_s = (
                times_from(problem.world, problem.depot, problem.nearest_spots)
                if len(sensors)
                else np.empty(0)
            )
            away_m = np.linalg.norm(centres(problem.disks), axis=1)
            slower_s = (
                (workload.slowdown(sensors, away_m) - 1)
                * wanted.need_s[sensors]
                * workload.per_second_s[sensors]
            )
            way_s = way_s + _ANY_WAY_S + 1e-3 * away_m + slower_s
            nearer = way_s < self.least_s[sensors]
            self.least_s[sensors[nearer]], self.owner[sensors[nearer]] = way_s[nearer], turn
            self.ways.append((sensors, way_s))

    def trips(self, most: int | None) -> Trips:
        """If sorties are left half full, they take on more, in case that saves one or gets within `most`."""
        stays: list[Trips] = []
        for turn in range(len(self.places)):
            stays.append(self._emptied(turn, self._own(turn, [trip for trips in stays for trip in trips])))
            if sum(1 - trip.spare for trips in stays for trip in trips) > _HOPELESS * MAX_SORTIES:
                raise TooManySortiesError
        plain = [trip for trips in stays for trip in trips]
        fewest = math.ceil(sum(1 - trip.spare for trip in plain) - 0.1)
        if max(fewest, len(self.places)) >= len(plain) or fewest > (most or fewest):
            return plain
        filled: Trips = []
        for turn, trips in enumerate(stays):
            if self.solver.effort.is_over:
                return plain
            own = self._own(turn, filled)
            if not np.array_equal(own.need_s, self.wanted.need_s * (self.owner == turn)):
                trips = self._emptied(turn, own, trips)
            filled += self._topped_up(turn, trips, own, self.solver.left(filled, self.wanted))
        return filled if len(filled) < len(plain) else plain

    def _own(self, turn: int, before: Trips) -> Curves:
        left = self.solver.left(before, self.wanted)
        return left._replace(need_s=left.need_s * (self.owner == turn))

    def _emptied(self, turn: int, own: Curves, start: Trips | None = None) -> Trips:
        if not len(sensors := np.flatnonzero(own.need_s)):
            return []
        sorties = self.workload.time_s(sensors, own.need_s[sensors]).sum() / self.workload.sortie_s
        effort_s = min(self.solver.trial_s(sorties), 0.005 + 0.001 * len(sensors))
        return self.solver.search(self.places[turn], own, self.solver.goal.emptying(), effort_s, start)

    def _topped_up(self, turn: int, trips: Trips, own: Curves, left: Curves) -> Trips:
        """As many sorties, which still empty their own sensors, with what fits of later places' sensors."""
        solver, (sensors, way_s) = self.solver, self.ways[turn]
        weight: Floats = np.zeros(len(self.owner))
        weight[sensors] = (self.owner[sensors] > turn) * (self.least_s[sensors] / way_s) ** 2
        if sum(trip.spare for trip in trips) < _WORTH_FILLING or not (weight * left.need_s).any():
            return trips
        weight[own.need_s > 0] = _OWN_WEIGHT
        need_s = left.need_s * (weight > 0)
        worth = weight * self.workload.time_s(np.arange(len(weight)), need_s)
        straight = (
            prize_curves(need_s, worth)
            if left.is_all_or_nothing
            else straight_curves(need_s, worth / need_s.clip(1e-3))
        )
        fuller = solver.search(
            self.places[turn], straight, solver.goal.within(len(trips)), solver.trial_s(len(trips)), trips
        )
        return trips if solver.left(fuller, own).need_s.any() else fuller
