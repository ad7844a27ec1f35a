"""Where the UAV was during each try, and so how far from its sensor."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import warn
from geoump.forecast.slants import slants_at
from geoump.model.geodesy import ground_distance_m, unwrapped
from geoump.quantities import DAY_S, counted
from geoump.read.received import NO_SENSOR, TRY_TYPES
from geoump.result import Plan
from geoump.reviewing.sorties import Match
from geoump.reviewing.track import Track, from_origin
from geoump.reviewing.tries import NO_SORTIE, column
from geoump.views.scene import depot_of
from geoump.waypoints.route import places_at

if TYPE_CHECKING:
    from geoump.read.dem.raster import Dem

SHARES = np.linspace(0, 1, 25)
"""The moments of a try at which its distance is taken."""

_PLACE = ["lon", "lat", "height_m"]
_SAME_PLACE_M, _AT_WAYPOINT_M = 15.0, 2.0
_PLAN_STEP_S, _MOST_STEPS = 0.1, 100_000
_M_A_SECOND = 0.05
"""Where a route passes a place twice, the nearer time decides."""
_CLOCK_ERROR_S, _FAR_NEARER, _FEWEST_TIMED, _ROWS_TIMED = 600, 1.08, 10, 500
_ROWS_MATCHED, _ROWS_AT_ONCE = 20_000, 50_000

Flights = Sequence[tuple[Track, Match | None]]


def with_tracks(tries: pd.DataFrame, flights: Flights, plan: Plan | None = None) -> pd.DataFrame:
    """With each try's `flight` and its time `on_track_s`, and the places and sorties that they lacked."""
    flight, on_track_s = np.full(len(tries), -1, np.int16), np.full(len(tries), np.nan, np.float32)
    filled = {name: column(tries, name).astype(TRY_TYPES[name]) for name in (*_PLACE, "sortie")}
    utc_s, start_s = column(tries, "utc_s"), column(tries, "start_s")
    # A spreadsheet may have dropped the seconds.
    is_exact = len(tries) < 3 or bool(np.any(utc_s[:_ROWS_AT_ONCE] % 60 > 0))
    for first in range(0, len(tries), _ROWS_AT_ONCE):
        part = tries.iloc[first : first + _ROWS_AT_ONCE]
        for at, time_s in _times_on_tracks(part, flights, is_exact):
            track, match = flights[at]
            is_free = flight[first : first + len(part)] < 0
            own = np.flatnonzero(is_free & (time_s >= 0) & (time_s <= track.duration_s))
            own = own[_agrees(part.iloc[own], track, time_s[own])]
            flight[first + own], on_track_s[first + own] = at, time_s[own]
            found = *_on_track(track, time_s[own]).T, match.sortie.sortie if match else NO_SORTIE
            for values, more in zip(filled.values(), found, strict=True):
                values[first + own] = np.where(np.isnan(values[first + own]), more, values[first + own])
    if plan and (late_s := _clock_error_s(tries, flight, on_track_s, flights, plan)):
        warn(
            f"The times of what was received seem to be some {abs(late_s):.0f} s "
            f"{'later' if late_s > 0 else 'earlier'} than the flight log's: only then was the UAV near the "
            "sensors that sent. So they give no positions. Correct them, to have the radio fitted."
        )
        return tries
    if lost := int(np.sum(np.isnan(filled["lat"]) & (np.isfinite(utc_s) | np.isfinite(start_s)))):
        warn(
            f"The flight logs tell no position for {counted(lost, 'row')} of what was received, so the radio "
            "is fitted without those. Times must be in UTC and to the second, or count from take-off."
        )
    columns = {name: column(tries, name) for name in tries} | filled
    return pd.DataFrame(columns | {"flight": flight, "on_track_s": on_track_s}, copy=False)


def _clock_error_s(tries: pd.DataFrame, flight: Any, on_track_s: Any, flights: Flights, plan: Plan) -> float:
    """0, unless some other clock would put the UAV far nearer to the sensors that sent."""
    sensor = tries["sensor"].to_numpy()
    has_sent = (tries["mb"].to_numpy() > 0) & (sensor != NO_SENSOR)
    rows = np.flatnonzero((flight >= 0) & np.isnan(column(tries, "lat")) & has_sent)
    if len(rows := rows[:: len(rows) // _ROWS_TIMED + 1]) < _FEWEST_TIMED:
        return 0.0
    errors_s, away_m = np.arange(-_CLOCK_ERROR_S, _CLOCK_ERROR_S + 1, 2.0), []
    middle_s = on_track_s[rows] + np.nan_to_num(column(tries, "took_s")[rows]) / 2
    lonlat = shapely.get_coordinates(plan.sensors.geometry)[sensor[rows]]
    for at, (track, _) in enumerate(flights):
        if (own := flight[rows] == at).any():
            xy = [np.interp(middle_s[own, None] - errors_s, track.time_s, axis) for axis in track.xy.T]
            away_m.append(np.hypot(*(xy - track.to_xy(lonlat[own]).T[..., None])))
    mean_m = np.hypot(np.vstack(away_m), plan.settings.altitude_m).mean(axis=0)
    is_wrong = _FAR_NEARER * mean_m.min() < mean_m[errors_s == 0][0]
    return float(errors_s[mean_m.argmin()]) if is_wrong else 0.0


def _times_on_tracks(tries: pd.DataFrame, flights: Flights, is_exact: bool) -> Iterator[tuple[int, Floats]]:
    """When the tries would be on each flight's track: first by the date, and then from its take-off."""
    utc_s, start_s, sortie = (column(tries, name).astype(float) for name in ("utc_s", "start_s", "sortie"))
    for at, (track, _) in enumerate(flights if is_exact else ()):
        for began_s in track.utc_s:
            yield at, np.where(utc_s < DAY_S, (utc_s - began_s) % DAY_S, utc_s - began_s)
    numbers = [match.sortie.sortie if match else NO_SORTIE for _, match in flights]
    for at, (track, _) in enumerate(flights):
        is_only = numbers.count(numbers[at]) == 1 and numbers[at] != NO_SORTIE
        is_own = ((sortie == numbers[at]) & is_only) | (np.isnan(sortie) & (len(flights) == 1))
        if (lift_off_s := track.lift_off_s) is not None:
            yield at, np.where(is_own, start_s + lift_off_s, np.nan)


def _agrees(tries: pd.DataFrame, track: Track, time_s: Floats) -> Bools:
    own = np.column_stack([column(tries, "lon"), column(tries, "lat")])
    if not np.isfinite(own).any():
        return np.ones(len(tries), bool)
    return ~(ground_distance_m(own, _on_track(track, time_s)) > _SAME_PLACE_M)


def _on_track(track: Track, time_s: Floats) -> Floats:
    """NaN within a gap of the log."""
    places = np.stack([np.interp(time_s, track.time_s, each) for each in track.places.T], axis=-1)
    return np.where(np.interp(time_s, track.time_s, track.known)[..., None] > 0.5, places, np.nan)


class Distances:
    """Straight lines from the sensors' antennas. NaN where unknown, or where the ground is in the way."""

    def __init__(self, tries: pd.DataFrame, plan: Plan | None, flights: Flights, dem: "Dem | None") -> None:
        self._tries, self._plan, self._flights, self._dem = tries, plan, flights, dem

    def roughly(self, rows: Ints) -> Floats:
        """At the start of these tries, as if over level ground."""
        tries = self._tries.iloc[rows]
        slant_m = self._told(tries)
        if self._plan and len(own := np.flatnonzero(np.isnan(slant_m) & _is_placed(tries))):
            lonlat = shapely.get_coordinates(self._plan.sensors.geometry)[tries["sensor"].to_numpy()[own]]
            across_m = ground_distance_m(tries[_PLACE].to_numpy()[own], lonlat)
            slant_m[own] = np.hypot(across_m, self._plan.settings.altitude_m)
        return slant_m

    def along(self, rows: Ints, with_margin: bool) -> Floats:
        """A row for each of these tries, and a column for each of the `SHARES`."""
        tries, plan = self._tries.iloc[rows], self._plan
        slant_m = self._told(tries)[:, None].repeat(len(SHARES), axis=1)
        is_blind = plan is None or (plan._scenario.over_terrain and self._dem is None)
        if (
            not plan
            or is_blind
            or not len(own := np.flatnonzero(np.isnan(slant_m[:, 0]) & _is_placed(tries)))
        ):
            return slant_m
        tries, scenario = tries.iloc[own], plan._scenario
        paths, depot = self._paths(tries, plan), _depots(tries, plan)
        lonlat = shapely.get_coordinates(plan.sensors.geometry)[tries["sensor"]]
        # A try that is off the plan was not aimed at a stop, so no margin belongs to it.
        margin_m = scenario.radio.margin_m * with_margin * (column(tries, "sortie") != NO_SORTIE)
        slant_m[own] = slants_at(paths, lonlat, depot, margin_m, scenario, self._dem)
        return np.where(np.isfinite(slant_m).all(axis=1, keepdims=True), slant_m, np.nan)

    def _told(self, tries: pd.DataFrame) -> Floats:
        """By a table of a test that gives the distances itself."""
        height_m, slant_m = column(tries, "height_m").astype(float), column(tries, "slant_m").astype(float)
        if self._plan:
            height_m = (
                np.nan_to_num(height_m, nan=self._plan.settings.altitude_m) - self._plan.settings.antenna_m
            )
        return np.where(np.isnan(slant_m), np.hypot(column(tries, "ground_m"), height_m), slant_m)

    def _paths(self, tries: pd.DataFrame, plan: Plan) -> Floats:
        """Along the flown track, or else along the route. Without --en-route, a try stays where it began."""
        paths = tries[_PLACE].to_numpy(float)[:, None].repeat(len(SHARES), axis=1)
        since_s = np.nan_to_num(column(tries, "took_s").astype(float))[:, None] * SHARES
        flight, sortie, start_s = (column(tries, name) for name in ("flight", "sortie", "start_s"))
        for at, (track, _) in enumerate(self._flights):
            own = flight == at
            paths[own] = _on_track(track, column(tries, "on_track_s")[own, None] + since_s[own])
        for number in range(1, len(plan.sorties) + 1) if plan.settings.en_route else ():
            if (own := (sortie == number) & ~(flight >= 0) & np.isfinite(start_s)).any():
                time_s = start_s[own, None] + since_s[own]
                clock_s = time_s + np.interp(time_s, *self._leads_s(plan, number))
                planned = places_at(plan._day.flight(number), clock_s.ravel()).reshape(-1, len(SHARES), 3)
                is_on_route = ground_distance_m(planned[:, 0], paths[own, 0]) < _SAME_PLACE_M
                paths[own] += (planned - planned[:, :1]) * is_on_route[:, None, None]
        paths[..., 0] = unwrapped(paths[..., 0], 0)
        return np.asarray(paths)

    def _leads_s(self, plan: Plan, number: int) -> tuple[Floats, Floats]:
        """How far the plan's clock was ahead of the flight's at some times. Only a try on a leg can tell."""
        flight, tries = plan._day.flight(number), self._tries
        is_timed = np.isfinite(column(tries, "start_s")) & np.isfinite(column(tries, "lat"))
        rows = np.flatnonzero((column(tries, "sortie") == number) & is_timed)
        own = tries.iloc[rows[:: len(rows) // _ROWS_MATCHED + 1]].sort_values("start_s")
        origin, start_s = flight.route.vertices[0, :2], own["start_s"].to_numpy(float)
        clock_s = np.arange(0, flight.duration_s, max(_PLAN_STEP_S, flight.duration_s / _MOST_STEPS))
        route, xy = (
            from_origin(origin, places_at(flight, clock_s)),
            from_origin(origin, own[_PLACE].to_numpy()),
        )
        off_m, step = KDTree(np.c_[route, _M_A_SECOND * clock_s]).query(np.c_[xy, _M_A_SECOND * start_s])
        to_waypoint_m = KDTree(from_origin(origin, flight.route.vertices)).query(xy)[0]
        is_on_leg = (off_m < _SAME_PLACE_M) & (to_waypoint_m > _AT_WAYPOINT_M)
        return np.r_[0, start_s[is_on_leg]], np.r_[0, (clock_s[step] - start_s)[is_on_leg]]


def _is_placed(tries: pd.DataFrame) -> Bools:
    known = np.isfinite(column(tries, "lat") + column(tries, "lon") + column(tries, "height_m"))
    return np.asarray(known & (tries["sensor"] != NO_SENSOR))


def _depots(tries: pd.DataFrame, plan: Plan) -> Floats:
    """Where each try's flight took off: at the depot of its sortie, or else at the nearest."""
    depots = np.array([each.route.vertices[0] for each in plan._day.flights] or [depot_of(plan)[::-1]])
    origin, sortie = depots[0, :2], np.nan_to_num(column(tries, "sortie")).astype(int)
    nearest = KDTree(from_origin(origin, depots)).query(from_origin(origin, tries[_PLACE].to_numpy()))[1]
    return np.asarray(depots[np.where(sortie == NO_SORTIE, nearest, sortie - 1)])
