"""A plan from the stops that the user gives: check them, route their legs, and choose the empty dwells."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geoump.account.assemble import Outcome
from geoump.account.sending import best_dwells
from geoump.arrays import Floats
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
    flights = _flights(deployment, sorties, sites, report)
    hedge, by_depot = hedged(bases, deployment.scenario.goal, report), {site.depot: site for site in sites}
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
    deployment: Deployment, sorties: Sequence[GivenSortie], sites: Sequence[Site], report: Report
) -> list[Flight]:
    flights: list[Flight] = []
    faults = []
    for sortie, site in zip(sorties, sites, strict=True):
        report(len(flights) / len(sorties) / 2, f"sortie {sortie.number}")
        flight, own = _checked(sortie, site)
        flights.append(flight)
        faults += own
    if faults := [*faults, *_plan_faults(deployment.scenario, flights)]:
        listed = "".join(f"\n  {fault}." for fault in faults)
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
    if fault := battery_fault(
        flight, site.scenario, at_least=bool(faults) or bool(np.isnan(sortie.dwell_s).any())
    ):
        faults.append(f"Sortie {sortie.number} {fault}")
    return flight, faults


def _plan_faults(scenario: Scenario, flights: Sequence[Flight]) -> list[str]:
    budget, count, faults = scenario.budget, len(flights), []
    if count > scenario.goal.most_sorties:
        limit, cure = f"--sorties allows {scenario.goal.most_sorties}", f"Give --sorties {count}"
        if isinstance(budget, HoverBudget):
            limit, cure = "--hover-budget plans one", "Give --endurance in its place"
        faults.append(f"There are {count} sorties, and {limit}. {cure}")
    hover_s = sum(flight.hover_s for flight in flights)
    if isinstance(budget, HoverBudget) and hover_s > budget.seconds:
        faults.append(
            f"The dwells add up to {hover_s:,} s, which is {hover_s - budget.whole_s:,} s over "
            f"--hover-budget {budget.seconds:g}. Shorten them, or leave some empty"
        )
    return faults


def _with_dwells(
    hedge: Hedge, flights: list[Flight], stated: Sites, sorties: Sequence[GivenSortie]
) -> list[Flight]:
    scenario = hedge.stated.scenario
    fixed = [~np.isnan(sortie.dwell_s) for sortie in sorties]
    if all(each.all() for each in fixed):
        return flights
    sites = hedge.sites(stated)

    def filled(hover_s: Sequence[int] | int) -> list[Flight]:
        dwells = best_dwells(flights, sites, hedge.bases.curves, scenario.goal, hover_s, fixed)
        return [replace(flight, dwell_s=each) for flight, each in zip(flights, dwells, strict=True)]

    if isinstance(scenario.budget, HoverBudget):
        return filled(scenario.budget.whole_s)
    hover_s = [int(flight.hover_s + spare_hover_s(flight, scenario)) for flight in flights]
    while True:
        # A mission format may split a long dwell, and its further halts take time.
        longer = filled(hover_s)
        spare_s = [math.floor(spare_hover_s(flight, scenario)) for flight in longer]
        if min(spare_s) >= 0:
            return longer
        hover_s = [
            most_s if spare >= 0 else flight.hover_s + spare
            for most_s, spare, flight in zip(hover_s, spare_s, longer, strict=True)
        ]
