"""The clock of one sortie, on the ellipsoid and from the line that is exported."""

from typing import NamedTuple

import numpy as np

from geoump.arrays import Floats, Ints
from geoump.model.aircraft import Aircraft, landing_s, legs_s, take_off_s
from geoump.model.geodesy import courses
from geoump.site.routing import Route
from geoump.site.site import Site
from geoump.solve.problem import Stops
from geoump.waypoints import added_seconds


class Flight(NamedTuple):
    site: Site
    route: Route
    dwell_s: Ints
    distance_m: float
    moved_s: Floats
    """The time spent moving, from take-off to each vertex."""

    @property
    def stops(self) -> Floats:
        return self.route.vertices[self.route.stop_vertex]

    @property
    def moving_s(self) -> float:
        return float(self.moved_s[-1] + landing_s(self.site.settings))

    @property
    def longest_moving_s(self) -> float:
        """With the halts that the mission files add."""
        settings, (vertices, stop_vertex) = self.site.settings, self.route
        if not settings.mission:
            return self.moving_s
        dwell_s = np.bincount(stop_vertex, self.dwell_s, len(vertices)).astype(np.int64)
        return self.moving_s + added_seconds(settings, vertices, dwell_s)

    @property
    def arrival_s(self) -> Floats:
        arrival_s: Floats = self.moved_s[self.route.stop_vertex] + self.dwell_s.cumsum() - self.dwell_s
        return arrival_s


def fly(site: Site, stops: Stops) -> Flight:
    return along(site, site.route(stops.xy), stops.dwell_s)


def along(site: Site, route: Route, dwell_s: Ints) -> Flight:
    track_deg, length_m = courses(route.vertices)
    rise_m = np.diff(route.vertices[:, 2]) if route.vertices.shape[1] == 3 else 0.0
    flown_s = np.r_[0, legs_s(Aircraft.of(site.settings), length_m, rise_m, track_deg).cumsum()]
    return Flight(site, route, dwell_s, float(length_m.sum()), take_off_s(site.settings) + flown_s)
