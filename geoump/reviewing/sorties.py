"""Lay a flight beside a plan: which sortie it is, which stops it held, and where it should not have been."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from geoump.arrays import Bools, Floats, Ints
from geoump.errors import InputError, warn
from geoump.fields import Sortie
from geoump.model.day import Flight
from geoump.model.geodesy import unwrapped
from geoump.read.logs.log import runs
from geoump.read.zones.shapes import single_parts
from geoump.result import Plan
from geoump.reviewing.track import Track
from geoump.views.scene import depot_of
from geoump.waypoints.route import places_of

_AT_STOP_M = 5.0
_ON_TOUR_M = 10.0
_ELSEWHERE_M = 1000.0
_SLOW_M_S = 1.0
"""Some autopilots start a dwell while they still brake."""
_TIMING_ERROR_S = 0.5
_LEAST_FOLLOWED = 0.3
"""The share of a flight that lies on its tour. A sortie that is cut short comes home by another way."""
_MOST_TRIED = 20


class Hold(NamedTuple):
    """The UAV's stay at one stop."""

    start_s: float
    end_s: float
    place: Floats
    is_whole: bool


class Match(NamedTuple):
    sortie: Sortie
    flight: Flight
    holds: list[Hold | None]
    """How each stop was held, or None where it was missed."""

    @property
    def stops_flown(self) -> int:
        return sum(hold.is_whole for hold in self.holds if hold)

    @property
    def held(self) -> list[tuple[Hold, int]]:
        """Each stay, with its planned dwell."""
        pairs = zip(self.holds, self.flight.dwell_s.tolist(), strict=True)
        return [(hold, dwell_s) for hold, dwell_s in pairs if hold]


def check_place(plan: Plan, tracks: Sequence[Track]) -> None:
    """The flights of one log."""
    away_m = min(_away_m(plan, track) for track in tracks)
    if away_m > _ELSEWHERE_M + plan.sensors["range_m"].median():
        lon, lat = tracks[0].lonlat[0]
        raise InputError(
            f"{tracks[0].log} is from another place than the plan: it was flown at {lat:.4f},{lon:.4f}, "
            f"{away_m / 1000:,.0f} km away. Give the plan that it flew, or leave --plan out."
        )


def match_sorties(plan: Plan, tracks: Sequence[Track]) -> list[Match | None]:
    """Of sorties that fit alike, as when they share their stops, a flight gets the one flown least."""
    matches: list[Match | None] = []
    flown: Counter[int] = Counter()
    for track in tracks:
        ranked = [
            (round(_likeness(match), 1), round(followed, 1), -flown[match.sortie.sortie], -at, match)
            for at, (match, followed) in enumerate(_candidates(plan, track))
            if followed >= _LEAST_FOLLOWED or _likeness(match) > min(1.5, len(match.holds) / 2)
        ]
        matches.append(best := max(ranked)[-1] if ranked else None)
        if best:
            flown[best.sortie.sortie] += 1
        else:
            warn(
                f"A flight of {track.log} follows no sortie of the plan. Check that this is the plan it flew."
            )
    return matches


def stop_places(flight: Flight) -> Floats:
    """Longitude, latitude and height above the depot."""
    return np.array(places_of(flight))[flight.route.stop_vertex]


def in_zone(plan: Plan, track: Track) -> Bools:
    """In a no-fly zone, or outside the keep-in area."""
    inside, brushed = {}, np.zeros(len(track.known), bool)
    for kind, zones in plan.zones.groupby("kind"):
        parts = single_parts(zones.geometry)
        is_area = shapely.area(parts) > 0
        points = shapely.points(unwrapped(track.lonlat[:, 0], zones.total_bounds[0]), track.lonlat[:, 1])
        held = shapely.STRtree(points).query(parts[is_area], "contains")[1]
        inside[kind] = np.bincount(held, minlength=len(points)) > 0
        if kind == "no_fly" and not is_area.all():
            brushed[_steps_near(track, parts[~is_area], plan.settings.buffer_m / 2)] = True
    is_in = inside.get("no_fly", False) | brushed | ~inside.get("keep_in", np.True_)
    return np.asarray(is_in & track.known)


def _steps_near(track: Track, shapes: Any, distance_m: float) -> Ints:
    """A line or a mast has no inside, and may be passed between two positions of the log."""
    steps = shapely.STRtree(shapely.linestrings(np.stack([track.xy[:-1], track.xy[1:]], axis=1)))
    return np.asarray(steps.query(shapely.transform(shapes, track.to_xy), "dwithin", distance_m)[1])


def _away_m(plan: Plan, track: Track) -> float:
    field = [shapely.get_coordinates(layer.geometry) for layer in (plan.sensors, plan.tour)]
    xy = track.to_xy(np.vstack([*field, depot_of(plan)[::-1]]))
    return float(KDTree(track.xy[:: len(track.xy) // 200 + 1]).query(xy)[0].min())


def _candidates(plan: Plan, track: Track) -> list[tuple[Match, float]]:
    """The likeliest sorties, each with the share of the flight that follows its tour."""
    lines = shapely.transform(plan.tour.geometry.to_numpy(), track.to_xy)
    under_way = track.xy[(track.speed_m_s > _SLOW_M_S) & (np.hypot(*track.xy.T) > 2 * _ON_TOUR_M)]
    points = shapely.points(under_way[:: len(under_way) // 200 + 1])
    followed = shapely.dwithin(lines[:, None], points, _ON_TOUR_M).sum(axis=1) / max(len(points), 1)
    stops = track.to_xy(shapely.get_coordinates(plan.hover_points.geometry))
    passed = KDTree(track.xy).query(stops, distance_upper_bound=_ON_TOUR_M)[0] < _ON_TOUR_M
    share = Counter(plan.hover_points["sortie"][passed])
    followed_by = dict(zip(plan.tour["sortie"], followed.tolist(), strict=True))
    likely = sorted(plan.sorties, key=lambda each: -share[each.sortie] - followed_by[each.sortie])
    tried = sorted(likely[:_MOST_TRIED], key=lambda each: each.sortie)
    return [
        (Match(sortie, flight, _holds(plan, flight, track)), followed_by[sortie.sortie])
        for sortie, flight in ((each, plan._day.flight(each.sortie)) for each in tried)
    ]


def _likeness(match: Match) -> float:
    """One for each stop that was held about as long as planned, and less for any other time."""
    held_s = [(hold.end_s - hold.start_s, dwell_s) for hold, dwell_s in match.held]
    return sum(min(held / dwell, (dwell + 5) / max(held, 1), 1) for held, dwell in held_s)


def _holds(plan: Plan, flight: Flight, track: Track) -> list[Hold | None]:
    settings, places = plan.settings, stop_places(flight)
    xy, near_m = track.to_xy(places), max(settings.margin_m, _AT_STOP_M)
    slow_m_s = max(_SLOW_M_S, track.still_m_s)
    is_slow = (track.speed_m_s < slow_m_s) & (np.abs(track.rise_m_s) < slow_m_s / 2)
    is_free, flown = track.known & track.aloft, track.places
    gaps_m = np.hypot(*np.diff(xy, axis=0, append=[[np.inf, np.inf]]).T)
    holds: list[Hold | None] = []
    for stop, height_m, dwell_s, gap_m in zip(xy, places[:, 2], flight.dwell_s, gaps_m, strict=True):
        is_there = is_free & (np.hypot(*(track.xy - stop).T) <= near_m)
        is_there &= np.abs(track.height_m - height_m) <= max(settings.altitude_m / 3, near_m)
        slow = [first + np.flatnonzero(is_slow[first:end]) for first, end in runs(is_there)]
        if not (stays := [(each[0], each[-1] + 1) for each in slow if len(each)]):
            holds.append(None)
            continue
        steps = (dwell_s - _TIMING_ERROR_S) / track.step_s - 1
        first, end = max(stays, key=lambda stay: min(stay[1] - stay[0], steps))
        if gap_m <= 2 * near_m:  # The rest of the stay is the next stop's.
            end = min(end, first + int(np.ceil(dwell_s / track.step_s)))
        is_free[first:end] = False
        span_s = first * track.step_s, end * track.step_s
        holds.append(Hold(*span_s, np.median(flown[first:end], axis=0), bool(end - first >= steps)))
    return holds
