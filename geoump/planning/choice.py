"""Choose the depot of each sortie, together with its stops."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geoump.account.assemble import Outcome
from geoump.account.flight import Flight, fly
from geoump.arrays import Bools
from geoump.errors import recorded_warnings
from geoump.limits import FARTHEST_M
from geoump.model.geodesy import ground_distance_m
from geoump.options.settings import Settings
from geoump.planning.bound import utility_bound
from geoump.planning.inputs import Inputs
from geoump.planning.job import INTERRUPTED, Found, Job, thinned_notes
from geoump.planning.statuses import Statuses, find_statuses
from geoump.progress import Report
from geoump.quantities import counted
from geoump.read.tables.table import unique
from geoump.read.zones.layer import TooManyVerticesError
from geoump.site.distances import way_to_go_farther
from geoump.site.places import too_far_error
from geoump.site.site import Site
from geoump.site.survey import open_site, warn_of_maps
from geoump.solve.depots.reach import Reach
from geoump.solve.depots.search import Search
from geoump.solve.hover.relaxation import demand_s
from geoump.solve.problem import Stops
from geoump.solve.tours.driving import driving_order


@dataclass(frozen=True)
class Choice:
    """What `Job` is to one depot."""

    reach: Reach
    statuses: Statuses
    settings: Settings
    notes: tuple[str, ...]

    @classmethod
    def of(cls, inputs: Inputs, report: Report) -> Self:
        with recorded_warnings() as notes:
            reach = Reach.of(inputs)
            statuses, stored = find_statuses(reach, report), inputs.curves.need_s > 0
        if stored.any() and statuses.too_far[stored].all():
            raise too_far_error(reach.places.depots, inputs.settings, reach.lonlat[stored])
        return cls(reach, statuses, inputs.settings, tuple(notes))

    def with_sorties(self, count: int | Literal["all"]) -> Self:
        return replace(self, settings=replace(self.settings, sorties=count))

    def search(self, report: Report) -> Found:
        reach, settings = self.reach, self.settings
        need_s = reach.inputs.curves.need_s * self.statuses.reached
        if settings.sorties != "all":
            need_s = np.minimum(need_s, demand_s(reach.inputs.curves, np.zeros(len(need_s))))
        if not need_s.any():
            return self._found([], False)
        if len(reach.places.lonlat) == 1:
            solution = reach.job(0).with_settings(settings).solve(report)
            return self._found([(0, stops) for stops in solution.sorties], solution.interrupted)
        search = Search(reach, settings, need_s, report)
        try:
            day, interrupted = search.run(), False
        except KeyboardInterrupt:
            if search.scout.best is None:
                raise
            day, interrupted = search.scout.best, True
        return self._found([(trip.place, trip.stops) for trip in day], interrupted)

    def utility_bound(self) -> float | None:
        """That of a UAV which may hover anywhere, for all the sensors near any place."""
        reach = self.reach
        too_far = reach.nearest_m > reach.reach_m + reach.places.spacing_m
        middle = reach.places.position(int(reach.places.tree.query(reach.xyz[~too_far].mean(axis=0))[1]))
        if ground_distance_m(np.array(middle[::-1]), reach.lonlat[~too_far]).max() > FARTHEST_M:
            return None
        site = open_site(middle, reach.lonlat, reach.range_m, self.settings, too_far)
        return utility_bound(site, reach.inputs.curves, too_far, thinned=False)

    def _found(self, sorties: list[tuple[int, Stops]], interrupted: bool) -> Found:
        reach, (too_far, unreachable) = self.reach, self.statuses
        sorties = [(place, stops) for place, stops in sorties if len(stops.xy)]
        places = Counter(place for place, _ in sorties) or {int(reach.nearest[reach.nearest_m.argmin()]): 0}
        jobs = {place: reach.job(place).with_settings(self.settings) for place in places}
        sites = {place: replace(job.site, depot_id=reach.places.id_of(place)) for place, job in jobs.items()}
        notes = (*self.notes, *self._notes(list(jobs.values())), *[INTERRUPTED] * interrupted)
        if not sorties:
            return Found(
                Outcome(next(iter(sites.values())), [], too_far, unreachable, None, notes), [], interrupted
            )
        flights = [fly(sites[place], stops) for place, stops in sorties]
        outcome = of_several(reach.inputs, flights, too_far, unreachable, None, notes)
        if self.settings.sorties != "all":
            jobs = {place: job.with_sorties(places[place]) for place, job in jobs.items()}
        return Found(outcome, list(jobs.values()), interrupted)

    def _notes(self, jobs: list[Job]) -> list[str]:
        settings, name, notes = self.settings, self.reach.places.depots.name, []
        stored = self.reach.inputs.curves.need_s > 0
        if too_far := int(np.sum(self.statuses.too_far & stored)):
            notes.append(
                f"No place in {name} is near enough to {counted(too_far, 'sensor')}. "
                f"Add places near them, or {way_to_go_farther(settings)}."
            )
        if 2 * np.sum(stored & self.statuses.unreachable & ~self.statuses.too_far) > np.sum(
            stored & ~self.statuses.too_far
        ):
            notes.append(
                f"Most of the sensors near the places in {name} cannot be heard from anywhere that the "
                "UAV can get to. Check the zones and --range, or add other places."
            )
        left_out = self.statuses.reached & stored
        for job in jobs:
            left_out[job.site.rows[job.served]] = False
        if len(jobs) == settings.max_depots and left_out.any():
            notes.append(
                f"{counted(int(left_out.sum()), 'sensor')} can be reached only from other depots than the "
                f"{settings.max_depots:,} chosen, and count as skipped. Raise --max-depots to take them in."
            )
        return notes + max(thinned_notes(settings, job.problem) for job in jobs)


def job_for(inputs: Inputs, report: Report) -> Job | Choice:
    return Choice.of(inputs, report) if inputs.settings.depots else Job.of(inputs)


def of_several(
    inputs: Inputs,
    flights: Sequence[Flight],
    too_far: Bools,
    unreachable: Bools,
    bound: float | None,
    notes: tuple[str, ...],
    turns: Sequence[int] | None = None,
) -> Outcome:
    """There must be a flight. Without `turns`, the depots follow a short order for driving."""
    sites = list({flight.site.depot: flight.site for flight in flights}.values())
    if turns is None:
        sites = [sites[at] for at in driving_order(np.array([site.depot[::-1] for site in sites]))]
        hover_s = Counter[object]()
        for flight in flights:
            hover_s[flight.site.depot] += int(flight.dwell_s.sum())
        # The busier end comes first, in case the day is cut short.
        sites = sites[::-1] if hover_s[sites[-1].depot] > hover_s[sites[0].depot] else sites
        turn = {site.depot: at for at, site in enumerate(sites)}
        turns = [turn[flight.site.depot] for flight in flights]
    named = {
        site.depot: replace(site, depot_id=name) for site, name in zip(sites, _names(sites), strict=True)
    }
    zones = _zones_round(sites, inputs)
    warn_of_maps(inputs.maps, zones, inputs.sensors.get_coordinates().to_numpy()[~too_far])
    flights = [flight._replace(site=named[flight.site.depot]) for flight in flights]
    return Outcome(
        replace(named[sites[0].depot], draw_zones=lambda: zones),
        flights,
        too_far,
        unreachable,
        bound,
        notes,
        turns,
    )


def _names(sites: list[Site]) -> list[str]:
    """Depots on one road are told apart by a number."""
    sharing, seen = Counter(site.depot_id for site in sites), Counter[str]()
    names = []
    for name in (site.depot_id for site in sites):
        seen[name] += 1
        names.append(f"{name} ({seen[name]})" if sharing[name] > 1 else name)
    return unique(names)


def _zones_round(sites: list[Site], inputs: Inputs) -> GeoDataFrame:
    """Each zone once and in one piece, unless the country between the depots holds too many."""
    frame, windows = sites[0].frame, [(site.frame, site.area.window) for site in sites if site.area]
    if len(windows) < 2 or not inputs.maps.has_zones:
        return sites[0].zones
    corners = np.vstack([frame.to_xy(own.to_lonlat(shapely.get_coordinates(each))) for own, each in windows])
    if np.abs(corners).max() < 500_000:
        try:
            return inputs.maps.zones_in(frame, shapely.multipoints(corners).convex_hull).zones.layer(frame)
        except TooManyVerticesError:
            pass
    return pd.concat([site.zones for site in sites]).drop_duplicates().reset_index(drop=True)
