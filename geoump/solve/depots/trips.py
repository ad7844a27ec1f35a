"""Search the sorties of one place at a time, given what those of the others collect."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from geoump.account.flight import fly
from geoump.account.sending import sending_of
from geoump.arrays import Floats, Ints
from geoump.model.geodesy import geocentric
from geoump.model.utility import Curves
from geoump.options.settings import Settings
from geoump.planning.job import Job
from geoump.progress import Report
from geoump.solve.anneal.sorties import usual_effort_s
from geoump.solve.depots.allowance import Allowance
from geoump.solve.depots.reach import Reach, best_homes, reopened
from geoump.solve.effort import BRIEF_S
from geoump.solve.problem import Stops

TIE = 1e-9
"""Utilities that differ by less than this share are the same."""

_TRIALS = 300
"""About how many short searches an allowance buys, once it is large enough."""
_POLISHING_ROUNDS = (0.12, 0.12, 0.7, 0.5, 1.0)
"""The share that each takes of the effort that is left."""
_LEAST_EFFORT_S = 0.01
_ROUNDING_S = 1e-7


class Trip(NamedTuple):
    """One sortie that fits, and what it brings."""

    place: int
    stops: Stops
    lonlat: Floats
    """Of the stops."""
    sensors: Ints
    sent_s: Floats
    duration_s: float
    spare: float
    """The share of its budget that it leaves."""


Day = list[Trip]


def visits(day: Day) -> list[Day]:
    """The trips of each place."""
    return [
        list(run) for _, run in groupby(sorted(day, key=lambda trip: trip.place), lambda trip: trip.place)
    ]


def without(day: Day, trips: Day) -> Day:
    gone = set(map(id, trips))
    return [trip for trip in day if id(trip) not in gone]


def stop_count(day: Day) -> int:
    return sum(len(trip.stops.xy) for trip in day)


class Scout:
    def __init__(self, reach: Reach, settings: Settings, allowance: Allowance, report: Report) -> None:
        self.reach, self.settings, self.allowance, self.report = reach, settings, allowance, report
        self.curves, self.rng = reach.inputs.curves, np.random.default_rng(settings.seed)
        self.most_depots = settings.max_depots or len(reach.places.lonlat)
        self.best: Day | None = None
        """What Ctrl-C leaves."""
        self._detail = ""

    def keep(self, day: Day, detail: str) -> None:
        if self.best is None or self.utility(day) >= self.utility(self.best) * (1 - TIE):
            self.best, self._detail = day, detail

    def sent_s(self, day: Day) -> Floats:
        sensors = np.concatenate([np.empty(0, np.int64), *(trip.sensors for trip in day)])
        sent_s = np.concatenate([np.empty(0), *(trip.sent_s for trip in day)])
        return np.bincount(sensors, sent_s, len(self.curves.need_s)).astype(float)

    def left(self, day: Day, curves: Curves | None = None) -> Curves:
        left = (curves or self.curves).after(self.sent_s(day))
        return left._replace(need_s=np.where(left.need_s > _ROUNDING_S, left.need_s, 0))

    def utility(self, day: Day) -> float:
        heard = np.flatnonzero(sent_s := self.sent_s(day))
        return float(self.curves.utility_of(heard, sent_s[heard]).sum())

    def trial_s(self, sorties: float = 1) -> float:
        """The effort of a search that only has to tell a good place from a poor one."""
        return float(np.clip(self.allowance.total_s / _TRIALS * sorties, _LEAST_EFFORT_S, 0.9 * BRIEF_S))

    def search(
        self,
        place: int,
        curves: Curves,
        count: int | Literal["all"],
        effort_s: float,
        start: Day | None = None,
    ) -> Day:
        """`curves` is what there is to collect. `start` may be from other places."""
        job = self._job(place, curves, count, effort_s)
        solution = job.solve(self._report, effort_s, self._moved(job, place, start or []))
        # Under a hover budget the work is in the tour, and grows with the square of its stops.
        tour_s = 5e-6 * sum(len(stops.xy) for stops in solution.sorties) ** 2 * (job.budget is None)
        self.allowance.spend(_overhead_s(job) + tour_s + effort_s * bool(len(job.served)))
        self._detail = self._detail or "trying the depots"
        if solution.interrupted:
            raise KeyboardInterrupt
        return self._trips(job, place, solution.sorties, curves)

    def rehomed(self, trips: Day, place: int, curves: Curves) -> Day:
        """The same stops and dwells from another place, without those sorties that then do not fit."""
        job = self._job(place, curves, len(trips), _LEAST_EFFORT_S)
        self.allowance.spend(_overhead_s(job) / 4)
        sorties = [
            each for each in self._moved(job, place, trips) if not job.budget or job.budget.spare_s(each) >= 0
        ]
        return self._trips(job, place, sorties, curves)

    def homes(self, trips: Day) -> Ints:
        """The places from which these trips could be flown, those with the shortest way first."""
        return best_homes(self.reach.places, [trip.lonlat for trip in trips], self.settings)

    def polished(self, day: Day, until: float, rework: Callable[[Day, Day, float], Day]) -> Day:
        """Go round the places, each given the others. `rework` takes the day, one's trips and an effort."""
        allowance, alone = self.allowance, len(visits(day)) == 1
        for share in (1.0,) if alone else _POLISHING_ROUNDS:
            end_s = allowance.left_s - share * (until - allowance.done) * allowance.total_s
            stays = sorted(visits(day), key=stop_count, reverse=True)
            sizes = list(map(stop_count, stays))
            for at, trips in enumerate(stays):
                effort_s = (allowance.left_s - end_s) * sizes[at] / sum(sizes[at:])
                if not allowance.by_clock:
                    job = self.reach.job(trips[0].place)
                    effort_s = min(
                        effort_s, usual_effort_s(len(job.served), len(trips), job.site.area is not None)
                    )
                if (effort_s > 0 or alone) and not without(trips, day):
                    day = rework(day, trips, max(effort_s, _LEAST_EFFORT_S))
        return day

    def _job(self, place: int, curves: Curves, count: int | Literal["all"], effort_s: float) -> Job:
        job, seed = self.reach.job(place), int(self.rng.integers(2**31))
        limit_s = effort_s if self.allowance.by_clock and effort_s >= BRIEF_S else None
        settings = replace(self.settings, sorties=count, seed=seed, time_limit_s=limit_s)
        return job.with_settings(settings).with_curves(curves.take(job.site.rows))

    def _report(self, share: float, detail: str) -> None:
        self.report(self.allowance.done, self._detail or detail)

    def _moved(self, job: Job, place: int, trips: Day) -> list[Stops]:
        """The trips' stops in the frame of this place, but for those where it does not let the UAV go."""
        sorties = []
        for trip in trips:
            stops, order = trip.stops, reopened(self.reach.places.xyz[place], geocentric(trip.lonlat))
            if trip.place != place:
                stops = Stops(job.site.frame.to_xy(trip.lonlat), stops.dwell_s).take(order)
                stops = stops.take(np.flatnonzero(job.site.admits(stops.xy)))
            sorties += [stops] * bool(len(stops.xy))
        return sorties

    def _trips(self, job: Job, place: int, sorties: Sequence[Stops], curves: Curves) -> Day:
        sorties = [stops for stops in sorties if len(stops.xy)]
        flights, trips = [fly(job.site, stops) for stops in sorties], []
        for stops, flight, sending in zip(sorties, flights, sending_of(flights, curves), strict=True):
            duration_s = flight.moving_s + float(stops.dwell_s.sum())
            spare = job.budget.spare_s(stops) / job.budget.sortie_s if job.budget else 0.0
            trips.append(
                Trip(place, stops, flight.stops[:, :2], sending.sensor, sending.sent_s, duration_s, spare)
            )
        return trips


def _overhead_s(job: Job) -> float:
    """Roughly what a search takes beside its effort."""
    site = job.site
    each_s = 0.15 if site.terrain else 0.05 if site.world.leg_timer else 0.04
    return (each_s + 4e-5 * len(job.served)) * (
        1 + 2 * job.settings.has_transfers + (job.settings.sorties == "all") / 2
    )
