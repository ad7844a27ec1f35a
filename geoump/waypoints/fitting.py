"""Fit a flight to a format's limits by adding waypoints. Every stop, turn and second stays."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise

import numpy as np

from geoump.arrays import Floats
from geoump.model.day import Flight
from geoump.model.geodesy import DECIMALS, GEOD
from geoump.waypoints.limits import SPHERE, Limits, limits_of
from geoump.waypoints.route import (
    Place,
    Waypoint,
    Waypoints,
    course,
    extra_s,
    gap_m,
    joined_twins,
    shares_of,
    waypoints_of,
)

IsClear = Callable[[Floats], bool]
"""Whether a line through these places keeps its distance from the zones."""

_COMPASS = range(0, 360, 45)


def fitted(route: Waypoints, limits: Limits, is_clear: IsClear = lambda places: True) -> list[Waypoint]:
    """The route within the limits on legs and dwells. `missions.checks` says whether it may be flown.

    The zones decide only to which side the UAV steps, so the time is the same without them.
    """
    if limits.joins_twins:
        route = joined_twins(route)
    route = list(_split_long_dwells(route, limits, is_clear))
    route = [route[0], *_bend_short_legs(route, limits, is_clear)]
    route = [route[0], *_split_long_legs(route, limits)]
    if len(route) == 1 or gap_m(route[0].place, route[-1].place) < limits.shortest_leg_m * SPHERE:
        return _with_ends_apart(route, limits.step_aside_m)
    return route


def _with_ends_apart(route: Waypoints, step_m: float) -> list[Waypoint]:
    """Ending a step short costs no time. Where that cannot be, the route starts on the way up."""
    top, (end, dwell_s) = route[0].place, route[-1]
    back, leg_m = course(end, route[max(len(route) - 2, 0)].place)
    if not dwell_s and leg_m >= 2 * step_m:
        return [*route[:-1], Waypoint(_moved(end, back, step_m))]
    return [Waypoint(top._replace(height_m=top.height_m - 1)), *route]


def _split_long_dwells(route: Waypoints, limits: Limits, is_clear: IsClear) -> Iterator[Waypoint]:
    """A long dwell goes on at a second waypoint, to and fro if need be."""
    step_m = limits.step_aside_m
    for index, (place, dwell_s) in enumerate(route):
        if dwell_s <= limits.longest_dwell_s:
            yield route[index]
            continue
        shares = shares_of(dwell_s, int(limits.longest_dwell_s))
        if not limits.shortest_leg_m:
            yield from (Waypoint(place, share) for share in shares)
            continue
        ahead, leg_m = course(place, route[min(index + 1, len(route) - 1)].place)
        on_the_way = leg_m >= 2 * step_m
        if on_the_way:
            aside = _moved(place, ahead, step_m)
        else:
            behind, _ = course(place, route[max(index - 1, 0)].place)
            choices = [_moved(place, heading, step_m) for heading in (behind, *_COMPASS)]
            aside = _first_clear(place, choices, place, is_clear)
        yield from (Waypoint(aside if turn % 2 else place, share) for turn, share in enumerate(shares))
        if len(shares) % 2 == 0 and not on_the_way:
            yield Waypoint(place)


def _bend_short_legs(route: Waypoints, limits: Limits, is_clear: IsClear) -> Iterator[Waypoint]:
    """A leg that is too short goes by way of a point beside it."""
    for (start, _), end in pairwise(route):
        if gap_m(start, end.place) < limits.shortest_leg_m * SPHERE:
            middle = _between(start, end.place, 0.5)
            heading, leg_m = course(start, end.place)
            sides = (heading + 90, heading - 90) if leg_m else _COMPASS
            choices = [_moved(middle, side, limits.step_aside_m) for side in sides]
            yield Waypoint(_first_clear(start, choices, end.place, is_clear))
        yield end


def _split_long_legs(route: Waypoints, limits: Limits) -> Iterator[Waypoint]:
    for (start, _), end in pairwise(route):
        parts = math.ceil(gap_m(start, end.place) * SPHERE / limits.longest_leg_m)
        yield from (Waypoint(_between(start, end.place, part / parts)) for part in range(1, parts))
        yield end


def _first_clear(start: Place, choices: Sequence[Place], end: Place, is_clear: IsClear) -> Place:
    return next((via for via in choices if is_clear(np.array([start, via, end]))), choices[0])


def _between(a: Place, b: Place, share: float) -> Place:
    heading, leg_m = course(a, b)
    return _moved(a, heading, share * leg_m)._replace(height_m=a.height_m + share * (b.height_m - a.height_m))


def _moved(place: Place, heading: float, length_m: float) -> Place:
    lon, lat, _ = GEOD.fwd(place.lon, place.lat, heading, length_m)
    return Place(round(lon, DECIMALS), round(lat, DECIMALS), place.height_m)


def added_seconds(flight: Flight, formats: Collection[str]) -> float:
    """The moving seconds that the worst of these formats adds to a flight."""
    if not formats:
        return 0.0
    route = waypoints_of(flight)
    return max(extra_s(flight.aircraft, route, fitted(route, each)) for each in limits_of(formats))
