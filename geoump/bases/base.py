"""One depot as the solver sees it: its problem in arrays, and the truth about the sorties that it tries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geoump.account.sending import best_dwells, sending_of, total_sent_s
from geoump.arrays import Bools, Floats, Ints
from geoump.bases.lone_stops import emptying_dwells_s, lone_stops
from geoump.geometry.links import Links
from geoump.geometry.world import Stops, times_from
from geoump.model.budget import HoverBudget
from geoump.model.day import Flight
from geoump.model.scenario import Goal
from geoump.model.utility import Curves
from geoump.site.site import Site, Sites
from geoump.solve.bases import Base, Channel, Trip
from geoump.solve.effort import Effort
from geoump.solve.problem import Problem, TimeBudget
from geoump.waypoints.fitting import added_seconds

_ROUTES_TRIED = 8
_WORST_ERROR = 2.5
_SLACK_M = 0.001


@dataclass(frozen=True)
class SiteBase(Base):
    site: Site
    too_far: Bools
    """Which of the site's sensors no sortie gets to."""
    too_big: Bools
    """Which of them cannot resume, and hold more than one transfer of any sortie brings."""

    @classmethod
    def at(cls, place: int, site: Site, curves: Curves) -> Self:
        """`curves` are those of all the user's sensors."""
        too_far = too_far_from(site)
        served = np.flatnonzero(~too_far & site.is_heard & (curves.need_s[site.rows] > 0))
        own = site.disks[served], curves.take(site.rows[served]), site.candidates(served)
        problem = Problem(site.world, np.zeros(2), *own, site.nearest_spots[served])
        budget, too_big = _budget_of(site), np.zeros(len(too_far), bool)
        if site.scenario.reads_whole and len(served):
            spots, fits = lone_stops(site, served, problem, _rings_m(site, served), budget)
            too_big[served], served = ~fits, served[fits]
            problem = replace(problem, nearest_spots=spots).take(np.flatnonzero(fits))
        return cls(place, site.rows[served], problem, budget, site.scenario.radio, site, too_far, too_big)

    @property
    def served(self) -> Ints:
        """Which of the site's sensors those of `problem` are."""
        return np.searchsorted(self.site.rows, self.rows)

    @property
    def survey_s(self) -> float:
        if self.site.terrain:
            return 0.03 + 5e-4 * len(self.site.rows) + 1e-3 * len(self.rows)
        return (0.02 if self.site.area else 0.005) + 4e-5 * len(self.rows)

    def admitted(self, lonlat: Floats, dwell_s: Ints) -> Stops:
        xy = self.site.frame.to_xy(lonlat)
        return Stops(xy, dwell_s).take(np.flatnonzero(self.site.admits(xy)))

    def trips(self, sorties: Sequence[Stops], curves: Curves, goal: Goal) -> list[Trip]:
        return trips_of([(self, stops) for stops in sorties if len(stops.xy)], curves, goal)

    def channel(self, goal: Goal, effort: Effort) -> Channel:
        curves = _spread(self.problem.curves, self.rows, int(self.site.rows.max()) + 1)

        def truly_sent_s(sorties: list[Stops]) -> Floats:
            with effort.scheduling():
                sending = sending_of(*_flights_of([(self, stops) for stops in sorties]), curves, goal)
            return total_sent_s(sending, curves)[self.rows]

        def retimed(sorties: list[Stops]) -> list[Stops]:
            found = with_best_dwells([(self, stops) for stops in sorties], curves, goal, effort)
            return [stops for _, stops in found] if found else sorties

        channel = Channel(self.radio, _rings_m(self.site, self.served), truly_sent_s, retimed)
        if not curves.is_all_or_nothing:
            return channel
        own = Links.of_sizes(np.ones(len(self.rows), np.int64), np.arange(len(self.rows)))
        dwell_s = emptying_dwells_s(self.site, self.served, self.problem, self.problem.nearest_spots, own)
        return channel._replace(lone_dwell_s=dwell_s)


Sorties = Sequence[tuple[SiteBase, Stops]]


def trips_of(sorties: Sorties, curves: Curves, goal: Goal) -> list[Trip]:
    """What these sorties truly take, and bring together."""
    flights, sites = _flights_of(sorties)
    return [
        Trip(
            base.place,
            stops,
            flight.stops[:, :2],
            own.sensor,
            own.sent_s,
            flight.duration_s,
            base.spare_share(stops),
        )
        for (base, stops), flight, own in zip(
            sorties, flights, sending_of(flights, sites, curves, goal), strict=True
        )
    ]


def with_best_dwells(sorties: Sorties, curves: Curves, goal: Goal, effort: Effort) -> Sorties | None:
    """The stops with the dwells that are truly best. None if those do not fit, or the time is up."""
    if not (sorties and effort.has_time_for(3)):
        return None
    effort.show("choosing the dwells")
    hover_s: int | list[int] = (
        budget.whole_s
        if isinstance(budget := sorties[0][0].budget, HoverBudget)
        else [int(stops.dwell_s.sum()) + math.floor(base.spare_s(stops)) for base, stops in sorties]
    )
    dwells = best_dwells(*_flights_of(sorties), curves, goal, hover_s, go_on=lambda: effort.has_time_for(2))
    found = [(base, stops._replace(dwell_s=own)) for (base, stops), own in zip(sorties, dwells, strict=True)]
    # A longer dwell may take a mission format more waypoints, and those take time.
    if any(base.spare_s(stops) < 0 for base, stops in found):
        return None
    # On the way, a stop without a transfer still shapes the route.
    if curves.is_all_or_nothing and not sorties[0][0].radio.en_route:
        return _without_idle_stops(found, curves, goal, effort)
    return found


def _without_idle_stops(sorties: Sorties, curves: Curves, goal: Goal, effort: Effort) -> Sorties:
    """The time that they took goes to other stops."""
    sending = sending_of(*_flights_of(sorties), curves, goal)
    used = [np.unique(own.stop) - 1 for own in sending]
    if sum(map(len, used)) == sum(len(stops.xy) for _, stops in sorties):
        return sorties
    fewer = [(base, stops.take(own)) for (base, stops), own in zip(sorties, used, strict=True) if len(own)]
    return with_best_dwells(fewer, curves, goal, effort) or sorties


def _flights_of(sorties: Sorties) -> tuple[list[Flight], Sites]:
    return [base.site.fly(stops) for base, stops in sorties], {
        base.site.depot: base.site for base, _ in sorties
    }


def _budget_of(site: Site) -> TimeBudget | HoverBudget:
    aircraft, battery = site.scenario.aircraft, site.scenario.budget
    if isinstance(battery, HoverBudget):
        return battery
    hover_draw, moving_draw = battery.used(0, 1), battery.used(1, 0)

    def true_flight_s(stops: Stops) -> float:
        flight = site.fly(stops)
        return flight.moving_s + added_seconds(flight, site.scenario.mission_formats) - aircraft.overhead_s

    sortie_s, weight = battery.share_aloft(aircraft) / hover_draw * (1 + 1e-12), moving_draw / hover_draw
    return TimeBudget(sortie_s, weight, aircraft.overhead_s * weight, true_flight_s)


def too_far_from(site: Site) -> Bools:
    return site.too_far | _beyond_max_distance(site) | _beyond(site, _budget_of(site))


def _beyond_max_distance(site: Site) -> Bools:
    """The sensors beyond `--max-distance` that cannot be heard from within it."""
    beyond: Bools = site.away_m > (site.scenario.rules.max_distance_m or math.inf)
    return beyond & ~site.is_heard


def _beyond(site: Site, budget: TimeBudget | HoverBudget) -> Bools:
    """The sensors that no sortie can give the least dwell."""
    beyond = np.zeros(len(site.nearest_spots), bool)
    if isinstance(budget, HoverBudget):
        return beyond
    heard = np.flatnonzero(site.is_heard)
    there_s = times_from(site.world, np.zeros(2), site.nearest_spots[heard])
    dwell_s = np.array([site.scenario.radio.least_dwell_s])
    cost_s = budget.cost_s(2 * there_s, dwell_s)
    beyond[heard] = cost_s > budget.sortie_s
    # Near the limit, only the route as it would be exported can tell. The farthest routes show how near.
    error = 1.1 if site.scenario.over_terrain or site.scenario.mission_formats else 1.001
    within = np.flatnonzero(~beyond[heard])
    for rank, at in enumerate(within[np.argsort(-cost_s[within], kind="stable")]):
        if cost_s[at] * max(error, _WORST_ERROR * (rank < _ROUTES_TRIED)) <= budget.sortie_s:
            break
        spare_s = budget.spare_s(Stops(site.nearest_spots[heard[[at]]], dwell_s))
        beyond[heard[at]], error = spare_s < 0, max(error, (budget.sortie_s - spare_s) / cost_s[at])
    return beyond


def _rings_m(site: Site, served: Ints) -> Floats:
    """The radius of each step of the rates round each sensor. Over terrain it is only a guide."""
    scenario, radius_m = site.scenario, site.disks["radius_m"][served, None]
    ground_m = scenario.level_radius_m(site.range_m[served, None] * scenario.radio.reach)
    scale = 1.0 if site.terrain else radius_m / ground_m[:, -1:]
    rings_m = np.where(ground_m > 2 * _SLACK_M, np.minimum((ground_m - _SLACK_M) * scale, radius_m), -1.0)
    rings_m[:, -1:] = radius_m
    return rings_m


def _spread(curves: Curves, rows: Ints, count: int) -> Curves:
    """The curves at these rows of `count`. The other rows need nothing."""
    source = np.zeros(count, np.int64)
    source[rows] = np.arange(len(rows))
    spread = curves.take(source)
    return spread._replace(need_s=spread.need_s * np.isin(np.arange(count), rows))
