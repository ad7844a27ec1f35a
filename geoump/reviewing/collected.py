"""What the plan's radio would have delivered along the flown tracks."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from geoump.arrays import Floats
from geoump.errors import warn
from geoump.model.day import Flight
from geoump.model.sensors import earlier_mb
from geoump.read.logs.log import runs
from geoump.reopened import dem_if_there
from geoump.result import Plan
from geoump.reviewing.receiver import Listening, Receiver, arrivals_ms
from geoump.reviewing.sorties import Hold, Match, stop_places
from geoump.reviewing.track import Track
from geoump.schedule.airtime import MS

if TYPE_CHECKING:
    from geoump.read.dem.raster import Dem

_LEAST_ERROR_M = 2.0
"""A UAV within this or the margin of its stop, over the ground, is above it."""
_BAROMETER_ERROR_M = 1.0
"""A logged height within this of the planned one is taken for it."""
_LEAST_HOVER_S = 10.0
"""A shorter wait is the autopilot's own, and is credited only as far as it was planned."""
_WITHOUT_DEM = "only the sensors that the plan lists at each stop are credited, and only there"
_UP = np.array([0, 0, 1])

_Row = tuple[float, ...]
"""The fields of `Listening`."""


def collected_mb(
    plan: Plan, flights: Sequence[tuple[Track, Match | None]], as_planned: Collection[int] = ()
) -> tuple[Floats, list[float]]:
    """For each sensor, and for each flight as if it were the only one. Those `as_planned` have no log."""
    dem, total_mb = dem_if_there(plan, _WITHOUT_DEM) if flights else None, planned_mb(plan, as_planned)
    receiver, flights_mb = Receiver(plan, dem), [0.0] * len(flights)
    left_mb = plan.sensors["data_mb"].to_numpy() - earlier_mb(plan.sensors)
    for at, (track, match) in enumerate(flights if plan.sorties else []):
        sortie = match.sortie.sortie if match else _nearest_sortie(plan, track)
        places = track.places + _UP * _raised_m(plan._day.flight(sortie), track, dem)
        rows = sorted(_rows(plan, track, places, match), key=lambda row: row[3])
        table = np.array(rows).reshape(-1, 6)
        own_mb = receiver.delivered_mb(sortie, Listening(table[:, :3], *table[:, 3:].T.astype(np.int64)))
        total_mb, flights_mb[at] = total_mb + own_mb, float(np.minimum(own_mb, left_mb).sum())
    return np.where(total_mb >= left_mb * (1 - 1e-9), left_mb, total_mb.round(9)), flights_mb


def planned_mb(plan: Plan, sorties: Collection[int]) -> Floats:
    """What each sensor sends if just these sorties are flown, as planned."""
    sensors, total_mb = plan.sensors, np.zeros(len(plan.sensors))
    if len(sorties) in (0, len(plan.sorties)):
        return np.asarray(sensors["collected_mb"].to_numpy() * bool(sorties))
    if plan.settings.has_transfers:
        own = (
            plan.transfers[plan.transfers["sortie"].isin(sorties)].groupby("sensor_id")["collected_mb"].sum()
        )
        return np.asarray(own.reindex(sensors["id"], fill_value=0.0))
    receiver = Receiver(plan, dem_if_there(plan, _WITHOUT_DEM))
    for sortie in sorted(sorties):
        flight = plan._day.flight(sortie)
        from_ms, stops = arrivals_ms(flight), np.arange(1, len(flight.dwell_s) + 1)
        listening = Listening(stop_places(flight), from_ms, from_ms + flight.dwell_s * MS, stops)
        total_mb += receiver.delivered_mb(sortie, listening)
    return np.asarray(np.minimum(total_mb, sensors["data_mb"].to_numpy() - earlier_mb(sensors)))


def _nearest_sortie(plan: Plan, track: Track) -> int:
    depots = track.to_xy(np.array([line.coords[0] for line in plan.tour.geometry]))
    return int(np.hypot(*depots.T).argmin()) + 1


def _raised_m(flight: Flight, track: Track, dem: "Dem | None") -> float:
    """How far above the depot the UAV took off."""
    if dem is None or not track.took_off:
        return 0.0
    ground_m = dem.heights(dem.to_cells(track.lonlat[:1]))[0]
    return float(np.nan_to_num(ground_m + flight.aircraft.altitude_m - flight.route.vertices[0, 2]))


def _rows(plan: Plan, track: Track, places: Floats, match: Match | None) -> Iterator[_Row]:
    """A schedule goes by stops, so it is followed from each stop that was reached, and nowhere else."""
    settings = plan.settings
    if match:
        yield from _at_stops(plan, track, places[0, 2] - track.height_m[0], match)
    if match and settings.en_route:
        yield from _on_legs(plan, track, places, match)
    if not settings.has_transfers:
        is_spare, time_s = track.hovering.copy(), track.time_s
        for hold, _ in match.held if match else []:
            is_spare &= (time_s < hold.start_s) | (time_s > hold.end_s)
        for first, end in runs(is_spare):
            if (hover_s := (end - first) * track.step_s - settings.settle_s) >= _LEAST_HOVER_S:
                yield *np.median(places[first:end], axis=0), 0, int(hover_s) * MS, 0


def _at_stops(plan: Plan, track: Track, raised_m: float, match: Match) -> Iterator[_Row]:
    settings, flight, astray = plan.settings, match.flight, []
    stops = zip(match.holds, stop_places(flight), flight.dwell_s, arrivals_ms(flight), strict=True)
    for number, (hold, stop, dwell_s, arrival_ms) in enumerate(stops, start=1):
        if hold is None:
            continue
        place = hold.place + _UP * raised_m
        across_m = math.dist(*track.to_xy(np.array([place, stop])))
        up_m = abs(place[2] - stop[2])
        # The links of a stop hold within the margin of it, but only at its height.
        is_above, is_level = across_m <= max(settings.margin_m, _LEAST_ERROR_M), up_m <= _BAROMETER_ERROR_M
        is_at_stop = is_above and is_level
        astray += [] if is_at_stop else [math.hypot(across_m, up_m)]
        end_ms = arrival_ms + _sending_s(plan, hold, dwell_s) * MS
        yield *np.where([is_above, is_above, is_level], stop, place), arrival_ms, end_ms, number * is_at_stop
    if astray:
        warn(
            f"{track.log} holds {len(astray):,} of its stops up to {max(astray):.0f} m from their planned "
            "place or height. Some of their sensors may not have been heard."
        )


def _sending_s(plan: Plan, hold: Hold, dwell_s: int) -> int:
    settled_s = max(int(hold.end_s - hold.start_s - plan.settings.settle_s), 0)
    if not hold.is_whole:
        return settled_s
    stayed_on = settled_s >= dwell_s + _LEAST_HOVER_S and not plan.settings.has_transfers
    return settled_s if stayed_on else dwell_s


def _on_legs(plan: Plan, track: Track, places: Floats, match: Match) -> Iterator[_Row]:
    """The leg after the take-off, and after each stop that was held in full."""
    flight = match.flight
    arrival_ms = arrivals_ms(flight)
    planned_from_ms = np.r_[0, arrival_ms + flight.dwell_s * MS]
    planned_to_ms = np.r_[arrival_ms, round(flight.duration_s * MS)]
    left_s = [track.lift_off_s, *(hold.end_s if hold and hold.is_whole else None for hold in match.holds)]
    reached_s = np.array([track.duration_s, *(hold.end_s for hold in match.holds if hold)])
    for start_s, from_ms, to_ms in zip(left_s, planned_from_ms, planned_to_ms, strict=True):
        if start_s is None:
            continue
        end_s = reached_s[reached_s > start_s].min(initial=track.duration_s)
        own = np.flatnonzero((track.time_s >= start_s - 1e-6) & (track.time_s < end_s))
        edges_ms = np.minimum(from_ms + np.rint(np.arange(len(own) + 1) * track.step_s * MS), to_ms)
        for at in np.flatnonzero((np.diff(edges_ms) > 0) & track.known[own]):
            yield *places[own[at]], edges_ms[at], edges_ms[at + 1], 0
