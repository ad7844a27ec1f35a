"""A flight as waypoints that belong to no format, from the top of the climb to the start of the descent."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from geoump.arrays import Floats
from geoump.model.aircraft import Aircraft, ground_speeds
from geoump.model.day import Flight
from geoump.model.geodesy import DECIMALS, GEOD, courses, unwrapped

SAME_PLACE_M = 0.015


class Place(NamedTuple):
    lon: float
    """Within ±180°, as ground stations need it."""
    lat: float
    height_m: float
    """Above the take-off point."""


class Waypoint(NamedTuple):
    place: Place
    dwell_s: int = 0


Waypoints: TypeAlias = Sequence[Waypoint]


def waypoints_of(flight: Flight) -> list[Waypoint]:
    return list(map(Waypoint, places_of(flight), flight.held_s.tolist()))


def places_of(flight: Flight) -> list[Place]:
    """The vertices of its route. Their heights, if they have any, are in the DEM's datum."""
    vertices = flight.route.vertices
    rise_m = vertices[:, 2] - vertices[0, 2] if vertices.shape[1] > 2 else np.zeros(len(vertices))
    lon = unwrapped(vertices[:, 0], 0).round(DECIMALS)
    rows = np.column_stack([lon, vertices[:, 1], flight.aircraft.altitude_m + rise_m])
    return [Place(*row) for row in rows.tolist()]


def places_at(flight: Flight, time_s: Floats) -> Floats:
    """Longitude, latitude and height above take-off. Before and after the flight, it is on the ground."""
    uav, vertices = flight.aircraft, np.array(places_of(flight))
    leg = (np.searchsorted(flight.left_s, time_s, "right") - 1).clip(0, len(vertices) - 2)
    under_way_s = np.maximum(flight.legs.time_s[leg] - uav.settle_s, 1e-9)
    _, share = flight.on_leg(leg, (time_s - flight.left_s[leg]) / under_way_s)
    steps = np.diff(vertices, axis=0)
    steps[:, 0] = unwrapped(steps[:, 0], 0)
    lon, lat, height_m = (vertices[leg] + share[:, None] * steps[leg]).T
    turns_s = 0, uav.take_off_s, flight.left_s[-1], flight.duration_s - uav.ground_time_s
    return np.column_stack([unwrapped(lon, 0), lat, height_m * np.interp(time_s, turns_s, (0, 1, 1, 0))])


def joined_twins(route: Waypoints) -> list[Waypoint]:
    """The route with one waypoint, and all of their dwell, for each run of waypoints at one place."""
    joined = [route[0]]
    for each in route[1:]:
        if gap_m(joined[-1].place, each.place) <= SAME_PLACE_M:
            joined[-1] = Waypoint(joined[-1].place, joined[-1].dwell_s + each.dwell_s)
        else:
            joined.append(each)
    return joined


def shares_of(dwell_s: int, longest_s: int) -> list[int]:
    """A dwell in the fewest parts that are no longer than `longest_s`."""
    return [min(longest_s, dwell_s - spent_s) for spent_s in range(0, dwell_s, longest_s)]


def course(a: Place, b: Place) -> tuple[float, float]:
    """The heading from a to b in degrees, and the metres over the ground."""
    heading, _, length_m = GEOD.inv(a.lon, a.lat, b.lon, b.lat)
    return heading, length_m


def gap_m(a: Place, b: Place) -> float:
    return math.hypot(course(a, b)[1], b.height_m - a.height_m)


def track(route: Waypoints) -> Floats:
    """A row of longitude, latitude and height for each waypoint."""
    return np.array([each.place for each in route])


def leg_lengths_m(route: Waypoints) -> list[float]:
    return [gap_m(a.place, b.place) for a, b in pairwise(route)]


def speeds_m_s(aircraft: Aircraft, route: Waypoints) -> list[float]:
    """The speed over the ground from each waypoint to the next. The last keeps that of the one before."""
    speeds: list[float] = ground_speeds(aircraft.motion(), courses(track(route))[0]).round(6).tolist()
    return [*speeds, speeds[-1]]


def speed_changes(aircraft: Aircraft, route: Waypoints) -> dict[int, float]:
    """Each speed that has to be set, by the index of the waypoint where it starts."""
    speeds = speeds_m_s(aircraft, route)
    return {index: speed for index, speed in enumerate(speeds) if not index or speed != speeds[index - 1]}


def extra_s(aircraft: Aircraft, planned: Waypoints, flown: Waypoints) -> float:
    """How much longer the UAV moves if it flies this route in place of the planned one."""
    if flown == planned:
        return 0.0
    return max(0.0, round(_moving_s(aircraft, flown) - _moving_s(aircraft, planned), 6))


def _moving_s(aircraft: Aircraft, route: Waypoints) -> float:
    places = track(route)
    start, end = places[[0, -1]] * (1, 1, 0)
    return float(aircraft.legs_through(np.vstack([start, places, end])).time_s.sum())
