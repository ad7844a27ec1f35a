"""A plan from the stops that the user gives: check them, route their legs, and choose the empty dwells."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geoump.account.assemble import Outcome
from geoump.account.sending import best_dwells
from geoump.arrays import Bools, Floats, Ints
from geoump.bases.hedge import Hedge, hedged
from geoump.bases.survey import Survey
from geoump.errors import InputError, note
from geoump.fields import Depot
from geoump.geometry.world import Stops
from geoump.inputs import Inputs
from geoump.limits import FARTHEST_M
from geoump.model.budget import Battery, HoverBudget
from geoump.model.day import Flight, Route
from geoump.model.geodesy import geocentric, ground_distance_m
from geoump.model.scenario import Scenario
from geoump.progress import Report
from geoump.quantities import Position, counted
from geoump.read.stops.reader import read_stops
from geoump.read.stops.sorties import GivenSortie
from geoump.site.geodata import Deployment
from geoump.site.site import Site, Sites
from geoump.site.take_off import depot_for
from geoump.stops.changes import (
    EarlierPlan,
    earlier_depot,
    earlier_plan,
    snapped,
    warn_of_changes,
    warn_of_lost_settings,
)
from geoump.stops.depots import sites_for_stops
from geoump.stops.rules import battery_fault, distance_fault, dwell_fault, placed, spare_hover_s
from geoump.stops.shortening import moved_towards, shortest, unchanged_dwells, warn_of_shortening

_CURE = "\nWith --shorten-dwells, the dwells that you have not changed are shortened to fit."


def from_given_stops(inputs: Inputs, report: Report) -> tuple[Inputs, Outcome]:
    """The inputs as the stops settle them, and their flights."""
    settings, earlier = inputs.settings, earlier_plan(inputs.options)
    depot = None if settings.depot is None else np.array(settings.depot[::-1])
    sorties = [snapped(each, earlier) for each in read_stops(inputs.options["stops"], settings.crs, depot)]
    inputs = _settled_by(sorties, inputs)
    warn_of_lost_settings(inputs, earlier)
    deployment, notes = inputs.deployment, []
    if deployment.depots:
        bases = Survey(deployment, report)
        sites = sites_for_stops(bases, *_with_depots(deployment, sorties, earlier), settings.seed)
    else:
        bases = Survey(deployment, report, around=_within_reach(deployment, sorties))
        sites, notes = [bases.at(0).site] * len(sorties), bases.notes([bases.at(0)])
    unchanged = [unchanged_dwells(sortie, earlier) for sortie in sorties]
    flights = _flights(inputs, sorties, sites, unchanged, report)
    hedge, by_depot = hedged(bases, deployment.scenario.goal, report), {site.depot: site for site in sites}
    if settings.shorten_dwells:
        flights = _shortened(hedge, flights, by_depot, unchanged)
        warn_of_shortening(sorties, flights, deployment.scenario)
    flights = _with_dwells(hedge, flights, by_depot, sorties)
    outcome = bases.outcome_of(flights, list(by_depot.values()))
    warn_of_changes(inputs, sorties, outcome, earlier)
    columns = pd.concat([sortie.columns for sortie in sorties], ignore_index=True)
    bound, visits = bases.utility_bound(settings.method), range(len(flights))
    outcome = outcome._replace(booking=hedge.booking(outcome.sites))
    return inputs, outcome._replace(bound=bound, notes=tuple(notes), visits=visits, stop_columns=columns)


def _settled_by(sorties: Sequence[GivenSortie], inputs: Inputs) -> Inputs:
    """The stops say how many sorties there are, and a mission where it takes off, unless options do."""
    settings = inputs.settings
    if "sorties" not in inputs.options and isinstance(inputs.deployment.scenario.budget, Battery):
        settings = replace(settings, sorties=len(sorties))
    mission = next((each.mission for each in sorties if each.mission and each.mission.home), None)
    if mission and mission.home and not (settings.depot or settings.depots):
        settings = replace(settings, depot=Position(*mission.home[::-1]))
        note(f"No depot was given, so the UAV takes off where {mission.name} does.")
    return inputs if settings == inputs.settings else inputs.with_settings(settings)


def _within_reach(deployment: Deployment, sorties: Sequence[GivenSortie]) -> Floats:
    """The stops that a sortie from the one depot could get to."""
    depot = depot_for(deployment.maps, deployment.sensors.lonlat, deployment.depot)
    stops = np.vstack([each.lonlat for each in sorties])
    away_m = ground_distance_m(np.array(depot[::-1]), stops)
    return stops[[not distance_fault(deployment.scenario, each) for each in away_m]]


def _with_depots(
    deployment: Deployment, sorties: Sequence[GivenSortie], earlier: EarlierPlan | None
) -> tuple[list[Floats], list[Depot | None]]:
    """Each sortie's stops and its earlier depot. A stop far from every sensor has no say in the choice."""
    sensors = deployment.sensors.lonlat
    tree, places, preferred = KDTree(geocentric(sensors)), [], []
    for sortie in sorties:
        near = sortie.lonlat[tree.query(geocentric(sortie.lonlat))[0] < FARTHEST_M]
        places.append(near if len(near) else sensors[:1])
        depot = earlier_depot(sortie, earlier)
        away_m = ground_distance_m(np.array([depot.lon, depot.lat]), places[-1]).max() if depot else 0
        preferred.append(None if distance_fault(deployment.scenario, away_m) else depot)
    return places, preferred


def _flights(
    inputs: Inputs,
    sorties: Sequence[GivenSortie],
    sites: Sequence[Site],
    unchanged: Sequence[Bools],
    report: Report,
) -> list[Flight]:
    """The flights as given. With `--shorten-dwells`, they may be over the budget by what that can take."""
    scenario, may_shorten = inputs.deployment.scenario, inputs.settings.shorten_dwells
    flights: list[Flight] = []
    faults, would_help = [], False
    for sortie, site, own in zip(sorties, sites, unchanged, strict=True):
        report(len(flights) / len(sorties) / 2, f"sortie {sortie.number}")
        flight, of_stops = _checked(sortie, site)
        flights.append(flight)
        faults += of_stops
        at_least = bool(of_stops) or bool(np.isnan(sortie.dwell_s).any())
        if fault := battery_fault(flight, scenario, at_least):
            could_fit = spare_hover_s(shortest(flight, own), scenario) >= 0
            would_help |= could_fit
            faults += [] if may_shorten and could_fit else [f"Sortie {sortie.number} {fault}"]
    faults += _count_faults(scenario, len(flights))
    if fault := _hover_fault(scenario, flights):
        would_help = not _hover_fault(scenario, list(map(shortest, flights, unchanged)))
        faults += [] if may_shorten and would_help else [fault]
    if faults:
        listed = "".join(f"\n  {fault}." for fault in faults) + _CURE * (would_help and not may_shorten)
        raise InputError(f"The stops break {counted(len(faults), 'rule')}, so there is no plan:{listed}")
    return flights


def _checked(sortie: GivenSortie, site: Site) -> tuple[Flight, list[str]]:
    """Its flight, with 1 s for each empty dwell, and its faults. A misplaced stop makes all legs straight."""
    xy, misplaced = placed(site, sortie.lonlat)
    wrong = {at: fault for at, each in enumerate(sortie.dwell_s) if (fault := dwell_fault(each))}
    given_s = np.nan_to_num(sortie.dwell_s, nan=1)
    given_s[list(wrong)] = 1
    dwell_s = given_s.round().astype(np.int64)
    faults = [
        f"Sortie {sortie.number}, {sortie.names[at]} {fault}"
        for at, fault in sorted([*misplaced.items(), *wrong.items()])
    ]
    if misplaced:
        line = np.vstack([site.depot[::-1], sortie.lonlat, site.depot[::-1]])
        flight = Flight(site.scenario.aircraft, Route(line, 1 + np.arange(len(xy))), dwell_s)
    else:
        flight = site.fly(Stops(xy, dwell_s))
    return flight, faults


def _count_faults(scenario: Scenario, count: int) -> list[str]:
    if count <= scenario.goal.most_sorties:
        return []
    limit, cure = f"--sorties allows {scenario.goal.most_sorties}", f"Give --sorties {count}"
    if isinstance(scenario.budget, HoverBudget):
        limit, cure = "--hover-budget plans one", "Give --endurance in its place"
    return [f"There are {count} sorties, and {limit}. {cure}"]


def _hover_fault(scenario: Scenario, flights: Sequence[Flight]) -> str | None:
    budget, hover_s = scenario.budget, sum(flight.hover_s for flight in flights)
    if not isinstance(budget, HoverBudget) or hover_s <= budget.seconds:
        return None
    return (
        f"The dwells add up to {hover_s:,} s, which is {hover_s - budget.whole_s:,} s over "
        f"--hover-budget {budget.seconds:g}. Shorten them, or leave some empty"
    )


def _shortened(
    hedge: Hedge, flights: list[Flight], stated: Sites, unchanged: Sequence[Bools]
) -> list[Flight]:
    """Each flight that is over its budget loses just that much from its `unchanged` dwells."""
    scenario = hedge.stated.scenario
    is_over = [spare_hover_s(flight, scenario) < 0 for flight in flights]
    if not any(is_over):
        return flights
    sites, given_s = hedge.sites(stated), [flight.dwell_s for flight in flights]
    fixed = [~(own & over) for own, over in zip(unchanged, is_over, strict=True)]
    least_s = [shortest(flight, ~own).dwell_s for flight, own in zip(flights, fixed, strict=True)]

    def cut_to(hover_s: Sequence[int]) -> list[Ints]:
        # A plain cut is the one to beat. The best may drop idle seconds too, which are then given back.
        plain = _dwelling(flights, list(map(moved_towards, given_s, least_s, hover_s)))
        best_s = best_dwells(
            plain, sites, hedge.bases.curves, scenario.goal, hover_s, fixed, longest_s=given_s
        )
        return list(map(moved_towards, best_s, given_s, hover_s))

    return _within_budget(flights, scenario, cut_to)


def _with_dwells(
    hedge: Hedge, flights: list[Flight], stated: Sites, sorties: Sequence[GivenSortie]
) -> list[Flight]:
    scenario = hedge.stated.scenario
    fixed = [~np.isnan(sortie.dwell_s) for sortie in sorties]
    if all(each.all() for each in fixed):
        return flights
    filled = partial(
        best_dwells, flights, hedge.sites(stated), hedge.bases.curves, scenario.goal, fixed=fixed
    )
    return _within_budget(flights, scenario, filled)


def _within_budget(
    flights: Sequence[Flight], scenario: Scenario, choose: Callable[[Sequence[int]], list[Ints]]
) -> list[Flight]:
    """`choose` gives the dwells for what each flight may hover. A hover budget has only one flight."""
    hover_s = [math.floor(flight.hover_s + spare_hover_s(flight, scenario)) for flight in flights]
    while True:
        # A mission format may split a long dwell, and its further halts take time.
        chosen = _dwelling(flights, choose(hover_s))
        spare_s = [math.floor(spare_hover_s(flight, scenario)) for flight in chosen]
        if min(spare_s) >= 0:
            return chosen
        hover_s = [
            most_s if spare >= 0 else flight.hover_s + spare
            for most_s, spare, flight in zip(hover_s, spare_s, chosen, strict=True)
        ]


def _dwelling(flights: Sequence[Flight], dwells_s: Sequence[Ints]) -> list[Flight]:
    return [replace(flight, dwell_s=each) for flight, each in zip(flights, dwells_s, strict=True)]
