"""The sorties from one depot, as a problem for the solver."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, NamedTuple, Self

import numpy as np

from geoump.account.assemble import Outcome
from geoump.account.flight import Flight, fly
from geoump.account.sending import best_dwells, sent_s
from geoump.arrays import Bools, Floats, Ints
from geoump.geometry.world import times_from
from geoump.model.battery import battery_aloft, battery_used, longest_hover_s, overhead_s
from geoump.model.radio import Radio, least_dwell_s, level_radius_m
from geoump.model.utility import Curves
from geoump.options.settings import Settings
from geoump.planning.bound import utility_bound
from geoump.planning.inputs import Inputs
from geoump.progress import Report
from geoump.quantities import distance
from geoump.site.distances import farthest_m, way_to_go_farther
from geoump.site.site import Site
from geoump.site.survey import survey
from geoump.solve.anneal.field import Field
from geoump.solve.anneal.shared_radio.field import Channel, SharedField
from geoump.solve.anneal.sorties import plan_sorties
from geoump.solve.effort import BRIEF_S
from geoump.solve.hover.greedy import greedy
from geoump.solve.hover.plans import plan_best, plan_greedy
from geoump.solve.hover.relaxation import Relaxation, relaxation
from geoump.solve.problem import Budget, Problem, Solution, Stops
from geoump.solve.tours.tour import improved_order

_MANY_TOO_FAR = 0.1
INTERRUPTED = "The search was interrupted. This is the best plan that it had found."
_ROUTES_TRIED = 8
_WORST_ERROR = 2.5
_SLACK_M = 0.001
_FLIGHT_SHARE = 0.002
"""Under a hover budget the legs are charged about this share of it, which breaks ties for a short tour."""


class Found(NamedTuple):
    outcome: Outcome
    """Without a bound."""
    jobs: list["Job"]
    """Those of the depots that are used, in the order of the day."""
    interrupted: bool


@dataclass(frozen=True)
class Job:
    site: Site
    curves: Curves
    """For each of the site's sensors."""
    too_far: Bools
    served: Ints
    """The sensors of `problem`, as rows of the site's."""
    problem: Problem
    budget: Budget | None
    """None under a hover budget."""

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        lonlat, range_m = inputs.sensors.get_coordinates().to_numpy(), inputs.sensors["range_m"].to_numpy()
        return cls.at(survey(lonlat, range_m, inputs.maps), inputs.curves)

    @classmethod
    def at(cls, site: Site, curves: Curves) -> Self:
        """`curves` are those of all the user's sensors."""
        curves = curves.take(site.rows)
        budget, too_far = budget_of(site), too_far_from(site)
        served = np.flatnonzero(~too_far & ~np.isnan(site.nearest_spots[:, 0]) & (curves.need_s > 0))
        problem = Problem(
            site.world,
            np.zeros(2),
            site.disks[served],
            curves.take(served),
            site.candidates(served),
            site.nearest_spots[served],
        )
        return cls(site, curves, too_far, served, problem, budget)

    @property
    def settings(self) -> Settings:
        return self.site.settings

    def with_sorties(self, count: int | Literal["all"]) -> Self:
        """The same job with fewer sorties."""
        return self.with_settings(replace(self.settings, sorties=count))

    def with_settings(self, settings: Settings) -> Self:
        """These may differ only in how to search."""
        return replace(self, site=replace(self.site, settings=settings))

    def with_curves(self, curves: Curves) -> Self:
        """`curves` are those of the site's sensors, and give none a need that it lacked."""
        kept = np.flatnonzero(curves.need_s[self.served] > 0)
        problem = replace(self.problem, curves=curves.take(self.served)).take(kept)
        return replace(self, curves=curves, served=self.served[kept], problem=problem)

    def search(self, report: Report) -> Found:
        solution = self.solve(report)
        return Found(self.outcome(solution), [self], solution.interrupted)

    def solve(
        self,
        report: Report = lambda share, detail: None,
        effort_s: float | None = None,
        start: Sequence[Stops] = (),
    ) -> Solution:
        """Run the search that the settings ask for. Under a battery it takes an effort and a start."""
        settings, problem, hover_s = self.settings, self.problem, longest_hover_s(self.settings)
        deadline = settings.time_limit_s and time.monotonic() + settings.time_limit_s
        if not len(problem.disks):
            solution = Solution([])
        elif self.budget or settings.has_transfers:
            budget = self.budget or as_battery(problem, hover_s)
            lay_out: Callable[..., Field] = Field
            if settings.has_transfers:
                lay_out = partial(SharedField, channel_of(self.site, self.served, problem, budget))
            count = None if settings.sorties == "all" else settings.sorties
            solution = plan_sorties(
                problem, budget, count, settings.seed, settings.time_limit_s, report, effort_s, start, lay_out
            )
        elif (effort_s or math.inf) < BRIEF_S:
            solution = _sketched(problem, hover_s)
        elif settings.method == "greedy":
            solution = plan_greedy(problem, hover_s)
        else:
            solution = plan_best(problem, hover_s, self.relaxed, settings.seed, deadline)
        return solution

    @cached_property
    def relaxed(self) -> Relaxation:
        """Under a hover budget, one programme guides the dwells and proves the bound."""
        return relaxation(self.problem.candidates.links, self.problem.curves, longest_hover_s(self.settings))

    def utility_bound(self) -> float | None:
        site, thinned, known = self.site, self.problem.candidates.thinned, None
        is_solved = self.settings.method == "best" and not (self.budget or self.settings.has_transfers)
        if is_solved and len(self.served) and not thinned:
            prices = np.bincount(self.served, self.relaxed.prices, len(self.too_far)).astype(float)
            known = self.relaxed._replace(prices=prices)
        return utility_bound(site, self.curves, self.too_far, thinned, known)

    def outcome(self, solution: Solution, bound: float | None = None) -> Outcome:
        site = self.site
        flights = [fly(site, stops) for stops in solution.sorties if len(stops.xy)]
        notes = (*depot_notes(site, self.problem, self.too_far), *[INTERRUPTED] * solution.interrupted)
        return Outcome(site, flights, self.too_far, np.isnan(site.nearest_spots[:, 0]), bound, notes)


def _sketched(problem: Problem, hover_s: int) -> Solution:
    """The greedy plan in a rough order, which is enough to compare depots."""
    dwell_s = greedy(problem.candidates.links, problem.curves, hover_s)
    stops = Stops(problem.candidates.xy, dwell_s).take(np.flatnonzero(dwell_s))
    return Solution([stops.take(improved_order(problem.world, problem.depot, stops.xy))])


def depot_notes(site: Site, problem: Problem, too_far: Bools) -> list[str]:
    notes, settings = [], site.settings
    if too_far.all():
        notes.append(
            f"The nearest sensor is {distance(site.away_m.min())} from the depot, and a sortie gets no "
            f"farther than {distance(farthest_m(settings))}. Move --depot, or {way_to_go_farther(settings)}."
        )
    elif too_far.mean() >= _MANY_TOO_FAR:
        notes.append(
            f"{too_far.sum():,} of the {len(too_far):,} sensors are too far from this depot. To take off "
            "from several places, give --depots a file of sites, roads or areas, or the sensor file itself."
        )
    if site.settings.depot is None:
        notes.append(
            "No depot was given, so the UAV takes off at the allowed sensor nearest the middle "
            f"({site.depot.lat:.6f},{site.depot.lon:.6f}). Set your own with --depot LAT,LON."
        )
    return notes + thinned_notes(site.settings, problem)


def thinned_notes(settings: Settings, problem: Problem) -> list[str]:
    note = (
        "The field is very dense, so the candidate hover points were thinned. "
        "The plan is valid, but nothing is proved about how near the best it is."
    )
    return [note] if problem.candidates.thinned and not settings.has_transfers else []


def budget_of(site: Site) -> Budget | None:
    settings = site.settings
    if settings.reserve is None:
        return None
    hover_draw, moving_draw = battery_used(settings, 0, 1), battery_used(settings, 1, 0)

    def true_flight_s(stops: Stops) -> float:
        return fly(site, stops).longest_moving_s - overhead_s(settings)

    sortie_s, weight = battery_aloft(settings) / hover_draw * (1 + 1e-12), moving_draw / hover_draw
    return Budget(sortie_s, weight, overhead_s(settings) * weight, true_flight_s)


def too_far_from(site: Site) -> Bools:
    return site.too_far | _out_of_sight(site) | _beyond(site, budget_of(site))


def _out_of_sight(site: Site) -> Bools:
    """The sensors beyond `--max-distance` that cannot be heard from within it."""
    beyond: Bools = site.away_m > (site.settings.max_distance_m or math.inf)
    return beyond & np.isnan(site.nearest_spots[:, 0])


def _beyond(site: Site, budget: Budget | None) -> Bools:
    """The sensors that no sortie can give the least dwell."""
    beyond = np.zeros(len(site.nearest_spots), bool)
    if budget is None:
        return beyond
    heard = np.flatnonzero(~np.isnan(site.nearest_spots[:, 0]))
    there_s = times_from(site.world, np.zeros(2), site.nearest_spots[heard])
    dwell_s = np.array([least_dwell_s(site.settings)])
    cost_s = budget.cost_s(2 * there_s, dwell_s)
    beyond[heard] = cost_s > budget.sortie_s
    # Near the limit, only the route as it would be exported can tell. The farthest routes show how near.
    error = 1.1 if site.settings.dem or site.settings.mission else 1.001
    within = np.flatnonzero(~beyond[heard])
    for rank, at in enumerate(within[np.argsort(-cost_s[within], kind="stable")]):
        if cost_s[at] * max(error, _WORST_ERROR * (rank < _ROUTES_TRIED)) <= budget.sortie_s:
            break
        spare_s = budget.spare_s(Stops(site.nearest_spots[heard[[at]]], dwell_s))
        beyond[heard[at]], error = spare_s < 0, max(error, (budget.sortie_s - spare_s) / cost_s[at])
    return beyond


def channel_of(site: Site, served: Ints, problem: Problem, budget: Budget) -> Channel:
    """`served` are the problem's sensors, as rows of the site's."""
    rows = site.rows[served]
    curves = _spread(problem.curves, rows, int(site.rows.max()) + 1)

    def flights(sorties: list[Stops]) -> list[Flight]:
        return [fly(site, stops) for stops in sorties]

    def with_best_dwells(sorties: list[Stops], hover_s: Ints | int) -> list[Stops]:
        dwells = best_dwells(flights(sorties), curves, hover_s)
        return [stops._replace(dwell_s=own) for stops, own in zip(sorties, dwells, strict=True)]

    def retimed(sorties: list[Stops]) -> list[Stops]:
        if site.settings.reserve is None:
            return with_best_dwells(sorties, longest_hover_s(site.settings))
        hover_s = np.array([stops.dwell_s.sum() + math.floor(budget.spare_s(stops)) for stops in sorties])
        found = with_best_dwells(sorties, hover_s)
        # A longer dwell may take a mission format more waypoints, and those take time.
        return found if all(budget.spare_s(stops) >= 0 for stops in found) else sorties

    return Channel(
        Radio.of(site.settings),
        _rings_m(site, served),
        lambda sorties: sent_s(flights(sorties), curves)[rows],
        retimed,
    )


def as_battery(problem: Problem, hover_s: int) -> Budget:
    """A hover budget, in the form that the search for sorties takes."""
    box = np.vstack([problem.nearest_spots, problem.depot])
    (west, south), (east, north) = box.min(axis=0), box.max(axis=0)
    speed_m_s, stops = problem.world.uav.speed_m_s, min(len(problem.disks), hover_s)
    tour_s = (1 + math.sqrt(stops)) * math.hypot(east - west, north - south) / speed_m_s + 10 * stops
    weight = _FLIGHT_SHARE * hover_s / tour_s
    return Budget(hover_s + 0.99, weight, 0.0, lambda stops: problem.flight_s(stops.xy), least_leg_s=1.0)


def _rings_m(site: Site, served: Ints) -> Floats:
    """Over terrain these are only a guide to where the better rates lie."""
    settings, radius_m = site.settings, site.disks["radius_m"][served, None]
    ground_m = level_radius_m(settings, site.range_m[served, None] * Radio.of(settings).reach)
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
