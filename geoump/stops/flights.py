"""A plan from the stops that the user gives: check them, route their legs, and choose the empty dwells."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geoump.account.assemble import Outcome
from geoump.account.flight import Flight, along, fly
from geoump.account.sending import best_dwells
from geoump.arrays import Bools
from geoump.errors import InputError, note
from geoump.limits import FARTHEST_M
from geoump.model.battery import check_budget, longest_hover_s
from geoump.model.geodesy import geocentric, ground_distance_m
from geoump.planning.choice import Choice, of_several
from geoump.planning.inputs import Inputs
from geoump.planning.job import Job
from geoump.planning.statuses import Statuses
from geoump.progress import Report
from geoump.quantities import Position, counted
from geoump.read.stops.reader import read_stops
from geoump.read.stops.sorties import GivenSortie
from geoump.site.routing import Route
from geoump.site.site import Site
from geoump.site.survey import survey
from geoump.solve.depots.reach import Reach
from geoump.solve.problem import Solution, Stops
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


def from_given_stops(inputs: Inputs, report: Report) -> Outcome:
    settings, earlier = inputs.settings, earlier_plan(inputs.options)
    depot = None if settings.depot is None else np.array(settings.depot[::-1])
    sorties = [snapped(each, earlier) for each in read_stops(inputs.options["stops"], settings.crs, depot)]
    inputs = _settled_by(sorties, inputs)
    warn_of_lost_settings(inputs, earlier)
    if settings.depots:
        sites, too_far, unreachable = _sites_among_depots(inputs, sorties, earlier)
        flights = _flights(inputs, sorties, sites, report)
        choice = Choice(Reach.of(inputs), Statuses(too_far, unreachable), inputs.settings, notes=())
        bound = None if too_far.all() else choice.utility_bound()
        outcome = of_several(inputs, flights, too_far, unreachable, bound, (), range(len(flights)))
        flights = outcome.flights
    else:
        job = Job.at(_only_site(inputs, sorties), inputs.curves)
        flights = _flights(inputs, sorties, [job.site] * len(sorties), report)
        outcome = job.outcome(Solution([]), job.utility_bound())
    warn_of_changes(sorties, flights, inputs.curves, earlier)
    columns = pd.concat([sortie.columns for sortie in sorties], ignore_index=True)
    return outcome._replace(flights=flights, turns=range(len(flights)), stop_columns=columns)


def _settled_by(sorties: Sequence[GivenSortie], inputs: Inputs) -> Inputs:
    """The stops say how many sorties there are, and a mission where it takes off, unless options do."""
    settings = inputs.settings
    if "sorties" not in inputs.options and settings.reserve is not None:
        check_budget(settings := replace(settings, sorties=len(sorties)))
    mission = next((each.mission for each in sorties if each.mission and each.mission.home), None)
    if mission and mission.home and not (settings.depot or settings.depots):
        settings = replace(settings, depot=Position(*mission.home[::-1]))
        note(f"No depot was given, so the UAV takes off where {mission.name} does.")
    return inputs if settings == inputs.settings else inputs.with_settings(settings)


def _only_site(inputs: Inputs, sorties: Sequence[GivenSortie]) -> Site:
    lonlat, stops = inputs.sensors.get_coordinates().to_numpy(), np.vstack([each.lonlat for each in sorties])
    away_m = ground_distance_m(np.array(inputs.maps.depot(lonlat)[::-1]), stops)
    within = [not distance_fault(inputs.settings, each) for each in away_m]
    return survey(lonlat, inputs.sensors["range_m"].to_numpy(), inputs.maps, stops[within])


def _sites_among_depots(
    inputs: Inputs, sorties: Sequence[GivenSortie], earlier: EarlierPlan | None
) -> tuple[list[Site], Bools, Bools]:
    """A stop that is far from every sensor has no say in the choice. Its checks will name it."""
    sensors = inputs.sensors.get_coordinates().to_numpy()
    tree, places, preferred = KDTree(geocentric(sensors)), [], []
    for sortie in sorties:
        near = sortie.lonlat[tree.query(geocentric(sortie.lonlat))[0] < FARTHEST_M]
        places.append(near if len(near) else sensors[:1])
        depot = earlier_depot(sortie, earlier)
        away_m = ground_distance_m(np.array([depot.lon, depot.lat]), places[-1]).max() if depot else 0
        preferred.append(None if distance_fault(inputs.settings, away_m) else depot)
    return sites_for_stops(inputs, places, preferred)


def _flights(
    inputs: Inputs, sorties: Sequence[GivenSortie], sites: Sequence[Site], report: Report
) -> list[Flight]:
    flights: list[Flight] = []
    faults = []
    for sortie, site in zip(sorties, sites, strict=True):
        report(len(flights) / len(sorties) / 2, f"sortie {sortie.number}")
        flight, own = _checked(sortie, site)
        flights.append(flight)
        faults += own
    if faults := [*faults, *_plan_faults(inputs, flights)]:
        listed = "".join(f"\n  {fault}." for fault in faults)
        raise InputError(f"The stops break {counted(len(faults), 'rule')}, so there is no plan:{listed}")
    return _with_dwells(inputs, flights, sorties)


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
        flight = along(site, Route(line, 1 + np.arange(len(xy))), dwell_s)
    else:
        flight = fly(site, Stops(xy, dwell_s))
    if fault := battery_fault(flight, at_least=bool(faults) or bool(np.isnan(sortie.dwell_s).any())):
        faults.append(f"Sortie {sortie.number} {fault}")
    return flight, faults


def _plan_faults(inputs: Inputs, flights: Sequence[Flight]) -> list[str]:
    settings, count, faults = inputs.settings, len(flights), []
    if settings.sorties != "all" and count > settings.sorties:
        limit, cure = f"--sorties allows {settings.sorties}", f"Give --sorties {count}"
        if settings.reserve is None:
            limit, cure = "--hover-budget plans one", "Give --endurance in its place"
        faults.append(f"There are {count} sorties, and {limit}. {cure}")
    hover_s = sum(int(flight.dwell_s.sum()) for flight in flights)
    if settings.hover_budget_s is not None and hover_s > settings.hover_budget_s:
        faults.append(
            f"The dwells add up to {hover_s:,} s, which is {hover_s - longest_hover_s(settings):,} s over "
            f"--hover-budget {settings.hover_budget_s:g}. Shorten them, or leave some empty"
        )
    return faults


def _with_dwells(inputs: Inputs, flights: list[Flight], sorties: Sequence[GivenSortie]) -> list[Flight]:
    fixed = [~np.isnan(sortie.dwell_s) for sortie in sorties]
    if all(each.all() for each in fixed):
        return flights

    def filled(hover_s: Sequence[int] | int) -> list[Flight]:
        dwells = best_dwells(flights, inputs.curves, hover_s, fixed)
        return [flight._replace(dwell_s=each) for flight, each in zip(flights, dwells, strict=True)]

    if inputs.settings.reserve is None:
        return filled(longest_hover_s(inputs.settings))
    hover_s = [int(flight.dwell_s.sum() + spare_hover_s(flight)) for flight in flights]
    while True:
        # A mission format may split a long dwell, and its further halts take time.
        longer = filled(hover_s)
        spare_s = [math.floor(spare_hover_s(flight)) for flight in longer]
        if min(spare_s) >= 0:
            return longer
        hover_s = [
            most_s if spare >= 0 else int(flight.dwell_s.sum()) + spare
            for most_s, spare, flight in zip(hover_s, spare_s, longer, strict=True)
        ]
